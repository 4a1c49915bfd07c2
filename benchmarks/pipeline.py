"""The offline pipeline: its results, its build and rerun times, and how they grow."""

import csv
import shutil
import tempfile
from pathlib import Path
from statistics import median

import click
import numpy as np

from airpath.bundle.file import read_bundle
from airpath.example.__main__ import NAMES, log_text
from benchmarks.rigs import RIGS, write_rig
from benchmarks.size import sizes
from benchmarks.studies import Usage, example_in, show, timed

REPEATS = 3


def results(study: Path) -> None:
    bundle = read_bundle(study / "results/bundle.nc")
    show("Fit: mean over states, median over points", f"{np.median(bundle.fit.mean(axis=1)):.1f} %")
    show("Fit: least of any state", f"{bundle.fit.min():.1f} %")
    for method, coverage in zip(bundle.method, 100 * bundle.coverage, strict=True):
        show(f"Coverage, {method}", f"{coverage.min():.1f} to {coverage.max():.1f} %")
    gain = np.nanmax(bundle.scp_history, axis=1) - bundle.scp_history[:, 0]
    show("SCP: gain over its start", f"{gain.min():.3f} to {gain.max():.3f}")
    show("SCP: gap to the bound", f"{bundle.scp_gap.min():.5f} to {bundle.scp_gap.max():.3f}")
    show(
        "SCP: stops",
        str({stop: bundle.scp_stop.count(stop) for stop in sorted(set(bundle.scp_stop))}),
    )
    worst = np.nanmax(bundle.switching_share, axis=(1, 2))
    show("Switching: Theorem 2's margin over the room", f"{worst.min():.1f} to {worst.max():.1f}")
    box = bundle.switching_box[bundle.method_index(None), :, 0]
    show(f"Switching: feasible box in {bundle.state[0]}", f"±{box.min():.1f} to ±{box.max():.1f}")


def reruns(study: Path, clean: Usage) -> None:
    # It has nothing to do. With no input it would run one job, and take a second longer.
    (study / "empty.smk").write_text("rule all:\n    input: 'empty.smk'\n")
    rounds = []
    for seed in range(1, REPEATS + 1):
        # With the workflow's own scheduler: the default one takes longer to start.
        empty = timed(study, "--scheduler", "greedy", snakefile=study / "empty.smk")
        nothing = timed(study, "bundle")
        (study / "config/tuning.csv").write_text(f"point,tau_p_im\nVI,{seed / 10}\n")
        tuning = timed(study, "bundle")
        (study / "raw/VI.csv").write_text(log_text("VI", seed))  # it has the most neighbours
        rounds.append([usage.seconds for usage in (empty, nothing, tuning, timed(study, "bundle"))])
    empty, nothing, tuning, log = map(median, zip(*rounds, strict=True))
    show("Empty workflow", f"{empty:.2f} s")
    show("Nothing changed", f"{nothing:.2f} s, {nothing / empty:.2f} x empty")
    show("Tuning changed", f"{tuning:.2f} s, {tuning / empty:.2f} x empty")
    show("One log changed", f"{log:.1f} s, {log / clean.seconds:.2f} x the bundle's clean build")


def with_points(study: Path, count: int = 120) -> Path:
    """The example again and again along the speed axis."""
    header, *rows = csv.reader((study / "config/grid.csv").read_text().splitlines())
    lines = [header]
    for copy in range(count // len(rows) + 1):
        lines += [[f"{r[0]}_{copy}", r[1], str(float(r[2]) + 900 * copy), *r[3:]] for r in rows]
    (study / "config/grid.csv").write_text("\n".join(map(",".join, lines[: count + 1])))
    return study


def with_long_logs(study: Path) -> Path:
    for point in NAMES:
        (study / f"raw/{point}.csv").write_text(log_text(point, 0, duration=900))
    return study


def growth(scratch: Path) -> None:
    clean = timed(example_in(scratch / "example"), "bundle")
    for label, grow in (("Logs 10 x as long", with_long_logs), ("120 points", with_points)):
        big = timed(grow(example_in(scratch / label)), "bundle")
        ratios = big.seconds / clean.seconds, big.megabytes / clean.megabytes
        show(label, "{:.2f} x the time, {:.2f} x the memory".format(*ratios))


def planning(scratch: Path) -> None:
    """A dry run of a clean build, in which each point has a log of its own to checksum."""
    used = {}
    for count in (100, 1000):
        grid = with_points(example_in(scratch / str(count)), count) / "config/grid.csv"
        header, *rows = csv.reader(grid.read_text().splitlines())
        for row in rows:
            row[1] = str(
                shutil.copy(grid.parents[1] / row[1], grid.parents[1] / f"raw/{row[0]}.csv")
            )
        grid.write_text("\n".join(map(",".join, [header, *rows])))
        used[count] = timed(grid.parents[1], "--dry-run")
        ratio = used[count].seconds / used[100].seconds
        show(f"Planning {count} points", f"{used[count].seconds:.1f} s, {ratio:.1f} x 100 points")


def builds(scratch: Path, data: Path | None) -> None:
    study = example_in(scratch / "example")
    whole = timed(study)
    show("Clean build, bundle and report", f"{whole.seconds:.1f} s, {whole.megabytes:.0f} MB")
    results(study)
    shutil.rmtree(study / "results")
    clean = timed(study, "bundle")
    show("Clean build, bundle alone", f"{clean.seconds:.1f} s, {clean.megabytes:.0f} MB")
    reruns(study, clean)
    for name in RIGS if data else ():
        timed(rig := write_rig(name, data, scratch / name), "bundle")
        (fit,) = read_bundle(rig / "results/bundle.nc").fit
        show(f"Measured rig {name}: fit", f"{fit.round(1).tolist()} %, mean {fit.mean():.1f} %")


@click.command(help=__doc__)
@click.option("--scale", is_flag=True, help="Time 120 points and long logs instead: 12 minutes.")
@click.option("--plan", is_flag=True, help="Time the planning of 100 and 1,000 points instead.")
@click.option("--size", is_flag=True, help="Time larger plants and a longer horizon instead.")
@click.option("--data", type=click.Path(exists=True, path_type=Path), help="The rigs' folder.")
def main(scale: bool, plan: bool, size: bool, data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        if scale:
            growth(Path(scratch))
        if plan:
            planning(Path(scratch))
        if size:
            sizes(Path(scratch))
        if not (scale or plan or size):
            builds(Path(scratch), data)


if __name__ == "__main__":
    main()
