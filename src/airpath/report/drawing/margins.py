"""A point's margins against the room of each limit, and the convergence of SCP."""

import textwrap
from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from airpath.arrays import Array, Indices
from airpath.report.drawing import canvas
from airpath.robustness.limits import Limits
from airpath.robustness.system import ROUNDING
from airpath.robustness.tightening import Tightening, Tightenings

LIMITS_A_ROW, PITCH = 7, 1.5
METHOD_STYLES: dict[str, dict[str, Any]] = {
    "tail": {"color": canvas.BLUE, "linewidth": 1.2, "zorder": 3},
    "scp": {"color": canvas.ORANGE, "linewidth": 1.2, "linestyle": (0, (3, 1.5)), "zorder": 4},
}


def margins_figure(
    tightenings: Tightenings, limits: Limits, spread: Array, units: Sequence[str], share: float
) -> canvas.Figure:
    """`spread` and `units` list the states, then the inputs."""
    room = limits.least_room(tightenings.trims)
    room = np.where(room > ROUNDING * limits.per_row(spread), room, np.nan)
    labels = list(map(_label, limits.names, room, limits.per_row(np.array(units))))
    rows = np.array_split(np.arange(len(room)), ceil(len(room) / LIMITS_A_ROW))
    figure = canvas.new_figure(0.35 + PITCH * len(rows))
    for index, chosen in enumerate(rows):
        axes = canvas.panel(figure, 0.85, 0.3 + index * PITCH, 6.3, PITCH - 0.55)
        _margins(axes, tightenings, room, chosen)
        axes.axhline(100 * share, color=canvas.GREY, linestyle=":", label="share allowed")
        axes.set_xticks(np.arange(len(chosen)) + 0.5, [labels[i] for i in chosen], fontsize=7.5)
    canvas.legend_above(figure.axes[0])
    height = min(len(rows), 2) * PITCH - 0.55
    _convergence(canvas.panel(figure, 8.0, 0.3, 1.85, height), tightenings.by_method.get("scp"))
    return figure


def _label(limit: str, room: float, unit: str) -> str:
    size = "no room" if np.isnan(room) else f"room {float(f'{room:.3g}'):g} {unit}"
    return "\n".join([*textwrap.wrap(limit, 14), size])


def _margins(axes: Axes, tightenings: Tightenings, room: Array, chosen: Indices) -> None:
    """Each limit has a slot: a line over the steps 0 to N, then a dot for all later steps."""
    slots = np.arange(len(chosen))
    axes.bar(slots + 0.5, np.where(np.isnan(room[chosen]), 0, 100), 0.92, color=canvas.BAND)
    for method, found in tightenings.by_method.items():
        if found.maximal.unavailable:
            continue
        style, steps = METHOD_STYLES[method], np.linspace(0.08, 0.76, len(found.margin))
        across = np.append(steps, np.nan) + slots[:, None]
        used = np.pad(100 * found.margin / room, ((0, 1), (0, 0)))[:, chosen].T
        axes.plot(across.ravel(), used.ravel(), label=method, clip_on=False, **style)
        final = (100 * found.final_margin / room)[chosen]
        size = 2.5 if method == "scp" else 4.5  # so that neither hides the other
        dot: dict[str, Any] = style | {"marker": "o", "markersize": size, "linestyle": ""}
        axes.plot(slots + 0.87, final, clip_on=False, **dot)
    axes.set(xlim=(0, len(chosen)), ylim=(0, 100), yticks=[0, 50, 100])
    axes.set_ylabel("margin\n[% of room]")
    axes.tick_params(axis="x", length=0)
    axes.spines.bottom.set_visible(False)


def _convergence(axes: Axes, scp: Tightening | None) -> None:
    if scp is None or scp.maximal.unavailable:
        axes.set_axis_off()
        words = "scp was not run" if scp is None else "scp is unavailable"
        axes.text(0.5, 0.5, words, ha="center", color=canvas.GREY)
        return
    found = scp.maximal
    axes.plot(found.history, ".-", color=canvas.ORANGE, markersize=4, label="scp")
    axes.axhline(found.bound, color=canvas.INK, linestyle=":", label="upper bound")
    axes.set_xlim(-0.5, max(len(found.history) - 0.5, 1.5))
    axes.locator_params(axis="x", integer=True, nbins=5)
    axes.set_xlabel(f"iteration ({found.stop})")
    axes.set_ylabel("Σ log(facet / observed)")
    canvas.legend_above(axes)
