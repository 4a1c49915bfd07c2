from dataclasses import replace

import numpy as np
import pytest

from airpath.core.errors import AirpathError
from airpath.logs.samples import Samples
from airpath.models.experiment import Experiment, split
from airpath.models.one_lag import regression
from airpath.models.one_lag.identify import identify
from airpath.models.one_lag.observed import observe
from airpath.models.one_lag.subspace import METHODS, subspace_starts
from airpath.models.trims import trim_from_log
from tests.support import A2, B2, simulate_log

STATES = ["x0", "x1"]


def samples(x, u):
    return Samples(0.1 * np.arange(len(x)), x, u, np.zeros(len(x), int))


def experiment(log):
    return Experiment(*split(log, None), np.zeros(log.x.shape[1] + log.u.shape[1]), "grid")


def test_a_noise_free_system_is_recovered_exactly():
    data = experiment(samples(*simulate_log(noise=0)))
    model = identify(data, STATES, 25)
    np.testing.assert_allclose(np.hstack([model.A, model.B]), np.hstack([A2, B2]), atol=1e-12)
    assert model.fit.tolist() == [100, 100]
    assert not observe(model, data, STATES).box.any()


def test_a_state_with_no_residual_keeps_none_beside_a_noisy_one():
    data = experiment(samples(*simulate_log(noise=np.array([0.05, 0]))))
    box = observe(identify(data, STATES, 25), data, STATES).box
    assert box[:, 1].tolist() == [0, 0]
    np.testing.assert_allclose(box[:, 0], [-0.05, 0.05], atol=0.01)


def test_refinement_removes_most_of_the_bias_that_sensor_noise_gives_least_squares():
    x, u = simulate_log(np.array([[0.95]]), np.array([[0.05]]), noise=0, samples=3000)
    log = samples(x + 0.08 * np.random.default_rng(1).standard_normal(x.shape), u)
    assert regression.least_squares(log)[0, 0] < 0.85
    assert identify(experiment(log), ["x0"], 25).A[0, 0] == pytest.approx(0.95, abs=0.01)


def test_every_subspace_method_gives_the_model_in_measured_coordinates():
    starts = subspace_starts(samples(*simulate_log(noise=1e-4)))
    assert tuple(starts) == METHODS
    for theta in starts.values():
        np.testing.assert_allclose(theta, np.hstack([A2, B2]), atol=0.01)


def test_data_that_sippy_cannot_use_gives_no_start():
    x, u = simulate_log()
    assert subspace_starts(samples(x, 0 * u)) == {}
    assert subspace_starts(samples(x[:30], u[:30])) == {}


def test_the_fit_is_that_of_a_free_run():
    log = samples(*simulate_log(np.array([[0.99]]), np.array([[0.01]]), noise=0))
    holds_still = np.array([[1.0, 0.0]])
    assert regression.residuals(holds_still, log).std() < 0.2 * log.x.std()
    assert regression.fit_percent(log.x, regression.free_run(holds_still, log))[0] <= 0


def test_no_residual_spans_a_gap():
    first, second = simulate_log(noise=0), simulate_log(noise=0, seed=1)
    x, u = (np.vstack([a[50:], b[50:350]]) for a, b in zip(first, second, strict=True))
    segment = np.repeat([0, 1, 2], [550, 150, 150])
    x[700:], u[700:] = first[0][100:250], first[1][100:250]
    data = experiment(replace(samples(x, u), segment=segment))
    model = identify(data, STATES, 25)
    np.testing.assert_allclose(model.A, A2, atol=1e-12)
    assert not observe(model, data, STATES).box.any()


def test_a_spike_is_reported_with_its_time_and_stays_in_the_box():
    x, u = simulate_log()
    x[500, 1] += 1
    data = experiment(samples(x, u))
    observed = observe(identify(data, STATES, 25), data, STATES)
    assert "x1 at 50 s" in observed.warnings[0]
    assert observed.box[1, 1] > 0.9


def test_a_clean_log_has_no_outliers():
    data = experiment(samples(*simulate_log()))
    assert observe(identify(data, STATES, 25), data, STATES).warnings == ()


@pytest.mark.parametrize("noise", [0, 0.01])
def test_an_unstable_mode_that_no_input_reaches_is_refused(noise):
    x, u = simulate_log(np.array([[0.8]]), np.array([[0.3]]), noise)
    drift = 1.01 ** np.arange(len(x)) + noise * np.random.default_rng(0).standard_normal(len(x))
    with pytest.raises(AirpathError, match=r"cannot be stabilised.*'x1'"):
        identify(experiment(samples(np.column_stack([x, drift]), u)), STATES, 25)


def test_a_steady_start_is_the_trim():
    x, u = simulate_log(noise=0)
    trim, source = trim_from_log(samples(x + 7, u + 3))
    assert (trim.tolist(), source) == ([7, 7, 3, 3], "steady start")


def test_a_rig_at_rest_is_no_trim():
    u = np.abs(simulate_log()[1])
    trim, source = trim_from_log(samples(*simulate_log(noise=0, u=u)))
    assert source == "fitted equilibrium"
    np.testing.assert_allclose(trim[2:], u.mean(axis=0))
    np.testing.assert_allclose(trim[:2], A2 @ trim[:2] + B2 @ trim[2:])


def test_a_drifting_start_is_no_trim():
    x, u = simulate_log(noise=0)
    x += np.array([np.linalg.matrix_power(A2, k) @ [3, 3] for k in range(len(x))])
    assert trim_from_log(samples(x, u))[1] == "fitted equilibrium"


def test_an_integrator_gets_the_one_input_that_holds_it_still():
    x, u = simulate_log(np.eye(1), np.array([[0.1]]), noise=0)
    assert trim_from_log(samples(x[30:], u[30:] + 2))[0][1] == pytest.approx(2)
