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
from airpath.stages.job import Result, Source
from airpath.stages.rig import bench_for, cost_on, progress, record_doubts, scenarios_in
from airpath.study.tuning import tuning_text

UNVISITED = (
    "Points that no training scenario visits keep their tuning, and may track far worse than their "
    "neighbours: {}. Add a scenario that reaches them, or copy a neighbour's row in tuning.csv."
)


def run(
    output: Path,
    rig: dict[str, Any],
    training: list[Source],
    validation: list[Source],
    pi: Result,
    weights: dict[str, float],
    evaluations: int,
    match_pi_travel: bool,
    cores: int = 1,
) -> list[str]:
    """`output` is tuning.csv. It is written last, and the other files go beside it."""
    with bench_for(rig, cores) as bench:
        bundle, scenarios = bench.bundle, scenarios_in([*training, *validation], rig, bench)
        tuned_on = scenarios[: len(training)]
        cost, trims = cost_on(bench, tuned_on, weights)
        visits = dict(zip(bundle.point, visits_in(bundle, trims).tolist(), strict=True))
        unvisited = ", ".join(name for name in visits if not visits[name])
        notes = [UNVISITED.format(unvisited)] if unvisited else []
        record_doubts(output.parent, bench, trims, *notes)
        if match_pi_travel:
            (rival,) = bench.runs([pi.load(PIGains)], tuned_on)
            cost = replace(cost, travel_budget=max(cost.travel(totals_of(bundle, rival)), 1e-9))
        found = calibrate(Search(bench, cost, tuned_on, evaluations, progress), trims)
        progress("Comparing the tunings and the baselines")
        contenders: dict[str, Contender] = {"trims": None, "pi": pi.load(PIGains), **found.stages}
        runs = bench.runs(list(contenders.values()), scenarios)
    folder, rows = output.parent, []
    for index, scenario in enumerate(scenarios):
        traces = {name: run[index] for name, run in zip(contenders, runs, strict=True)}
        write_traces(folder / f"traces/{scenario.name}.nc", bundle, scenario.name, traces)
        use = "training" if index < len(training) else "validation"
        on_scenario = Cost(bundle, totals(bundle, traces["trims"]), **weights)
        rows += [_row(on_scenario, scenario.name, use, name, traces) for name in traces]
    write_table(folder / "summary.csv", rows)
    write_table(folder / "regions.csv", found.record, COLUMNS)
    write_table(
        folder / "points.csv", [{"point": name, "samples": visits[name]} for name in visits]
    )
    write_text(
        output, tuning_text(bundle.point, bundle.output, bundle.input, found.stages["result"])
    )
    notes.append(f"To adopt the tuning, review it and copy {output} to config/tuning.csv.")
    progress("\n".join(notes))
    return notes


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
