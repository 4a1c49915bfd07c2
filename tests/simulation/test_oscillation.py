import numpy as np
import pytest

from airpath.simulation.oscillation import RESTLESS, RINGS, SOUND, Swings, judge

K = np.arange(600.0)[:, None]
RISE = 1 - np.exp(-K / 10)
RINGING = 1 - np.exp(-K / 60) * np.cos(K / 4)


def test_a_swing_lasts_until_one_to_the_other_side():
    swings = Swings(np.array([0, 3, 0, 2, -4, 0.5, 2, 0]), -1, 1)
    assert (swings.above, swings.below, swings.ends.tolist()) == (2, 3, [4, 5, 7])


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize(
    ("y", "u", "verdict"),
    [
        (0 * K, 0 * K, SOUND),
        (RISE, RISE, SOUND),
        (RINGING, RISE, RINGS),
        (RISE, RINGING, RINGS),
        (np.sin(K / 4), RISE, RESTLESS),
        (RISE, K / 600, RESTLESS),
    ],
)
def test_made_up_runs_get_their_verdict(y, u, verdict, noise):
    of_y, of_u = noise * np.random.default_rng(0).standard_normal((2, *K.shape))
    assert judge(y + of_y, u + of_u, 120, 7 * noise + 1e-6)[0] == verdict


def test_the_outputs_have_settled_once_within_a_tenth():
    assert judge(RISE, RISE, 120) == (SOUND, 24)
