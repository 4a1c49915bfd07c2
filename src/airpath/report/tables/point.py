"""The tables of one point."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.tuning import PARAMETERS, Tuning
from airpath.core.wording import NONE, capped, interval, number, quantity, with_unit
from airpath.laws.lookahead.design import SEARCHED
from airpath.laws.lookahead.loop import MOST_NOISE_TRAVEL, MOST_PEAK
from airpath.mpc.problem import limits_of
from airpath.report.drawing.material import Row
from airpath.report.tables.table import Cells, Table

LARGEST_GAIN_MARGIN = 100
_MEANINGS = {
    "tau": "The time constant of an error's decay, in seconds.",
    "priority": "How much each output's error counts.",
    "smoothness": "Higher asks for a smoother approach to the setpoint.",
    "damping": "Higher calms the input.",
    "adaptation": "Higher learns a load during transients too.",
    "move_weight": "Higher makes the inputs calmer and the loop slower.",
    "offset_rate": "Higher removes a load sooner, and lets more noise through.",
    "filter_rate": "Lower believes a surprise more slowly, which makes the loop more robust.",
    "reach": "How far each input may stray at once, in spreads.",
}
_FROM_THE_MODEL = ("tau", *SEARCHED)


def channel_table(bundle: Bundle, p: int, channels: list[Row]) -> Table:
    trims = dict(
        zip(bundle.state + bundle.input + bundle.disturbance, bundle.full_trim[p], strict=True)
    )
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


def loop_margins(bundle: Bundle, p: int) -> list[tuple[str, str, str]]:
    """The look-ahead law's: each with its name, value and meaning."""
    delay = bundle.delay_margin[p]
    return [
        (
            "gain margin",
            capped(bundle.gain_margin[p], LARGEST_GAIN_MARGIN),
            "The factor, up or down, by which an input's gain may be off before the loop is "
            "unstable.",
        ),
        (
            "delay margin",
            "any" if np.isinf(delay) else quantity(delay, "s"),
            "The further dead time at an input that makes the loop unstable.",
        ),
        (
            "peak sensitivity",
            number(bundle.peak_sensitivity[p]),
            f"The most that the loop amplifies a disturbance. The aim is {MOST_PEAK} or less.",
        ),
        (
            "noise travel",
            quantity(bundle.noise_travel[p], "%", 2),
            "How much of their range noise moves the inputs in a sample. The aim is "
            f"{MOST_NOISE_TRAVEL} % or less.",
        ),
    ]


def limit_margin_table(bundle: Bundle, p: int) -> Table:
    """A row for each signal that the controller keeps away from a limit."""
    limits = limits_of(bundle)
    is_slew = limits.column >= limits.states + limits.inputs
    signal = limits.column - limits.inputs * is_slew
    sides = np.where(is_slew, "slew", np.where(limits.sign < 0, "min", "max"))
    margins = {}  # by limit; NaN where that kind of margin does not apply
    if bundle.law == "lookahead":
        margins["margin"] = np.where(limits.on_state, bundle.lookahead_margin[p], np.nan)
    if bundle.guaranteed:
        group = "margin of the guard" if bundle.guard else "margin"
        margins[group] = bundle.final_margin[bundle.method_index(None), p]
    applies = {group: np.isfinite(values) for group, values in margins.items()}
    shown = np.unique(signal[np.any([*applies.values()], axis=0)]).tolist()
    low, high = np.r_[bundle.x_min, bundle.u_min], np.r_[bundle.x_max, bundle.u_max]

    def cells(i: int) -> Cells:
        row = {("", "signal"): _signals(bundle)[i], ("", "limits"): interval(low[i], high[i], 6)}
        for group, side in product(margins, ("min", "max", "slew")):
            if (rows := applies[group] & (sides == side)).any():
                found = margins[group][rows & (signal == i)]
                heading = "on the slew" if side == "slew" else f"to the {side}"
                row[group, heading] = number(found.max()) if len(found) else NONE
        return row

    return Table.of(map(cells, shown))


def tuning_rows(bundle: Bundle, p: int, given: Tuning) -> Iterator[tuple[str, list[str], str]]:
    """Each parameter's name, values and meaning. `given` has NaN where tuning.csv is silent."""
    for name, by in PARAMETERS[bundle.law].items():
        values, unset = bundle.tuning.parameters[name][p], np.isnan(given.parameters[name][p])
        otherwise = "from the model" if name in _FROM_THE_MODEL else "default"
        sources = dict.fromkeys(np.where(np.atleast_1d(unset), otherwise, "from tuning.csv"))
        if by == "point":
            texts = [number(values)]
        else:
            pairs = zip(getattr(bundle, by), values, strict=True)
            texts, name = [f"{s}: {number(value)}" for s, value in pairs], f"{name}_<{by}>"
        meaning = _MEANINGS.get(name.partition("_<")[0], "")
        yield name, texts, f"{meaning} ({'; '.join(sources).capitalize()}.)"


def guarantee_table(bundle: Bundle, p: int) -> Table:
    """The trims and residuals that the margins are built for."""
    low = np.r_[bundle.x_trim_low[p], bundle.u_trim_low[p]]
    high = np.r_[bundle.x_trim_high[p], bundle.u_trim_high[p]]

    def cells(i: int, signal: str) -> Cells:
        row = {("", "signal"): signal, ("", "verified trims"): interval(low[i], high[i])}
        if i >= len(bundle.state):
            return row
        observed = bundle.observed_low[p, i], bundle.observed_high[p, i]
        row["residuals", "observed"] = interval(*observed, 3)
        for k, method in enumerate(bundle.method):
            box = bundle.maximal_low[k, p, i], bundle.maximal_high[k, p, i]
            heading = f"covered by {method} ({'in use' if method == bundle.use else 'not in use'})"
            row["residuals", heading] = NONE if bundle.unavailable[k][p] else interval(*box, 3)
        return row

    return Table.of(cells(*signal) for signal in enumerate(_signals(bundle)))


def _signals(bundle: Bundle) -> list[str]:
    return list(map(with_unit, bundle.state + bundle.input, bundle.state_unit + bundle.input_unit))
