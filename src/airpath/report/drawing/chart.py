"""Line charts that stretch to any width while their text keeps its size.

A plotting library would take longer to import than the whole report takes to draw. Colours and
sizes are in page.css, under the names of the styles.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape

import numpy as np

from airpath.core.arrays import Array
from airpath.report.drawing.geometry import HEIGHT, WIDTH, Axis, path_data

USUAL_LABEL = 6  # characters that fit beside a chart
# By size: the columns that a long line is thinned to, and the ticks along it.
_DETAIL = {"small": (150, 4), "wide": (350, 6), "full": (700, 7)}


@dataclass(frozen=True)
class Line:
    """NaN leaves a gap. A line that `may_stray` is cut off where it would flatten the others."""

    label: str
    style: str
    x: Array
    y: Array
    may_stray: bool = False


@dataclass(frozen=True)
class Chart:
    title: str
    lines: Sequence[Line]
    notes: Sequence[str] = ()
    include: Sequence[float] = ()  # values that the vertical axis must reach
    limits: Sequence[float] = ()  # drawn only where the lines come near
    band: tuple[str, float, float] | None = None  # a label, and the shaded stretch
    x_unit: str = "s"

    @cached_property
    def x_axis(self) -> Axis:
        return Axis.around(np.concatenate([line.x for line in self.lines]))

    @cached_property
    def y_axis(self) -> Axis:
        firm = np.concatenate([self.include, *(ln.y for ln in self.lines if not ln.may_stray)])
        axis, every = Axis.around(firm), np.concatenate([firm, *(ln.y for ln in self.lines)])
        return Axis.around(np.clip(every, axis.low - axis.span, axis.high + axis.span), 0.06)


def panel(*rows: Sequence[Chart], size: str = "wide") -> str:
    """Charts under one legend. A row wraps where the page is too narrow for it.

    `size` is "small", "wide" or "full".
    """
    charts = [chart for row in rows for chart in row]
    keys = {line.label: line.style for chart in charts for line in chart.lines}
    if any(_limits_in_sight(chart) for chart in charts):
        keys["limit"] = "limit"
    keys |= {chart.band[0]: "band" for chart in charts if chart.band}
    legend = "".join(
        f'<span><i class="{style}"></i>{escape(label)}</span> '
        for label, style in keys.items()
        if label
    )
    figures = (
        "\n".join(_figure(chart, *_DETAIL[size if len(row) > 1 else "full"]) for chart in row)
        for row in rows
    )
    grids = "".join(f'<div class="charts {size}">{row}</div>\n' for row in figures)
    return f'<p class="legend">{legend}</p>\n{grids}' if legend else grids


def _figure(chart: Chart, columns: int, ticks: int) -> str:
    x, y, title = chart.x_axis, chart.y_axis, escape(chart.title)
    paths = "".join(
        f'<path class="{line.style}" d="{path_data(x.share(line.x), y.share(line.y), columns)}"/>'
        for line in chart.lines
    )
    longest = max(len(label) for _, label in y.ticks(4))
    room = f' style="--label: {longest}"' if longest > USUAL_LABEL else ""
    notes = " ".join(f"<span>{escape(note)}</span>" for note in chart.notes)
    return (
        f'<figure{room}><figcaption>{title}</figcaption><svg role="img" aria-label="{title}">'
        f"{''.join(_frame(chart, x, y, ticks))}"
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none">{paths}</svg></svg>'
        f"{f'<p>{notes}</p>' if notes else ''}</figure>"
    )


def _frame(chart: Chart, x: Axis, y: Axis, most_ticks: int) -> Iterator[str]:
    if chart.band:
        start, end = x.share(np.array(chart.band[1:]))
        yield f'<rect class="band" x="{start:.1%}" width="{end - start:.1%}" height="100%"/>'
    for share, label in y.ticks(4):
        yield f'{_level("rule", share)}<text class="y" x="-5" y="{1 - share:.1%}">{label}</text>'
    yield from (_level("limit", share) for share in _limits_in_sight(chart))
    ticks = x.ticks(most_ticks)
    for share, label in ticks:
        unit = f" {chart.x_unit}" if share == ticks[-1][0] else ""
        yield f'<line class="rule" x1="{share:.1%}" x2="{share:.1%}" y2="100%"/>'
        yield f'<text class="x" x="{share:.1%}" y="100%" dy="13">{label}{unit}</text>'


def _limits_in_sight(chart: Chart) -> list[float]:
    shares = chart.y_axis.share(np.array(chart.limits)).tolist()
    return [share for share in shares if 0 <= share <= 1]


def _level(style: str, share: float) -> str:
    return f'<line class="{style}" x2="100%" y1="{1 - share:.1%}" y2="{1 - share:.1%}"/>'
