"""The online controller on the simulated example engine: tracking, offset, trends and speed."""

import time
from pathlib import Path

import click
import numpy as np

from airpath import Controller
from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.example.__main__ import NOISE
from airpath.example.engine import Engine
from airpath.logs.samples import Signal
from airpath.simulation.baselines import TrimsAlone
from airpath.simulation.contenders import controller_for, sweep
from airpath.simulation.loop import Rig, Trace
from airpath.simulation.metrics import outputs_of, table_row, totals
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import Scenario, read_scenario
from benchmarks.qp import piqp_times, recorded_qps
from benchmarks.studies import ROOT, show
from tests.support import altered


def engine_rig(bundle: Bundle, egr_area: float = 1.0) -> Rig:
    engine = Engine(bundle.signals.sample_time, egr_area)
    return Rig(bundle, Plant(engine, bundle.signals.n), NOISE)


def scenario(rig: Rig, name: str) -> Scenario:
    signals = rig.bundle.signals
    axes = list(map(Signal, signals.axis, signals.axis, signals.axis_unit))
    return read_scenario(ROOT / f"scenarios/{name}.csv", axes, signals.sample_time)


def tracking(rig: Rig) -> Trace:
    bundle, wltc = rig.bundle, scenario(rig, "wltc")
    alone = totals(bundle, rig.run(TrimsAlone(bundle), wltc))
    without = totals(bundle, rig.run(Controller(altered(bundle, offset_free=0)), wltc))
    start = time.perf_counter()
    trace = rig.run(Controller(bundle), wltc)
    show("Closed loop, times real time", f"{wltc.time[-1] / (time.perf_counter() - start):.0f}")
    found = totals(bundle, trace)
    show("WLTC: RMS over trims alone", str((found.rms / alone.rms).round(3)))
    show("WLTC: RMS over that without offset_free", str((found.rms / without.rms).round(4)))
    show(
        "WLTC: violations; steps not optimal",
        f"{found.violations}; {np.mean(trace.status > 0):.3%}",
    )
    return trace


def worn_engine(bundle: Bundle) -> None:
    rig, ratios = engine_rig(bundle, egr_area=0.85), []
    seconds = np.arange(0, 60, bundle.signals.sample_time)
    for place in bundle.grid.operating_point:
        steady = Scenario("steady", seconds, np.tile(place, (len(seconds), 1)))
        runs = (
            rig.run(controller, steady) for controller in (TrimsAlone(bundle), Controller(bundle))
        )
        alone, controlled = (
            np.subtract(*outputs_of(bundle, run))[seconds > 40].mean(axis=0) for run in runs
        )
        ratios.append(np.abs(controlled / alone))
    show("Worn engine: offset over trims alone, worst point", str(np.max(ratios, axis=0).round(3)))


def trends(rig: Rig) -> None:
    bundle, drop = rig.bundle, scenario(rig, "fuel_drop_X")
    for label, tuning in ({"default": bundle.tuning} | sweep(bundle)).items():
        row = table_row(bundle, drop.name, label, rig.run(controller_for(bundle, tuning), drop))
        shown = (key for key in row if key.startswith(("rms", "ringing", "travel")))
        print(f"  {label:<22}", "  ".join(f"{key} {row[key]:.3g}" for key in shown))


def speed(rig: Rig, trace: Trace) -> None:
    bundle, times = rig.bundle, []
    x = trace.x + rig.noise * np.random.default_rng(rig.seed).standard_normal(trace.x.shape)
    controller = Controller(bundle)
    controller.reset(trace.trim[0, x.shape[1] :])
    for measured, place in zip(x, map(tuple, trace.operating_point.tolist()), strict=True):
        start = time.perf_counter()
        controller.step(measured, place)
        times.append(time.perf_counter() - start)
    piqp, distance = piqp_times(
        recorded_qps(bundle, x, trace.operating_point, trace.trim[0, x.shape[1] :])
    )
    for label, values in (("Python step", times), ("PIQP solve", piqp)):
        show(
            f"{label}: median, 99.9 %, worst",
            f"{np.percentile(values, [50, 99.9, 100]).round(6) * 1e6} µs",
        )
    show("Step over PIQP, medians", f"{np.median(times) / np.median(piqp):.3f}")
    show("PIQP's distance from DAQP's solution, median", f"{distance:.1e} spreads")


@click.command(help=__doc__)
@click.argument("bundle", default=ROOT / "results/bundle.nc", type=click.Path(path_type=Path))
def main(bundle: Path) -> None:
    rig = engine_rig(read_bundle(bundle))
    speed(rig, tracking(rig))
    worn_engine(rig.bundle)
    trends(rig)


if __name__ == "__main__":
    main()
