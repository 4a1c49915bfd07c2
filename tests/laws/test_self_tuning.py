"""The look-ahead law from a log alone, on the simulated plant that gave the log."""

import functools

import numpy as np
import pytest

from airpath import AirpathError, Controller
from airpath.bundle.verify import verify
from airpath.laws.offline import offline_of
from benchmarks.loops import closed, comes_to_rest, error_ratio, load_steps, mpc
from benchmarks.plants import (
    COLUMN,
    HEATER,
    PLANTS,
    TRIM,
    Process,
    Running,
    Transfer,
    bundle_of,
    write_process,
)
from tests.support import altered, build, linear_bundle

built = functools.cache(bundle_of)


@pytest.mark.parametrize(
    "name", ["heater", "one lag, short delay", "delay of 60", "inverse response", "integrator"]
)
def test_it_beats_the_best_pi_and_stands_a_wrong_gain_or_dead_time(name):
    process = PLANTS[name]
    bundle = built(process)
    assert (verify(bundle), bundle.warning_lines) == ([], [])
    assert error_ratio(process, Controller(bundle), load_steps(process)) < 0.9
    for change in ({"gain": 1.3}, {"gain": 0.7}, {"dead": 1.2}, {"dead": 0.8}):
        assert comes_to_rest(process.changed(**change), Controller(bundle)), change


def test_the_first_readings_noise_is_no_bump():
    controller = Controller(built(HEATER))
    controller.reset([75])
    assert controller.step([TRIM + 3 * HEATER.noise]).u[0] == pytest.approx(75, abs=0.2)


def test_an_integrator_does_not_run_away_under_a_load_beyond_the_reach():
    process, steps = PLANTS["integrator"], (np.zeros((600, 1)), np.full((600, 1), -45.0))
    assert np.abs(closed(process, mpc(Controller(built(process)), 1), *steps)).max() < 30


def swing(process, bundle, samples=1500):
    """The input's range at the end of a run after a small load."""
    steps = np.zeros((samples, 1)), np.full((samples, 1), 0.1)
    return np.ptp(closed(process, mpc(Controller(bundle), 1), *steps, noisy=False)[-300:])


def test_the_gain_and_delay_margins_are_where_the_real_controller_turns_unstable():
    bundle = built(HEATER)
    gain, dead = bundle.law.gain_margin[0], 1 + bundle.law.delay_margin[0] / HEATER.paths[0][0].dead
    for name, margin in (("gain", gain), ("dead", dead)):
        assert swing(HEATER.changed(**{name: 0.85 * margin}), bundle) < 0.01
        assert swing(HEATER.changed(**{name: 1.15 * margin}), bundle) > 0.1


def test_the_noise_travel_is_what_the_real_controller_does():
    """The disturbance's sensor is the noisy one."""
    bundle = altered(built(COLUMN), v_noise=np.array([[0.5]]))
    controller, plant, rng = Controller(bundle), Running(COLUMN), np.random.default_rng(0)
    y, u = np.full(2, TRIM), []
    for _ in range(1000):
        measured = y + COLUMN.noise * rng.standard_normal(2)
        u.append(controller.step(measured, disturbance=TRIM + 0.5 * rng.standard_normal(1)).u)
        y = plant.step(np.r_[u[-1], TRIM])
    travel = np.linalg.norm(np.diff(u[100:], axis=0).std(axis=0))
    assert travel == pytest.approx(offline_of(bundle).loop(0).noise_travel, rel=0.2)
    assert travel > 1.3 * bundle.law.noise_travel[0]


class TestMeasuredDisturbance:
    LOAD = np.array([0, 0, 10.0]) * (np.arange(200)[:, None] >= 20)

    def errors(self, sensor=lambda k, v: v):
        controller, samples = Controller(built(COLUMN)), iter(range(200))

        def law(y, r, v):
            return controller.step(y, (), r, sensor(next(samples), v)).u

        return np.abs(closed(COLUMN.changed(gain=1.1), law, np.zeros((200, 2)), self.LOAD))

    def test_it_is_answered_before_the_outputs_show_it(self):
        assert self.errors().sum() < 0.5 * self.errors(lambda k, v: [TRIM]).sum()

    @pytest.mark.parametrize("bad", [np.nan, 1e300, np.ma.masked])
    def test_a_dropout_keeps_its_last_value(self, bad):
        assert self.errors(lambda k, v: [bad] if 120 < k < 140 else v)[120:].max() < 0.05

    def test_the_callers_array_is_not_kept(self):
        controller, v = Controller(built(COLUMN)), np.array([TRIM])
        u = controller.step([TRIM, TRIM], disturbance=v).u
        v[:] = 0
        assert controller.step([TRIM, TRIM], disturbance=[np.nan]).u == pytest.approx(u, abs=0.05)

    def test_it_is_required(self):
        with pytest.raises(AirpathError, match=r"disturbance must hold 1 values \(v0\)"):
            Controller(built(COLUMN)).step([TRIM, TRIM])


def test_a_limit_on_an_untracked_state_holds_the_setpoint_back():
    process = Process(((Transfer(1, (20, 5), 15),), (Transfer(1, (6,), 8),)), 0.03, (4, 40))
    bundle = built(process)
    bundle = altered(
        bundle, x_max=np.array([100, 56.0]), output=["y0"], output_scale=np.array([50.0])
    )
    controller = Controller(altered(bundle, priority=np.ones((1, 1))))
    plant, y, seen = Running(process), np.full(2, TRIM), []
    for _ in range(400):
        step = controller.step(y, setpoint=[60])
        seen.append(y := plant.step(step.u))
    assert 55.7 < y[1] <= np.max(seen) <= 56
    assert step.held_back == ("y1 max",)


def test_an_input_leaves_its_reach_only_slowly():
    bundle = linear_bundle(
        [[0.9]], [[0.1]], 0.01, actuator={"min": -50, "max": 50}, controller={"law": "lookahead"}
    )
    controller, x, u = Controller(bundle), np.zeros(1), []
    for _ in range(500):
        u.append(controller.step(x, setpoint=[8]).u[0])
        x = 0.9 * x + 0.1 * u[-1]
    centre_rate = 1 / (3 * bundle.law.horizon[0])
    assert u[:11] == pytest.approx(4 + 4 * centre_rate * np.arange(11), abs=1e-3)
    assert x == pytest.approx(8, abs=1e-3)


def test_a_slow_inverse_response_in_a_weak_direction_gets_a_longer_horizon():
    """Each path settles within 10 samples, but the inputs' difference turns round far later."""
    a = np.array([[0.5, 0, 0], [0, 0.5, 0.06], [0, 0, 0.98]])
    b = np.array([[0.5, 0.5], [0.5, 0.47], [0, 0.02]])
    bundle = linear_bundle(a, b, 0.01, controller={"law": "lookahead"})
    assert verify(bundle) == []
    assert bundle.law.horizon[0] > 40


def test_a_given_tuning_is_kept_and_its_thin_margins_are_named(tmp_path):
    study = write_process(tmp_path, HEATER)
    (study / "config/tuning.csv").write_text("point,move_weight,reach_u0\nrig,3,2\n")
    bundle = build(study)
    assert (bundle.law.move_weight[0], bundle.law.reach[0, 0], bundle.warning_lines) == (3, 2, [])
    (study / "config/tuning.csv").write_text(
        "point,move_weight,offset_rate,filter_rate\nrig,0.05,0.9,1\n"
    )
    bundle = build(study)
    assert (bundle.law.offset_rate[0], bundle.law.filter_rate[0]) == (0.9, 1)
    assert "thin margins: its peak sensitivity" in bundle.sources.warnings[0]
