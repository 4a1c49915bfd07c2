"""The optimiser, alone and as the PI baseline uses it."""

from itertools import product

import numpy as np
import pytest

from airpath.bundle.file import write_bundle
from airpath.calibration.rival import tune_pi
from airpath.calibration.slopes import PROBE, Slopes, rounds_for
from airpath.calibration.windows import Estimate
from airpath.pipeline.rig import cost_on
from airpath.simulation.baselines import PIGains
from airpath.simulation.bench import Setup, open_bench
from airpath.simulation.scenario import Scenario
from tests.support import linear_bundle

SETPOINT = np.repeat([0.0, 0.5, -0.3, 0.2], [20, 60, 60, 60])[:, None]
STEPS = Scenario("steps", 0.1 * np.arange(200), np.zeros((200, 1)), SETPOINT)
ROOM = np.full((1, 2), 0.5)


def gains(change):
    return PIGains((0,), (0,), *np.exp(change).reshape(2, 1))


@pytest.fixture
def bench(tmp_path):
    bundle = linear_bundle([[0.9]], [[0.1]], 0.01, controller={"law": "lookahead"})
    write_bundle(bundle, tmp_path / "b.nc")
    with open_bench(Setup(tmp_path / "b.nc", None, (0.005,), 0)) as bench:
        yield bench


@pytest.fixture
def estimate(bench):
    """Around gains of one. The scenario is short enough to be run whole."""
    cost, trims = cost_on(bench, [STEPS], {"overshoot_weight": 0.1, "travel_weight": 0.1})
    estimate = Estimate(bench, cost, [STEPS], (None, trims), 99)
    return estimate.around(estimate.trials([gains([0, 0])])[0])


@pytest.fixture
def slopes(estimate):
    probes = [gains(change) for change in PROBE * np.eye(2)]
    return Slopes(estimate, [0], probes, np.full((1, 2), PROBE))


def test_a_step_is_as_good_as_any_on_a_grid_within_its_bounds(estimate, slopes):
    step = slopes.step(-ROOM, ROOM)
    grid = [gains(change) for change in product([-0.5, 0, 0.5], repeat=2)]
    start, found, *others = estimate([gains([0, 0]), gains(step), *grid])
    assert (np.abs(step) <= ROOM).all()
    assert found < 0.95 * start
    assert found < 1.01 * min(others)


def test_a_steep_penalty_decides_the_step(slopes):
    def penalty(change):
        away = change - [-0.2, 0.1]
        return 1e3 * np.square(away).sum(), 2e3 * away

    np.testing.assert_allclose(slopes.step(-ROOM, ROOM, penalty), [[-0.2, 0.1]], atol=0.01)


def test_the_tuned_pi_loop_is_as_good_as_any_on_a_grid(bench, estimate):
    (trims,) = bench.runs([None], [STEPS])
    tuned = tune_pi(bench, estimate.cost, [STEPS], trims, 40, print)
    grid = [gains(change) for change in product(np.linspace(-2, 3, 9), repeat=2)]
    found, *others = estimate([tuned, *grid])
    assert found < 1.01 * min(others)


def test_each_eight_evaluations_allow_a_round():
    assert [rounds_for(count) for count in (1, 15, 16, 40)] == [1, 1, 2, 5]
