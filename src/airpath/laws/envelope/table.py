"""The calibration table of Sankar et al., for two outputs."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from airpath.core.tuning import Tuning

# A rule raises one parameter of one output. Raising one priority lowers the other.
Rule = tuple[str, int]
Rules = tuple[Rule, ...]
W_UP, W_DOWN = ("priority", 0), ("priority", 1)
TAU_1, TAU_2, EPS_1, EPS_2 = ("tau", 0), ("tau", 1), ("smoothness", 0), ("smoothness", 1)

# A row for each type of the second output, a column for each type of the first.
_TABLE: tuple[tuple[Rules, ...], ...] = (
    ((),                     (W_UP, TAU_1),  (W_UP, TAU_1),  (W_UP, EPS_1, TAU_1)),
    ((W_DOWN, TAU_2),        (TAU_1, TAU_2), (TAU_2,),       (TAU_2, TAU_1)),
    ((W_DOWN, TAU_2),        (TAU_1,),       (EPS_1, EPS_2), (TAU_1, TAU_2)),
    ((W_DOWN, EPS_2, TAU_2), (TAU_1, TAU_2), (TAU_1, TAU_2), (TAU_1, TAU_2)),
)  # fmt: skip

PRIORITY_STEP, MOST_PRIORITY, TAU_FACTOR = 0.1, 0.9, 3.0


def trials(
    types: Sequence[int], tuning: Tuning, points: list[int]
) -> dict[tuple[str, ...], Tuning]:
    """Each rule for these types alone, then their combinations, by the columns that they raise."""
    rules = _TABLE[types[1]][types[0]]
    return {
        tuple(f"{name}_{tuning.outputs[i]}" for name, i in chosen): applied(tuning, points, chosen)
        for size in range(1, len(rules) + 1)
        for chosen in combinations(rules, size)
    }


def applied(tuning: Tuning, points: list[int], rules: Rules) -> Tuning:
    new = tuning.copy()
    for parameter, output in rules:
        value = new.parameters[parameter][points, output]
        if parameter == "tau":
            value = TAU_FACTOR * value
        elif parameter == "smoothness":
            value = np.maximum(2 * value, value + 1)  # it starts at zero, so the first step adds
        else:
            value = np.maximum(value, np.minimum(value + PRIORITY_STEP, MOST_PRIORITY))
            new.priority[points, 1 - output] = 1 - value
        new.parameters[parameter][points, output] = value
    return new
