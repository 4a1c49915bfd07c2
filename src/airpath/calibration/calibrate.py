"""The whole calibration: a shared baseline, the paper's table, then the search."""

from dataclasses import dataclass

import numpy as np

from airpath.arrays import Indices
from airpath.bundle.format import Bundle
from airpath.calibration.cost import REJECTED
from airpath.calibration.procedure import follow_table
from airpath.calibration.search import Search
from airpath.errors import AirpathError
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Row
from airpath.tuning import Tuning


@dataclass(frozen=True)
class Calibration:
    """`stages` holds the tuning at the start ("baseline"), after the "table", and the "result"."""

    stages: dict[str, Tuning]
    record: list[Row]


def visits_in(bundle: Bundle, trims: list[Trace]) -> Indices:
    """By point: the samples of trims alone in which it was the nearest."""
    nearest = np.concatenate([trace.point for trace in trims])
    return np.bincount(nearest, minlength=len(bundle.point))


def calibrate(search: Search, trims: list[Trace]) -> Calibration:
    """`trims` are the runs of trims alone on the search's scenarios."""
    bundle = search.bench.bundle
    visited = np.flatnonzero(visits_in(bundle, trims)).tolist()
    baseline = bundle.tuning
    baseline.table[visited] = np.median(baseline.table, axis=0)
    baseline.normalise_priorities()
    search.report("Running the baseline tuning")
    start = search.judge(baseline)
    after_table, record = follow_table(search, start)
    # The table judges shapes and not the cost, and a study may be well tuned already.
    own = [] if np.allclose(baseline.table, bundle.tuning.table) else [search.judge(bundle.tuning)]
    best = min(after_table, start, *own, key=lambda tuned: tuned.cost)
    result = search.run(best, visited) if best.traces else best
    if result.cost >= REJECTED:
        raise AirpathError(
            "every tuning that was tried breaks a limit in the calibration scenarios. Run "
            "'snakemake simulate' to see where, then ease the scenario or widen the limit."
        )
    stages = {"baseline": baseline, "table": after_table.tuning, "result": result.tuning}
    return Calibration(stages, record)
