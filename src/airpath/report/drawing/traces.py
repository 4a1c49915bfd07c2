"""Closed-loop runs of one scenario: controllers side by side, and sweeps of the tuning."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from airpath.bundle.format import Bundle
from airpath.report.drawing import canvas
from airpath.simulation.loop import Trace

PITCH = 1.1  # inches a signal
CLOSE_UP = 600  # samples
# In the order of drawing, so the last is on top.
COLOURS = {
    "trims": canvas.GREY,
    "pi": canvas.ORANGE,
    "baseline": canvas.GREEN,
    "mpc": canvas.BLUE,
    "result": canvas.BLUE,
}


def comparison_figure(bundle: Bundle, traces: dict[str, Trace]) -> canvas.Figure:
    """The outputs, the other limited states and the inputs. A long run gets a close-up too."""
    limited = np.flatnonzero(np.isfinite(bundle.x_min) | np.isfinite(bundle.x_max)).tolist()
    inputs = range(len(bundle.state), len(bundle.state) + len(bundle.input))
    signals = list(dict.fromkeys([*bundle.tracked, *limited, *inputs]))
    first = next(iter(traces.values()))
    figure = canvas.new_figure(0.6 + PITCH * len(signals))
    is_long = len(first.time) > 4 * CLOSE_UP
    whole = canvas.time_panels(figure, 0.85, 0.3, 5.4 if is_long else 9, len(signals), PITCH)
    for axes, signal in zip(whole, signals, strict=True):
        _signal(axes, bundle, traces, COLOURS, signal, 0.5 if is_long else 1.0)
        axes.set_ylabel(_label(bundle, signal))
    canvas.legend_above(whole[0])
    if is_long:
        rows = _busiest(bundle, first)
        parts = {name: trace.part(rows) for name, trace in traces.items()}
        close = canvas.time_panels(figure, 6.85, 0.3, 3.0, len(signals), PITCH)
        close[0].set_title("Close-up where the references move most")
        for overview, axes, signal in zip(whole, close, signals, strict=True):
            overview.axvspan(*first.time[rows][[0, -1]], color=canvas.BAND, zorder=0)
            _signal(axes, bundle, parts, COLOURS, signal, 1.0)
    return figure


def sweep_figure(bundle: Bundle, own: Trace, swept: dict[str, Trace]) -> canvas.Figure:
    """A row for each parameter and a column for each output. Names read like 'tau_y x 2'."""
    families: dict[str, dict[str, Trace]] = {}
    for name, trace in swept.items():
        families.setdefault(name.rsplit(" ", 2)[0], {"mpc": own})[name] = trace
    figure, width = canvas.new_figure(0.1 + 1.8 * len(families)), 10 / len(bundle.output)
    for row, traces in enumerate(families.values()):
        shades = cycle([canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.PURPLE, canvas.GREY])
        colours = dict(zip(traces, shades, strict=False))
        for column, signal in enumerate(bundle.tracked):
            axes = canvas.panel(figure, 0.85 + column * width, 0.3 + 1.8 * row, width - 1, 1.1)
            _signal(axes, bundle, traces, colours, signal, 1.0)
            axes.set(xlabel="time [s]", ylabel=_label(bundle, signal))
            if column == 0:
                canvas.legend_above(axes, len(traces) + 2)
    return figure


def _signal(
    axes: Axes,
    bundle: Bundle,
    traces: dict[str, Trace],
    colours: dict[str, str],
    signal: int,
    width: float,
) -> None:
    """`signal` counts the states, then the inputs."""
    for name in filter(traces.__contains__, colours):
        values = np.hstack([traces[name].x, traces[name].u])[:, signal]
        axes.plot(traces[name].time, values, color=colours[name], linewidth=width, label=name)
    first = next(iter(traces.values()))
    if signal in bundle.tracked:
        reference = first.time, first.trim[:, signal]
        axes.plot(*reference, "--", color=canvas.INK, linewidth=0.9 * width, label="reference")
    shown = axes.get_ylim()  # a distant limit must not flatten the traces
    for limits in (np.r_[bundle.x_min, bundle.u_min], np.r_[bundle.x_max, bundle.u_max]):
        if shown[0] <= limits[signal] <= shown[1]:
            axes.axhline(limits[signal], color=canvas.INK, linestyle=":")


def _label(bundle: Bundle, signal: int) -> str:
    names, units = bundle.state + bundle.input, bundle.state_unit + bundle.input_unit
    return canvas.axis_label(names[signal], units[signal])


def _busiest(bundle: Bundle, trace: Trace) -> slice:
    """Chosen by the references alone, so that it flatters no controller."""
    moves = np.abs(np.diff(trace.trim[:, bundle.tracked] / bundle.output_scale, axis=0)).sum(axis=1)
    # The weights put a lone step in the middle.
    start = int(np.convolve(moves, np.hanning(CLOSE_UP), "valid").argmax())
    return slice(start, start + CLOSE_UP)
