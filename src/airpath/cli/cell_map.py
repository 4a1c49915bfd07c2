"""`airpath excite --map`: the sweep, with what the study's bundle already knows of the plant."""

from pathlib import Path

import click
import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.core.schedule import as_place
from airpath.core.signals import Signals
from airpath.models.local import linearised
from airpath.study.excitation import Excitation, Request, map_excitation, plain
from airpath.study.grid import Point
from airpath.study.shrink import shrunk
from airpath.study.signals import signals_of
from airpath.study.study import Study
from airpath.study.sweep import Sweep

BUNDLE = Path("results/bundle.nc")
NEGLIGIBLE = 0.01  # spreads past a limit
_UNGUARDED = "Nothing keeps the states within their limits, so watch them while it plays."


def sweep_of(study: Study, request: Request) -> Excitation:
    signals = signals_of(study.config)
    bundle = read_bundle(BUNDLE) if BUNDLE.is_file() else None
    if bundle is None or _identity(bundle.signals) != _identity(signals):
        why = "does not exist" if bundle is None else "has other signals or another sample time"
        if _has_limits(signals) or bundle is not None:
            click.echo(f"{BUNDLE} {why}. {_UNGUARDED}")
        return map_excitation(study.config, study.points, request)
    if request.trims:
        click.echo(f"Warning: --trim is not used, since {BUNDLE} has the trims.", err=True)
    trim_at = bundle.grid.schedule.interpolator(bundle.grid.full_trim)

    def learnt(point: Point) -> dict[str, float]:
        return dict(zip(signals.names, trim_at(as_place(point.coordinates)).tolist(), strict=True))

    return map_excitation(
        study.config, study.points, request, learnt, lambda plan: _guarded(plan, bundle, signals)
    )


def _identity(s: Signals) -> list[object]:
    return [s.sample_time, s.n, s.m, *s.axis, *s.axis_unit, *s.names, *s.units]


def _has_limits(signals: Signals) -> bool:
    return bool(np.isfinite([signals.x_min, signals.x_max]).any())


def _guarded(plan: Sweep, bundle: Bundle, signals: Signals) -> Sweep:
    """The limits are the config's, which may be newer than the bundle's."""
    taps, grid = bundle.lagged.taps, bundle.grid
    if not _has_limits(signals):
        return plan
    for point in (p for p in grid.points if linearised(taps, grid, p).unstable):
        click.echo(f"Warning: point {grid.point[point]} is unstable. {_UNGUARDED}", err=True)
        return plan
    safer, excess = shrunk(plan, taps, grid, (signals.x_min, signals.x_max))
    changed = len(np.unique(plan.level[safer.offset != plan.offset]))
    click.echo(
        f"Shrank {changed} of {plan.level.max()} levels, which by the models in {BUNDLE} would "
        "take a state past a limit. The models are linear, so still watch the states."
    )
    for i in np.flatnonzero(excess > NEGLIGIBLE * grid.x_spread.min(axis=0)):
        amount = f"{plain(excess[i])} {signals.state_unit[i]}".rstrip()
        click.echo(
            f"Warning: by those models, '{signals.state[i]}' still passes its limit by {amount}. "
            "Check the trims near that limit, and that the plant can bear jumps between corners.",
            err=True,
        )
    return safer
