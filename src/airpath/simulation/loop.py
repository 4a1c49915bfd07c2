"""The closed loop: a plant, sensor noise, and anything that steps like the controller."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array, Indices
from airpath.core.errors import AirpathError
from airpath.core.schedule import Schedule, as_place
from airpath.mpc.step import STATUSES, Step
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import Scenario


class Steps(Protocol):
    def reset(self, u: Array) -> None: ...

    def step(
        self,
        x: Array,
        operating_point: tuple[float, ...],
        setpoint: Array | None,
        disturbance: Array | None,
    ) -> Step: ...


@dataclass(frozen=True)
class Trace:
    """A row for each sample. `x` is the plant's true state; `point` and `status` are indices.

    `reference` is by output: its setpoint, or its trim. The plant gets `u + load`.
    """

    time: Array
    operating_point: Array
    trim: Array
    x: Array
    u: Array
    point: Indices
    status: Indices
    reference: Array
    load: Array
    disturbance: Array

    def part(self, rows: slice) -> "Trace":
        return Trace(**{name: values[rows] for name, values in vars(self).items()})


@dataclass(frozen=True)
class Rig:
    """A plant with its sensors. Every run on it meets the same noise, so runs compare fairly."""

    bundle: Bundle
    plant: Plant
    noise: Array  # one standard deviation, by state
    seed: int = 0

    def run(self, controller: Steps, scenario: Scenario) -> Trace:
        """Start settled at the first trim, under the first disturbances."""
        bundle, n = self.bundle, len(self.bundle.state)
        whole = trims_along(bundle, scenario.operating_point)
        trim, usual = np.hsplit(whole, [n + len(bundle.input)])
        reference = _filled(scenario.setpoint, trim[:, bundle.tracked])
        load = _filled(scenario.load, np.zeros_like(trim[:, n:]))
        disturbance = _filled(scenario.disturbance, usual)
        noise = self.noise * np.random.default_rng(self.seed).standard_normal((len(trim), n))
        places = [tuple(place) for place in scenario.operating_point.tolist()]
        nothing = [None] * len(places)
        r = nothing if scenario.setpoint is None else reference
        v = disturbance if bundle.disturbance else nothing
        x, steps = np.empty((len(trim) + 1, n)), []
        if scenario.first_inputs is None:
            first, first_load = trim[0, n:], 0.0
        else:
            first, first_load = trim[0, n:] + scenario.first_inputs, load[0]
        x[0] = self.plant.reset(places[0], first + first_load, v[0])
        controller.reset(first)
        for k, place in enumerate(places):
            steps.append(controller.step(x[k] + noise[k], place, r[k], v[k]))
            x[k + 1] = self.plant.step(place, steps[k].u + load[k], v[k])
        for k in np.flatnonzero(~np.isfinite(x[:-1]).all(axis=1)).tolist():
            raise Diverged(
                f"the plant's state is not finite at {scenario.time[k]:g} s of {scenario.name}. "
                "Check the plant's model and its integration step."
            )
        points = {name: index for index, name in enumerate(bundle.point)}
        return Trace(
            scenario.time,
            scenario.operating_point,
            trim,
            x[:-1],
            np.array([step.u for step in steps]),
            np.array([points[step.point] for step in steps]),
            np.array([STATUSES.index(step.status) for step in steps]),
            reference,
            load,
            disturbance,
        )


class Diverged(AirpathError):
    pass


def trims_along(bundle: Bundle, operating_points: Array) -> Array:
    """(sample, signal): states, inputs, then disturbances."""
    trim_at = Schedule(bundle.operating_point).interpolator(bundle.full_trim)
    return np.array([trim_at(as_place(place)) for place in operating_points.tolist()])


def _filled(given: Array | None, default: Array) -> Array:
    return default if given is None else np.where(np.isnan(given), default, given)
