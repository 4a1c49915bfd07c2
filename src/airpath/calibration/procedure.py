"""Algorithm 3 of Sankar et al.: calibration by the table, over whole scenarios."""

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.calibration.cost import totals_of
from airpath.calibration.regions import IMPROVED, Region, bad_regions, severity_of
from airpath.calibration.search import Search, Tuned
from airpath.calibration.windows import Window
from airpath.core.tuning import Tuning
from airpath.laws.offline import offline_of
from airpath.simulation.loop import Diverged, Trace
from airpath.simulation.metrics import Row, outputs_of, totals
from airpath.simulation.response import responses, time_constant

MOST_REGIONS = 20
MOST_WHOLE_RUNS = 5
HARM = 1.05  # an output is harmed if its error or its severity grows by more than this
COLUMNS = ("round", "scenario", "start", "end", "types", "points", "rule", "result")
Rules = tuple[str, ...]  # the columns that they raise


def follow_table(search: Search, present: Tuned) -> tuple[Tuned, list[Row]]:
    """Mend the worst region that has not been tried; after each change, find the regions anew.

    Returns the tuning once no region is left or the work is spent, and a record of all regions.
    """
    bundle, record, round_, whole_runs = search.bench.bundle, list[Row](), 1, 0
    tried: set[tuple[int, int]] = set()
    waiting = _ranked(bundle, present.traces)
    most_regions = MOST_REGIONS if len(bundle.signals.output) == 2 else 0
    while waiting and len(tried) < most_regions and whole_runs < MOST_WHOLE_RUNS:
        search.report(f"Table: round {round_}, region {len(tried) + 1}, {len(waiting)} waiting")
        index, region = waiting.pop(0)
        tried.add((index, region.rows.start))
        trials = offline_of(bundle).table_trials(region.types, present.tuning, region.points) or {}
        results, best = _try_rules(search, present, index, region, trials)
        changed = None
        if best:
            candidate, whole_runs = search.judge(trials[best]), whole_runs + 1
            changed = candidate if _helps(bundle, present, candidate) else None
            results[best] = "kept" if changed else "helps here, but not in the whole scenarios"
        for rules, result in results.items():
            rule = "raise " + " and ".join(rules)
            record.append(_row(search, round_, index, region, rule, result))
        if changed:
            present, round_ = changed, round_ + 1
            waiting = [
                (i, r) for i, r in _ranked(bundle, present.traces) if (i, r.rows.start) not in tried
            ]
    return present, record + [_row(search, round_, *entry, "", "not tried") for entry in waiting]


def _ranked(bundle: Bundle, traces: list[Trace]) -> list[tuple[int, Region]]:
    """The bad regions, worst first, each with the index of its scenario."""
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
    search: Search, present: Tuned, index: int, region: Region, trials: dict[Rules, Tuning]
) -> tuple[dict[Rules, str], Rules]:
    """What each of the table's trials does in this region, and the best; () if none helps."""
    bundle, tuning, scenario = search.bench.bundle, present.tuning, search.scenarios[index]
    window = Window.of(scenario, present.traces[index], region.rows, time_constant(bundle))
    ((before,),) = search.bench.runs([tuning], [window.scenario])
    verdicts = [
        (np.inf, "the plant diverged")
        if isinstance(outcome, Diverged)
        else _verdict(bundle, region, window.judged(before), window.judged(outcome[0]))
        for outcome in search.bench.trials([*trials.values()], [window.scenario])
    ]
    faults, words = zip(*verdicts, strict=True)
    best = [*trials][int(np.argmin(faults))] if min(faults) < np.inf else ()
    return dict(zip(trials, words, strict=True)), best


def _verdict(bundle: Bundle, region: Region, before: Trace, after: Trace) -> tuple[float, str]:
    """The fault that is left, infinite if the change must not be kept; and that in words."""
    scale = bundle.signals.output_scale
    found = (responses(*outputs_of(bundle, trace), scale) for trace in (before, after))
    old, new = (severity_of(outputs, scale) for outputs in found)
    old_totals, new_totals = totals(bundle, before), totals(bundle, after)
    if new_totals.violations > old_totals.violations:
        return np.inf, "breaks a limit"
    if not region.fault_of(new) < IMPROVED * region.fault_of(old):
        return np.inf, "does not help"
    harmed = (new > HARM * old + 1e-3) | (new_totals.rms > HARM * old_totals.rms)
    if harmed.any():
        return np.inf, f"harms {bundle.signals.output[harmed.argmax()]}"
    return region.fault_of(new), "helps, but another rule helps more"


def _row(search: Search, round_: int, index: int, region: Region, rule: str, result: str) -> Row:
    points = ", ".join(search.bench.bundle.grid.point[point] for point in region.points)
    place = round_, search.scenarios[index].name, region.start, region.end
    return dict(zip(COLUMNS, (*place, str(region.types), points, rule, result), strict=True))
