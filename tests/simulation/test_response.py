import numpy as np
import pytest

from airpath.simulation.response import find_regions, measure

T = np.arange(200) / 20
RISE = 1 - np.exp(-T)
DIP = 1.5 * T * np.exp(-3 * T) * 3
PEAK = 0.4 * np.exp(-((T - 4) ** 2))
SHAPES = [
    (RISE, 0),
    (1 - np.exp(-T / 8), 0),
    (RISE - DIP, 1),
    (RISE + PEAK, 2),
    (1 - np.exp(-0.5 * T) * np.cos(3 * T), 2),
    (RISE - 0.5 * np.exp(-4 * (T - 3) ** 2), 2),
    (RISE - DIP + PEAK, 3),
]


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("size", [30, -30])
@pytest.mark.parametrize(("shape", "expected"), SHAPES)
def test_made_up_responses_get_their_type(shape, expected, size, noise):
    reference = 100 + size * np.r_[np.zeros(20), np.ones(200)]
    for seed in range(10):
        y = np.r_[np.zeros(20), shape] + noise * np.random.default_rng(seed).standard_normal(220)
        assert measure(100 + size * y, reference, 150).type == expected


def test_overshoot_is_measured_in_the_outputs_unit():
    y, reference = np.r_[np.zeros(20), np.minimum(T, 1) + PEAK], np.r_[np.zeros(20), np.ones(200)]
    assert measure(-10 * y, -10 * reference, 50).overshoot == pytest.approx(4, abs=0.05)


def test_still_catching_up_with_an_earlier_move_is_no_fault():
    reference = np.minimum(T / 5, 1)
    assert measure(reference + 0.8 * np.exp(-3 * T), reference, 1).type == 0


def test_with_no_step_only_a_swing_is_a_fault():
    assert [measure(y, 0 * T, 1).type for y in (PEAK, 0.2 * np.sin(3 * T))] == [0, 2]


def test_a_region_starts_before_each_move():
    reference = np.repeat([0.0, 1, 2, 0], [100, 30, 200, 100])[:, None]
    assert find_regions(reference, np.ones(1), 10) == [
        slice(90, 120),
        slice(120, 170),
        slice(320, 370),
    ]
    assert find_regions(0 * reference, np.ones(1), 10) == []
