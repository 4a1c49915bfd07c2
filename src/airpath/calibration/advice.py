"""The table's advice on a closed-loop run recorded at the test cell."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from airpath.arrays import Array, Indices
from airpath.bundle.format import Bundle
from airpath.calibration import table
from airpath.calibration.regions import Region, all_regions
from airpath.identification.experiment import segment_rows
from airpath.logs.read import read_samples
from airpath.logs.samples import Samples, Signal
from airpath.schedule import Schedule, as_place
from airpath.simulation.loop import Trace, trims_along
from airpath.study.config import Config

TYPE_NAMES = ("fine", "undershoot", "overshoot or ringing", "undershoot and overshoot")


def read_run(log: Path, bundle: Bundle, config: Config) -> Samples:
    """The outputs as states and the schedule axes as inputs, in the bundle's units."""
    channels = {signal.name: signal.channel for signal in (*config.states, *config.schedule)}
    units = dict(
        zip([*bundle.state, *bundle.axis], [*bundle.state_unit, *bundle.axis_unit], strict=True)
    )
    outputs, axes = (
        [Signal(name, channels.get(name) or name, units[name]) for name in names]
        for names in (bundle.output, bundle.axis)
    )
    given = {name: unit for name, unit in config.logs.units.items() if name in bundle.output}
    options = config.logs.model_copy(update={"units": given})
    return read_samples(log, outputs, axes, bundle.sample_time, options)


def advice(bundle: Bundle, samples: Samples) -> Iterator[str]:
    """Lines of text: a count, and a paragraph for each bad region."""
    regions = [
        region for trace in _traces(bundle, samples) for region in all_regions(bundle, trace)
    ]
    bad = [region for region in regions if any(region.types)]
    if not regions:
        yield "The references never move in this log, so there is no response to judge."
        return
    yield f"{len(bad)} of {len(regions)} regions have a bad response."
    for region in bad:
        yield from _paragraph(bundle, region)
    if bad and len(bundle.output) == 2:
        yield "Try each change alone, then together. Keep it if it helps and harms neither output."
    elif bad:
        yield "The calibration table is for two outputs, so it suggests nothing here."


def _traces(bundle: Bundle, samples: Samples) -> list[Trace]:
    """One for each segment. What the log does not hold is filled with the trims."""
    y, places = samples.x, samples.u
    n = len(bundle.state)
    trim, v = np.hsplit(trims_along(bundle, places), [n + len(bundle.input)])
    x = trim[:, :n].copy()
    x[:, bundle.tracked] = y
    points = _points_in_use(bundle, places)
    whole = Trace(
        samples.time,
        places,
        trim,
        x,
        trim[:, n:],
        points,
        0 * points,
        trim[:, bundle.tracked],
        0 * trim[:, n:],
        v,
    )
    return [whole.part(slice(rows[0], rows[-1] + 1)) for rows in segment_rows(samples.segment)]


def _paragraph(bundle: Bundle, region: Region) -> Iterator[str]:
    kinds = [
        f"{o} type {t} ({TYPE_NAMES[t]})" for o, t in zip(bundle.output, region.types, strict=True)
    ]
    yield f"{region.start:.6g} s to {region.end:.6g} s: {', '.join(kinds)}"
    yield f"  points: {', '.join(bundle.point[point] for point in region.points)}"
    for rule in table.rules_for(region.types):
        tunings = bundle.tuning, table.applied(bundle.tuning, region.points, (rule,))
        old, new = (tuning.parameters[rule[0]][:, rule[1]] for tuning in tunings)
        changes = [f"{bundle.point[p]}: {old[p]:.3g} -> {new[p]:.3g}" for p in region.points]
        yield f"  raise {table.column_of(rule, bundle.output)} ({'; '.join(changes)})"


def _points_in_use(bundle: Bundle, places: Array) -> Indices:
    schedule, points = Schedule(bundle.operating_point, bundle.hysteresis), [-1]
    for place in places.tolist():
        points.append(schedule.select(points[-1], as_place(place)))
    return np.array(points[1:])
