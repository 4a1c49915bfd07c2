"""The regions of a run in which a response is bad, and the points in use there."""

from dataclasses import dataclass

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.simulation.loop import Trace
from airpath.simulation.metrics import region_responses
from airpath.simulation.response import Response

LEAST_SHARE = 0.15  # of a region's samples, for a point to be held responsible
IMPROVED = 0.9  # of the earlier severity


@dataclass(frozen=True)
class Region:
    rows: slice
    start: float
    end: float
    points: list[int]
    types: tuple[int, ...]
    severity: Array  # by output, in its scale

    @property
    def fault(self) -> float:
        return self.fault_of(self.severity)

    def fault_of(self, severity: Array) -> float:
        """The severity of the outputs that are bad in this region."""
        return float(severity[np.array(self.types) > 0].sum())


def severity_of(outputs: list[Response], scale: Array) -> Array:
    return np.array([response.severity for response in outputs]) / scale


def points_in(trace: Trace, rows: slice) -> list[int]:
    used = np.bincount(trace.point[rows])
    return np.flatnonzero(used >= min(LEAST_SHARE * used.sum(), used.max())).tolist()


def all_regions(bundle: Bundle, trace: Trace) -> list[Region]:
    regions, scale = [], bundle.signals.output_scale
    for rows, outputs in region_responses(bundle, trace):
        types, (start, end) = tuple(r.type for r in outputs), trace.time[rows][[0, -1]].tolist()
        severity = severity_of(outputs, scale)
        regions.append(Region(rows, start, end, points_in(trace, rows), types, severity))
    return regions


def bad_regions(bundle: Bundle, trace: Trace) -> list[Region]:
    return [region for region in all_regions(bundle, trace) if any(region.types)]


def count_improved(bundle: Bundle, before: Trace, after: Trace) -> int:
    """How many of the regions that were bad are better by a tenth or more."""
    pairs = zip(all_regions(bundle, before), all_regions(bundle, after), strict=True)
    return sum(
        any(old.types) and old.fault_of(new.severity) <= IMPROVED * old.fault for old, new in pairs
    )
