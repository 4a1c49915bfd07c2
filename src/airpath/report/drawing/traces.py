"""Closed-loop runs of one scenario: controllers side by side, and sweeps of the tuning."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.wording import with_unit
from airpath.report.drawing.chart import Chart, Line
from airpath.report.drawing.stored import signal_chart
from airpath.simulation.loop import Trace

CLOSE_UP = 600  # samples
# In the order of drawing, so the last is on top.
STYLES = {"trims": "trims", "pi": "pi", "baseline": "baseline", "mpc": "mpc", "result": "mpc"}
SWEEP_STYLES = "mpc", "pi", "baseline", "input", "trims"


def comparison_charts(bundle: Bundle, traces: dict[str, Trace]) -> list[Chart]:
    """The outputs, the other limited states, the inputs, and what pushes the plant."""
    limited = np.flatnonzero(
        np.isfinite(bundle.signals.x_min) | np.isfinite(bundle.signals.x_max)
    ).tolist()
    inputs = range(bundle.signals.n, bundle.signals.n + bundle.signals.m)
    signals = dict.fromkeys([*bundle.signals.tracked, *limited, *inputs])
    charts = [_chart(bundle, traces, STYLES, signal) for signal in signals]
    return [*charts, *_pushes(bundle, next(iter(traces.values())))]


def with_close_up(bundle: Bundle, traces: dict[str, Trace]) -> tuple[list[Chart], list[Chart]]:
    """The whole runs and, if they are long, the stretch where the scenario moves most."""
    whole, first = comparison_charts(bundle, traces), next(iter(traces.values()))
    if len(first.time) <= 4 * CLOSE_UP:
        return whole, []
    rows = _busiest(first)
    band = "close-up", first.time[rows][0], first.time[rows][-1]
    parts = {name: trace.part(rows) for name, trace in traces.items()}
    return [replace(chart, band=band) for chart in whole], comparison_charts(bundle, parts)


def sweep_charts(bundle: Bundle, own: Trace, swept: dict[str, Trace]) -> Iterator[list[Chart]]:
    """For each parameter, a chart of each output. Names read like 'tau_y x 2'."""
    families: dict[str, dict[str, Trace]] = {}
    for name, trace in swept.items():
        families.setdefault(name.rsplit(" ", 2)[0], {"mpc": own})[name] = trace
    for traces in families.values():
        styles = dict(zip(traces, cycle(SWEEP_STYLES), strict=False))
        yield [_chart(bundle, traces, styles, signal) for signal in bundle.signals.tracked]


def _chart(bundle: Bundle, traces: dict[str, Trace], styles: dict[str, str], signal: int) -> Chart:
    """`signal` counts the states, then the inputs."""
    lines, n = [], bundle.signals.n
    for name in filter(traces.__contains__, styles):
        trace = traces[name]
        values = trace.x[:, signal] if signal < n else trace.u[:, signal - n]
        lines.append(Line(name, styles[name], trace.time, values))
    if signal in bundle.signals.tracked:
        setpoint = trace.reference[:, bundle.signals.tracked.index(signal)]
        lines.append(Line("setpoint", "setpoint", trace.time, setpoint))
    return signal_chart(bundle, signal, lines)


def _pushes(bundle: Bundle, trace: Trace) -> Iterator[Chart]:
    """The measured disturbances, and the loads that the scenario has."""
    for name, unit, v in zip(
        bundle.signals.disturbance,
        bundle.signals.disturbance_unit,
        trace.disturbance.T,
        strict=True,
    ):
        yield Chart(with_unit(name, unit), [Line("scenario", "input", trace.time, v)])
    for name, unit, load in zip(
        bundle.signals.input, bundle.signals.input_unit, trace.load.T, strict=True
    ):
        if load.any():
            line = Line("scenario", "input", trace.time, load)
            yield Chart(with_unit(f"load on {name}", unit), [line])


def _busiest(trace: Trace) -> slice:
    """Chosen by the scenario alone, so that it flatters no controller."""
    drives = np.hstack([trace.reference, trace.load, trace.disturbance])
    ranges = np.ptp(drives, axis=0)
    moves = (
        np.abs(np.diff(drives, axis=0))
        / np.where(ranges > 1e-9 * np.abs(drives).max(axis=0), ranges, 1)
    ).sum(axis=1)
    # The weights put a lone step in the middle.
    start = int(np.convolve(moves, np.hanning(CLOSE_UP), "valid").argmax())
    return slice(start, start + CLOSE_UP)
