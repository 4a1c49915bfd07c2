"""Calibration of the example: how long it takes, and what it gains on the held-out scenario."""

import csv
import tempfile
from pathlib import Path

import click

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


if __name__ == "__main__":
    main()
