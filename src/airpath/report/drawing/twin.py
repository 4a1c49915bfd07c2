"""The twin's held-out runs, and where on the map its logs were."""

from collections.abc import Iterator, Sequence

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.files import csv_text
from airpath.core.wording import fit_percent, with_unit
from airpath.models.twin.result import Learnt, Replay
from airpath.report.drawing.chart import Chart, Line, panel
from airpath.report.drawing.material import Material

CLOSE_UP = 600  # samples
BINS = 48  # along each axis


def twin_material(learnt: Learnt, states: Sequence[tuple[str, str]]) -> Material:
    """`states` are names and units."""
    pictures = {}
    for i, replay in enumerate(learnt.replays.values()):
        fits = learnt.cover[0].fit[i], learnt.cover[0].local_fit[i]
        notes = [
            [f"fit of the twin {fit_percent(own)}", f"of the lagged models {fit_percent(theirs)}"]
            for own, theirs in zip(*fits, strict=True)
        ]
        rows = np.flatnonzero(replay.held_out)
        pictures[f"runs/{i}"] = panel([*_charts(replay, rows, states, notes)])
        if len(rows) > 2 * CLOSE_UP:
            errors = (
                (replay.twin - replay.logged)[rows] / (replay.logged.std(axis=0) + 1e-300)
            ) ** 2
            worst = np.convolve(errors.sum(axis=1), np.hanning(CLOSE_UP), "valid").argmax()
            close = _charts(replay, rows[worst : worst + CLOSE_UP], states, [[]] * len(states))
            pictures[f"close-up/{i}"] = panel([*close])
    return Material.of(pictures, {"visits": csv_text(_visits(learnt.places))})


def _charts(
    replay: Replay, rows: Indices, states: Sequence[tuple[str, str]], notes: Sequence[Sequence[str]]
) -> Iterator[Chart]:
    """The rows are drawn end to end, with a break where any are left out."""
    step, gaps = np.median(np.diff(replay.time)), np.flatnonzero(np.diff(rows) > 1) + 1
    time = np.insert(
        step * np.arange(len(rows)) + replay.time[rows[0]] * (not len(gaps)), gaps, np.nan
    )
    runs = {
        ("lagged models", "one-lag"): replay.local,
        ("twin", "lagged"): replay.twin,
        ("logged", "logged"): replay.logged,
    }
    for i, state in enumerate(states):
        lines = [
            Line(label, style, time, np.insert(run[rows, i], gaps, np.nan), label != "logged")
            for (label, style), run in runs.items()
        ]
        yield Chart(with_unit(*state), lines, notes[i])


def _visits(places: Array) -> Iterator[Sequence[object]]:
    """The middle of each box that the logs were in, and how often, from 0 to 1."""
    yield ["weight", *range(places.shape[1])]
    if places.size:
        low, size = places.min(axis=0), np.ptp(places, axis=0) / BINS + 1e-300
        boxes, counts = np.unique(np.round((places - low) / size), axis=0, return_counts=True)
        weights = np.minimum(counts / (3 * np.median(counts)), 1)
        yield from np.c_[weights.round(2), low + size * boxes].tolist()
