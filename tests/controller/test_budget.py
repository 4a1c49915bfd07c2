"""Running out of iterations. A tie gives it one more or less, so that must matter little."""

import numpy as np
import pytest

from airpath import Controller
from tests.export.bundles import small_bundle
from tests.support import LAWS, altered


def first_moves(bundle, budget):
    """In slews, from 150 places that are mostly far beyond the limits."""
    controller, moves = Controller(altered(bundle, max_iterations=budget)), []
    for x0, x1, x2, *u in np.random.default_rng(0).uniform(-1, 1, (150, 5)):
        controller.reset(u)
        moves.append(controller.step([5 * x0, 5 * x1, 5 * x2], [10]).u - u)
    return np.array(moves) / 0.3


@pytest.mark.parametrize("law", LAWS)
def test_one_more_iteration_changes_the_move_little(law):
    moves = [first_moves(small_bundle(law), budget) for budget in range(1, 16)]
    changes = np.abs(np.diff(moves, axis=0)).max(axis=2)
    assert np.mean(changes > 1.2) < 0.004  # at opposite slew limits, it would be 2
    assert changes.mean() < 0.1


@pytest.mark.parametrize("law", ["envelope", "lookahead"])
def test_a_plan_far_from_feasible_moves_the_inputs_less_than_a_finished_one(law):
    starved, finished = (np.abs(first_moves(small_bundle(law), budget)) for budget in (1, 0))
    assert 0.02 < starved.mean() < 0.5 * finished.mean()
