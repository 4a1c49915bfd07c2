"""Figures laid out in inches, and written as small PNG files.

Matplotlib's layout engines and pyplot would each cost more than the drawing itself.
"""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

WIDTH, DPI = 10.0, 140
INK, GREY, BAND = "#1c2430", "#8a8a8a", "#e6e6e6"
BLUE, ORANGE, GREEN, PURPLE = "#0b63b6", "#d9640a", "#12866b", "#9a4fb0"
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a name is text
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.titlepad": 4,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.0,
    "legend.frameon": False,
    "agg.path.chunksize": 10000,
}


@contextmanager
def house_style() -> Iterator[None]:
    """The same pictures whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def new_figure(height: float) -> Figure:
    return Figure((WIDTH, height), DPI)


def panel(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Axes at a place in inches from the figure's top left corner."""
    full = figure.get_figheight()
    axes = figure.add_axes((left / WIDTH, 1 - (top + height) / full, width / WIDTH, height / full))
    axes.locator_params(axis="y", nbins=4)
    axes.locator_params(axis="x", nbins=max(round(1.5 * width), 2))
    # Fixed places spare matplotlib from measuring every tick label twice.
    axes.yaxis.set_label_coords(-0.52 / width, 0.5)
    axes.xaxis.set_label_coords(0.5, -0.25 / height)
    return axes


def time_panels(
    figure: Figure, left: float, top: float, width: float, count: int, pitch: float
) -> list[Axes]:
    """Panels under one another; the last one names the time axis."""
    column = [panel(figure, left, top + i * pitch, width, pitch - 0.2) for i in range(count)]
    for axes in column[:-1]:
        axes.tick_params(labelbottom=False)
    column[-1].set_xlabel("time [s]")
    return column


def legend_above(axes: Axes, columns: int = 6) -> None:
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        borderaxespad=0.2,
        borderpad=0,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )


def axis_label(name: str, unit: str) -> str:
    return "\n".join(textwrap.wrap(f"{name} [{unit}]" if unit else name, 19))


def png(figure: Figure) -> bytes:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    palette = _palette([INK, GREY, BLUE, ORANGE, GREEN, PURPLE])
    file = io.BytesIO()
    image.quantize(palette=palette, dither=Image.Dither.NONE).save(file, "PNG")
    return file.getvalue()


def _palette(colours: Sequence[str]) -> Image.Image:
    """Each colour in a few tints, which is all that smooth edges need."""
    strengths = np.linspace(0.2, 1, 5)[:, None, None]
    tints = 1 - strengths * (1 - np.array([to_rgb(colour) for colour in colours]))
    entries = np.vstack([np.ones(3), np.zeros(3), to_rgb(BAND), tints.reshape(-1, 3)])
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.round(255 * entries).astype(np.uint8).tobytes())
    return palette
