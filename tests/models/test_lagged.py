"""Lagged models of simulated plants whose true responses are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from airpath.logs.samples import Samples
from airpath.models.lagged.advice import one_lag_cause
from airpath.models.lagged.identify import identify_lagged
from airpath.models.prepare import prepare_experiment
from benchmarks.plants import COLUMN, HEATER, PLANTS, TRIM, Running, Transfer, single
from tests.support import A2, B2, simulate_log


def identified(x, u, disturbances=0, segment=None):
    """The last columns of `u` are the disturbances."""
    m = u.shape[1] - disturbances
    segment = np.zeros(len(x), int) if segment is None else segment
    log = Samples(np.arange(len(x), dtype=float), np.c_[x, u[:, m:]], u[:, :m], segment)
    inputs, loads = [f"u{i}" for i in range(m)], [f"v{i}" for i in range(disturbances)]
    experiment = prepare_experiment(log, None, inputs, None, loads, [np.nan] * disturbances)
    return identify_lagged(experiment, [*(f"x{i}" for i in range(x.shape[1])), *inputs])


def gains(model):
    n = model.dynamics.states
    return model.dynamics.gain * model.spread[:n, None] / model.spread[n:]


@pytest.mark.parametrize(
    "name",
    [
        "heater",
        "one lag, short delay",
        "delay of 60",
        "delay of 200",
        "reverse action",
        "resonance",
    ],
)
def test_gain_dead_time_and_settling_are_the_plants(name):
    process = PLANTS[name]
    model, path = identified(*process.log()), process.paths[0][0]
    response = lfilter(*path.filter(), np.ones(2000))
    settling = np.flatnonzero(abs(response - path.gain) > 0.1 * abs(response).max())[-1]
    assert gains(model).item() == pytest.approx(path.gain, rel=0.03)
    assert model.dynamics.dead_time.item() == pytest.approx(path.dead, rel=0.03, abs=3)
    assert model.dynamics.settling.item() == pytest.approx(settling, rel=0.1, abs=2)
    assert model.fit.item() > 95
    assert (model.causes.doubt, model.causes.poor_fit, model.warnings) == ("", "", ())


def test_a_long_dead_time_costs_no_coefficients():
    model = identified(*single(Transfer(1.0, (10,), 150), 0.01).log())
    assert np.flatnonzero(model.taps[:, 0, 1])[0] == 150
    assert np.count_nonzero(model.taps) <= 8


def test_each_path_has_its_own_dead_time_and_a_disturbance_its_noise():
    x, u = COLUMN.log()
    u[:, 2] += 0.05 * np.random.default_rng(0).standard_normal(len(u))
    model = identified(x, u, disturbances=1)
    assert model.dynamics.dead_time.tolist() == [[p.dead for p in row] for row in COLUMN.paths]
    expected = [[path.gain for path in row] for row in COLUMN.paths]
    np.testing.assert_allclose(gains(model), expected, rtol=0.03)
    assert model.noise[2] == pytest.approx(0.05, rel=0.25)


def test_an_integrator_without_a_steady_start_takes_the_logs_mean_and_says_so():
    x, u = PLANTS["integrator"].log()
    model = identified(x[200:], u[200:])
    assert model.dynamics.integrates.all()
    assert model.trim[0] == pytest.approx(x[200:1266].mean(), abs=0.1 * x.std())
    assert "the plant integrates" in model.warnings[0]


def test_no_lag_reaches_across_a_gap():
    x, u = HEATER.log()
    kept = np.r_[:500, 700:1800]
    model = identified(x[kept], u[kept], segment=(kept >= 700).astype(int))
    assert model.noise.item() < 0.07
    assert model.outliers == ()


def test_the_error_box_holds_the_validation_errors_as_far_as_the_input_needs():
    x, u = HEATER.log()
    x[1500:] += 0.8
    low, high = identified(x, u).error_box.ravel()
    assert (low, high) == (pytest.approx(-0.2, abs=0.2), pytest.approx(0.95, abs=0.25))


def under_feedback(setpoint):
    plant, rng = Running(HEATER), np.random.default_rng(0)
    y, integral, load, rows = TRIM, 0.0, 0.0, []
    for r in setpoint:
        measured = y + 0.05 * rng.standard_normal()
        integral += 0.06 * (r - measured)
        load = 0.98 * load + 0.2 * rng.standard_normal()
        rows.append((measured, TRIM + 1.5 * (r - measured) + integral))
        (y,) = plant.step(np.array([rows[-1][1] + load]))
    return np.hsplit(np.array(rows), 2)


class TestCauses:
    def test_one_sine(self):
        u = np.sin(0.1 * np.arange(900))[:, None]
        x, _ = simulate_log(A2, B2[:, :1], 0.001, u=u)
        assert "excitation is too poor" in identified(x[100:], u[100:]).causes.doubt

    def test_feedback_at_a_constant_setpoint(self):
        assert "under feedback" in identified(*under_feedback(np.full(1800, TRIM))).causes.doubt

    def test_feedback_with_setpoint_steps_is_a_good_log(self):
        steps = np.repeat(np.random.default_rng(1).uniform(-8, 8, 30), 80)
        model = identified(*under_feedback(TRIM + steps))
        assert model.causes.doubt == ""
        assert gains(model).item() == pytest.approx(0.6, rel=0.15)

    def test_a_disturbance_that_was_not_measured(self):
        x, u = HEATER.log()
        x += lfilter([0.3], [1, -0.99], np.random.default_rng(0).standard_normal(len(x)))[:, None]
        cause = identified(x, u).causes.poor_fit
        assert "not measured" in cause
        assert "longer" not in cause

    def test_sensor_noise(self):
        assert "noise" in identified(*replace(HEATER, noise=1.5).log()).causes.poor_fit

    def test_a_short_log(self):
        process = single(Transfer(1.0, (60, 20), 5), 0.4, samples=160)
        assert "Record for longer" in identified(*process.log()).causes.poor_fit

    def test_dead_time_is_named_where_one_lag_fits_poorly(self):
        cause = one_lag_cause(identified(*HEATER.log()), 5, 25, np.array([20.0]))
        assert "dead time" in cause
        assert "law: lookahead" in cause
        assert "longer" not in cause
