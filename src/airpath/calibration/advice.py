"""Advice on a closed-loop run recorded at the test cell."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.format import Bundle
from airpath.calibration.oscillation import Oscillation, sustained, swing_at
from airpath.calibration.regions import Region, all_regions, points_in
from airpath.core.tuning import MOST, Tuning, column_names
from airpath.laws.envelope import table
from airpath.simulation.loop import Trace
from airpath.simulation.response import LEAST_FAULT

TYPE_NAMES = ("fine", "undershoot", "overshoot or ringing", "undershoot and overshoot")
LEAST_INPUT_SWING = 0.05  # of its range
FORCING = 0.2  # of a swing, in spreads: a reference or disturbance that swings so far may cause it
# Each law's changes that calm a loop, and their factors; zero is raised to the factor itself.
_CALMING: dict[str, dict[str, float]] = {
    "envelope": {"tau": 3, "damping": 3},
    "lookahead": {"move_weight": 3, "offset_rate": 0.5},
}
_OSCILLATION = {
    "envelope": "A plant with dead time or several lags needs 'controller: {law: lookahead}' in "
    "config/config.yaml. To keep the envelope law, make the changes above.",
    "lookahead": "Make the changes above. If only large moves set it off, lower reach_<input>; if "
    "the plant has changed since its log, record that point again.",
}
_OTHER_CAUSES = (
    "A swing that goes on with the inputs held comes from a load, and one that keeps its size "
    "whatever the tuning from a sticking actuator. If the setpoint moved, log it as setpoint_{}."
)


def advice(bundle: Bundle, traces: list[Trace]) -> Iterator[str]:
    """Lines of text: any oscillations, then a count and a paragraph for each bad region."""
    swinging = [line for trace in traces for line in _oscillation(bundle, trace)]
    if swinging:
        yield from (*swinging, _OSCILLATION[bundle.law], _OTHER_CAUSES.format(bundle.output[0]))
    regions = [region for trace in traces for region in all_regions(bundle, trace)]
    if not regions:
        yield (
            "The references never move in this log, so there is no step response to judge."
            + ("" if swinging else " Nothing in it swings regularly.")
        )
        return
    bad = [region for region in regions if any(region.types)]
    yield f"{len(bad)} of {len(regions)} regions have a bad response."
    for region in bad:
        yield from _paragraph(bundle, region)
    if bad:
        yield "Try each change alone, then together. Keep it if it helps and harms no output."


def _oscillation(bundle: Bundle, trace: Trace) -> Iterator[str]:
    n, ranges = len(bundle.state), bundle.u_max - bundle.u_min
    away = np.hstack([trace.x[:, bundle.tracked] - trace.reference, trace.u - trace.trim[:, n:]])
    least = np.r_[LEAST_FAULT * bundle.output_scale, LEAST_INPUT_SWING * ranges]
    names, units = [*bundle.state, *bundle.input], [*bundle.state_unit, *bundle.input_unit]
    spread, points = np.median(bundle.spread, axis=0), set[int]()
    signals = [*bundle.tracked, *range(n, len(names))]
    for signal, values, least_swing in zip(signals, away.T, least, strict=True):
        found = sustained(values, least_swing)
        if found and not _is_forced(bundle, trace, found, found.swing / spread[signal]):
            start, end = trace.time[found.rows][[0, -1]]
            size = f"{found.swing:.3g} {units[signal]}".strip()
            yield (
                f"Sustained oscillation from {start:.6g} s to {end:.6g} s: '{names[signal]}' "
                f"swings by {size}, with a period of {found.period * bundle.sample_time:.3g} s."
            )
            points.update(points_in(trace, found.rows))
    if points:
        yield from _suggested(bundle, sorted(points), _calmed(bundle, sorted(points)))


def _is_forced(bundle: Bundle, trace: Trace, found: Oscillation, spreads: float) -> bool:
    """Whether a reference or a measured disturbance swings along with it."""
    part = trace.part(found.rows)
    columns = [*bundle.tracked, *range(bundle.trim.shape[1], bundle.full_trim.shape[1])]
    drives = np.hstack([part.reference, part.disturbance])
    drives = drives / np.median(bundle.full_spread, axis=0)[columns]
    return any(swing_at(values, found.period) > FORCING * spreads for values in drives.T)


def _paragraph(bundle: Bundle, region: Region) -> Iterator[str]:
    kinds = [
        f"{o} type {t} ({TYPE_NAMES[t]})" for o, t in zip(bundle.output, region.types, strict=True)
    ]
    yield f"{region.start:.6g} s to {region.end:.6g} s: {', '.join(kinds)}"
    yield from _suggested(bundle, region.points, _mended(bundle, region))


def _mended(bundle: Bundle, region: Region) -> dict[str, Tuning]:
    """By the paper's table where that applies. An undershoot asks for priority; all else, calm."""
    if bundle.law == "envelope" and len(bundle.output) == 2:
        return {
            table.column_of(rule, bundle.output): table.applied(
                bundle.tuning, region.points, (rule,)
            )
            for rule in table.rules_for(region.types)
        }
    found = _calmed(bundle, region.points) if max(region.types) > 1 else {}
    for output, kind in enumerate(region.types):
        if kind % 2 and len(bundle.output) > 1:
            found[f"priority_{bundle.output[output]}"] = tuning = bundle.tuning
            tuning.priority[region.points, output] *= 1.5
            tuning.normalise_priorities()
    return found


def _calmed(bundle: Bundle, points: list[int]) -> dict[str, Tuning]:
    found = {}
    for index, column in enumerate(column_names(bundle.output, bundle.input, bundle.law)):
        for name, factor in _CALMING[bundle.law].items():
            if column.startswith(name):
                found[column] = tuning = bundle.tuning
                values = factor * tuning.table[points, index]
                tuning.table[points, index] = np.minimum(
                    np.where(values > 0, values, factor), MOST.get(name, np.inf)
                )
    return found


def _suggested(bundle: Bundle, points: list[int], tunings: dict[str, Tuning]) -> Iterator[str]:
    """`tunings` are by the column of tuning.csv that each changes."""
    yield f"  points: {', '.join(bundle.point[point] for point in points)}"
    columns = column_names(bundle.output, bundle.input, bundle.law)
    for column, tuning in tunings.items():
        old, new = (one.table[:, columns.index(column)] for one in (bundle.tuning, tuning))
        changes = [f"{bundle.point[p]}: {old[p]:.3g} -> {new[p]:.3g}" for p in points]
        yield f"  {'lower' if new.sum() < old.sum() else 'raise'} {column} ({'; '.join(changes)})"
    if not tunings:
        yield "  No tuning helps: the plant itself, or a load, moves the output the wrong way."
