"""Two neighbouring points → their switching analysis."""

from pathlib import Path

from airpath.arrays import Array
from airpath.identification.model import Model
from airpath.robustness.limits import Limits
from airpath.robustness.switching import analyse_switch
from airpath.robustness.tightening import Tightenings
from airpath.stages.job import Result
from airpath.stages.records import save


def run(
    output: Path,
    sides: list[tuple[Result, Result]],
    limits: Limits,
    trim: Array | None,
    crossing_samples: float,
) -> None:
    """`trim` is the border's, if the grid table gives trims; else no third log may enter."""
    a, b = ((model.load(Model), margins.load(Tightenings)) for model, margins in sides)
    trim = (a[0].trim + b[0].trim) / 2 if trim is None else trim
    save(analyse_switch(a, b, limits, trim, crossing_samples), output)
