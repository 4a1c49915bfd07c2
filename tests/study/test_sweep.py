from itertools import permutations

import numpy as np
import pytest

from airpath.models.local import LocalModels
from airpath.simulation.plant import Plant
from airpath.simulation.play import play
from airpath.study.levels import Pace
from airpath.study.shrink import shrunk
from airpath.study.sweep import map_sweep
from tests.support import linear_bundle

# The middle line is the shortest, so a straight path between the top corners would leave the map.
DENTED = np.array([[0, 0], [0, 10], [1, 2], [1, 4], [2, 0], [2, 8.0]])
LIMITS = np.full(2, -4.0), np.full(2, 4.0), np.array([0.5, np.inf])


def sweep(coordinates=DENTED, trims=None, samples=20_000):
    trims = np.zeros((len(coordinates), 2)) if trims is None else trims
    pace, rng = Pace(samples, (4, 60), 100, 100), np.random.default_rng(0)
    return map_sweep(rng, coordinates, trims, np.full(2, 2.0), LIMITS, pace)


def test_the_axes_fill_the_outline_and_stay_inside():
    first, second = sweep().places.T
    low, high = (np.interp(first, [0, 1, 2], ends) for ends in ([0, 2, 0], [10, 4, 8]))
    assert ((first >= 0) & (first <= 2) & (second >= low) & (second <= high)).all()
    assert np.histogram2d(first, (second - low) / (high - low), 4)[0].min() > 50


def test_it_jumps_between_every_two_corners_after_a_rest():
    places, corners = sweep().places, DENTED[[0, 1, 4, 5]]
    for start, end in permutations(corners, 2):
        rested = np.convolve((places == start).all(axis=1), np.ones(100))[: len(places)] == 100
        assert (rested[:-10] & (places[10:] == end).all(axis=1)).any()


def test_the_inputs_step_in_three_sizes_about_the_moving_trim_within_their_limits():
    plan = sweep(trims=np.column_stack([1.5 * DENTED[:, 0], -DENTED[:, 0]]))
    u, trim = plan.forcing, np.outer(plan.places[:, 0], [1.5, -1])
    assert u[:, 0].max() == pytest.approx(4)
    assert np.abs(np.diff(u[:, 0])).max() == pytest.approx(0.5)
    np.testing.assert_allclose(u[[0, -1]], trim[[0, -1]])
    stretches = np.abs(u - trim)[100:19900, 1].reshape(-1, 600)[:, 60:].max(axis=1)
    sizes = np.sort(stretches).reshape(3, -1).max(axis=1)
    np.testing.assert_allclose(sizes, [0.2, 0.8, 2], rtol=0.03)


@pytest.mark.parametrize("coordinates", [[[]], [[3]], [[1], [5]], [[3, 1], [3, 5]]])
def test_it_serves_fewer_axes(coordinates):
    coordinates = np.array(coordinates, float)
    places = sweep(coordinates, samples=300).places
    assert places.shape == (300, coordinates.shape[1])
    assert places.min(axis=0).tolist() == coordinates.min(axis=0).tolist()
    assert places.max(axis=0).tolist() == coordinates.max(axis=0).tolist()


@pytest.mark.parametrize("side", [1, -1])
def test_only_levels_that_push_past_a_limit_shrink(side):
    bundle = linear_bundle(0.8 * np.eye(2), 1.2 * np.eye(2), spread=np.array([1, 2, 3, 4]))
    taps, plan = bundle.lagged.taps, sweep(np.zeros((1, 0)), samples=4000)
    limits = np.sort([[3.0 * side, -np.inf], [-np.inf * side, np.inf]], axis=0)
    safer, excess = shrunk(plan, taps, bundle.grid, limits)
    plant = Plant(LocalModels(taps, bundle.grid), 2)
    before, after = (side * play(plant, p.places, p.forcing, 2)[:, 0] for p in (plan, safer))
    assert before.max() > 3.5
    assert after.max() == pytest.approx(3, abs=0.01)
    assert excess.max() < 0.01
    changed = safer.offset != plan.offset
    assert not changed[:, 1].any()
    assert (side * plan.offset[changed] > 0).all()
    assert 0 < changed[:, 0].mean() < 0.1
