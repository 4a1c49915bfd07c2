"""The C export over WLTC on the example engine: its agreement with Python, its size, its speed.

Give it bundles of the example. Without any, it builds the example under each law, and
then also tries float32 on random plants.
"""

import tempfile
from pathlib import Path

import click
import fmpy
import numpy as np

from airpath import Controller
from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.example.__main__ import NOISE
from airpath.export.fmu import fmu_bytes, write_fmu
from airpath.export.folder import write_export
from airpath.export.sources import export_sources
from airpath.simulation.loop import Rig, Trace
from airpath.simulation.metrics import totals
from airpath.simulation.scenario import Scenario
from benchmarks.control import engine_rig, scenario
from benchmarks.laws import example_bundles
from benchmarks.qp import QPs, osqp_timer, recorded_qps
from benchmarks.studies import show
from tests.export.bundles import random_bundle
from tests.export.compiled import Compiled, Script, make
from tests.export.rides import wild_ride
from tests.export.unit import running_unit
from tests.support import altered

REPLAYS = 5
WILD_STEPS = 3000
RANDOM_PLANTS = 30


def closed_loop(compiled: Compiled, rig: Rig, cycle: Scenario) -> tuple[Trace, list[bytes]]:
    with compiled.running() as controller:
        return rig.run(script := Script(compiled.bundle, controller), cycle), script.requests


def error_change(bundle: Bundle, trace: Trace, base: Trace) -> str:
    change = 100 * (totals(bundle, trace).rms / totals(bundle, base).rms - 1)
    return ", ".join(f"{percent:+.4f} %" for percent in change)


def report_agreement(name: str, bundle: Bundle, python: Trace, other: Trace) -> None:
    error = np.abs(other.u - python.u) / bundle.signals.u_range
    show(f"{name} against Python: inputs, of their range", f"{error.max():.1e} (target 1e-6)")
    differ = np.sum((other.status != python.status) | (other.point != python.point))
    show("  steps whose status or point differs", f"{differ} of {len(error)}")


def report_float32(bundle: Bundle, double: Trace, single: Trace) -> None:
    show("float32 against double: RMS errors", error_change(bundle, single, double))
    show("  steps whose status differs", str(np.sum(single.status != double.status)))
    show("  steps that break a limit", str(totals(bundle, single).violations))


def report_speed(builds: dict[str, Compiled], requests: list[bytes], qps: list[QPs]) -> None:
    """They take turns, and each step counts at its best, since the machine's speed varies."""
    rivals, replays = [], {name: [] for name in builds}
    with osqp_timer(qps) as osqp_times:
        for _ in range(REPLAYS):
            seconds, distance = osqp_times()
            rivals.append(seconds)
            for name, compiled in builds.items():
                replays[name].append(compiled.replay(requests))
    show("OSQP's generated C, its solves alone", spread_of(rival := np.min(rivals, axis=0)))
    show("  its distance from DAQP's solution, median", f"{distance:.0e} spreads")
    for name, answers in replays.items():
        seconds = np.min([replay["cost"] for replay in answers], axis=0)
        show(f"A whole C step in {name}", spread_of(seconds))
        faster = np.median(rival) / np.median(seconds)
        show("  times faster than OSQP, medians", f"{faster:.1f} (target 20)")
        show("  most iterations", f"{answers[0]['iterations'].max():.0f}")


def spread_of(seconds: Array) -> str:
    median, rare, worst = 1e6 * np.percentile(seconds, [50, 99.9, 100])
    return f"median {median:.2f}, 99.9 % {rare:.1f}, worst {worst:.1f} µs"


def report_cortex(bounded: Compiled, requests: list[bytes]) -> None:
    """Targets: 256 kB of flash, 32 kB of RAM, and a million instructions at worst."""
    (size := make(bounded.folder, "size")).check_returncode()
    print(*(f"  {line}" for line in size.stdout.splitlines()), sep="\n")
    with bounded.running() as controller:
        wild_ride(bounded.bundle, wild := Script(bounded.bundle, controller), WILD_STEPS)
    for name, asked in (("WLTC", requests), ("wild states", wild.requests)):
        median, worst = np.percentile(bounded.emulate(asked)["cost"], [50, 100])
        show(f"  instructions in a step, {name}", f"median {median:.0f}, worst {worst:.0f}")


def report(bundle: Bundle, budget: int, folder: Path) -> None:
    print(f"\n{bundle.law.name}{' with guard' * bundle.settings.guard}")
    rig = engine_rig(bundle)
    cycle = scenario(rig, "wltc")
    python = rig.run(Controller(bundle), cycle)
    builds = {
        name: Compiled.build(bundle, folder / name, "-O2", float32=name == "float32")
        for name in ("double", "float32")
    }
    (double, requests), (single, _) = (closed_loop(c, rig, cycle) for c in builds.values())
    report_agreement("Double", bundle, python, double)
    write_fmu(fmu_bytes(bundle), fmu := folder / "controller.fmu")
    with running_unit(bundle, fmpy.extract(fmu, folder / "unit")) as unit:
        report_agreement("The FMU", bundle, python, rig.run(unit, cycle))
    report_float32(bundle, double, single)

    x = python.x + NOISE * np.random.default_rng(rig.seed).standard_normal(python.x.shape)
    qps = recorded_qps(bundle, x, cycle.operating_point, python.trim[0, bundle.signals.n :])
    report_speed(builds, requests, qps)

    limited = altered(bundle, max_iterations=budget)
    bounded = Compiled.build(limited, folder / "bounded", "-O2", float32=True)
    trace, requests = closed_loop(bounded, rig, cycle)
    show(f"float32 at {budget} iterations: RMS errors", error_change(bundle, trace, double))
    show("  steps not optimal", f"{np.sum(trace.status > 0)}, from {np.sum(double.status > 0)}")
    report_cortex(bounded, requests)


def report_random_plants(folder: Path) -> None:
    outcomes = dict.fromkeys(["pass make check", "refused", "fail make check"], 0)
    for seed in range(RANDOM_PLANTS):
        bundle = random_bundle(seed)
        try:
            write_export(export_sources(bundle, float32=True), folder)
        except AirpathError:
            outcomes["refused"] += 1
        else:
            outcomes[f"{'fail' if make(folder, 'check').returncode else 'pass'} make check"] += 1
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    show(f"\nfloat32 on {RANDOM_PLANTS} random plants", counts)


@click.command(help=__doc__)
@click.argument("bundles", nargs=-1, type=click.Path(path_type=Path))
@click.option("--budget", default=20, help="controller.max_iterations on the emulator.")
def main(bundles: tuple[Path, ...], budget: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        chosen = map(read_bundle, bundles) if bundles else example_bundles(folder).values()
        for index, bundle in enumerate(chosen):
            report(bundle, budget, folder / str(index))
        if not bundles:
            report_random_plants(folder / "random")


if __name__ == "__main__":
    main()
