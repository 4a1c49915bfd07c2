"""The scenario of a study that lists none: through the grid and back, with steps at each point."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array
from airpath.core.schedule import Schedule
from airpath.mpc.problem import limits_of
from airpath.simulation.response import time_constant
from airpath.simulation.scenario import Scenario

HOLD = 8  # time constants of the plant
ROOM_USED = 0.5  # at most, so that the limits do not decide the test


def grid_tour(name: str, bundle: Bundle) -> Scenario:
    """On the way out, each setpoint, load and disturbance steps and returns at each point."""
    lines = Schedule(bundle.operating_point).members
    order = [point for index, line in enumerate(lines) for point in line[:: (-1) ** index]]
    outputs, inputs = len(bundle.output), len(bundle.input)
    still = np.zeros(outputs + inputs + len(bundle.disturbance))
    stays = []
    for point in order:
        stays.append((point, still))
        for step in _steps(bundle, point):
            stays += [(point, step), (point, still)]
    stays += [(point, still) for point in order[-2::-1]]
    hold = HOLD * time_constant(bundle)
    points, steps = (np.repeat(values, hold, axis=0) for values in zip(*stays, strict=True))
    setpoint, load, disturbance = np.hsplit(steps, [outputs, outputs + inputs])
    return Scenario(
        name,
        bundle.sample_time * np.arange(len(points), dtype=float),
        bundle.operating_point[points],
        bundle.x_trim[points][:, bundle.tracked] + setpoint,
        load,
        bundle.v_trim[points] + disturbance if bundle.disturbance else None,
    )


def _steps(bundle: Bundle, point: int) -> Iterator[Array]:
    """Changes of (setpoints, loads, disturbances): a spread, or less if the limits are near."""
    task, spread, n = bundle.task(point), bundle.full_spread[point], len(bundle.state)
    tracked, m, limits = task.tracked, len(bundle.input), limits_of(bundle)
    room = np.maximum(limits.room(bundle.trim[point]), 0) / limits.per_row(bundle.spread[point])
    gain = task.dynamics.step_response[: 2 * task.horizon][-1]
    holding = np.linalg.pinv(gain[tracked, :m])  # the inputs that move each output alone

    def size(change: Array) -> float:
        """The factor, of either sign, that fits this change of the states and inputs."""
        needed = limits.on_trim @ change
        up, down = (
            (ROOM_USED * room[use > 0] / use[use > 0]).min(initial=1) for use in (needed, -needed)
        )
        return up if up >= down else -down

    units = np.diag(np.r_[spread[tracked], spread[n:]])
    for unit, u in zip(units, holding.T, strict=False):
        scale = 1 / max(np.abs(u).max(), 1)
        yield unit * scale * size(scale * np.r_[gain[:, :m] @ u, u])
    # The states go where a step takes them until the inputs have answered it.
    answers = np.hstack([np.eye(m), holding @ gain[tracked, m:]])
    for unit, x, u in zip(units[len(tracked) :], gain.T, answers.T, strict=True):
        yield unit * size(np.r_[x, -u])
