"""A point's look-ahead tuning, chosen from its lagged model alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array
from airpath.errors import AirpathError
from airpath.lagged.model import Lagged
from airpath.lookahead.cost import Cost, Task
from airpath.lookahead.loop import MOST_NOISE_TRAVEL, MOST_PEAK, Feedback, Loop, Margins, Response
from airpath.tuning import Tuning

MOVE_WEIGHTS = np.geomspace(0.02, 80, 19)
OFFSET_RATES = np.geomspace(0.005, 0.8, 13)
REACH = 4.0  # spreads


@dataclass(frozen=True)
class Design:
    """`tuning` is the point's row of the tuning table, with no gaps."""

    horizon: int
    tuning: Array
    margins: Margins
    warnings: tuple[str, ...]


def design_law(
    model: Lagged, tracked: list[int], scale: Array, input_range: Array, given: Array
) -> Design:
    """`given` is the point's row of the tuning table; what is NaN there is chosen here."""
    spread, dynamics = model.spread, model.dynamics
    task = Task(
        dynamics, tracked, scale / spread[tracked], input_range / spread[dynamics.commanded]
    )
    tuning = Tuning(np.array([given], float), len(tracked), "lookahead")
    tuning.fill("priority", 1)
    tuning.fill("reach", REACH)
    tuning.normalise_priorities()
    response = Response(Cost(task, task.horizon, tuning.priority[0]))
    weights, rates = (
        choices if np.isnan(value := tuning.parameters[name]) else value
        for name, choices in (("move_weight", MOVE_WEIGHTS), ("offset_rate", OFFSET_RATES))
    )
    (weight, rate), loop = _best(response, weights, rates, model.noise / spread[: dynamics.states])
    tuning.fill("move_weight", weight)
    tuning.fill("offset_rate", rate)
    by_hand = len(weights) == 1 or len(rates) == 1
    return Design(task.horizon, tuning.table[0], loop.margins, tuple(_warnings(loop, by_hand)))


def _best(
    response: Response, weights: Array, rates: Array, noise: Array
) -> tuple[tuple[float, float], Loop]:
    """The least product of the errors after a step of load and of setpoint, among robust loops.

    The load alone would pick a heavy λ with a fast ρ, which tracks far worse.
    """
    feedbacks = {weight: Feedback(response, weight) for weight in weights.tolist()}

    def loop_of(pair: tuple[float, float]) -> Loop:
        return Loop(feedbacks[pair[0]], pair[1], noise)

    def rank(pair: tuple[float, float]) -> tuple[float, float]:
        loop = loop_of(pair)
        return max(loop.strain, 1), loop.load_error * loop.feedback.setpoint_error

    fragile = None
    for pair in sorted(((w, rate) for w in feedbacks for rate in rates.tolist()), key=rank):
        loop = loop_of(pair)
        if loop.stands_dead_time_error and loop.feedback.stable:
            return pair, loop
        if fragile is None and loop.feedback.stable:
            fragile = pair, loop
    if fragile is None:
        raise AirpathError(
            "no look-ahead tuning makes the loop stable on the lagged model. Check that the inputs "
            "move every output, and remove any move_weight of this point from config/tuning.csv."
        )
    return fragile


def _warnings(loop: Loop, by_hand: bool) -> Iterator[str]:
    faults = {
        f"its peak sensitivity is {loop.peak_sensitivity:.2f}, where {MOST_PEAK} is the aim": (
            loop.peak_sensitivity > MOST_PEAK
        ),
        f"noise moves an input by {loop.noise_travel:.2f} % of its range a sample, where "
        f"{MOST_NOISE_TRAVEL} is the aim": loop.noise_travel > MOST_NOISE_TRAVEL,
        "it is unstable with the dead times off by a quarter": not loop.stands_dead_time_error,
    }
    if found := "; ".join(text for text, applies in faults.items() if applies):
        yield f"the tuning has thin margins: {found}. " + (
            "Unless it has been tried on the plant, raise move_weight or lower offset_rate in "
            "config/tuning.csv, or leave them empty."
            if by_hand
            else "It is the most robust that was found. Check the model, and start with care."
        )
