"""A point's maximal sets → its margins and terminal sets."""

from pathlib import Path

from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.robustness.limits import Limits
from airpath.robustness.maximal import MaximalSets
from airpath.robustness.tightening import tighten
from airpath.stages.job import Result
from airpath.stages.records import save


def run(
    output: Path, model: Result, observed: Result, maximal: Result, limits: Limits
) -> list[str]:
    spread = model.load(Model).spread
    found = tighten(maximal.load(MaximalSets), limits, spread, observed.load(Observed))
    save(found, output)
    return [
        f"{method}: coverage {t.coverage:.4f}, {len(t.terminal.rows.limit)} terminal rows"
        for method, t in found.by_method.items()
    ]
