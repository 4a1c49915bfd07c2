"""Charts of what the bundle holds of a point: its loop review, and the search of SCP."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.signals import Signals
from airpath.core.wording import with_unit
from airpath.report.drawing.chart import Chart, Line
from airpath.tightening.parts import Sets

LEAD_IN = 0.04  # of the time shown, before the step
SHOWN = 4  # settling times, of a sound loop
LEAST_SAMPLES = 30
LEAST_SWING = 0.05  # spreads; anything smaller looks flat


def review_charts(bundle: Bundle, point: int, test: int) -> Iterator[Chart]:
    """The outputs with their setpoints, then the inputs."""
    review, signals, grid = bundle.review, bundle.signals, bundle.grid
    time = review.time[point, test]
    is_sound = review.verdict[point][test] == "sound"
    end = max(SHOWN * review.settling[point, test], LEAST_SAMPLES * signals.sample_time)
    rows = time <= (end if is_sound else np.inf)
    time = np.r_[-LEAD_IN * time[rows][-1], 0, time[rows]]
    values = np.hstack([review.x[point, test], review.u[point, test]])[rows]
    setpoints = dict(zip(signals.tracked, review.setpoint[point, test], strict=True))
    for i in (*setpoints, *range(signals.n, values.shape[1])):
        trim, swing = grid.trim[point, i], LEAST_SWING * grid.spread[point, i]
        run = np.r_[trim, trim, values[:, i]]
        if i in setpoints:
            target = np.repeat([trim, setpoints[i]], 2)
            lines = [
                Line("setpoint", "setpoint", time[[0, 1, 1, -1]], target),
                Line("output", "lagged", time, run),
            ]
        else:
            lines = [Line("input", "input", time, run)]
        yield signal_chart(signals, i, lines, include=(trim - swing, trim + swing))


def scp_chart(sets: Sets, point: int) -> Chart:
    history = sets.scp_history[point][np.isfinite(sets.scp_history[point])]
    iterations = np.arange(len(history), dtype=float)
    lines = [
        Line("found", "mpc", iterations, history),
        Line("upper bound", "setpoint", iterations, np.full(len(history), sets.scp_bound[point])),
    ]
    return Chart("size of the covered box; 0 is the observed one", lines, x_unit="iterations")


def signal_chart(
    signals: Signals, signal: int, lines: list[Line], include: tuple[float, ...] = ()
) -> Chart:
    """With its name and limits. `signal` counts the states, then the inputs."""
    title = with_unit(signals.names[signal], signals.units[signal])
    return Chart(title, lines, include=include, limits=tuple(signals.ends[:, signal]))
