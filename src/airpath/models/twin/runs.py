"""Logs as runs for the twin, and where a run starts."""

from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from airpath.core.arrays import Array
from airpath.logs.options import LogRequest
from airpath.logs.samples import Samples
from airpath.models.experiment import Experiment
from airpath.models.gather import read_mended
from airpath.models.twin.lesson import Run
from airpath.models.twin.model import TwinModel
from airpath.models.twin.part import Twin

START = 50  # samples of a log's states that may tell where its run starts


def read_run(path: Path, request: LogRequest) -> tuple[Run, tuple[str, ...]]:
    """With the reader's warnings. Nothing is held out yet."""
    log = read_mended(path, request.only(request.states, request.inputs + request.axes))
    n = sum(not signal.is_disturbance for signal in request.states)
    drives, held_out = drives_of(log, n, len(request.inputs)), np.zeros(len(log.x), bool)
    return Run(path.as_posix(), log.time, log.x[:, :n], drives, log.segment, held_out), log.warnings


def drives_of(log: Samples, states: int, inputs: int) -> Array:
    """In `log`, the disturbances follow the states, and the axes follow the inputs."""
    return np.hstack([log.u[:, :inputs], log.x[:, states:], log.u[:, inputs:]])


def run_of_point(name: str, experiment: Experiment, place: Array) -> Run:
    """Its validation data stay held out."""
    first, second = experiment.training, experiment.validation
    x, count = np.vstack([first.x, second.x]), len(first.x) + len(second.x)
    drives = (
        np.vstack([first.u, second.u]),
        experiment.v.reshape(count, -1),
        np.tile(place, (count, 1)),
    )
    later = second.segment + (0 if experiment.one_log else first.segment.max() + 1)
    time, held_out = np.r_[first.time, second.time], np.arange(count) >= len(first.x)
    return Run(name, time, x, np.hstack(drives), np.r_[first.segment, later], held_out)


def twin_run(twin: Twin, drives: Array, start: Array) -> Array:
    """From rest under those earlier drives that best explain `start`, the first measured states."""
    model = TwinModel(twin)
    if not len(start):
        return model.run(drives)

    def errors(change: Array) -> Array:
        run = model.run(drives[: len(start)], drives[0] + change * twin.drive_scale)
        return np.r_[((run - start) / twin.state_scale).ravel(), 0.2 * change]

    change = least_squares(errors, np.zeros(drives.shape[1]), max_nfev=10).x
    return model.run(drives, drives[0] + change * twin.drive_scale)
