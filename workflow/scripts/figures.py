"""A point's results → its pictures for the report."""

from pathlib import Path

from airpath.identification.experiment import Experiment
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.lagged.model import Lagged
from airpath.report.drawing.chart import panel
from airpath.report.drawing.logged import (
    Signals,
    excitation_charts,
    fit_charts,
    log_tables,
    residual_charts,
)
from airpath.report.drawing.material import Material
from airpath.report.drawing.responses import response_charts, response_panels
from airpath.robustness.tightening import Tightenings
from airpath.stages.execute import execute
from airpath.stages.records import load, save


def run(
    output: Path,
    samples: Path,
    lagged: Path,
    paper: list[Path],
    signals: Signals,
    tracked: list[int],
    sample_time: float,
    method: str,
) -> None:
    """`paper` holds the model, the observed box and the margins, if the study has them."""
    experiment, model = load(Experiment, samples), load(Lagged, lagged)
    validation, one_lag = experiment.validation, load(Model, paper[0]) if paper else None
    pictures = {
        "excitation": panel(excitation_charts(experiment, signals)),
        "fit": panel(list(fit_charts(validation, model, one_lag, signals))),
        **response_panels(response_charts(model, one_lag, signals, sample_time), tracked),
    }
    if paper:
        residuals = load(Observed, paper[1]).residuals
        covered = load(Tightenings, paper[2]).by_method[method].maximal.box
        pictures["residuals"] = panel(
            list(residual_charts(validation, residuals, covered, signals))
        )
    save(Material.of(pictures, log_tables(experiment, signals)), output)


if __name__ == "__main__":
    execute(run, snakemake)
