"""The tables that compare points: the overview, and switching between neighbours."""

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.core.wording import NONE, capped, fit_percent, number, percent, quantity, with_unit
from airpath.report.attention import loop_state, switching_room
from airpath.report.tables.point import loop_margins
from airpath.report.tables.table import Cells, Table

MOST_PAIRS = 8
LOGGED = 5  # spreads; the logs went no farther, so neither do the models


def overview_table(bundle: Bundle) -> Table:
    return Table.of(_overview_row(bundle, p) for p in range(len(bundle.point)))


def _overview_row(bundle: Bundle, p: int) -> Cells:
    row = {("", "point"): bundle.point[p]}
    for axis, unit, value in zip(
        bundle.axis, bundle.axis_unit, bundle.operating_point[p], strict=True
    ):
        row["", with_unit(axis, unit)] = number(value, 6)
    row["lowest fit", "state"] = bundle.state[bundle.fit[p].argmin()]
    row["lowest fit", "fit"] = fit_percent(bundle.fit[p].min())
    row["", "loop"] = loop_state(bundle, p)
    for test, time in zip(bundle.test, bundle.review_settling[p], strict=True):
        row["settling time after a step of", test] = NONE if np.isinf(time) else quantity(time, "s")
    if bundle.law == "lookahead":
        row |= {("robustness", name): value for name, value, _ in loop_margins(bundle, p)[:3]}
    if bundle.guaranteed:
        row["", "coverage"] = percent(bundle.coverage[bundle.method_index(None), p])
    return row


def switching_table(bundle: Bundle) -> Table:
    """The pairs with the least room."""
    room = switching_room(bundle)
    return Table.of(
        {
            ("", "neighbours"): " and ".join(bundle.pair_point[pair]),
            ("", "room [spreads]"): capped(room[pair], LOGGED),
            **_largest_share(bundle, bundle.switching_share[pair]),
        }
        for pair in np.argsort(room, kind="stable")[:MOST_PAIRS]
    )


def _largest_share(bundle: Bundle, shares: Array) -> Cells:
    if np.isnan(shares).all():
        return {}
    limit, share = bundle.limit[int(np.nanargmax(shares)) % len(bundle.limit)], np.nanmax(shares)
    group = "margin that a proof would need"
    return {
        (group, "at the limit"): limit,
        (group, "of its distance"): capped(100 * share, 100, "%"),
    }
