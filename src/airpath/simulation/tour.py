"""The scenario of a study that lists none: through the grid and back, with steps at each point."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.simulation.response import time_constant
from airpath.simulation.scenario import Scenario

HOLD = 8  # time constants of the plant


def grid_tour(name: str, bundle: Bundle) -> Scenario:
    """On the way out, each setpoint, load and disturbance steps and returns at each point."""
    signals, grid = bundle.signals, bundle.grid
    lines = grid.schedule.members
    order = [point for index, line in enumerate(lines) for point in line[:: (-1) ** index]]
    outputs, inputs = len(signals.output), signals.m
    still = np.zeros(outputs + inputs + len(signals.disturbance))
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
        signals.sample_time * np.arange(len(points), dtype=float),
        grid.operating_point[points],
        grid.x_trim[points][:, signals.tracked] + setpoint,
        load,
        grid.v_trim[points] + disturbance if signals.disturbance else None,
    )


def _steps(bundle: Bundle, point: int) -> Iterator[Array]:
    """Changes of (setpoints, loads, disturbances): a spread, or less if the limits are near."""
    model, spread, n = bundle.dynamics(point), bundle.grid.full_spread[point], bundle.signals.n
    tracked, m, limits = bundle.signals.tracked, bundle.signals.m, bundle.signals.limits
    gain = model.held(2 * model.span(tracked))
    holding = np.linalg.pinv(gain[tracked, :m])  # the inputs that move each output alone

    def size(change: Array) -> float:
        """The factor, of either sign, that fits this change of the states and inputs."""
        trim, change = bundle.grid.trim[point], change * spread[: n + m]
        up, down = limits.fitting(trim, change), limits.fitting(trim, -change)
        return up if up >= down else -down

    units = np.diag(np.r_[spread[tracked], spread[n:]])
    for unit, u in zip(units, holding.T, strict=False):
        scale = 1 / max(np.abs(u).max(), 1)
        yield unit * scale * size(scale * np.r_[gain[:, :m] @ u, u])
    # The states go where a step takes them until the inputs have answered it.
    answers = np.hstack([np.eye(m), holding @ gain[tracked, m:]])
    for unit, x, u in zip(units[len(tracked) :], gain.T, answers.T, strict=True):
        yield unit * size(np.r_[x, -u])
