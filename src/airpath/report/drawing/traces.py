"""Closed-loop runs of one scenario: controllers side by side, and sweeps of the tuning."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from airpath.core.signals import Signals
from airpath.core.wording import with_unit
from airpath.report.drawing.chart import Chart, Line
from airpath.report.drawing.stored import signal_chart
from airpath.simulation.loop import Trace

CLOSE_UP = 600  # samples
# In the order of drawing, so the last is on top.
STYLES = {"trims": "trims", "pi": "pi", "baseline": "baseline", "mpc": "mpc", "result": "mpc"}
SWEEP_STYLES = "mpc", "pi", "baseline", "input", "trims"


def comparison_charts(signals: Signals, traces: dict[str, Trace]) -> list[Chart]:
    """The outputs, the other limited states, the inputs, and what pushes the plant."""
    limited = np.flatnonzero(np.isfinite(signals.ends[:, : signals.n]).any(axis=0)).tolist()
    shown = dict.fromkeys([*signals.tracked, *limited, *range(signals.n, signals.n + signals.m)])
    charts = [_chart(signals, traces, STYLES, signal) for signal in shown]
    return [*charts, *_pushes(signals, next(iter(traces.values())))]


def with_close_up(signals: Signals, traces: dict[str, Trace]) -> tuple[list[Chart], list[Chart]]:
    """The whole runs and, if they are long, the stretch where the scenario moves most."""
    whole, first = comparison_charts(signals, traces), next(iter(traces.values()))
    if len(first.time) <= 4 * CLOSE_UP:
        return whole, []
    rows = _busiest(first)
    band = "close-up", first.time[rows][0], first.time[rows][-1]
    parts = {name: trace.part(rows) for name, trace in traces.items()}
    return [replace(chart, band=band) for chart in whole], comparison_charts(signals, parts)


def sweep_charts(signals: Signals, own: Trace, swept: dict[str, Trace]) -> Iterator[list[Chart]]:
    """For each parameter, a chart of each output. Names read like 'tau_y x 2'."""
    families: dict[str, dict[str, Trace]] = {}
    for name, trace in swept.items():
        families.setdefault(name.rsplit(" ", 2)[0], {"mpc": own})[name] = trace
    for traces in families.values():
        styles = dict(zip(traces, cycle(SWEEP_STYLES), strict=False))
        yield [_chart(signals, traces, styles, signal) for signal in signals.tracked]


def _chart(signals: Signals, traces: dict[str, Trace], styles: dict[str, str], i: int) -> Chart:
    """`i` counts the states, then the inputs."""
    lines, n = [], signals.n
    for name in filter(traces.__contains__, styles):
        trace = traces[name]
        values = trace.x[:, i] if i < n else trace.u[:, i - n]
        lines.append(Line(name, styles[name], trace.time, values))
    if i in signals.tracked:
        setpoint = trace.reference[:, signals.tracked.index(i)]
        lines.append(Line("setpoint", "setpoint", trace.time, setpoint))
    return signal_chart(signals, i, lines)


def _pushes(signals: Signals, trace: Trace) -> Iterator[Chart]:
    """The measured disturbances, and the loads that the scenario has."""
    labels = list(map(with_unit, signals.names, signals.units))[signals.n :]
    for label, v in zip(labels[signals.m :], trace.disturbance.T, strict=True):
        yield Chart(label, [Line("scenario", "input", trace.time, v)])
    for label, load in zip(labels[: signals.m], trace.load.T, strict=True):
        if load.any():
            yield Chart(f"load on {label}", [Line("scenario", "input", trace.time, load)])


def _busiest(trace: Trace) -> slice:
    """Chosen by the scenario alone, so that it flatters no controller."""
    drives = np.hstack([trace.reference, trace.load, trace.disturbance])
    ranges = np.ptp(drives, axis=0)
    ranges = np.where(ranges > 1e-9 * np.abs(drives).max(axis=0), ranges, 1)
    moves = (np.abs(np.diff(drives, axis=0)) / ranges).sum(axis=1)
    # The weights put a lone step in the middle.
    start = int(np.convolve(moves, np.hanning(CLOSE_UP), "valid").argmax())
    return slice(start, start + CLOSE_UP)
