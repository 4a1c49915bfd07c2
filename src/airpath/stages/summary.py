"""The traces of all scenarios → one table."""

from pathlib import Path

from airpath.bundle.file import read_bundle
from airpath.simulation.metrics import table_row
from airpath.simulation.results import read_traces, write_table
from airpath.stages.job import Result


def run(output: Path, bundle: Result, runs: list[Result]) -> None:
    content, rows = read_bundle(bundle.checked()), []
    for result in runs:
        scenario, traces = read_traces(result.checked())
        rows += [table_row(content, scenario, name, trace) for name, trace in traces.items()]
    write_table(output, rows)
