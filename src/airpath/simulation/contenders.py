"""The controllers of a comparison, described by plain data so that they can cross processes."""

from dataclasses import replace

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.control.controller import Controller
from airpath.simulation.baselines import PI, PIGains, TrimsAlone
from airpath.simulation.loop import Steps

# The MPC's tuning (point, parameter, output), the PI loops' gains, or None for trims alone.
Contender = Array | PIGains | None
TAU, PRIORITY, SMOOTHNESS = range(3)


def controller_for(bundle: Bundle, contender: Contender) -> Steps:
    if contender is None:
        return TrimsAlone(bundle)
    if isinstance(contender, PIGains):
        return PI(bundle, contender)
    tau, priority, smoothness = contender.swapaxes(0, 1)
    return Controller(replace(bundle, tau=tau, priority=priority, smoothness=smoothness))


def sweep(bundle: Bundle) -> dict[str, Array]:
    """The bundle's tuning with one parameter moved at all points, by a label for each."""
    found = {}
    for index, output in enumerate(bundle.output):
        for factor in (0.5, 2, 4):
            found[f"tau_{output} x {factor:g}"] = tuning = bundle.tuning
            tuning[:, TAU, index] *= factor
    if len(bundle.output) > 1:
        for share in (0.2, 0.35, 0.65, 0.8):
            found[f"priority_{bundle.output[0]} = {share:g}"] = tuning = bundle.tuning
            tuning[:, PRIORITY] = (1 - share) / (len(bundle.output) - 1)
            tuning[:, PRIORITY, 0] = share
    for smoothness in (1, 3, 10):
        found[f"smoothness = {smoothness:g}"] = tuning = bundle.tuning
        tuning[:, SMOOTHNESS] = smoothness
    return found
