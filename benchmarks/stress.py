"""Does `stress` break a limit that WLTC just keeps, and does the simulated engine confirm it?"""

import contextlib
import csv
import math
import tempfile
import time
from pathlib import Path
from typing import Any

import click
import yaml

from airpath.pipeline.receipts import Source
from airpath.pipeline.rig import bench_for, scenarios_in
from benchmarks.studies import example_in, show
from tests.support import LAWS, build, make, planned, write_config

STATE, WLTC, SUMMARY = "p_em", "scenarios/wltc.csv", "results/stress/summary.csv"


def peak(engine: dict[str, Any], scenario: str) -> float:
    with bench_for(Path("results/bundle.nc"), engine) as bench:
        scenarios = scenarios_in([Source.at(scenario)], engine, bench)
        ((trace,),) = bench.runs([bench.bundle.tuning], scenarios)
    return float(trace.x[:, bench.bundle.signals.state.index(STATE)].max())


def measure(study: Path, twin: bool) -> None:
    config = yaml.safe_load((study / "config/config.yaml").read_text())
    config["controller"] |= LAWS["lookahead"]
    write_config(study, config)
    bundle, engine = build(study), planned(study).job("stress").params["rig"]
    index = bundle.signals.state.index(STATE)
    reached = peak(engine, WLTC)
    show(f"WLTC's peak of {STATE} under the example's limit", f"{reached:.1f} kPa")
    if twin:
        del config["simulation"]["plant"]
        config["twin"] = {"logs": ["raw/sweep.csv"]}
    # The next whole kPa, which no trim may pass either. A limit changes the run, so check again.
    limit = -math.inf
    while reached > limit:
        limit = math.ceil(max(reached, bundle.grid.x_trim[:, index].max()))
        config["states"][index]["max"] = limit
        write_config(study, config)
        build(study)
        reached = peak(engine, WLTC)
    show(f"The same under a limit of {limit} kPa", f"{reached:.1f} kPa")
    start = time.process_time()
    make(study, SUMMARY)
    show("The search, for all limits", f"{time.process_time() - start:.0f} s of CPU")
    rows = csv.DictReader((study / SUMMARY).read_text().splitlines())
    (row,) = (row for row in rows if row["limit"] == f"{STATE} max")
    show(f"Its worst, on the {'twin' if twin else 'engine'}", f"{float(row['worst']):.1f} kPa")
    show("  The scenarios' worst there", f"{float(row['worst_in_scenarios']):.1f} kPa")
    replayed = peak(engine, row["scenario"])
    verdict = "a breach" if replayed > limit else "no breach"
    show("Replayed on the engine", f"{replayed:.1f} kPa: {verdict}")


@click.command(help=__doc__)
@click.option("--twin", is_flag=True, help="Search on the twin, and not on the engine.")
@click.option("--keep", type=click.Path(path_type=Path), help="A new folder for the study.")
def main(twin: bool, keep: Path | None) -> None:
    with (
        tempfile.TemporaryDirectory() as scratch,
        contextlib.chdir(example_in(keep or Path(scratch))),
    ):
        measure(Path(), twin)


if __name__ == "__main__":
    main()
