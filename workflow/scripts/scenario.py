"""One scenario → the traces of both baselines, the MPC and, for a sweep, its other tunings."""

from pathlib import Path
from typing import Any

from airpath.pipeline.execute import execute, progress
from airpath.pipeline.receipts import Source
from airpath.pipeline.records import load
from airpath.pipeline.rig import bench_for, scenarios_in
from airpath.simulation.baselines import PIGains
from airpath.simulation.contenders import Contender, sweep
from airpath.simulation.results import write_traces


def run(
    output: Path, bundle: Path, rig: dict[str, Any], source: Source, pi: Path, swept: bool
) -> None:
    with bench_for(bundle, rig) as bench:
        (scenario,) = scenarios_in([source], rig, bench)
        contenders: dict[str, Contender] = {"trims": None, "pi": load(PIGains, pi)}
        contenders["mpc"] = bench.bundle.tuning
        if swept:
            contenders.update(sweep(bench.bundle))
        traces = {}
        for name, contender in contenders.items():
            progress(f"Simulating {scenario.name}: {name}")
            ((traces[name],),) = bench.runs([contender], [scenario])
    write_traces(output, bench.bundle, scenario.name, traces)


if __name__ == "__main__":
    execute(run, snakemake)
