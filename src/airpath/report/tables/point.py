"""The tables of one point."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.signals import Signals
from airpath.core.tuning import Tuning
from airpath.core.wording import NONE, interval, number, with_unit
from airpath.laws.offline import offline_of
from airpath.report.drawing.material import Row
from airpath.report.tables.table import Cells, Table


def channel_table(bundle: Bundle, p: int, channels: list[Row]) -> Table:
    trims = dict(zip(bundle.signals.names, bundle.grid.full_trim[p], strict=True))
    is_shifted = any(float(row["offset"]) for row in channels)

    def cells(row: Row) -> Cells:
        shift = {("as read from the log", "then added"): number(float(row["offset"]), 6)}
        return {
            ("", "signal"): with_unit(row["signal"], row["unit"]),
            ("as read from the log", "channel"): row["channel"],
            ("as read from the log", "unit found"): row["found"] or "none",
            ("as read from the log", "factor used"): number(float(row["factor"]), 6),
            **(shift if is_shifted else {}),
            ("", "logged range"): interval(float(row["low"]), float(row["high"])),
            ("", "trim"): number(trims[row["signal"]], 4),
        }

    return Table.of(map(cells, channels))


def limit_margin_table(bundle: Bundle, p: int) -> Table:
    """A row for each signal that the controller keeps away from a limit."""
    limits = bundle.signals.limits
    is_slew = limits.column >= limits.states + limits.inputs
    signal = limits.column - limits.inputs * is_slew
    sides = np.where(is_slew, "slew", np.where(limits.sign < 0, "min", "max"))
    margins = {}  # by limit; NaN where that kind of margin does not apply
    if (own := offline_of(bundle).limit_margins(p)) is not None:
        margins["margin"] = own
    if bundle.guaranteed:
        group = "margin" if bundle.law.proves_limits else "margin of the guard"
        margins[group] = bundle.sets.final_margin[bundle.method_index(), p]
    applies = {group: np.isfinite(values) for group, values in margins.items()}
    shown = sorted({i for rows in applies.values() for i in signal[rows].tolist()})
    labels, (low, high) = _labels(bundle.signals), bundle.signals.ends

    def cells(i: int) -> Cells:
        row = {("", "signal"): labels[i], ("", "limits"): interval(low[i], high[i], 6)}
        for group, side in product(margins, ("min", "max", "slew")):
            if (rows := applies[group] & (sides == side)).any():
                found = margins[group][rows & (signal == i)]
                heading = "on the slew" if side == "slew" else f"to the {side}"
                row[group, heading] = number(found.max()) if len(found) else NONE
        return row

    return Table.of(map(cells, shown))


def tuning_rows(bundle: Bundle, p: int, given: Tuning) -> Iterator[tuple[str, list[str], str]]:
    """Each parameter's name, values and meaning. `given` has NaN where tuning.csv is silent."""
    for kind in given.kinds:
        values, unset = bundle.tuning.parameters[kind.name][p], given.parameters[kind.name][p]
        otherwise = "from the model" if kind.from_model else "default"
        sources = dict.fromkeys(np.where(np.isnan(np.ravel(unset)), otherwise, "from tuning.csv"))
        pairs = zip(given.signals_of(kind), np.ravel(values), strict=True)
        texts = [f"{signal}: {number(value)}".removeprefix(": ") for signal, value in pairs]
        name = kind.name if kind.by == "point" else f"{kind.name}_<{kind.by}>"
        yield name, texts, f"{kind.meaning} ({'; '.join(sources).capitalize()}.)"


def guarantee_table(bundle: Bundle, p: int) -> Table:
    """The trims and residuals that the margins are built for."""
    sets, one_lag, (low, high) = bundle.sets, bundle.one_lag, bundle.sets.verified(p)

    def cells(i: int, signal: str) -> Cells:
        row = {("", "signal"): signal, ("", "verified trims"): interval(low[i], high[i])}
        if i >= bundle.signals.n:
            return row
        observed = one_lag.observed_low[p, i], one_lag.observed_high[p, i]
        row["residuals", "observed"] = interval(*observed, 3)
        for k, method in enumerate(sets.method):
            box = sets.maximal_low[k, p, i], sets.maximal_high[k, p, i]
            heading = f"covered by {method} ({'not ' * (method != bundle.settings.use)}in use)"
            row["residuals", heading] = NONE if sets.unavailable[k][p] else interval(*box, 3)
        return row

    return Table.of(cells(*signal) for signal in enumerate(_labels(bundle.signals)))


def _labels(signals: Signals) -> list[str]:
    return list(map(with_unit, signals.state + signals.input, signals.units))
