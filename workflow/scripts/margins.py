"""A point's maximal sets → its margins and terminal sets."""

from pathlib import Path

from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import Observed
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save
from airpath.tightening.maximal import MaximalSets
from airpath.tightening.tightening import tighten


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
