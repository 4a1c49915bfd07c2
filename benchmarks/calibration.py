"""Calibration of the example: how long it takes, and what it gains on the held-out scenario."""

import csv
import tempfile
from pathlib import Path

import click
import numpy as np

from airpath.bundle.file import read_bundle
from airpath.calibration.cost import Cost
from airpath.example.__main__ import NOISE
from airpath.example.engine import Engine
from airpath.simulation.contenders import controller_for
from airpath.simulation.loop import Rig
from airpath.simulation.metrics import outputs_of, totals
from airpath.simulation.plant import Plant
from airpath.simulation.results import read_traces
from airpath.simulation.scenario import Scenario
from airpath.study.tuning import read_tuning
from benchmarks.studies import example_in, show, timed


def compare(study: Path) -> None:
    rows = list(
        csv.DictReader((study / "results/calibration/summary.csv").read_text().splitlines())
    )
    trims = {row["scenario"]: row for row in rows if row["controller"] == "trims"}
    for row in rows:
        ratios = [
            float(row[k]) / float(trims[row["scenario"]][k]) for k in row if k.startswith("rms_")
        ]
        show(
            f"{row['scenario']} ({row['use']}), {row['controller']}",
            f"error {float(row['error_ratio']):.3f} ({', '.join(f'{r:.3f}' for r in ratios)}), "
            f"travel {float(row['travel']):.3f}, violations {row['violations']}, "
            f"bad regions {row['bad_regions']}, improved {row['regions_improved']}",
        )
    show("Report", f"{(study / 'results/report.html').stat().st_size / 1e6:.1f} MB")


def unvisited_points(study: Path) -> None:
    """What it costs on the held-out scenario that they keep their tuning."""
    bundle, folder = read_bundle(study / "results/bundle.nc"), study / "results/calibration"
    visits = csv.DictReader((folder / "points.csv").read_text().splitlines())
    unvisited = [index for index, row in enumerate(visits) if row["samples"] == "0"]
    name, traces = read_traces(folder / "traces/wltc_second_half.nc")
    result = traces["result"]
    there, squares = np.isin(result.point, unvisited), np.subtract(*outputs_of(bundle, result)) ** 2
    shares = squares[there].sum(axis=0) / squares.sum(axis=0)
    show("Unvisited points", f"{[bundle.point[p] for p in unvisited]}, {there.sum()} samples")
    show("  their share of the squared errors", str(shares.round(3)))
    tuning = read_tuning(folder / "tuning.csv", bundle.point, bundle.output, bundle.input)
    tuning.table[unvisited] = np.median(np.delete(tuning.table, unvisited, axis=0), axis=0)
    rig = Rig(bundle, Plant(Engine(bundle.sample_time), len(bundle.state)), NOISE)
    scenario = Scenario(name, result.time, result.operating_point)
    found = totals(bundle, rig.run(controller_for(bundle, tuning), scenario))
    cost = Cost(bundle, totals(bundle, traces["trims"]), 0, 0)
    show(
        "  with the others' median tuning",
        f"error {cost.error(found):.3f} {cost.ratios(found).round(3)}, "
        f"travel {cost.travel(found):.3f}",
    )


@click.command(help=__doc__)
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder to leave the study in.")
def main(keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        study = example_in(keep or Path(scratch))
        timed(study)
        show(
            "Calibration, with the PI baseline's and the report",
            f"{timed(study, 'calibrate').seconds:.0f} s",
        )
        compare(study)
        unvisited_points(study)


if __name__ == "__main__":
    main()
