"""What an engineer should know about each point before using the bundle."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array
from airpath.errors import AirpathError
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.robustness.tightening import Tightenings
from airpath.schedule import Schedule
from airpath.study.config import Config
from airpath.study.grid import Point
from airpath.study.limits import limits_of

LOW_COVERAGE = 0.95


@dataclass(frozen=True)
class PointResult:
    point: Point
    log_sha256: str
    validation_sha256: str
    model: Model
    observed: Observed
    tightenings: Tightenings


def review(config: Config, results: Sequence[PointResult]) -> Iterator[list[str]]:
    """Each point's warnings."""
    schedule = Schedule(np.array([result.point.coordinates for result in results]))
    trims = np.array([result.model.trim for result in results])
    for p, result in enumerate(results):
        _require_moving(config, result)
        yield list(_warnings(config, result, np.array(schedule.value_range(trims, p))))


def _require_moving(config: Config, result: PointResult) -> None:
    tracked = {output.name for output in config.outputs}
    for state, stuck in zip(config.states, result.model.never_moved, strict=True):
        if stuck and (state.name in tracked or (state.min, state.max) != (None, None)):
            raise AirpathError(
                f"point {result.point.name}: {result.point.log}: '{state.name}' is stuck at one "
                "value, so it can be neither tracked nor limited. Check its sensor and channel."
            )


def _warnings(config: Config, result: PointResult, trims: Array) -> Iterator[str]:
    """`trims` are the corners of the trims that the point will meet online."""
    limits = limits_of(config)
    yield from (*result.model.warnings, *result.observed.warnings)
    for method, found in result.tightenings.by_method.items():
        if found.maximal.unavailable:
            yield f"method '{method}' is unavailable: {found.maximal.unavailable}."
    in_use = result.tightenings.by_method[config.tightening.use]
    if in_use.coverage < LOW_COVERAGE:
        yield (
            f"low coverage: only {in_use.coverage:.1%} of the observed disturbances are inside the "
            "maximal set. Exclude outliers, raise tightening.share, or move the trim away from "
            "its limits."
        )
    short = limits.least_room(trims) < in_use.final_margin - 1e-6 * limits.per_row(
        result.model.spread
    )
    if short.any():
        yield (
            "between this point and its neighbours the trim has less room than the margins of "
            f"{', '.join(np.array(limits.names)[short])}, so steps there will be relaxed. Give the "
            "trims in the grid table, or lower tightening.share."
        )
