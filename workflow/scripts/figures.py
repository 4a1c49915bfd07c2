"""A point's results → its pictures for the report."""

from pathlib import Path

from airpath.models.experiment import Experiment
from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.models.one_lag.observed import Observed
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save
from airpath.report.drawing.chart import panel
from airpath.report.drawing.logged import Signals, log_tables, residual_charts
from airpath.report.drawing.material import Material
from airpath.report.drawing.point import point_pictures
from airpath.tightening.tightening import Tightenings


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
    one_lag = load(Model, paper[0]) if paper else None
    pictures = point_pictures(experiment, model, one_lag, signals, tracked, sample_time)
    if paper:
        residuals = load(Observed, paper[1]).residuals
        covered = load(Tightenings, paper[2]).by_method[method].maximal.box
        charts = residual_charts(experiment.validation, residuals, covered, signals)
        pictures["residuals"] = panel(list(charts))
    save(Material.of(pictures, log_tables(experiment, signals)), output)


if __name__ == "__main__":
    execute(run, snakemake)
