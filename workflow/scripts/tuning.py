"""The bundle, the plant and the scenarios → a tuning to adopt, and the evidence for it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from airpath.calibration.calibrate import calibrate, visits_in
from airpath.calibration.cost import Cost, totals_of
from airpath.calibration.procedure import COLUMNS
from airpath.calibration.regions import bad_regions, count_improved
from airpath.calibration.search import Search
from airpath.files import write_text
from airpath.simulation.baselines import PIGains
from airpath.simulation.contenders import Contender
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import Row, table_row, totals
from airpath.simulation.results import write_table, write_traces
from airpath.stages.execute import execute
from airpath.stages.receipts import Source
from airpath.stages.records import load
from airpath.stages.rig import bench_for, cost_on, progress, record_doubts, scenarios_in
from airpath.study.tuning import tuning_text

UNVISITED = (
    "Points that no training scenario visits keep their tuning, and may track far worse than their "
    "neighbours: {}. Add a scenario that reaches them, or copy a neighbour's row in tuning.csv."
)


def run(
    output: Path,
    summary: Path,
    regions: Path,
    points: Path,
    warnings: Path,
    traces: Path,
    bundle: Path,
    rig: dict[str, Any],
    training: list[Source],
    validation: list[Source],
    pi: Path,
    weights: dict[str, float],
    evaluations: int,
    match_pi_travel: bool,
    cores: int = 1,
) -> list[str]:
    with bench_for(bundle, rig, cores) as bench:
        packed, scenarios = bench.bundle, scenarios_in([*training, *validation], rig, bench)
        tuned_on = scenarios[: len(training)]
        cost, trims = cost_on(bench, tuned_on, weights)
        visits = dict(zip(packed.point, visits_in(packed, trims).tolist(), strict=True))
        unvisited = ", ".join(name for name in visits if not visits[name])
        notes = [UNVISITED.format(unvisited)] if unvisited else []
        findings = record_doubts(warnings, bench, trims, *notes)
        if match_pi_travel:
            (rival,) = bench.runs([load(PIGains, pi)], tuned_on)
            cost = replace(cost, travel_budget=max(cost.travel(totals_of(packed, rival)), 1e-9))
        found = calibrate(Search(bench, cost, tuned_on, evaluations, progress), trims)
        progress("Comparing the tunings and the baselines")
        contenders: dict[str, Contender] = {"trims": None, "pi": load(PIGains, pi), **found.stages}
        runs = bench.runs(list(contenders.values()), scenarios)
    rows = []
    for index, scenario in enumerate(scenarios):
        by_name = {name: run[index] for name, run in zip(contenders, runs, strict=True)}
        write_traces(traces / f"{scenario.name}.nc", packed, scenario.name, by_name)
        use = "training" if index < len(training) else "validation"
        on_scenario = Cost(packed, totals(packed, by_name["trims"]), **weights)
        rows += [_row(on_scenario, scenario.name, use, name, by_name) for name in by_name]
    write_table(summary, rows)
    write_table(regions, found.record, COLUMNS)
    write_table(points, [{"point": name, "samples": visits[name]} for name in visits])
    write_text(
        output, tuning_text(packed.point, packed.output, packed.input, found.stages["result"])
    )
    progress(f"To adopt the tuning, review it and copy {output} to config/tuning.csv.")
    return findings


def _row(cost: Cost, scenario: str, use: str, name: str, traces: dict[str, Trace]) -> Row:
    bundle, trace = cost.bundle, traces[name]
    found = totals(bundle, trace)
    return table_row(bundle, scenario, name, trace) | {
        "use": use,
        "error_ratio": cost.error(found),
        "travel": cost.travel(found),
        "bad_regions": len(bad_regions(bundle, trace)),
        "regions_improved": count_improved(bundle, traces["baseline"], trace),
    }


if __name__ == "__main__":
    execute(run, snakemake)
