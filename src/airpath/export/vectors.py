"""Samples for `make check`, recorded from the Python controller on the bundle's linear models."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import takewhile

import numpy as np

from airpath.arrays import Array
from airpath.bundle.format import Bundle
from airpath.control.controller import Controller
from airpath.control.step import STATUSES, Step
from airpath.errors import AirpathError
from airpath.export.c_text import Precision
from airpath.schedule import Schedule, as_place

FEWEST_EPISODES = 12
SAMPLES = 80  # of an episode: it rests at a point, travels to another, and then meets faults
TRAVEL = (25, 55)
FIRST_FAULT = 58
DISTURBANCE = 0.3  # of the observed set
# By whether the export is in float32: the error allowed, as a share of an input's range, and the
# change of a measurement, in spreads, that stands for the target's rounding.
TOLERANCE = {False: 1e-6, True: 1e-3}
ROUNDING = {False: 1e-8, True: 1e-4}


@dataclass(frozen=True)
class Sample:
    x: Array
    operating_point: Array
    step: Step


@dataclass(frozen=True)
class Episode:
    u_reset: Array
    samples: list[Sample]


def vectors_source(bundle: Bundle, method: str, precision: Precision) -> str:
    vectors = [
        {
            **({"reset": 1, "u_reset": episode.u_reset} if k == 0 else {}),
            "x": sample.x,
            "operating_point": as_place(sample.operating_point.tolist()),
            "u": sample.step.u,
            "status": STATUSES.index(sample.step.status),
            "point": bundle.point.index(sample.step.point),
            "gave_way": [name in sample.step.gave_way for name in bundle.limit]
            if sample.step.gave_way
            else [0],
        }
        for episode in record(bundle, method, precision)
        for k, sample in enumerate(episode.samples)
    ]
    tolerance = precision.literal(TOLERANCE[precision.float32])
    return (
        f"const airpath_real airpath_vector_tolerance = {tolerance};\n"
        f"const int airpath_vector_count = {len(vectors)};\n"
        f"const airpath_vector airpath_vectors[] = {precision.initialiser(vectors)};\n"
    )


def record(bundle: Bundle, method: str, precision: Precision) -> list[Episode]:
    """An episode starts at every point."""
    recorder = _Recorder(bundle, Controller(bundle, method), precision)
    count = max(FEWEST_EPISODES, len(bundle.point))
    episodes = [recorder.while_decisive(recorder.episode(number)) for number in range(count)]
    if sum(len(episode.samples) for episode in episodes) < SAMPLES:
        remedy = "Export without --float32, or raise" if precision.float32 else "Raise"
        raise AirpathError(
            f"the controller is so sensitive that rounding in {precision.name} changes its "
            f"inputs, so the export could not be checked. {remedy} the tuning's damping or "
            "controller.gamma."
        )
    return episodes


class _Recorder:
    def __init__(self, bundle: Bundle, controller: Controller, precision: Precision) -> None:
        self.bundle, self.controller, self.precision = bundle, controller, precision
        self.schedule, self.random = Schedule(bundle.operating_point), np.random.default_rng(0)

    def episode(self, number: int) -> Episode:
        bundle, start = self.bundle, number % len(self.bundle.point)
        u_reset = self.precision.rounded(self._near(bundle.u_trim[start], bundle.u_spread[start]))
        self.controller.reset(u_reset)
        # The plant works in deviations, so it follows the trim as the operating point moves.
        deviation, samples = self._near(0 * bundle.x_trim[start], bundle.x_spread[start]), []
        for k, place in enumerate(self._route(start)):
            trim = self.schedule.interpolator(bundle.trim)(as_place(place.tolist()))
            x_trim, u_trim = np.split(trim, [len(bundle.state)])
            read = self._read(x_trim + deviation, place, k - FIRST_FAULT, number)
            x, place = map(self.precision.rounded, read)
            samples.append(Sample(x, place, step := self.controller.step(x, place)))
            deviation = self._advance(deviation, step.u - u_trim, bundle.point.index(step.point))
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
        for sample, nudge in zip(episode.samples, nudges, strict=True):
            a, b = sample.step, self.controller.step(sample.x + nudge, sample.operating_point)
            same = (a.status, a.point, a.gave_way) == (b.status, b.point, b.gave_way)
            yield same and bool((np.abs(a.u - b.u) <= allowed).all())

    def _near(self, centre: Array, spread: Array) -> Array:
        return centre + spread * self.random.uniform(-1, 1, len(centre))

    def _route(self, start: int) -> Array:
        """The shares are random, so that no sample lies on the border of two points."""
        places = self.bundle.operating_point
        share = np.clip((np.arange(SAMPLES) - TRAVEL[0]) / (TRAVEL[1] - TRAVEL[0]), 0, 1)
        way = places[self.random.integers(len(places))] - places[start]
        return places[start] + np.outer(share, way * self.random.uniform(0.8, 1.2, len(way)))

    def _advance(self, x: Array, u: Array, point: int) -> Array:
        bundle = self.bundle
        w = self.random.uniform(bundle.observed_low[point], bundle.observed_high[point])
        return bundle.A[point] @ x + bundle.B[point] @ u + DISTURBANCE * w

    def _read(self, x: Array, place: Array, since: int, number: int) -> tuple[Array, Array]:
        """What the controller is told, `since` samples after the first fault."""
        x, state = x.copy(), number % len(x)
        if since in (0, 1):
            x[state] = self._too_far(state, number // len(x))
        if since == 2:  # the inputs are now far from the trim, so their slew limits bind
            x[state] = (np.nan, np.inf, -np.inf, 1e30)[number % 4]
        if since == 12:
            place = place + (np.nan, np.inf, 1e30, -1e30)[number % 4]
        return x, place

    def _too_far(self, state: int, turn: int) -> float:
        """Beyond the state's limit, or far from the map if it has none."""
        bundle, spread = self.bundle, self.bundle.x_spread[:, state].max()
        ends = [bundle.x_max[state] + 5 * spread, bundle.x_min[state] - 5 * spread]
        ends = [end for end in ends if np.isfinite(end)]
        return ends[turn % len(ends)] if ends else bundle.x_trim[:, state].max() + 50 * spread
