"""The tables that compare points: the overview, and switching between neighbours."""

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.core.wording import NONE, capped, fit_percent, number, percent, quantity, with_unit
from airpath.laws.offline import offline_of
from airpath.models.twin.part import TwinCover
from airpath.report.attention import loop_state, switching_room
from airpath.report.tables.table import Cells, Table

MOST_PAIRS = 8
LOGGED = 5  # spreads; the logs went no farther, so neither do the models


def overview_table(bundle: Bundle) -> Table:
    return Table.of(_overview_row(bundle, p) for p in bundle.grid.points)


def _overview_row(bundle: Bundle, p: int) -> Cells:
    signals, place, fit = bundle.signals, bundle.grid.operating_point[p], bundle.law.fit[p]
    row = {("", "point"): bundle.grid.point[p]}
    for axis, unit, value in zip(signals.axis, signals.axis_unit, place, strict=True):
        row["", with_unit(axis, unit)] = number(value, 6)
    row["lowest fit", "state"] = signals.state[fit.argmin()]
    row["lowest fit", "fit"] = fit_percent(fit.min())
    row["", "loop"] = loop_state(bundle, p)
    for test, time in zip(bundle.review.test, bundle.review.settling[p], strict=True):
        row["settling time after a step of", test] = NONE if np.isinf(time) else quantity(time, "s")
    row |= {("robustness", key): value for key, value, _ in offline_of(bundle).loop_margins(p)[:3]}
    if bundle.guaranteed:
        row["", "coverage"] = percent(bundle.sets.coverage[bundle.method_index(), p])
    return row


def switching_table(bundle: Bundle) -> Table:
    """The pairs with the least room."""
    room = switching_room(bundle)
    return Table.of(
        {
            ("", "neighbours"): " and ".join(bundle.switches.pair_point[pair]),
            ("", "room [spreads]"): capped(room[pair], LOGGED),
            **_largest_share(bundle.signals.limit, bundle.switches.switching_share[pair]),
        }
        for pair in np.argsort(room, kind="stable")[:MOST_PAIRS]
    )


def _largest_share(limits: list[str], shares: Array) -> Cells:
    if np.isnan(shares).all():
        return {}
    group = "margin that a proof would need"
    return {
        (group, "at the limit"): limits[int(np.nanargmax(shares)) % len(limits)],
        (group, "of its distance"): capped(100 * np.nanmax(shares), 100, "%"),
    }


def cover_table(bundle: Bundle, cover: TwinCover) -> Table:
    signals, trims = bundle.signals, bundle.grid.u_trim

    def row(p: int) -> Cells:
        cells = {("", "point"): bundle.grid.point[p]}
        ends = (trims[p] + [cover.u_low[p], cover.u_high[p]]).clip(signals.u_min, signals.u_max).T
        for name, unit, (low, high) in zip(signals.input, signals.input_unit, ends, strict=True):
            cells["inputs", with_unit(name, unit)] = f"{number(low)} to {number(high)}"
        moving = quantity(cover.moving[p] * signals.sample_time, "s")
        return cells | ({("", "time with the axes moving"): moving} if signals.axis else {})

    return Table.of(map(row, bundle.grid.points))
