"""The bundle, the plant and the scenarios → the worst driving found for each state limit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from airpath.core.wording import quantity
from airpath.pipeline.execute import FINDING_MARK, execute
from airpath.pipeline.receipts import TOUR, Source
from airpath.pipeline.rig import bench_for, progress, scenarios_in
from airpath.simulation.bench import Bench
from airpath.simulation.metrics import Row
from airpath.simulation.results import write_table
from airpath.simulation.scenario import optional_columns
from airpath.simulation.stress.files import file_names, write_scenario
from airpath.simulation.stress.freedom import Freedom, freedom_in
from airpath.simulation.stress.search import least_rooms, rooms_in, worst_driving

COLUMNS = [
    "limit",
    "worst",
    "scenario",
    "bound",
    "room",
    "unit",
    "worst_in_scenarios",
    "found_by",
    "plant",
]
RANGES = ["signal", "low", "high", "rate_per_second", "unit", "rate_from"]
PREDICTION = "a prediction by models of the logs"


def run(
    output: Path,
    ranges: Path,
    folder: Path,
    bundle: Path,
    rig: dict[str, Any],
    sources: list[Source],
    cores: int = 1,
) -> list[str]:
    folder.mkdir(parents=True, exist_ok=True)
    with bench_for(bundle, rig, cores) as bench:
        if bench.bundle.signals.limits.on_state.any():
            rows, moved, notes = _searched(bench, rig, sources, folder)
        else:
            rows, moved = [], []
            notes = ["no state has a min or a max, so stress has nothing to search for."]
    write_table(ranges, moved, RANGES)
    write_table(output, rows, COLUMNS)
    return [f"{FINDING_MARK}{note}" for note in notes]


def _searched(
    bench: Bench, rig: dict[str, Any], sources: list[Source], folder: Path
) -> tuple[list[Row], list[Row], list[str]]:
    signals, notes = bench.bundle.signals, []
    if not sources and len(bench.bundle.grid.point) == 1:
        sources = [Source(TOUR, "")]
        notes.append(
            f"the study has no scenario and no axis moves, so stress assumed the steps of {TOUR}. "
            "List the driving that you expect under simulation.scenarios."
        )
    progress("Stress: running the study's scenarios")
    scenarios = scenarios_in(sources, rig, bench)
    notes += [text for scenario in scenarios for text in scenario.warnings]
    (runs,) = bench.runs([bench.bundle.tuning], scenarios)
    freedom = freedom_in(bench.bundle, scenarios, runs)
    notes += _assumptions(freedom, signals.axis)
    found = worst_driving(bench, freedom, scenarios, runs, progress)

    # The states' limits come first among all limits.
    paths = [folder / name for name in file_names(signals.limit[: len(found)])]
    for path, worst in zip(paths, found, strict=True):
        write_scenario(path, worst.scenario, rig["axes"], optional_columns(bench.bundle))
    # The figures are those of the files as written, which is what a user will replay.
    written = scenarios_in([Source.at(path.as_posix()) for path in paths], rig, bench)
    rooms = np.diag(least_rooms(bench, written)).tolist()
    own = [rooms_in(bench, trace).min(axis=0).tolist() for trace in runs]
    rows: list[Row] = []
    for limit, (path, worst, room) in enumerate(zip(paths, found, rooms, strict=True)):
        sign, bound = float(signals.limits.sign[limit]), float(signals.limits.bound[limit])
        row: Row = {
            "limit": signals.limit[limit],
            "worst": sign * (bound - room),
            "scenario": path.as_posix(),
            "bound": sign * bound + 0,
            "room": room,
            "unit": signals.limit_unit[limit],
            "worst_in_scenarios": sign * (bound - min(r[limit] for r in own)) if own else "",
            "found_by": "search" if worst.is_searched else f"scenario {worst.scenario.name}",
            "plant": rig["plant"] or PREDICTION,
        }
        rows.append(row)
        # Within the solver's tolerance, a state is on its limit.
        if room < -1e-6 * bench.bundle.grid.x_spread[:, signals.limits.column[limit]].max():
            notes.append(_breach(row))
    return rows, list(_ranges(bench, freedom, rig)), notes


def _assumptions(freedom: Freedom, axes: list[str]) -> Iterator[str]:
    if not (freedom.low < freedom.high).any():
        yield (
            "stress found nothing to move, so its figures are only those of the scenarios. Add a "
            "scenario that moves a setpoint or a measured disturbance."
        )
    for axis in np.flatnonzero(freedom.is_assumed):
        yield (
            f"no scenario moves '{axes[axis]}', so stress assumed that it can cross the grid in "
            "one sample. List a scenario with its fastest change under simulation.scenarios."
        )


def _breach(row: dict[str, Any]) -> str:
    if np.isinf(row["room"]):
        return (
            f"stress found driving on which the plant's state is not finite, so '{row['limit']}' "
            f"counts as broken. Check the plant's model on {row['scenario']}."
        )
    worst, bound = (quantity(row[key], row["unit"], 6) for key in ("worst", "bound"))
    doubt = f" That is {PREDICTION}." * (row["plant"] == PREDICTION)
    return (
        f"stress found driving that breaks '{row['limit']}': {worst} against {bound}.{doubt} Copy "
        f"{row['scenario']} to the study's scenarios to replay it. Then tighten the limit in the "
        "config, retune, or keep the plant from being driven so."
    )


def _ranges(bench: Bench, freedom: Freedom, rig: dict[str, Any]) -> Iterator[Row]:
    optional = optional_columns(bench.bundle)
    signals = [*rig["axes"], *optional["setpoint"], *optional["disturbance"]]
    for index, column in enumerate(freedom.column):
        yield {
            "signal": signals[column].name,
            "low": freedom.low[index],
            "high": freedom.high[index],
            "rate_per_second": freedom.rate[index] / bench.bundle.signals.sample_time,
            "unit": signals[column].unit,
            "rate_from": "assumed" if freedom.is_assumed[index] else "scenarios",
        }


if __name__ == "__main__":
    execute(run, snakemake)
