"""The controllers of a comparison, described by plain data so that they can cross processes."""

from itertools import product

from airpath.bundle.format import Bundle
from airpath.control.controller import Controller
from airpath.simulation.baselines import PI, PIGains, TrimsAlone
from airpath.simulation.loop import Steps
from airpath.tuning import Tuning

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
    for index, output in enumerate(bundle.output):
        for factor in (0.5, 2, 4):
            found[f"tau_{output} x {factor:g}"] = tuning = bundle.tuning
            tuning.tau[:, index] *= factor
    if len(bundle.output) > 1:
        for share in (0.2, 0.35, 0.65, 0.8):
            found[f"priority_{bundle.output[0]} = {share:g}"] = tuning = bundle.tuning
            tuning.priority[:] = (1 - share) / (len(bundle.output) - 1)
            tuning.priority[:, 0] = share
    for name, weight in product(("smoothness", "damping"), (1, 3, 10)):
        found[f"{name} = {weight:g}"] = tuning = bundle.tuning
        tuning.parameters[name][:] = weight
    return found
