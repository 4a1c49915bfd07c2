"""Simulated process plants, each a matrix of transfer functions with dead time."""

import tempfile
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import signal

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.study.levels import random_levels
from tests.support import build, write_config

TRIM = 50.0  # of every signal; inputs run from 0 to 100
AMPLITUDE = 10.0


@dataclass(frozen=True)
class Transfer:
    """gain (lead s + 1) e^(−dead s) over a product of lags; times are in samples."""

    gain: float
    lags: tuple[float, ...]
    dead: int = 0
    lead: float = 0.0
    resonance: tuple[float, float] | None = None  # period, damping ratio
    integrates: bool = False

    def filter(self) -> tuple[Array, Array]:
        """The numerator and denominator in z⁻¹, under a zero-order hold."""
        factors = [[lag, 1.0] for lag in self.lags] + [[1.0, 0.0]] * self.integrates
        if self.resonance:
            time = self.resonance[0] / (2 * np.pi)
            factors.append([time**2, 2 * self.resonance[1] * time, 1.0])
        top = self.gain * np.trim_zeros(np.array([self.lead, 1.0]), "f")
        b, a, _ = signal.cont2discrete((top, reduce(np.polymul, factors)), 1.0)
        return np.r_[np.zeros(self.dead), b.ravel()], a


@dataclass(frozen=True)
class Process:
    """`paths` is by output, then by input and measured disturbance."""

    paths: tuple[tuple[Transfer, ...], ...]
    noise: float
    hold: tuple[int, int]  # of the levels in its log
    samples: int = 1800
    disturbances: int = 0

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.paths), len(self.paths[0]) - self.disturbances

    def changed(self, gain: float = 1.0, dead: float = 1.0) -> "Process":
        def path(old: Transfer) -> Transfer:
            return replace(old, gain=gain * old.gain, dead=round(dead * old.dead))

        return replace(self, paths=tuple(tuple(map(path, row)) for row in self.paths))

    def response(self, q: Array) -> Array:
        """(frequency, output, input or disturbance), at these values of z⁻¹."""
        filters = [[path.filter() for path in row] for row in self.paths]
        found = [[polyval(q, b) / polyval(q, a) for b, a in row] for row in filters]
        return np.moveaxis(np.array(found), -1, 0)

    def log(self, seed: int = 0) -> tuple[Array, Array]:
        """The outputs, and the inputs with the disturbances, from a steady start."""
        rng, trim = np.random.default_rng(seed), np.full(len(self.paths[0]), TRIM)
        bounds = trim - AMPLITUDE, trim + AMPLITUDE
        u = random_levels(rng, trim, bounds, np.inf * trim, self.samples, 50, self.hold)
        return self.answer(u, rng), u

    def answer(self, u: Array, rng: np.random.Generator) -> Array:
        y = [
            sum(signal.lfilter(*path.filter(), u[:, j] - TRIM) for j, path in enumerate(row))
            for row in self.paths
        ]
        return TRIM + np.transpose(y) + self.noise * rng.standard_normal((len(u), len(y)))


class Running:
    """A process at rest on its trims, stepped one sample at a time."""

    def __init__(self, process: Process) -> None:
        self._filters = [[path.filter() for path in row] for row in process.paths]
        self._u = np.zeros(
            (max(len(b) for row in self._filters for b, _ in row), len(process.paths[0]))
        )
        self._y = [[np.zeros(len(a) - 1) for _, a in row] for row in self._filters]

    def step(self, u: Array) -> Array:
        self._u[1:], self._u[0] = self._u[:-1].copy(), u - TRIM
        for filters, pasts in zip(self._filters, self._y, strict=True):
            for j, ((b, a), y) in enumerate(zip(filters, pasts, strict=True)):
                y[1:], y[0] = y[:-1].copy(), b[1:] @ self._u[: len(b) - 1, j] - a[1:] @ y
        return TRIM + np.array([sum(y[0] for y in pasts) for pasts in self._y])


def write_process(folder: Path, process: Process, **controller: object) -> Path:
    return write_logged(folder, *process.log(), process.disturbances, **controller)


def write_logged(
    folder: Path, y: Array, u: Array, disturbances: int = 0, **controller: object
) -> Path:
    """A study with this log, its limits and nothing else. The law is the look-ahead."""
    names = {"y": y.shape[1], "u": u.shape[1] - disturbances, "v": disturbances}
    states, actuators, loads = ([f"{k}{i}" for i in range(count)] for k, count in names.items())
    config = {
        "name": "process",
        "version": "1",
        "sample_time": 1,
        "states": [{"name": name, "min": 0, "max": 100} for name in states],
        "inputs": [{"name": name, "min": 0, "max": 100, "slew": 20} for name in actuators],
        "outputs": [{"name": name, "scale": 50} for name in states],
        "disturbances": [{"name": name} for name in loads],
        "controller": {"law": "lookahead"} | controller,
    }
    write_config(folder, config)
    (folder / "config/grid.csv").write_text("point,log\nrig,log.csv\n")
    header = ",".join(["time", *states, *actuators, *loads])
    rows = np.column_stack([np.arange(len(y)), y, u])
    np.savetxt(folder / "log.csv", rows, "%.6f", ",", header=header, comments="")
    return folder


def bundle_of(process: Process, **controller: object) -> Bundle:
    return bundle_from(*process.log(), process.disturbances, **controller)


def bundle_from(y: Array, u: Array, disturbances: int = 0, **controller: object) -> Bundle:
    with tempfile.TemporaryDirectory() as folder:
        return build(write_logged(Path(folder), y, u, disturbances, **controller))


def single(
    path: Transfer, noise: float = 0.03, hold: tuple[int, int] = (4, 40), **more: int
) -> Process:
    return Process(((path,),), noise, hold, **more)


HEATER = single(Transfer(0.6, (24, 3), 9), 0.05)
# The column of Wood and Berry (1973), with its feed, sampled once a minute. The gains are
# theirs over ten, to suit inputs in percent.
COLUMN = Process(
    (
        (Transfer(1.28, (16.7,), 1), Transfer(-1.89, (21,), 3), Transfer(0.38, (14.9,), 8)),
        (Transfer(0.66, (10.9,), 7), Transfer(-1.94, (14.4,), 3), Transfer(0.49, (13.2,), 3)),
    ),
    noise=0.02,
    hold=(4, 40),
    disturbances=1,
)
PLANTS = {
    "heater": HEATER,
    "one lag, short delay": single(Transfer(1.0, (15,), 2)),
    "delay of 60": single(Transfer(0.8, (12, 4), 60)),
    "delay of 200": single(Transfer(1.2, (40, 8), 200), hold=(20, 150), samples=4500),
    "four lags": single(Transfer(1.0, (8, 8, 8, 8)), hold=(8, 80)),
    "inverse response": single(Transfer(0.9, (15, 8), 2, lead=-12)),
    "resonance": single(Transfer(0.7, (2,), 3, resonance=(30, 0.2))),
    "reverse action": single(Transfer(-1.5, (30, 6), 12), hold=(8, 80)),
    "integrator": single(Transfer(0.02, (6,), 8, integrates=True)),
    "heavy noise": single(Transfer(1.0, (25, 5), 10), 0.6, hold=(8, 80)),
    "slow lag": single(Transfer(1.0, (120, 10), 15), hold=(20, 200), samples=3600),
    "2 x 2": Process(
        (
            (Transfer(1.0, (20, 4), 6), Transfer(0.5, (30,), 25)),
            (Transfer(-0.4, (12,), 14), Transfer(0.9, (16, 5), 3)),
        ),
        0.03,
        (4, 40),
    ),
    "3 x 2": Process(
        (
            (Transfer(0.9, (18,), 4), Transfer(0.3, (25, 5), 12), Transfer(0.5, (10,), 20)),
            (Transfer(0.2, (14,), 9), Transfer(1.0, (12, 3), 5), Transfer(-0.6, (22,), 2)),
        ),
        0.03,
        (4, 40),
    ),
}


def random_process(seed: int) -> Process:
    rng = np.random.default_rng(seed)
    slowest = float(np.exp(rng.uniform(np.log(5), np.log(60))))
    lags = (slowest, *(slowest * rng.uniform(0.1, 0.9, rng.integers(0, 3))).tolist())
    lead = -slowest * rng.uniform(0.2, 0.8) if len(lags) > 1 and rng.random() < 0.25 else 0.0
    dead = round(slowest * float(np.exp(rng.uniform(np.log(0.1), np.log(3)))))
    gain = rng.choice([-1, 1]) * rng.uniform(0.4, 2)
    longest = round(2 * sum(lags))
    noise = abs(gain) * float(np.exp(rng.uniform(np.log(0.01), np.log(0.2))))
    samples = max(1200, 15 * (longest + dead))
    hold = max(longest // 10, 2), longest
    return single(Transfer(gain, lags, dead, lead), noise, hold, samples=samples)


def random_coupled(seed: int) -> Process:
    """2 × 2 for an even seed, else 3 × 3. Each path has its own lags and dead time."""
    rng, size = np.random.default_rng(seed), 2 + seed % 2
    while True:
        gains = rng.choice([-1, 1], (size, size)) * rng.uniform(0.1, 0.8, (size, size))
        np.fill_diagonal(gains, rng.choice([-1, 1], size) * rng.uniform(0.7, 1.5, size))
        # Loops on the diagonal must be able to hold it, or PI would be no rival.
        if (np.diag(gains) * np.diag(np.linalg.inv(gains)) > 0).all() and np.linalg.cond(gains) < 8:
            break

    def path(gain: float) -> Transfer:
        lag = float(np.exp(rng.uniform(np.log(6), np.log(40))))
        second = (lag * rng.uniform(0.1, 0.5),) * int(rng.random() < 0.5)
        return Transfer(gain, (lag, *second), int(rng.integers(0, 21)))

    noise = float(np.exp(rng.uniform(np.log(0.02), np.log(0.1))))
    return Process(tuple(tuple(map(path, row)) for row in gains), noise, (5, 60), 3000)
