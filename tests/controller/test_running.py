"""A loop at work, under each law, on a plant that differs from its model."""

import functools

import numpy as np
import pytest

from airpath import AirpathError, Controller
from tests.support import LAWS, altered, linear_bundle

pytestmark = pytest.mark.parametrize("law", LAWS)


@functools.cache
def tank_bundle(law, highest=90, fallback="trim"):
    """A pump and a level, both with their trim at 50 %."""
    return linear_bundle(
        [[0.95]],
        [[0.05]],
        0.03,
        trims=[50, 50],
        spread=5,
        state={"min": 0, "max": highest},
        actuator={"min": 0, "max": 100, "slew": 5},
        controller=LAWS[law] | {"fallback": fallback},
        tightening={"methods": ["tail"]},
    )


class Tank:
    """A tenth slower and a fifth stronger than its model. It starts at rest."""

    def __init__(self, bundle, u=50.0, load=0.0):
        self.controller, self.u, self.load = Controller(bundle), u, load
        self.x, self.overridden = 50 + 1.2 * (u + load - 50), False
        self.controller.reset([u])

    def run(self, samples, reading=None, stuck=None, **given):
        """The levels and the inputs."""
        rows = []
        for _ in range(samples):
            x = [self.x] if reading is None else reading
            applied = {"applied": [self.u]} if self.overridden else {}
            self.step = self.controller.step(x, **applied, **given)
            assert 0 <= self.step.u[0] <= 100
            assert abs(self.step.u[0] - self.u) <= 5 + 1e-9
            self.overridden = stuck is not None
            self.u = stuck if self.overridden else self.step.u[0]
            self.x += 0.045 * (50 + 1.2 * (self.u + self.load - 50) - self.x)
            rows.append((self.x, self.u))
        return np.array(rows).T


@pytest.mark.parametrize("setpoint", [20, 40, 68])
def test_it_reaches_a_setpoint(law, setpoint):
    tank = Tank(tank_bundle(law))
    x, u = tank.run(400, setpoint=[setpoint])
    assert x[-1] == pytest.approx(setpoint, abs=0.02)
    assert np.ptp(u[-50:]) < 0.02
    assert ((x - setpoint) / (setpoint - 50)).max() < 0.15
    assert (tank.step.status, tank.step.held_back) == ("optimal", ())
    assert tank.run(400)[0, -1] == pytest.approx(50, abs=0.02)


def test_a_forbidden_setpoint_is_approached_and_the_step_says_so(law):
    tank = Tank(tank_bundle(law, highest=65))
    x, u = tank.run(600, setpoint=[80])
    assert 63 < x[-1] <= 65
    assert x.max() < 65.5
    assert np.ptp(u[-50:]) < 0.05
    assert "x0 max" in tank.step.held_back


def test_a_setpoint_beyond_the_actuator_winds_nothing_up(law):
    tank = Tank(tank_bundle(law), u=80, load=-30)
    tank.run(600, setpoint=[85])
    assert tank.u > 99
    assert "u0 max" in tank.step.held_back
    x, _ = tank.run(300, setpoint=[50])
    assert np.abs(x[100:] - 50).max() < 1


@pytest.mark.parametrize("load", [-25, 25, -45])
def test_handover_has_no_bump(law, load):
    x, u = Tank(tank_bundle(law), 50 - load, load).run(200)
    assert np.abs(u - 50 + load).max() < 0.1
    assert np.abs(x - 50).max() < 0.1


def test_handover_away_from_the_trim_holds_a_setpoint_there(law):
    _, u = Tank(tank_bundle(law), 75).run(200, setpoint=[80])
    assert np.abs(u - 75).max() < 0.5


@pytest.mark.parametrize("load", [-48, -30, -2, 30, 48])
def test_any_load_that_the_input_can_carry_is_removed(law, load):
    tank = Tank(tank_bundle(law))
    tank.run(5)
    tank.load = load
    x, u = tank.run(700)
    assert np.abs(x[-50:] - 50).max() < 0.02
    assert u[-1] == pytest.approx(50 - load, abs=0.05)


@pytest.mark.parametrize("wild", [0, 57, 85, 4000, 1e300])
def test_one_wild_reading_is_not_learnt(law, wild):
    tank = Tank(tank_bundle(law), 70, -20)
    tank.run(20)
    tank.run(1, [wild])
    x, _ = tank.run(100)
    assert np.abs(x - 50).max() < 0.5
    assert np.abs(x[20:] - 50).max() < 0.05


@pytest.mark.parametrize("reading", [0, 95, 1000])
def test_it_recovers_from_a_sensor_that_was_long_wrong(law, reading):
    tank = Tank(tank_bundle(law), 70, -20)
    tank.run(20)
    tank.run(300, [reading])
    assert np.abs(tank.run(600)[0, -100:] - 50).max() < 0.05


@pytest.mark.parametrize("missing", [[np.nan], np.ma.array([20.0], mask=True), [np.ma.masked]])
def test_a_dropout_keeps_the_learnt_load(law, missing):
    tank = Tank(tank_bundle(law))
    tank.run(5)
    tank.load = -20
    tank.run(500)
    _, blind = tank.run(60, missing)
    assert (tank.step.status, len(tank.step.predicted)) == ("fallback", 0)
    x, u = tank.run(100)
    assert np.abs(np.r_[blind, u] - 70).max() < 0.1
    assert np.abs(x - 50).max() < 0.1


def test_the_config_can_choose_to_hold_in_a_dropout(law):
    for fallback, holds in (("hold", True), ("trim", False)):
        tank = Tank(tank_bundle(law, fallback=fallback))
        tank.run(5)
        before = tank.run(3, setpoint=[60])[1, -1]
        assert (tank.run(30, [np.nan], setpoint=[60])[1] == before).all() == holds


def test_a_stuck_actuator_winds_nothing_up_and_the_load_survives(law):
    tank = Tank(tank_bundle(law), 70, -20)
    tank.run(20)
    tank.run(400, stuck=66)
    x, u = tank.run(200)
    assert x.max() < 50.5
    assert np.abs(x[80:] - 50).max() < 0.2
    assert u[-1] == pytest.approx(70, abs=0.05)


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e308, np.ma.masked])
@pytest.mark.parametrize("name", ["setpoint", "applied"])
def test_a_bad_value_poisons_nothing(law, name, bad):
    tank = Tank(tank_bundle(law), 70, -20)
    tank.run(20)
    step = tank.controller.step([tank.x], **{name: [bad]})
    assert 0 <= step.u[0] <= 100
    if bad is np.ma.masked or not np.isfinite(bad):
        assert (step.status, step.u[0]) == ("fallback", pytest.approx(70, abs=0.01))
    tank.u = step.u[0]
    assert np.abs(tank.run(400)[0, -100:] - 50).max() < 0.02


@pytest.mark.parametrize("name", ["setpoint", "applied", "disturbance"])
def test_a_wrong_length_is_an_error(law, name):
    with pytest.raises(AirpathError, match=name):
        Controller(tank_bundle(law)).step([50], **{name: [1, 2]})


def test_the_prediction_is_the_models_own_and_outlasts_later_steps(law):
    controller = Controller(tank_bundle(law))
    controller.step([50])
    step = controller.step([50], setpoint=[53])
    controller.step([51], setpoint=[40])
    assert step.predicted[:2, 0] == pytest.approx([50, 50 + 0.05 * (step.u[0] - 50)])
    assert step.predicted[-1, 0] == pytest.approx(53, abs=2)


def test_at_rest_on_a_setpoint_it_predicts_rest(law):
    tank = Tank(tank_bundle(law), 70)
    tank.run(50, setpoint=[74])
    assert tank.step.predicted == pytest.approx(74, abs=0.05)


def test_spare_inputs_return_to_their_trims(law):
    bundle = linear_bundle([[0.9]], [[0.1, 0.1]], 0.01, controller=LAWS[law])
    controller, x, u = Controller(bundle), np.zeros(1), []
    controller.reset([2, -2])
    for _ in range(600):
        u.append(controller.step(x).u)
        x = 0.9 * x + 0.11 * u[-1].sum()
    assert u[0] == pytest.approx([2, -2], abs=0.1)
    assert u[-1] == pytest.approx(0, abs=0.02)


@pytest.mark.parametrize("budget", [2, 4, 10])
def test_a_small_budget_still_brings_the_plant_home(law, budget):
    tank = Tank(altered(tank_bundle(law), max_iterations=budget))
    tank.x, statuses = 85, set()
    for _ in range(300):
        tank.run(1)
        statuses.add(tank.step.status)
    assert tank.x == pytest.approx(50, abs=0.05)
    assert "fallback" not in statuses


def test_a_step_is_optimal_only_if_its_budget_was_enough(law):
    def step(budget):
        controller = Controller(altered(tank_bundle(law), max_iterations=budget))
        controller.step([50])
        return controller.step([50], setpoint=[80])

    whole, steps = step(0), [step(budget) for budget in range(1, 40)]
    assert (steps[0].status, steps[-1].status) == ("relaxed", "optimal")
    for found in steps:
        assert found.status == "relaxed" or found.u == pytest.approx(whole.u, abs=1e-9)


def test_a_reset_forgets_the_setpoint(law):
    tank = Tank(tank_bundle(law))
    tank.run(5, setpoint=[70])
    tank.controller.reset([50])
    tank.controller.step([50], setpoint=[np.nan])
    assert tank.controller.step([50]).u == pytest.approx(50, abs=1e-6)
