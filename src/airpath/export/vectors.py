"""Samples for `make check`, recorded from the Python controller on the bundle's own models."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from airpath.bundle.format import Bundle
from airpath.controller import Controller
from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.core.schedule import Schedule, as_place
from airpath.export.c_text import Precision, definitions
from airpath.mpc.step import STATUSES, Step

FEWEST_EPISODES = 12
SAMPLES = 80  # of an episode: it rests at a point, travels to another, and then meets faults
TRAVEL = (25, 55)
SETPOINT_STEP, STUCK, FIRST_FAULT = 8, range(16, 20), 58
EXTRA_ITERATIONS = 10_000  # so that every solve finishes; see runtime/check/check.c
NOISE = 0.3  # of the model's errors
# By whether the export is in float32: the error allowed, as a share of an input's range, and the
# change of a measurement, in spreads, that stands for the target's rounding.
TOLERANCE = {False: 1e-6, True: 1e-3}
ROUNDING = {False: 1e-8, True: 1e-4}


@dataclass(frozen=True)
class Reading:
    """The arguments of a step."""

    x: Array
    operating_point: Array
    setpoint: Array | None
    disturbance: Array | None
    applied: Array | None


@dataclass(frozen=True)
class Episode:
    u_reset: Array
    samples: list[tuple[Reading, Step]]


def vectors_source(
    bundle: Bundle, method: str | None, precision: Precision, most_iterations: int
) -> str:
    unhurried = replace(bundle, max_iterations=most_iterations + EXTRA_ITERATIONS)
    vectors = [
        ({"reset": 1, "u_reset": episode.u_reset} if k == 0 else {}) | _vector(bundle, *sample)
        for episode in record(unhurried, method, precision)
        for k, sample in enumerate(episode.samples)
    ]
    values = {
        "airpath_real airpath_vector_tolerance": TOLERANCE[precision.float32],
        "int airpath_vector_extra_iterations": EXTRA_ITERATIONS,
        "int airpath_vector_count": len(vectors),
        "airpath_vector airpath_vectors[]": vectors,
    }
    return definitions(values, precision)


def _vector(bundle: Bundle, reading: Reading, step: Step) -> dict[str, Any]:
    given = {name: values for name, values in vars(reading).items() if values is not None}
    named = {"gave_way": step.gave_way, "held_back": step.held_back}
    return {
        **given,
        **{f"has_{name}": 1 for name in ("setpoint", "applied") if name in given},
        "operating_point": as_place(reading.operating_point.tolist()),
        "u": step.u,
        "status": STATUSES.index(step.status),
        "point": bundle.point.index(step.point),
        **{key: [name in some for name in bundle.limit] for key, some in named.items() if some},
    }


def record(bundle: Bundle, method: str | None, precision: Precision) -> list[Episode]:
    """An episode starts at every point."""
    recorder = _Recorder(bundle, Controller(bundle, method), precision)
    count = max(FEWEST_EPISODES, len(bundle.point))
    episodes = [recorder.while_decisive(recorder.episode(number)) for number in range(count)]
    if sum(len(episode.samples) for episode in episodes) < SAMPLES:
        remedy = "Export without --float32, or raise" if precision.float32 else "Raise"
        tuning = "damping or controller.gamma" if bundle.law == "envelope" else "move_weight"
        raise AirpathError(
            f"the controller is so sensitive that rounding in {precision.name} changes its "
            f"inputs, so the export could not be checked. {remedy} the tuning's {tuning}."
        )
    return episodes


class _Model:
    """The law's own model as a plant. It works in deviations, so it follows the trim."""

    def __init__(self, bundle: Bundle) -> None:
        points = range(len(bundle.point))
        if bundle.law == "envelope":
            self._taps = [np.hstack([bundle.A[p], bundle.B[p]])[None] for p in points]
            self.errors = bundle.observed_low, bundle.observed_high
        else:
            self._taps = [bundle.lagged_taps(p) for p in points]
            self.errors = -3 * bundle.lagged_noise, 3 * bundle.lagged_noise
        self.lags = len(self._taps[0])

    def start(self, signals: Array) -> None:
        self._past = np.tile(signals, (self.lags, 1))  # newest first

    def step(self, point: int, signals: Array) -> Array:
        self._past = np.vstack([signals, self._past[:-1]])
        return np.einsum("lij,lj->i", self._taps[point], self._past)


class _Recorder:
    def __init__(self, bundle: Bundle, controller: Controller, precision: Precision) -> None:
        self.bundle, self.controller, self.precision = bundle, controller, precision
        self.model, self.random = _Model(bundle), np.random.default_rng(0)
        self.trim_at = Schedule(bundle.operating_point).interpolator(bundle.full_trim)
        self.ends = np.cumsum([len(bundle.state), len(bundle.input)])

    def episode(self, number: int) -> Episode:
        """Odd ones have a setpoint, and every third has an actuator that sticks for a while."""
        bundle, start = self.bundle, number % len(self.bundle.point)
        first = self._within(bundle.full_spread[start])
        self.model.start(first)
        x, u, v = np.split(first, self.ends)
        u = u_reset = self.precision.rounded(bundle.u_trim[start] + u)
        self.controller.reset(u_reset)
        # Some setpoints are near, and some beyond the limits.
        aim = self._within(bundle.x_spread[start] * (1 if number % 4 == 1 else 20))
        # The first two last until the model's oldest lag has been filled anew.
        wait, samples = self.model.lags * (number < 2), []
        for k, place in enumerate(self._route(start, wait), -wait):
            x_trim, u_trim, v_trim = np.split(self.trim_at(as_place(place.tolist())), self.ends)
            reading = Reading(
                x_trim + x,
                place,
                (x_trim + aim)[bundle.tracked] if number % 2 and k >= SETPOINT_STEP else None,
                v_trim + v if bundle.disturbance else None,
                u if number % 3 == 0 else None,
            )
            reading = self._rounded(self._spoilt(reading, k - FIRST_FAULT, number))
            samples.append((reading, step := self.controller.step(**vars(reading))))
            u = np.r_[u[:1], step.u[1:]] if number % 3 == 0 and k in STUCK else step.u
            point = bundle.point.index(step.point)
            w = self.random.uniform(*(ends[point] for ends in self.model.errors))
            x = self.model.step(point, np.r_[x, u - u_trim, v]) + NOISE * w
            v = -v if k % 10 == 0 else v
        return Episode(u_reset, samples)

    def while_decisive(self, episode: Episode) -> Episode:
        """Cut where rounding could change the answer, as on the very edge of feasibility."""
        size = ROUNDING[self.precision.float32] * self.bundle.x_spread.min(axis=0)
        nudges = size * self.random.choice([-1, 1], (len(episode.samples), len(size)))
        kept = min(sum(takewhile(bool, self._agree(episode, sign * nudges))) for sign in (-1, 1))
        return Episode(episode.u_reset, episode.samples[:kept])

    def _agree(self, episode: Episode, nudges: Array) -> Iterator[bool]:
        allowed = TOLERANCE[self.precision.float32] * (self.bundle.u_max - self.bundle.u_min)
        self.controller.reset(episode.u_reset)
        for (reading, a), nudge in zip(episode.samples, nudges, strict=True):
            b = self.controller.step(**vars(reading) | {"x": reading.x + nudge})
            same = all(
                getattr(a, name) == getattr(b, name)
                for name in ("status", "point", "gave_way", "held_back")
            )
            yield same and bool((np.abs(a.u - b.u) <= allowed).all())

    def _within(self, sizes: Array) -> Array:
        return sizes * self.random.uniform(-1, 1, len(sizes))

    def _rounded(self, reading: Reading) -> Reading:
        given = {name: values for name, values in vars(reading).items() if values is not None}
        return replace(reading, **{name: self.precision.rounded(given[name]) for name in given})

    def _route(self, start: int, wait: int) -> Array:
        """The shares are random, so that no sample lies on the border of two points."""
        places = self.bundle.operating_point
        share = np.clip((np.arange(-wait, SAMPLES) - TRAVEL[0]) / (TRAVEL[1] - TRAVEL[0]), 0, 1)
        way = places[self.random.integers(len(places))] - places[start]
        return places[start] + np.outer(share, way * self.random.uniform(0.8, 1.2, len(way)))

    def _spoilt(self, reading: Reading, since: int, number: int) -> Reading:
        """What the controller is told, `since` samples after the first fault."""
        x, state = reading.x.copy(), number % len(reading.x)
        bad = (np.nan, np.inf, -np.inf, 1e30)[number % 4]
        if since in (0, 1):
            x[state] = self._too_far(state, number // len(x))
        if since == 2:  # the inputs are now far from the trim, so their slew limits bind
            x[state] = bad
        name = {12: "operating_point", 15: "setpoint", 17: "disturbance", 19: "applied"}.get(since)
        if name and (values := getattr(reading, name)) is not None:
            return replace(reading, **{name: values + bad})
        return replace(reading, x=x)

    def _too_far(self, state: int, turn: int) -> float:
        """Beyond the state's limit, or far from the map if it has none."""
        bundle, spread = self.bundle, self.bundle.x_spread[:, state].max()
        ends = [bundle.x_max[state] + 5 * spread, bundle.x_min[state] - 5 * spread]
        ends = [end for end in ends if np.isfinite(end)]
        return ends[turn % len(ends)] if ends else bundle.x_trim[:, state].max() + 50 * spread
