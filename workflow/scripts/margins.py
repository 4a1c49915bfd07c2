"""A point's maximal sets → its margins and terminal sets."""

from pathlib import Path

from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.robustness.limits import Limits
from airpath.robustness.maximal import MaximalSets
from airpath.robustness.tightening import tighten
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(output: Path, model: Path, observed: Path, maximal: Path, limits: Limits) -> list[str]:
    spread = load(Model, model).spread
    found = tighten(load(MaximalSets, maximal), limits, spread, load(Observed, observed))
    save(found, output)
    return [
        f"{method}: coverage {t.coverage:.4f}, {len(t.terminal.rows.limit)} terminal rows"
        for method, t in found.by_method.items()
    ]


if __name__ == "__main__":
    execute(run, snakemake)
