"""One scenario → the traces of both baselines, the MPC and, for a sweep, its other tunings."""

from pathlib import Path
from typing import Any

from airpath.simulation.baselines import PIGains
from airpath.simulation.contenders import Contender, sweep
from airpath.simulation.results import write_traces
from airpath.stages.job import Result, Source
from airpath.stages.rig import bench_for, progress, scenarios_in


def run(output: Path, rig: dict[str, Any], source: Source, pi: Result, swept: bool) -> None:
    with bench_for(rig) as bench:
        (scenario,) = scenarios_in([source], rig, bench)
        contenders: dict[str, Contender] = {"trims": None, "pi": pi.load(PIGains)}
        contenders["mpc"] = bench.bundle.tuning
        if swept:
            contenders.update(sweep(bench.bundle))
        traces = {}
        for name, contender in contenders.items():
            progress(f"Simulating {scenario.name}: {name}")
            ((traces[name],),) = bench.runs([contender], [scenario])
    write_traces(output, bench.bundle, scenario.name, traces)
