"""A point's results → its pictures for the report."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.report.drawing.canvas import house_style, png
from airpath.report.drawing.margins import margins_figure
from airpath.report.drawing.material import Material
from airpath.report.drawing.model import model_figure
from airpath.robustness.limits import Limits
from airpath.robustness.tightening import Tightenings
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(
    output: Path,
    samples: Path,
    model: Path,
    observed: Path,
    margins: Path,
    signals: list[tuple[str, str]],
    limits: Limits,
    share: float,
) -> None:
    """`signals` are the names and units of the states, then the inputs."""
    validation, residuals = load(Experiment, samples).validation, load(Observed, observed)
    found, tightenings = load(Model, model), load(Tightenings, margins)
    states, units = signals[: limits.states], [unit for _, unit in signals]
    with house_style():
        pictures = {
            "model": png(model_figure(validation, found, residuals, tightenings, states)),
            "margins": png(margins_figure(tightenings, limits, found.spread, units, share)),
        }
    save(Material.of(pictures, {}), output)


if __name__ == "__main__":
    execute(run, snakemake)
