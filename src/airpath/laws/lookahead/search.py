"""The search for λ, ρ and σ: the least error among the loops that are robust on the model."""

from collections.abc import Callable
from functools import cache, partial
from itertools import product

import numpy as np

from airpath.core.arrays import Array
from airpath.laws.lookahead.loop import Feedback, Loop, Response

MOVE_WEIGHTS = np.geomspace(0.05, 80, 17)
FILTER_RATES = 9  # from 1 to the slowest rate
FASTEST_OFFSET_RATE = 0.8
HALVINGS = 7
# A loop is there to reject loads. But they alone would pick a heavy λ, which tracks far worse.
SETPOINT_POWER = 0.5


def best_loop(
    response: Response,
    noise: Array,
    move_weight: float | None = None,
    offset_rate: float | None = None,
    filter_rate: float | None = None,
) -> Loop | None:
    """What is None is searched for. If no loop is robust, the nearest that is stable, if any."""
    slowest = 1 / response.cost.horizon
    weights = MOVE_WEIGHTS.tolist() if move_weight is None else [move_weight]
    filters = [filter_rate] if filter_rate else np.geomspace(1, slowest, FILTER_RATES).tolist()
    rates = (offset_rate, offset_rate) if offset_rate else (slowest / 2, FASTEST_OFFSET_RATE)
    feedback = cache(partial(Feedback, response))
    found: dict[tuple[int, int], Loop] = {}

    def visit(rows: range, columns: range) -> tuple[int, int]:
        for i, j in product(rows, columns):
            if (i, j) not in found and 0 <= i < len(weights) and 0 <= j < len(filters):
                make = partial(Loop, feedback(weights[i]), filter_rate=filters[j], noise=noise)
                best = min(map(_rank, found.values()), default=(True, np.inf, np.inf))
                found[i, j] = _fastest(make, *rates, best[2] if best[:2] == (False, 1) else np.inf)
        return min(found, key=lambda at: _rank(found[at]))

    i, j = visit(range(0, len(weights), 2), range(0, len(filters), 2))
    visit(range(i - 1, i + 2), range(j - 1, j + 2))
    return next((loop for loop in sorted(found.values(), key=_rank) if loop.feedback.stable), None)


def _error(loop: Loop) -> float:
    return loop.load_error * loop.feedback.setpoint_error**SETPOINT_POWER


def _rank(loop: Loop) -> tuple[bool, float, float]:
    return not loop.stands_dead_time_error, max(loop.strain, 1), _error(loop)


def _fastest(make: Callable[[float], Loop], low: float, high: float, to_beat: float) -> Loop:
    """The fastest ρ that leaves the loop robust; the slowest if none does."""
    if (found := make(high)).robust or low == high or _error(found) > to_beat:
        return found
    if (found := make(low)).robust:
        for _ in range(HALVINGS):
            middle = make(float(np.sqrt(found.offset_rate * high)))
            if middle.robust:
                found = middle
            elif _error(middle) > to_beat:  # a slower one would be worse still
                break
            else:
                high = middle.offset_rate
    return found
