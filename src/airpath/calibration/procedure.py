"""Algorithm 3 of Sankar et al.: calibration by the table, over whole scenarios."""

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.calibration import table
from airpath.calibration.cost import totals_of
from airpath.calibration.regions import IMPROVED, Region, bad_regions, severity_of
from airpath.calibration.search import Search, Tuned
from airpath.calibration.windows import Window
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.metrics import Row, outputs_of, totals
from airpath.simulation.response import responses, time_constant
from airpath.simulation.scenario import Scenario

MOST_ROUNDS = 4
REGIONS_A_ROUND = 6
HARM = 1.05  # an output is harmed if its error or its severity grows by more than this
COLUMNS = ("round", "scenario", "start", "end", "types", "points", "rule", "result")


def follow_table(search: Search, present: Tuned) -> tuple[Tuned, list[Row]]:
    """The tuning once the table gives no more, and a record of every region and trial."""
    bundle, record = search.bench.bundle, list[Row]()
    tried: set[tuple[int, int]] = set()
    for number in range(1, MOST_ROUNDS + 1 if len(bundle.output) == 2 else 0):
        regions = _ranked(bundle, present.traces)
        search.report(f"Table: round {number}, {len(regions)} bad regions")
        tuning, rows, budget = present.tuning, list[Row](), REGIONS_A_ROUND
        for index, region in regions:
            scenario, key = search.scenarios[index], (index, region.rows.start)
            results = [("", "not tried: the round takes the worst regions only")]
            if key in tried:
                results = [("", "not tried: no rule helped before")]
            elif budget:
                better, results = _try_rules(search, scenario, region, tuning)
                tried |= {key} if better is tuning else set()
                tuning, budget = better, budget - 1
            rows += [_row(bundle, number, scenario, region, *result) for result in results]
        candidate = present if tuning is present.tuning else search.judge(tuning)
        if candidate is not present and _helps(bundle, present, candidate):
            present = candidate
            record += rows
            continue
        undone = "helped here, but undone: the round did not help the whole scenarios"
        record += [row | {"result": undone} if row["result"] == "kept" else row for row in rows]
        break
    return present, record


def _ranked(bundle: Bundle, traces: list[Trace]) -> list[tuple[int, Region]]:
    found = [(i, region) for i, trace in enumerate(traces) for region in bad_regions(bundle, trace)]
    return sorted(found, key=lambda entry: -entry[1].fault)


def _helps(bundle: Bundle, before: Tuned, after: Tuned) -> bool:
    if not after.traces:
        return False
    old, new = (sum(r.fault for _, r in _ranked(bundle, t.traces)) for t in (before, after))
    old_totals, new_totals = totals_of(bundle, before.traces), totals_of(bundle, after.traces)
    unharmed = (new_totals.rms <= HARM * old_totals.rms).all()
    return bool(new < old and unharmed and new_totals.violations <= old_totals.violations)


def _try_rules(
    search: Search, scenario: Scenario, region: Region, tuning: Array
) -> tuple[Array, list[tuple[str, str]]]:
    """The best tuning for this region, `tuning` itself if none helps; each rule and its result."""
    bundle = search.bench.bundle
    window = Window.of(scenario, region.rows, time_constant(bundle))
    trials = table.trials(table.rules_for(region.types))
    tunings = [table.applied(tuning, region.points, rules) for rules in trials]
    ((before,),) = search.bench.runs([tuning], [window.scenario])
    verdicts = [
        (np.inf, "the plant diverged")
        if isinstance(outcome, Diverged)
        else _verdict(bundle, region, window.judged(before), window.judged(outcome[0]))
        for outcome in search.bench.trials(tunings, [window.scenario])
    ]
    best = int(np.argmin([fault for fault, _ in verdicts]))
    if verdicts[best][0] < np.inf:
        tuning, verdicts[best] = tunings[best], (0.0, "kept")
    names = ["raise " + " and ".join(table.column_of(r, bundle.output) for r in t) for t in trials]
    return tuning, [(name, words) for name, (_, words) in zip(names, verdicts, strict=True)]


def _verdict(bundle: Bundle, region: Region, before: Trace, after: Trace) -> tuple[float, str]:
    """The fault that is left, infinite if the change must not be kept; and that in words."""
    old, new = (
        severity_of(bundle, responses(*outputs_of(bundle, t), bundle.output_scale, slice(None)))
        for t in (before, after)
    )
    old_totals, new_totals = totals(bundle, before), totals(bundle, after)
    if new_totals.violations > old_totals.violations:
        return np.inf, "breaks a limit"
    if not region.fault_of(new) < IMPROVED * region.fault_of(old):
        return np.inf, "does not help"
    for index in np.flatnonzero(
        (new > HARM * old + 1e-3) | (new_totals.rms > HARM * old_totals.rms)
    ):
        return np.inf, f"harms {bundle.output[index]}"
    return region.fault_of(new), "helps, but another rule helps more"


def _row(
    bundle: Bundle, number: int, scenario: Scenario, region: Region, rule: str, result: str
) -> Row:
    points = ", ".join(bundle.point[point] for point in region.points)
    values = (
        number,
        scenario.name,
        region.start,
        region.end,
        str(region.types),
        points,
        rule,
        result,
    )
    return dict(zip(COLUMNS, values, strict=True))
