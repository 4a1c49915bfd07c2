"""The traces of all scenarios → one table."""

from pathlib import Path
from typing import Any

from airpath.pipeline.execute import execute
from airpath.pipeline.receipts import Source, remove_others
from airpath.pipeline.rig import bench_for, record_doubts, scenarios_in
from airpath.simulation.doubts import worse_than_trims
from airpath.simulation.metrics import table_row
from airpath.simulation.results import read_traces, write_table


def run(
    output: Path,
    bundle: Path,
    rig: dict[str, Any],
    runs: list[Path],
    sources: list[Source],
    warnings: Path,
) -> list[str]:
    rows, trims = [], []
    with bench_for(bundle, rig) as bench:
        notes = [text for one in scenarios_in(sources, rig, bench) for text in one.warnings]
        for path in runs:
            scenario, traces = read_traces(path)
            rows += [table_row(bench.bundle, scenario, *run) for run in traces.items()]
            trims.append(traces["trims"])
            notes += worse_than_trims(
                bench.bundle, scenario, "the controller", traces["mpc"], traces["trims"]
            )
        findings = record_doubts(warnings, bench, trims, *notes)
    write_table(output, rows)
    remove_others("simulation/*.nc", lambda path: path in runs)
    return findings


if __name__ == "__main__":
    execute(run, snakemake)
