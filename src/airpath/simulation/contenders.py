"""The controllers of a comparison, described by plain data so that they can cross processes."""

from airpath.bundle.bundle import Bundle
from airpath.controller import Controller
from airpath.core.tuning import Tuning
from airpath.laws.offline import offline_of
from airpath.simulation.baselines import PI, PIGains, TrimsAlone
from airpath.simulation.driver import Steps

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
    found = offline_of(bundle).sweep(bundle.tuning)
    if bundle.tuning.priority.shape[1] > 1:
        for share in (0.2, 0.35, 0.65, 0.8):
            found[f"priority_{bundle.signals.output[0]} = {share:g}"] = tuning = bundle.tuning
            tuning.priority[:] = (1 - share) / (len(bundle.signals.output) - 1)
            tuning.priority[:, 0] = share
    return found
