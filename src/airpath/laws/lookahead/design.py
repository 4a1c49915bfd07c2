"""A point's look-ahead tuning, chosen from its lagged model alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.core.tuning import Tuning
from airpath.laws.lookahead.cost import Cost, Task
from airpath.laws.lookahead.loop import MOST_NOISE_TRAVEL, MOST_PEAK, Loop, Margins, Response
from airpath.laws.lookahead.search import best_loop
from airpath.models.lagged.model import Lagged

REACH = 4.0  # spreads
LONGER = (1, 2, 4, 8)  # horizons; an inverse response in a weak direction outlasts the others
SEARCHED = ("move_weight", "offset_rate", "filter_rate")


@dataclass(frozen=True)
class Design:
    """`tuning` is the point's row of the tuning table, with no gaps."""

    horizon: int
    tuning: Array
    margins: Margins
    warnings: tuple[str, ...]


def design_law(
    model: Lagged, tracked: list[int], scale: Array, input_range: Array, given: Tuning
) -> Design:
    """`given` is the point's row of the tuning table; what is NaN there is chosen here."""
    spread, dynamics = model.spread, model.dynamics
    task = Task(
        dynamics, tracked, scale / spread[tracked], input_range / spread[dynamics.commanded]
    )
    tuning = given.copy()
    tuning.fill("priority", 1)
    tuning.fill("reach", REACH)
    tuning.normalise_priorities()
    fixed = [float(tuning.parameters[name][0]) for name in SEARCHED]
    noise = model.noise / np.delete(spread, dynamics.commanded)
    for horizon in (factor * dynamics.span(tracked) for factor in LONGER):
        response = Response(Cost(task, horizon, tuning.priority[0]))
        if loop := best_loop(response, noise, *(None if np.isnan(v) else v for v in fixed)):
            break
    else:
        raise AirpathError(
            "no look-ahead tuning makes the loop stable on the lagged model. Check that the inputs "
            "move every output, and remove any move_weight of this point from config/tuning.csv."
        )
    found = loop.feedback.move_weight, loop.offset_rate, loop.filter_rate
    for name, value in zip(SEARCHED, found, strict=True):
        tuning.fill(name, value)
    warnings = _warnings(loop, by_hand=not np.isnan(fixed).all())
    return Design(horizon, tuning.table[0], loop.margins, tuple(warnings))


def _warnings(loop: Loop, by_hand: bool) -> Iterator[str]:
    faults = {
        f"its peak sensitivity is {loop.peak_sensitivity:.2f}, where {MOST_PEAK} is the aim": (
            loop.peak_sensitivity > MOST_PEAK
        ),
        f"noise moves the inputs by {loop.noise_travel:.2f} % of their range a sample, where "
        f"{MOST_NOISE_TRAVEL} is the aim": loop.noise_travel > MOST_NOISE_TRAVEL,
        "it rings with the dead times off by a quarter": not loop.stands_dead_time_error,
    }
    if found := "; ".join(text for text, applies in faults.items() if applies):
        yield f"the tuning has thin margins: {found}. " + (
            "Unless it has been tried on the plant, raise move_weight or lower offset_rate in "
            "config/tuning.csv, or leave them empty."
            if by_hand
            else "It is the most robust that was found. Check the model, and start with care."
        )
