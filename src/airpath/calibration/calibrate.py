"""The whole calibration: the paper's table for its own law, the search, then unvisited points."""

from dataclasses import dataclass, replace

import numpy as np

from airpath.arrays import Indices
from airpath.bundle.format import Bundle
from airpath.calibration.cost import REJECTED
from airpath.calibration.neighbours import donors_of, filled
from airpath.calibration.procedure import follow_table
from airpath.calibration.search import Search, Tuned
from airpath.errors import AirpathError
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Row
from airpath.tuning import Tuning


@dataclass(frozen=True)
class Calibration:
    """`stages` holds the start ("baseline"), what the "table" made of it, and the "result"."""

    stages: dict[str, Tuned]
    record: list[Row]
    donors: dict[int, list[int]]  # of the points that were not visited


def visits_in(bundle: Bundle, trims: list[Trace]) -> Indices:
    """By point: the samples of trims alone in which it was the nearest."""
    nearest = np.concatenate([trace.point for trace in trims])
    return np.bincount(nearest, minlength=len(bundle.point))


def calibrate(search: Search, trims: list[Trace]) -> Calibration:
    """`trims` are the runs of trims alone on the search's scenarios."""
    bundle = search.bench.bundle
    visited = np.flatnonzero(visits_in(bundle, trims)).tolist()
    search.report("Running the baseline tuning")
    stages, record = {"baseline": search.judge(_baseline(bundle, visited))}, list[Row]()
    if not stages["baseline"].traces:
        search.bench.runs([stages["baseline"].tuning], search.scenarios)  # raises, and says where
    if bundle.law == "envelope":
        stages["table"], record = follow_table(search, stages["baseline"])
    # The table judges shapes and not the cost, and a study may be well tuned already.
    starts = [bundle.tuning, *(stage.tuning for stage in stages.values())]
    best = search.best_of([search.vetting.passing(one, visited, bundle.tuning) for one in starts])
    result = search.run(best, visited) if best.traces else best
    if result.cost >= REJECTED:
        raise AirpathError(
            "every tuning that was tried breaks a limit in the calibration scenarios. Run "
            "'snakemake simulate' to see where, then ease the scenario or widen the limit."
        )
    donors = donors_of(bundle, visited)
    whole = search.vetting.passing(filled(result.tuning, donors, bundle), [*donors], bundle.tuning)
    return Calibration(stages | {"result": replace(result, tuning=whole)}, record, donors)


def _baseline(bundle: Bundle, visited: list[int]) -> Tuning:
    """The paper starts from one tuning for all points. The look-ahead law's suits each model."""
    tuning = bundle.tuning
    if bundle.law == "envelope":
        tuning.table[visited] = np.median(tuning.table, axis=0)
        tuning.normalise_priorities()
    return tuning
