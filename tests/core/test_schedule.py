import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from airpath.core.schedule import Schedule

# The second line is shorter and has other values, as under a full-load curve.
RAGGED = Schedule(np.array([[0, 0], [0, 10], [0, 20], [10, 2], [10, 8]], float))
VALUES = np.array([[0.0], [10], [20], [100], [160]])


def test_nearest_takes_the_line_first():
    assert [RAGGED.nearest(place) for place in ((4, 16), (6, 20), (6, 4.9), (-9, -9))] == [
        2,
        4,
        3,
        0,
    ]


def test_interpolation_is_clamped_along_each_line():
    assert RAGGED.interpolator(VALUES)((5, 5)) == (5 + 130) / 2
    assert RAGGED.interpolator(VALUES)((5, 15)) == (15 + 160) / 2
    assert RAGGED.interpolator(VALUES)((99, -99)) == 100


def test_neighbours_are_the_cells_that_touch():
    assert [(a, b) for a, b, _ in RAGGED.borders()] == [
        (0, 1),
        (1, 2),
        (3, 4),
        (0, 3),
        (1, 4),
        (2, 4),
    ]


@given(st.lists(st.tuples(st.floats(-5, 15), st.floats(-5, 25)), min_size=1))
def test_a_points_range_holds_every_value_that_it_is_used_with(path):
    point = -1
    for place in path:
        point = RAGGED.select(point, place)
        low, high = RAGGED.value_range(VALUES, point)
        assert low - 1e-9 <= RAGGED.interpolator(VALUES)(place) <= high + 1e-9


def test_axes_may_be_missing_or_have_one_value():
    alone = Schedule(np.zeros((1, 0)))
    assert (alone.nearest((0, 0)), list(alone.borders())) == (0, [])
    assert Schedule(np.array([[3.0, 0], [3, 10]])).interpolator(VALUES)((99, 5)) == 5
