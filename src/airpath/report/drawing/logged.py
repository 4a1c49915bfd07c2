"""A point's log: its channels, its excitation, and how the models follow it."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple

import numpy as np

from airpath.core.arrays import Array
from airpath.core.files import csv_text
from airpath.core.wording import fit_percent, with_unit
from airpath.logs.samples import Samples
from airpath.models.experiment import Experiment, signals_of, window_starts
from airpath.models.lagged.model import Lagged
from airpath.models.one_lag.model import Model
from airpath.report.drawing.chart import Chart, Line

Signals = Sequence[tuple[str, str]]  # names and units: states, inputs, then disturbances


def log_tables(experiment: Experiment, signals: Signals) -> dict[str, str]:
    """How each signal was read, and what the reader warned of."""
    rows: list[Sequence[object]] = [
        ["use", "signal", "unit", "channel", "found", "factor", "offset", "low", "high"]
    ]
    for use, samples, values in _logs(experiment):
        origins = samples.origins
        for (name, unit), column in zip(signals, values.T, strict=True):
            ways = dict.fromkeys(zip(*astuple(origins), strict=True))  # logs may differ
            rows += [
                [use, name, unit, *way[1:], column.min(), column.max()]
                for way in ways
                if way[0] == name
            ]
    warnings = dict.fromkeys([*experiment.training.warnings, *experiment.validation.warnings])
    return {
        "channels": csv_text(rows),
        "warnings": csv_text([["warning"], *([warning] for warning in warnings)]),
    }


def log_charts(experiment: Experiment, signals: Signals) -> list[Chart]:
    """Of each signal, over the whole log."""
    _, log, values = next(_logs(experiment))
    n, held_out = experiment.training.x.shape[1], _onward(log)[len(experiment.training.time) :]
    band = ("kept for validation", held_out[0], held_out[-1]) if experiment.one_log else None
    return [
        Chart(
            with_unit(*signals[i]),
            [
                _along(log, "state", "logged", values[:, i])
                if i < n
                else _along(log, "excitation", "input", values[:, i])
            ],
            band=band,
        )
        for i in range(len(signals))
    ]


def fit_charts(
    validation: Samples, lagged: Lagged, one_lag: Model | None, signals: Signals
) -> Iterator[Chart]:
    models: dict[str, Model | Lagged | None] = {"one-lag": one_lag, "lagged": lagged}
    for i, logged in enumerate(validation.x.T):
        lines, notes = [], []
        for kind, model in models.items():
            if model:
                run = model.simulated[:, i]
                lines.append(_along(validation, f"{kind} model", kind, run, may_stray=True))
                notes.append(f"fit of the {kind} model {fit_percent(model.fit[i])}")
        lines.append(_along(validation, "logged", "logged", logged))
        yield Chart(with_unit(*signals[i]), lines, notes)


def residual_charts(
    validation: Samples, residuals: Array, covered: Array, signals: Signals
) -> Iterator[Chart]:
    """`covered` is the low and high corner of the box that the margins are built for."""
    time = _onward(validation)[window_starts(validation.segment, 1) + 1]
    for i, (low, high) in enumerate(covered.T):
        box = time[[0, -1, -1, 0, -1]], np.array([low, low, np.nan, high, high])
        lines = [Line("residual", "logged", time, residuals[:, i]), Line("covered", "mpc", *box)]
        yield Chart(with_unit(*signals[i]), lines)


def _logs(experiment: Experiment) -> Iterator[tuple[str, Samples, Array]]:
    """Each file's use, its samples, and all its signals by column."""
    first, second = experiment.training, experiment.validation
    z = np.vstack([signals_of(first), signals_of(second)])
    z, cut = np.hstack([z, experiment.v.reshape(len(z), -1)]), len(first.time)
    if experiment.one_log:
        time, segment = np.r_[first.time, second.time], np.r_[first.segment, second.segment]
        x, u = np.vstack([first.x, second.x]), np.vstack([first.u, second.u])
        yield "log", Samples(time, x, u, segment, origins=first.origins), z
    else:
        yield from (("log", first, z[:cut]), ("validation", second, z[cut:]))


def _onward(log: Samples) -> Array:
    """Its time. A log whose clock starts anew is drawn after the one before it."""
    steps = np.diff(log.time)
    if not (steps <= 0).any():
        return log.time
    return log.time + np.r_[0, np.cumsum(np.where(steps > 0, 0, np.median(steps) - steps))]


def _along(log: Samples, label: str, style: str, values: Array, may_stray: bool = False) -> Line:
    """Broken where the log has a gap."""
    gaps = np.flatnonzero(np.diff(log.segment)) + 1
    time, broken = (np.insert(column, gaps, np.nan) for column in (_onward(log), values))
    return Line(label, style, time, broken, may_stray)
