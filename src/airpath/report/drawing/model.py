"""A point's model on its validation data: the free run, and the residuals in their boxes."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from airpath.arrays import Array
from airpath.identification.experiment import window_starts
from airpath.identification.model import Model
from airpath.identification.observed import Observed
from airpath.logs.samples import Samples
from airpath.report.drawing import canvas
from airpath.report.drawing.margins import METHOD_STYLES
from airpath.robustness.tightening import Tightenings

PITCH = 1.15  # inches a state


def model_figure(
    validation: Samples,
    model: Model,
    observed: Observed,
    tightenings: Tightenings,
    states: Sequence[tuple[str, str]],
) -> canvas.Figure:
    """`states` are names and units."""
    figure = canvas.new_figure(0.6 + PITCH * len(states))
    runs = canvas.time_panels(figure, 0.85, 0.3, 4.4, len(states), PITCH)
    errors = canvas.time_panels(figure, 6.25, 0.3, 3.6, len(states), PITCH)
    time = validation.time[window_starts(validation.segment, 1) + 1]
    for i, (name, unit) in enumerate(states):
        _free_run(runs[i], validation, model.simulated, i)
        runs[i].set_ylabel(canvas.axis_label(name, unit))
        _residuals(errors[i], time, observed, tightenings, i)
        errors[i].set_ylabel(canvas.axis_label("residual", unit))
    canvas.legend_above(runs[0])
    canvas.legend_above(errors[0])
    return figure


def _free_run(axes: Axes, logged: Samples, simulated: Array, state: int) -> None:
    gaps = np.flatnonzero(np.diff(logged.segment)) + 1
    time, x, run = (
        np.insert(values, gaps, np.nan)
        for values in (logged.time, logged.x[:, state], simulated[:, state])
    )
    axes.plot(time, x, color=canvas.INK, linewidth=0.6, zorder=3, label="logged")
    axes.plot(time, run, color=canvas.GREEN, linewidth=1.5, label="simulated from the inputs alone")
    low, high = np.nanmin(x), np.nanmax(x)
    # The free run of an unstable model would flatten the log to a line.
    if high > low and np.nanmax(np.abs(run - x)) > 3 * (high - low):
        axes.set_ylim(2 * low - high, 2 * high - low)


def _residuals(
    axes: Axes, time: Array, observed: Observed, tightenings: Tightenings, state: int
) -> None:
    axes.use_sticky_edges = False
    axes.axhspan(*observed.box[:, state], color=canvas.BAND, linewidth=0, label="observed box")
    residuals = observed.residuals[:, state]
    axes.plot(time, residuals, ".", color=canvas.INK, markersize=2, markeredgewidth=0)
    for method, found in tightenings.by_method.items():
        if not found.maximal.unavailable:
            low, high = found.maximal.box[:, state]
            axes.plot(
                time[[0, -1, -1, 0, -1]],
                [low, low, np.nan, high, high],
                label=f"maximal, {method}",
                **METHOD_STYLES[method],
            )
