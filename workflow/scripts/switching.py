"""Two neighbouring points → their switching analysis."""

from pathlib import Path

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.model import Model
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save
from airpath.tightening.switching import analyse_switch
from airpath.tightening.tightening import Tightenings


def run(
    output: Path,
    models: list[Path],
    margins: list[Path],
    limits: Limits,
    trim: Array | None,
    crossing_samples: float,
) -> None:
    """`trim` is the border's, if the grid table gives trims; else no third log may enter."""
    a, b = (
        (load(Model, model), load(Tightenings, found))
        for model, found in zip(models, margins, strict=True)
    )
    trim = (a[0].trim + b[0].trim) / 2 if trim is None else trim
    save(analyse_switch(a, b, limits, trim, crossing_samples), output)


if __name__ == "__main__":
    execute(run, snakemake)
