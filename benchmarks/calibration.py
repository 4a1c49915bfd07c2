"""Calibrating the simulated example under each law: the time, and the held-out figures."""

import csv
import resource
import tempfile
from pathlib import Path

import click
import yaml

from benchmarks.studies import example_in, show, timed
from tests.support import LAWS, write_config

CALIBRATED = ("envelope", "lookahead")


def table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def compare(study: Path) -> None:
    rows = table(study / "results/calibration/summary.csv")
    trims = {row["scenario"]: row for row in rows if row["controller"] == "trims"}
    for row in rows:
        ratios = [
            float(row[k]) / float(trims[row["scenario"]][k]) for k in row if k.startswith("rms_")
        ]
        show(
            f"  {row['scenario']} ({row['use']}), {row['controller']}",
            f"error {float(row['error_ratio']):.3f} ({', '.join(f'{r:.3f}' for r in ratios)}), "
            f"travel {float(row['travel']):.3f}, "
            f"pressure overshoot {float(row['overshoot_p_im']):.1f} kPa, "
            f"violations {row['violations']}, "
            f"bad regions {row['bad_regions']}, improved {row['regions_improved']}",
        )
    points = table(study / "results/calibration/points.csv")
    borrowed = [row["point"] for row in points if row["tuned_by"] != "search"]
    show("  Points tuned from their neighbours", ", ".join(borrowed))
    show("  Report", f"{(study / 'results/report.html').stat().st_size / 1e6:.1f} MB")


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


@click.command(help=__doc__)
@click.option("--law", "laws", multiple=True, default=CALIBRATED, type=click.Choice(CALIBRATED))
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for the studies.")
def main(laws: tuple[str, ...], keep: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        for law in laws:
            study = example_in((keep or Path(scratch)) / law)
            config = yaml.safe_load((study / "config/config.yaml").read_text())
            write_config(study, config | {"controller": config["controller"] | LAWS[law]})
            timed(study)
            before, seconds = cpu_seconds(), timed(study, "calibrate").seconds
            show(
                f"{law}: calibration, with the PI loops' and the report",
                f"{seconds:.0f} s, {cpu_seconds() - before:.0f} s of CPU",
            )
            compare(study)


if __name__ == "__main__":
    main()
