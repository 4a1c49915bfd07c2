"""A log's states as a bundle's models replay them, from its inputs, disturbances and axes."""

import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.options import LogRequest
from airpath.logs.read import read_requested
from airpath.models.experiment import segment_rows
from airpath.models.local import LaggedModels, LocalModels
from airpath.models.twin.part import Twin, TwinCover
from airpath.models.twin.plant import TwinPlant
from airpath.models.twin.runs import START, drives_of, twin_run
from airpath.study.config import Config
from airpath.study.study import log_request

OUTSIDE = 0.05  # of the samples


def predict(
    bundle: Bundle, log: Path, model: str | None, warn: Callable[[str], None]
) -> tuple[Array, Array]:
    """The time, and the states. `model` is "twin" or "local"; None is the twin, if there is one."""
    if model == "twin" and Twin not in bundle:
        raise AirpathError(
            "the bundle has no twin. Add 'twin' to the config, or use --model local."
        )
    request = log_request(Config.model_validate(json.loads(bundle.about.config)), None)
    disturbances = tuple(signal for signal in request.states if signal.is_disturbance)
    samples = read_requested(log, request.only(disturbances, request.inputs + request.axes))
    for warning in samples.warnings:
        warn(warning)
    drives, parts = drives_of(samples, 0, bundle.signals.m), segment_rows(samples.segment)
    starts = [_start(log, request, samples.time[parts[0][:START]], warn)]
    starts += [np.empty((0, bundle.signals.n))] * (len(parts) - 1)
    if Twin in bundle and model != "local":
        runs = [
            twin_run(bundle[Twin], drives[rows], x) for rows, x in zip(parts, starts, strict=True)
        ]
        _warn_if_outside(bundle, drives, warn)
    else:
        models = bundle.lagged if LaggedModels in bundle else bundle.one_lag
        local = LocalModels(models.taps, bundle.grid)
        with np.errstate(all="ignore"):
            runs = [local.run(drives[rows], x) for rows, x in zip(parts, starts, strict=True)]
        if any(local.linearised(point).unstable for point in bundle.grid.points):
            warn(
                "the plant is unstable, so a free run soon leaves the log, however good the model."
            )
    return samples.time, np.vstack(runs)


def _start(log: Path, request: LogRequest, time: Array, warn: Callable[[str], None]) -> Array:
    """The states at these first times, as far as the log has them without a gap."""
    step, states = request.sample_time, tuple(s for s in request.states if not s.is_disturbance)
    request = replace(request.only(states, request.inputs), exclude=((time[-1] + step, 1e300),))
    try:
        first = read_requested(log, request)
        count = min(len(segment_rows(first.segment)[0]), len(time))
        if abs(first.time[0] - time[0]) < step:
            return first.x[:count]
        reason = "Its states begin later."
    except AirpathError as error:
        reason = str(error)
    warn(f"the log's first states are unknown, so the run starts at rest. {reason}")
    return np.empty((0, len(states)))


def _warn_if_outside(bundle: Bundle, drives: Array, warn: Callable[[str], None]) -> None:
    signals, plant = bundle.signals, TwinPlant(bundle[Twin], bundle[TwinCover], bundle.grid)
    rows = drives[:: len(drives) // 2000 + 1]
    u, places = rows[:, : signals.m], rows[:, rows.shape[1] - len(signals.axis) :].tolist()
    covered = [plant.covered(tuple(place), row) for place, row in zip(places, u, strict=True)]
    for name, share in zip(signals.input, np.not_equal(covered, u).mean(axis=0), strict=True):
        if share > OUTSIDE:
            warn(
                f"in {100 * share:.0f} % of the samples, '{name}' is beyond where the twin's logs "
                "took it, so the twin guesses there."
            )
