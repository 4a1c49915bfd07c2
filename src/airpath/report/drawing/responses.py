"""A point's step responses, with the gain, dead time and settling time of each path."""

from collections.abc import Iterator

import numpy as np

from airpath.core.arrays import Array
from airpath.core.wording import quantity, with_unit
from airpath.models.dynamics import Dynamics
from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.report.drawing.chart import Chart, Line
from airpath.report.drawing.geometry import round_above
from airpath.report.drawing.logged import Signals

SHOWN = 1.6  # settling times
SHOWN_OF_A_RAMP = 50  # samples past the last lag


def response_charts(
    lagged: Lagged, one_lag: Model | None, signals: Signals, sample_time: float
) -> list[list[Chart]]:
    """A row for each state, and in it a chart for each input and disturbance.

    The steps are of about the size in the log, and a chart's axes hold its whole row, so that a
    path that hardly matters looks flat.
    """
    model, n = lagged.dynamics, lagged.dynamics.states
    per_unit = lagged.spread[:n, None] / lagged.spread[n:]
    steps = np.array([round_above(0.7 * spread) for spread in lagged.spread[n:].tolist()])
    response = model.step_response * per_unit * steps
    family = [one.steps(len(response) - 1) * per_unit * steps for one in lagged.family]
    band = np.sort([response, *family], axis=0)[[0, -1]]
    simple = _one_lag_response(one_lag, steps[: model.inputs], len(response)) if one_lag else None
    strong, gain, settling = model.strong, model.gain * per_unit, model.settling
    ends = np.where(model.settles, SHOWN * settling, 2 * len(model.taps) + SHOWN_OF_A_RAMP)

    def row(i: int) -> Iterator[Chart]:
        shown = response[: int(ends[i, strong[i]].max(initial=8)) + 2, i]
        time = sample_time * np.arange(len(shown), dtype=float)
        for j, (name, unit) in enumerate(signals[n:]):
            low, high = band[:, : len(time), i, j]
            lines = [
                Line(
                    "what the log leaves open",
                    "open",
                    np.r_[time, time[::-1]],
                    np.r_[low, high[::-1]],
                    True,
                ),
                Line("lagged model", "lagged", time, shown[:, j]),
            ]
            if simple is not None and j < model.inputs:
                run = simple[: len(time), i, j]
                lines.insert(1, Line("one-lag model", "one-lag", time, run, may_stray=True))
            per = f" per {unit}" if unit else ""
            if model.settles[i, j]:
                notes = [f"gain {quantity(gain[i, j], signals[i][1])}{per}"]
            elif model.unstable:
                notes = ["runs away"]
            else:
                slope = (shown[-1, j] - shown[-2, j]) / steps[j] / sample_time
                notes = [f"keeps moving, by {quantity(slope, signals[i][1])} a second{per}"]
            notes += _times(model.dead_time[i, j], settling[i, j], strong[i, j], sample_time)
            title = f"{name} +{quantity(steps[j], unit)} → {with_unit(*signals[i])}"
            yield Chart(title, lines, notes, include=(shown.min(), shown.max()))

    return [list(row(i)) for i in range(n)]


def _one_lag_response(model: Model, steps: Array, length: int) -> Array:
    """(sample, state, input), in the config's units."""
    n, m = model.B.shape
    response = Dynamics(model.theta[None], m).steps(length - 1)
    return response * model.spread[:n, None] * steps / model.spread[n:]


def _times(dead: float, settling: float, is_strong: bool, sample_time: float) -> Iterator[str]:
    if not is_strong:
        yield "too weak to time"
        return
    yield f"dead time {quantity(dead * sample_time, 's')}"
    if np.isfinite(settling):
        yield f"settling time {quantity(settling * sample_time, 's')}"
