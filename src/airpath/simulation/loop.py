"""A scenario, run on a plant with sensor noise."""

from dataclasses import dataclass

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array, Indices
from airpath.core.errors import AirpathError
from airpath.mpc.step import STATUSES
from airpath.simulation.driver import Drive, Steps, closed_loop
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import Scenario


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
        bundle, n = self.bundle, self.bundle.signals.n
        whole = trims_along(bundle, scenario.operating_point)
        trim, usual = np.hsplit(whole, [n + bundle.signals.m])
        reference = _filled(scenario.setpoint, trim[:, bundle.signals.tracked])
        load = _filled(scenario.load, np.zeros_like(trim[:, n:]))
        disturbance = _filled(scenario.disturbance, usual)
        noise = self.noise * np.random.default_rng(self.seed).standard_normal((len(trim), n))
        places = [tuple(place) for place in scenario.operating_point.tolist()]
        nothing = [None] * len(places)
        r = nothing if scenario.setpoint is None else reference
        v = disturbance if bundle.signals.disturbance else nothing
        if scenario.first_inputs is None:
            first, first_load = trim[0, n:], 0.0
        else:
            first, first_load = trim[0, n:] + scenario.first_inputs, load[0]
        start = self.plant.reset(places[0], first + first_load, v[0])
        controller.reset(first)
        drives = map(Drive, places, r, v, load, noise)
        x, steps = zip(*closed_loop(controller, self.plant, start, drives), strict=True)
        for k in np.flatnonzero(~np.isfinite(x).all(axis=1)).tolist():
            raise Diverged(
                f"the plant's state is not finite at {scenario.time[k]:g} s of {scenario.name}. "
                "Check the plant's model and its integration step."
            )
        points = {name: index for index, name in enumerate(bundle.grid.point)}
        return Trace(
            scenario.time,
            scenario.operating_point,
            trim,
            np.array(x),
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
    return bundle.grid.schedule.along(bundle.grid.full_trim, operating_points)


def _filled(given: Array | None, default: Array) -> Array:
    return default if given is None else np.where(np.isnan(given), default, given)
