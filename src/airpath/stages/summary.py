"""The traces of all scenarios → one table."""

from pathlib import Path
from typing import Any

from airpath.simulation.metrics import table_row
from airpath.simulation.results import read_traces, write_table
from airpath.stages.job import Result
from airpath.stages.rig import bench_for, record_doubts


def run(output: Path, rig: dict[str, Any], runs: list[Result]) -> None:
    rows, trims = [], []
    with bench_for(rig) as bench:
        for result in runs:
            scenario, traces = read_traces(result.checked())
            rows += [table_row(bench.bundle, scenario, *run) for run in traces.items()]
            trims.append(traces["trims"])
        record_doubts(output.parent, bench, trims)
    write_table(output, rows)
