"""What an engineer should know about each point's models and sets before using the bundle."""

from collections.abc import Iterator, Sequence

import numpy as np

from airpath.bundle.results import PaperResult, PointResult
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.core.schedule import Schedule
from airpath.models.judging import fit_warnings
from airpath.models.lagged.advice import FAR_BETTER
from airpath.study.config import Config
from airpath.study.limits import limits_of

LOW_COVERAGE = 0.95


def findings(config: Config, results: Sequence[PointResult]) -> Iterator[list[str]]:
    """Each point's warnings."""
    schedule = Schedule(np.array([result.point.coordinates for result in results]))
    trims = np.array([result.lagged.trim[: len(config.signals)] for result in results])
    for p, result in enumerate(results):
        _require_moving(config, result)
        found = list(_of_models(config, result))
        if result.paper:
            found += _of_sets(config, result.paper, np.array(schedule.value_range(trims, p)))
        yield list(dict.fromkeys(filter(None, found)))


def _require_moving(config: Config, result: PointResult) -> None:
    tracked = {output.name for output in config.outputs}
    for state, stuck in zip(config.states, result.lagged.never_moved, strict=True):
        if stuck and (state.name in tracked or (state.min, state.max) != (None, None)):
            raise AirpathError(
                f"point {result.point.name}: {result.point.log}: '{state.name}' is stuck at one "
                "value, so it can be neither tracked nor limited. Check its sensor and channel."
            )


def _of_models(config: Config, result: PointResult) -> Iterator[str]:
    lagged, paper, states = result.lagged, result.paper, [state.name for state in config.states]
    yield from (*lagged.warnings, lagged.causes.doubt)
    if not result.design:
        yield from paper.model.warnings if paper else ()
        return
    yield from fit_warnings(states, lagged.fit, lambda _: lagged.causes.poor_fit)
    yield from (*lagged.outliers, *result.design.warnings)
    if paper and (gap := lagged.fit - paper.model.fit).max() > 2 * FAR_BETTER:
        i = int(gap.argmax())
        yield (
            f"the guard rests on the model with one lag, which fits '{states[i]}' far worse "
            f"({paper.model.fit[i]:.3g} %) than the lagged model does ({lagged.fit[i]:.3g} %). Its "
            "guarantee says little of this plant; consider 'guard: false'."
        )


def _of_sets(config: Config, result: PaperResult, trims: Array) -> Iterator[str]:
    """`trims` are the corners of the trims that the point will meet online."""
    limits = limits_of(config)
    if config.controller.law == "envelope":
        yield from result.observed.warnings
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
