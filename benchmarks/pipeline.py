"""The offline pipeline: its results, its build and rerun times, and how they grow."""

import csv
import shutil
import tempfile
from dataclasses import astuple
from pathlib import Path

import click
import numpy as np
import yaml

from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.example.__main__ import NAMES, log_text
from benchmarks.rigs import RIGS, write_rig
from benchmarks.size import sizes
from benchmarks.studies import ROOT, Usage, example_in, show, timed

REPEATS = 3
FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


def fits(bundle: Bundle) -> dict[str, np.ndarray]:
    return {"one-lag model": bundle.one_lag.fit, "lagged model": bundle.lagged.fit}


def results(study: Path) -> None:
    bundle = read_bundle(study / "results/bundle.nc")
    sets, switches = bundle.sets, bundle.switches
    for name, fit in fits(bundle).items():
        typical = f"mean over states, median over points {np.median(fit.mean(axis=1)):.1f} %"
        show(f"Fit, {name}", f"{typical}; least of any state {fit.min():.1f} %")
    for method, coverage in zip(sets.method, 100 * sets.coverage, strict=True):
        show(f"Coverage, {method}", f"{coverage.min():.1f} to {coverage.max():.1f} %")
    gain = np.nanmax(sets.scp_history, axis=1) - sets.scp_history[:, 0]
    show("SCP: gain over its start", f"{gain.min():.3f} to {gain.max():.3f}")
    show("SCP: gap to the bound", f"{sets.scp_gap.min():.5f} to {sets.scp_gap.max():.3f}")
    show(
        "SCP: stops", str({stop: sets.scp_stop.count(stop) for stop in sorted(set(sets.scp_stop))})
    )
    worst = np.nanmax(switches.switching_share, axis=(1, 2))
    show("Switching: Theorem 2's margin over the room", f"{worst.min():.1f} to {worst.max():.1f}")
    box = switches.switching_box[bundle.method_index(), :, 0]
    show(
        f"Switching: feasible box in {bundle.signals.state[0]}",
        f"±{box.min():.1f} to ±{box.max():.1f}",
    )


def reruns(study: Path, snakefile: Path) -> None:
    def bundle() -> Usage:
        return timed(study, "bundle", snakefile=snakefile)

    shutil.rmtree(study / "results")
    clean = bundle()
    show("Clean build, bundle alone", usage(clean))
    # It has nothing to do. With no input it would run one job, and take a second longer.
    (study / "empty.smk").write_text("rule all:\n    input: 'empty.smk'\n")
    rounds = []
    for seed in range(1, REPEATS + 1):
        # With the workflow's own scheduler: the default one takes longer to start.
        empty = timed(study, "--scheduler", "greedy", snakefile=study / "empty.smk")
        nothing = bundle()
        (study / "config/tuning.csv").write_text(f"point,tau_p_im\nVI,{seed / 10}\n")
        tuning = bundle()
        (study / "raw/VI.csv").write_text(log_text("VI", seed))  # it has the most neighbours
        rounds.append([empty, nothing, tuning, bundle()])
    empty, nothing, tuning, log = (
        Usage(*np.median([astuple(used) for used in runs], axis=0))
        for runs in zip(*rounds, strict=True)
    )
    show("Empty workflow", usage(empty))
    show("Nothing changed", compared(nothing, empty, "empty"))
    show("Tuning changed", compared(tuning, empty, "empty"))
    show("One log changed", compared(log, clean, "the bundle's clean build"))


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
    """The example is built before and after each larger study, since the machine's speed varies."""
    clean = [timed(example_in(scratch / "example"), "bundle")]
    for label, grow in (("Logs 10 x as long", with_long_logs), ("120 points", with_points)):
        big = timed(grow(example_in(scratch / label)), "bundle")
        clean.append(timed(example_in(scratch / f"after {label}"), "bundle"))
        base = Usage(*np.mean([astuple(used) for used in clean[-2:]], axis=0))
        memory = big.megabytes / base.megabytes
        show(label, f"{compared(big, base, 'the example')}; {memory:.2f} x the memory")


def planning(scratch: Path) -> None:
    """A dry run of a clean build, in which each point has a log of its own to checksum."""
    used = {}
    for count in (100, 1000):
        study = with_points(example_in(scratch / str(count)), count)
        grid = study / "config/grid.csv"
        header, *rows = csv.reader(grid.read_text().splitlines())
        for row in rows:
            shutil.copy(study / row[1], study / f"raw/{row[0]}.csv")
            row[1] = f"raw/{row[0]}.csv"
        grid.write_text("\n".join(map(",".join, [header, *rows])))
        used[count] = timed(study, "--dry-run")
        show(f"Planning {count} points", compared(used[count], used[100], "100 points"))


def usage(used: Usage) -> str:
    return f"{used.seconds:.2f} s; CPU {used.cpu_seconds:.2f} s; {used.megabytes:.0f} MB"


def compared(used: Usage, base: Usage, name: str) -> str:
    return (
        f"{used.seconds:.2f} s, {used.seconds / base.seconds:.2f} x {name}; "
        f"CPU {used.cpu_seconds:.2f} s, {used.cpu_seconds / base.cpu_seconds:.2f} x"
    )


def builds(scratch: Path, against: Path | None) -> None:
    whole = {}
    for law in ("envelope", "lookahead"):
        config = example_in(scratch / law) / "config/config.yaml"
        settings = yaml.safe_load(config.read_text())
        settings["controller"]["law"] = law
        config.write_text(yaml.safe_dump(settings))
        whole[law] = timed(scratch / law)
        show(f"Clean build with the report, {law}", usage(whole[law]))
    results(scratch / "envelope")
    reruns(scratch / "envelope", ROOT / "Snakefile")
    if against:
        print(f"\nThe version in {against}")
        snakefile = against.absolute() / "Snakefile"
        other = timed(example_in(scratch / "other"), snakefile=snakefile)
        show("Clean build with the report", usage(other))
        reruns(scratch / "other", snakefile)
        print()
        for law, used in whole.items():
            show(f"Clean build with the report, {law}", compared(used, other, "that version's"))


def rigs(scratch: Path, data: Path) -> None:
    for rig in RIGS:
        timed(study := write_rig(rig, data, scratch / rig), "bundle")
        for name, (fit,) in fits(read_bundle(study / "results/bundle.nc")).items():
            show(
                f"Measured {rig}: fit, {name}", f"{fit.round(1).tolist()}, mean {fit.mean():.1f} %"
            )


@click.command(help=__doc__)
@click.option("--build", is_flag=True, help="Only the example's results, builds and reruns.")
@click.option("--plan", is_flag=True, help="Only the planning of 100 and 1,000 points.")
@click.option("--size", is_flag=True, help="Only larger plants and a longer horizon.")
@click.option("--scale", is_flag=True, help="Time 120 points and long logs instead: 15 minutes.")
@click.option("--against", type=FOLDER, help="Also time the builds of the version in this clone.")
@click.option("--data", type=FOLDER, help="Also fit the measured rigs, whose folder this is.")
def main(
    build: bool, plan: bool, size: bool, scale: bool, against: Path | None, data: Path | None
) -> None:
    if not (build or plan or size or scale):
        build = plan = size = True
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if data:
            rigs(scratch, data)
        if build or against:
            builds(scratch, against)
        if plan:
            planning(scratch)
        if size:
            sizes(scratch)
        if scale:
            growth(scratch)


if __name__ == "__main__":
    main()
