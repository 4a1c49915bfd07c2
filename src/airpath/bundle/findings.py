"""What an engineer should know about each point's models and sets before using the bundle."""

from collections.abc import Iterator, Sequence

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.bundle.results import PaperResult, PointResult
from airpath.bundle.signs import odd_signs
from airpath.core.errors import AirpathError, located
from airpath.core.signals import Signals
from airpath.laws.offline import offline_of
from airpath.models.judging import fit_warnings
from airpath.models.lagged.doubts import doubts
from airpath.study.config import Config
from airpath.study.study import places_in

LOW_COVERAGE = 0.95


def findings(bundle: Bundle, config: Config, results: Sequence[PointResult]) -> Iterator[list[str]]:
    """Each point's warnings."""
    places, signs = places_in(config, [result.point for result in results]), odd_signs(bundle)
    for p, result in enumerate(results):
        _require_moving(bundle.signals, result)
        with located(f"point {result.point.name}"):
            found = [*places[result.point.name].check(result.whereabouts), *signs[p]]
        found += [*_of_models(bundle, result), *offline_of(bundle).findings(p, result.own)]
        if result.paper:
            found += _of_sets(bundle, p, result.paper)
        yield list(dict.fromkeys(filter(None, found)))


def _require_moving(signals: Signals, result: PointResult) -> None:
    for i in np.flatnonzero(result.lagged.never_moved).tolist():
        if i in signals.tracked or i in signals.limits.column:
            raise AirpathError(
                f"point {result.point.name}: {result.point.log}: '{signals.state[i]}' is stuck at "
                "one value, so it can be neither tracked nor limited. Check its sensor and channel."
            )


def _of_models(bundle: Bundle, result: PointResult) -> Iterator[str]:
    lagged, paper = result.lagged, result.paper
    yield from (*lagged.warnings, lagged.causes.doubt, *doubts(lagged, bundle.signals))
    if bundle.law.runs_on_lagged:
        yield from fit_warnings(bundle.signals.state, lagged.fit, lambda _: lagged.causes.poor_fit)
        yield from lagged.outliers
    elif paper:
        yield from (*paper.model.warnings, *paper.observed.warnings)


def _of_sets(bundle: Bundle, p: int, result: PaperResult) -> Iterator[str]:
    limits, trims = bundle.signals.limits, bundle.grid.trims_met(p)
    for method, found in result.tightenings.by_method.items():
        if found.maximal.unavailable:
            yield f"method '{method}' is unavailable: {found.maximal.unavailable}."
    in_use = result.tightenings.by_method[bundle.settings.use]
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
