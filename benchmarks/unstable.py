"""Simulated unstable plants, logged under PID with steps of setpoint, then held by the look-ahead.

Both loops then meet the same steps of setpoint and load on the true plant, with its sensor noise.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import click
import numpy as np

from airpath import AirpathError, Controller
from airpath.core.arrays import Array
from benchmarks.plants import TRIM, bundle_from
from benchmarks.studies import show

Gains = tuple[float, float, float]  # proportional, integral, derivative
Law = Callable[[float, float], float]  # from the output and the setpoint to the input


@dataclass(frozen=True)
class Unstable:
    """`slope` gives the states' change in a sample, from them and the input. All are from trim."""

    slope: Callable[[Array, float], list[float]]
    order: int
    dead: int
    pid: Gains
    noise: float
    step: float  # the largest of the setpoint
    hold: int

    def run(self, law: Law, setpoint: Array, load: Array, seed: int) -> tuple[Array, Array, Array]:
        """The true output, the measured one and the input."""
        x, late, rows = np.zeros(self.order), deque([0.0] * self.dead), []
        noise = self.noise * np.random.default_rng(seed).standard_normal(len(load))
        for r, w, e in zip(setpoint, load, noise, strict=True):
            u = law(TRIM + x[0] + e, TRIM + r)
            rows.append((TRIM + x[0], TRIM + x[0] + e, u))
            late.append(u - TRIM + w)
            push = late.popleft()
            for _ in range(4):
                half = x + np.array(self.slope(x, push)) / 8
                x = np.clip(x + np.array(self.slope(half, push)) / 4, -45, 45)
        true, measured, u = np.transpose(rows)
        return true, measured, u

    def recorder(self) -> Law:
        """The derivative is on the output alone."""
        memory = [0.0, TRIM]

        def law(y: float, r: float) -> float:
            change, memory[:] = y - memory[1], (memory[0] + r - y, y)
            return float(np.clip(TRIM + np.dot(self.pid, (r - y, memory[0], -change)), 0, 100))

        return law

    def log(self, seed: int = 0) -> tuple[Array, Array]:
        levels = np.random.default_rng(seed).uniform(-self.step, self.step, 24)
        setpoint = np.repeat([0, *levels], self.hold)
        _, y, u = self.run(self.recorder(), setpoint, 0 * setpoint, seed)
        return y[:, None], u[:, None]


def levitator(rate: float, pid: Gains) -> Unstable:
    """A ball under a magnet, whose pull goes with the square of current over gap."""

    def slope(x: Array, u: float) -> list[float]:
        return [x[1], 25 * rate**2 * (((1 + u / 50) / (1 - x[0] / 50)) ** 2 - 1)]

    return Unstable(slope, 2, 0, pid, 0.005, 2, round(12 / rate))


def reactor(rate: float, pid: Gains) -> Unstable:
    """An exothermic reaction, cooled through a jacket that lags."""

    def slope(x: Array, u: float) -> list[float]:
        heat = 40 * (np.exp(x[0] / 20) * (1 + x[2]) - 1)
        used = (1 + x[2]) * np.exp(x[0] / 20) - 1
        return [
            rate * (heat - x[0] + x[1]),
            8 * rate * (u - x[1]),
            -0.1 * rate * (x[2] + 0.1 * used),
        ]

    return Unstable(slope, 3, 1, pid, 0.02, 2, round(12 / rate))


def late_lag(rate: float, dead: int, pid: Gains) -> Unstable:
    return Unstable(lambda x, u: [rate * (x[0] + u)], 1, dead, pid, 0.02, 2, round(12 / rate))


# The gains were searched on the true plants, for the least error and travel with the plant's gain
# a quarter up and down. The last is set by hand, as that search gave up its integral action.
UNSTABLE = {
    "levitator": levitator(0.1, (11, 0.46, 29)),
    "slow levitator": levitator(0.04, (14, 0.28, 76)),
    "reactor": reactor(0.05, (6, 0.32, 5.7)),
    "slow reactor": reactor(0.015, (7.8, 0.12, 0)),
    "lag, dead time 3": late_lag(0.05, 3, (4.3, 0.21, 2)),
    "lag, dead time 15": late_lag(0.02, 15, (2.8, 0.022, 7)),
    "lag, dead time 10, fast": late_lag(0.05, 10, (1.8, 0.012, 8)),
}


def error_ratio(plant: Unstable, controller: Controller) -> float:
    """The summed absolute error, over that of the loop that recorded the log."""
    setpoint = plant.step * np.repeat([0, 1, -0.5, -0.5, -0.5, 0], 2 * plant.hold)
    load = plant.step * np.repeat([0, 0, 0, 1, -0.5, -0.5], 2 * plant.hold)
    controller.reset([TRIM])
    laws = (lambda y, r: controller.step([y], setpoint=[r]).u[0]), plant.recorder()
    ours, theirs = (plant.run(law, setpoint, load, 99)[0] - TRIM - setpoint for law in laws)
    assert np.abs(theirs).max() < 20, "the recording loop must hold the plant"
    return float(np.abs(ours).sum() / np.abs(theirs).sum())


@click.command(help=__doc__)
@click.option("--seed", default=0, help="Of the logs.")
def main(seed: int) -> None:
    for name, plant in UNSTABLE.items():
        try:
            bundle = bundle_from(*plant.log(seed))
        except AirpathError as error:
            show(name, f"refused: {error}")
            continue
        show(
            name,
            f"error over PID {error_ratio(plant, Controller(bundle)):.2f}, pole "
            f"{bundle.dynamics(0).radius:.3f}, peak {bundle.law.peak_sensitivity[0]:.2f}, "
            f"{len(bundle.warning_lines)} findings",
        )


if __name__ == "__main__":
    main()
