"""The C export over WLTC on the example engine: its agreement with Python, its size, its speed.

Run `uv run python -m benchmarks.export [BUNDLE]` in the repository's root. A C step is timed whole;
PIQP and OSQP are timed in their solve alone, on the QPs of the same measurements.
"""

import argparse
import shutil
import tempfile
from pathlib import Path

import numpy as np
import osqp
from scipy import sparse

from airpath import Controller
from airpath.arrays import Array
from airpath.bundle.file import read_bundle
from airpath.bundle.format import Bundle
from airpath.example.engine import Engine
from airpath.logs.samples import Signal
from airpath.simulation.loop import Rig, Trace
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import read_scenario
from benchmarks.qp import QP, piqp_times, recorded_qps
from tests.export.compiled import Compiled, make

NOISE = np.array([0.1, 0.2, 0.5, 0.001])  # as in the example's config
REPLAYS = 5


class Listener(Controller):
    """Keeps the measurements that it was given."""

    def reset(self, u):
        self.u_reset, self.heard = u, []
        super().reset(u)

    def step(self, x, operating_point=()):
        self.heard.append(x)
        return super().step(x, operating_point)


def osqp_times(qps: list[QP]) -> tuple[Array, float]:
    """By OSQP's own clock, at its loose default tolerance, warm from the point's last solve."""
    solvers, times, distances = {}, [], []
    for qp in qps:
        if qp.point not in solvers:
            solvers[qp.point] = osqp.OSQP()
            hessian, rows = sparse.csc_matrix(np.triu(qp.H)), sparse.csc_matrix(without_noise(qp.A))
            lower = np.full(len(qp.b), -np.inf)
            solvers[qp.point].setup(hessian, qp.f, rows, lower, qp.b, verbose=False)
        solvers[qp.point].update(q=qp.f, u=qp.b)
        result = solvers[qp.point].solve(raise_error=False)
        times.append(result.info.solve_time)
        distances.append(np.abs(result.x - qp.solution).max())
    return np.array(times), float(np.median(distances))


def without_noise(matrix: Array) -> Array:
    """Rounding fills in the zeros, which would slow a sparse solver unfairly."""
    return np.where(np.abs(matrix) > 1e-12, matrix, 0)


def report_agreement(bundle: Bundle, python: Trace, double: Trace, single: Trace) -> None:
    error = np.abs(double.u - python.u) / (bundle.u_max - bundle.u_min)
    print(f"Double against Python, each in its own closed loop of {len(error)} steps")
    print(f"  largest difference of an input  {error.max():.1e} of its range (target 1e-6)")
    print(f"  statuses that differ            {np.sum(double.status != python.status)}")
    print(f"  points that differ              {np.sum(double.point != python.point)}")
    print("float32 against double")
    for name, ratio in zip(bundle.output, rms(bundle, single) / rms(bundle, double), strict=True):
        print(f"  {f'RMS error of {name}':<31} {100 * (ratio - 1):+.5f} % (target within 1 %)")
    print(f"  statuses that differ            {np.sum(single.status != double.status)}")
    print(f"  limits broken                   {broken_limits(bundle, single)}")


def rms(bundle: Bundle, trace: Trace) -> Array:
    error = trace.x[:, bundle.tracked] - trace.trim[:, bundle.tracked]
    return np.sqrt(np.mean(error**2, axis=0))


def broken_limits(bundle: Bundle, trace: Trace) -> int:
    return int(
        np.sum((trace.x < bundle.x_min) | (trace.x > bundle.x_max))
        + np.sum((trace.u < bundle.u_min) | (trace.u > bundle.u_max))
        + np.sum(np.abs(np.diff(trace.u, axis=0)) > bundle.u_slew)
    )


def report_size(single: Compiled) -> None:
    print("float32 on a Cortex-M4 (targets: 256 kB of flash, 32 kB of RAM)")
    if not shutil.which("arm-none-eabi-gcc"):
        print("  not measured: arm-none-eabi-gcc is not installed")
        return
    result = make(single.folder, "size")
    result.check_returncode()
    print(*(f"  {line}" for line in result.stdout.splitlines()), sep="\n")


def report_speed(builds: dict[str, Compiled], u: Array, x: Array, places: Array) -> None:
    qps = recorded_qps(builds["double"].bundle, x, places, u)
    rivals = {"PIQP": piqp_times(qps), "OSQP": osqp_times(qps)}
    print("Time in µs (targets: the median 30 times faster than PIQP, and faster than OSQP)")
    for name, (seconds, distance) in rivals.items():
        print(f"  {name:<10} {spread_of(seconds)}  median error {distance:.0e} spreads")
    for name, compiled in builds.items():
        replays = [compiled.replay(u, x, places) for _ in range(REPLAYS)]
        seconds = np.array([replay["seconds"] for replay in replays])
        print(f"  C {name:<8} {spread_of(seconds)}")
        for rival, (times, _) in rivals.items():
            print(f"    {np.median(times) / np.median(seconds):.1f} times faster than {rival}")
        # The work is the same in every replay, so the least time is the one without interruptions.
        print(f"    worst step, at its best of {REPLAYS}: {1e6 * seconds.min(axis=0).max():.1f}")
        print(f"    most iterations in a step: {replays[0]['iterations'].max():.0f}")


def spread_of(seconds: Array) -> str:
    median, rare, worst = 1e6 * np.percentile(seconds, [50, 99.9, 100])
    return f"median {median:7.1f}  99.9 % {rare:7.1f}  worst {worst:8.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bundle", nargs="?", default="results/bundle.nc")
    bundle = read_bundle(parser.parse_args().bundle)
    axes = list(map(Signal, bundle.axis, bundle.axis, bundle.axis_unit))
    scenario = read_scenario(Path("scenarios/wltc.csv"), axes, bundle.sample_time)
    rig = Rig(bundle, Plant(Engine(bundle.sample_time), len(bundle.state)), NOISE)
    python = Listener(bundle)
    traces = [rig.run(python, scenario)]
    with tempfile.TemporaryDirectory() as folder:
        builds = {
            name: Compiled.build(bundle, Path(folder, name), "-O2", float32=name == "float32")
            for name in ("double", "float32")
        }
        for compiled in builds.values():
            with compiled.running() as controller:
                traces.append(rig.run(controller, scenario))
        report_agreement(bundle, *traces)
        report_size(builds["float32"])
        report_speed(builds, python.u_reset, np.array(python.heard), scenario.operating_point)


if __name__ == "__main__":
    main()
