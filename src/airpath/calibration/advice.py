"""The table's advice on a closed-loop run recorded at the test cell."""

from collections.abc import Iterator

import numpy as np

from airpath.arrays import Array, Indices
from airpath.bundle.format import Bundle
from airpath.calibration import table
from airpath.calibration.regions import Region, bad_regions
from airpath.identification.experiment import segment_rows
from airpath.logs.samples import Samples
from airpath.schedule import Schedule, as_place
from airpath.simulation.loop import Trace, trims_along

TYPE_NAMES = ("fine", "undershoot", "overshoot or ringing", "undershoot and overshoot")


def recorded_traces(bundle: Bundle, samples: Samples) -> list[Trace]:
    """`samples.x` holds the outputs, then the schedule axes. A trace for each segment."""
    y, places = np.hsplit(samples.x, [len(bundle.output)])
    trim, n = trims_along(bundle, places), len(bundle.state)
    x = trim[:, :n].copy()
    x[:, bundle.tracked] = y
    points = _points_in_use(bundle, places)
    whole = Trace(samples.time, places, trim, x, trim[:, n:], points, 0 * points)
    return [whole.part(slice(rows[0], rows[-1] + 1)) for rows in segment_rows(samples.segment)]


def advise(bundle: Bundle, traces: list[Trace]) -> Iterator[str]:
    """Lines of text, a paragraph for each bad region."""
    for trace in traces:
        for region in bad_regions(bundle, trace):
            yield from _paragraph(bundle, region)


def _paragraph(bundle: Bundle, region: Region) -> Iterator[str]:
    kinds = [
        f"{o} type {t} ({TYPE_NAMES[t]})" for o, t in zip(bundle.output, region.types, strict=True)
    ]
    yield f"{region.start:.6g} s to {region.end:.6g} s: {', '.join(kinds)}"
    yield f"  points: {', '.join(bundle.point[point] for point in region.points)}"
    for rule in table.rules_for(region.types):
        old, new = bundle.tuning, table.applied(bundle.tuning, region.points, [rule])
        changes = [
            f"{bundle.point[p]}: {old[p][rule]:.3g} -> {new[p][rule]:.3g}" for p in region.points
        ]
        yield f"  raise {table.column_of(rule, bundle.output)} ({'; '.join(changes)})"


def _points_in_use(bundle: Bundle, places: Array) -> Indices:
    schedule, points = Schedule(bundle.operating_point, bundle.hysteresis), [-1]
    for place in places.tolist():
        points.append(schedule.select(points[-1], as_place(place)))
    return np.array(points[1:])
