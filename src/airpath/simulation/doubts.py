"""Reasons why a simulation may not show what its reader takes it to show."""

from collections.abc import Iterator, Sequence

import numpy as np

from airpath.bundle.format import Bundle
from airpath.simulation.loop import Trace
from airpath.simulation.plant import Plant

FAR = 1.0  # spreads between the plant's settled state and the trim


def doubts(bundle: Bundle, plant: Plant, runs: Sequence[Trace]) -> Iterator[str]:
    """Each ends with its remedy. `runs` has a run of each scenario."""
    places = map(tuple, bundle.operating_point.tolist())
    settled = np.array([plant.reset(*at) for at in zip(places, bundle.u_trim, strict=True)])
    distance = np.abs(settled - bundle.x_trim) / bundle.x_spread
    for state, point in enumerate(distance.argmax(axis=0).tolist()):
        if not distance[point, state] <= FAR:
            yield (
                f"at point {bundle.point[point]}, the plant settles with '{bundle.state[state]}' "
                f"at {settled[point, state]:.4g}, but its trim is "
                f"{bundle.x_trim[point, state]:.4g}. Unless you mean the plant to differ from the "
                "logs, check the units and order of its signals."
            )
    if not any(np.ptp(run.trim[:, bundle.tracked], axis=0).any() for run in runs):
        yield (
            "the references never move, so only the plant's own disturbances test the tuning. "
            "Add a scenario that goes from one point to another."
        )
