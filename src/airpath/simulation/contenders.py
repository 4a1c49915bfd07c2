"""The controllers of a comparison, described by plain data so that they can cross processes."""

from itertools import product

import numpy as np

from airpath.bundle.format import Bundle
from airpath.controller import Controller
from airpath.core.tuning import MOST, Tuning, column_names
from airpath.simulation.baselines import PI, PIGains, TrimsAlone
from airpath.simulation.loop import Steps

# The MPC's tuning, the PI loops' gains, or None for trims alone.
Contender = Tuning | PIGains | None


def controller_for(bundle: Bundle, contender: Contender) -> Steps:
    if contender is None:
        return TrimsAlone(bundle)
    if isinstance(contender, PIGains):
        return PI(bundle, contender)
    return Controller(bundle.retuned(contender))


def sweep(bundle: Bundle) -> dict[str, Tuning]:
    """The bundle's tuning with one parameter moved at all points, by a label for each."""
    found = {}
    scaled: dict[str, tuple[float, ...]] = {
        f"tau_{output}": (0.5, 2, 4) for output in bundle.output
    }
    if bundle.law == "lookahead":
        scaled = {"move_weight": (0.25, 4, 16)}
        scaled |= dict.fromkeys(("offset_rate", "filter_rate"), (0.25, 0.5, 2))
        scaled |= {f"reach_{name}": (0.25, 0.5, 2) for name in bundle.input}
    columns = column_names(bundle.output, bundle.input, bundle.law)
    for column, factors in scaled.items():
        for factor in factors:
            found[f"{column} x {factor:g}"] = tuning = bundle.tuning
            values = tuning.table[:, columns.index(column)]
            values[:] = np.minimum(factor * values, MOST.get(column, np.inf))
    if len(bundle.output) > 1:
        for share in (0.2, 0.35, 0.65, 0.8):
            found[f"priority_{bundle.output[0]} = {share:g}"] = tuning = bundle.tuning
            tuning.priority[:] = (1 - share) / (len(bundle.output) - 1)
            tuning.priority[:, 0] = share
    weights = ("smoothness", "damping") if bundle.law == "envelope" else ()
    for name, weight in product(weights, (1, 3, 10)):
        found[f"{name} = {weight:g}"] = tuning = bundle.tuning
        tuning.parameters[name][:] = weight
    return found
