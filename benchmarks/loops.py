"""The look-ahead law on simulated process plants, from their logs alone, against PI loops.

Each loop runs on the true plant, with its sensor noise. The PI loops are designed on that true
plant: the least error after the same steps, at a peak sensitivity of 1.6.
"""

from itertools import product
from typing import Protocol

import click
import numpy as np
from scipy.optimize import minimize

from airpath import Controller
from airpath.core.arrays import Array
from benchmarks.plants import (
    COLUMN,
    PLANTS,
    TRIM,
    Process,
    Running,
    bundle_of,
    random_coupled,
    random_process,
)
from benchmarks.studies import show

LOAD = 10.0  # percent of the input's range
PEAK = 1.6
OMEGA = np.geomspace(1e-4, np.pi, 1500)


class Law(Protocol):
    def __call__(self, y: Array, setpoint: Array, v: Array) -> Array: ...


def mpc(controller: Controller, inputs: int) -> Law:
    controller.reset(np.full(inputs, TRIM))
    return lambda y, setpoint, v: controller.step(y, (), setpoint, v).u


def pi(gains: Array, inputs: int) -> Law:
    """`gains` is (proportional/integral, loop); loop i pairs output i with input i."""
    u, before = np.full(inputs, TRIM), np.zeros(gains.shape[1])

    def law(y: Array, setpoint: Array, v: Array) -> Array:
        error = setpoint - y
        u[: len(error)] += gains[0] * (error - before) + gains[1] * error
        before[:], u[:] = error, np.clip(u, 0, 100)
        return u.copy()

    return law


def closed(process: Process, law: Law, setpoint: Array, load: Array, noisy: bool = True) -> Array:
    """The true errors. `load` is by sample and input, then the measured disturbances."""
    (outputs, inputs), plant, rng = process.shape, Running(process), np.random.default_rng(1)
    y, errors = np.full(outputs, TRIM), []
    for r, w in zip(TRIM + setpoint, load, strict=True):
        errors.append(y - r)
        u = law(y + noisy * process.noise * rng.standard_normal(outputs), r, TRIM + w[inputs:])
        y = plant.step(np.r_[u, np.full(process.disturbances, TRIM)] + w)
    return np.array(errors)


def duration(process: Process) -> int:
    """Long enough for a PI loop to finish, and no longer, or noise alone would decide."""
    paths = [path for row in process.paths for path in row]
    resonance = max(path.resonance[0] if path.resonance else 0 for path in paths)
    times = (path.dead + sum(path.lags) + abs(path.lead) + 10 * path.integrates for path in paths)
    return round(10 * (max(times) + resonance))


def load_steps(process: Process) -> tuple[Array, Array]:
    """A step of load on each input in turn."""
    (outputs, inputs), each = process.shape, duration(process)
    time = np.arange(inputs * each)[:, None]
    return np.zeros((len(time), outputs)), -LOAD * (time >= 5 + each * np.arange(inputs))


def best_pi(process: Process, setpoint: Array, load: Array) -> Array:
    """Judged in the frequency domain, from the best of a grid of starts."""
    outputs = process.shape[0]
    size = 2 ** int(np.ceil(np.log2(4 * len(load))))
    # Off the unit circle, so that the FFT does not wrap the steps' tails around.
    fading = np.exp(-12 * np.arange(len(load)) / size)[:, None]
    q_time = np.exp(-12 / size - 2j * np.pi * np.fft.rfftfreq(size))
    q_peak = np.exp(-1j * OMEGA)
    g_time, g_peak = process.response(q_time), process.response(q_peak)
    push = g_time @ np.fft.rfft(fading * load, size, axis=0)[..., None]
    push -= np.fft.rfft(fading * setpoint, size, axis=0)[..., None]
    sign = np.sign(np.diagonal(g_peak[0].real - g_peak[0].imag))
    integrators = outputs + sum(any(path.integrates for path in row) for row in process.paths)

    def sensitivity(g: Array, q: Array, gains: Array) -> Array:
        law = gains[0] + gains[1] / (1 - q[:, None])
        return np.linalg.inv(np.eye(outputs) + g[:, :, :outputs] * law[:, None])

    def cost(logs: Array) -> float:
        gains = sign * np.exp(logs.reshape(2, -1))
        s = sensitivity(g_peak, q_peak, gains)
        peak = np.abs(np.diagonal(s, axis1=1, axis2=2)).max()
        # Nyquist's test: without the integrators' poles, a stable loop's phase does not wind.
        phase = np.unwrap(np.angle((1 - q_peak) ** integrators / np.linalg.det(s)))
        winds = abs(phase[-1] - phase[0]) > np.pi / 2
        error = np.fft.irfft((sensitivity(g_time, q_time, gains) @ push)[..., 0], axis=0)
        total = np.log(np.abs(error[: len(load)] / fading).sum())
        return float(total + 100 * max(peak - PEAK, 0) + 100 * winds)

    grid = product(np.linspace(-4, 3, 8), np.linspace(-9, 0, 10))
    found = min((np.repeat(start, outputs) for start in grid), key=cost)
    for _ in range(3):
        found = minimize(cost, found, method="Nelder-Mead", options={"maxfev": 150 * outputs}).x
    return sign * np.exp(found.reshape(2, -1))


def error_ratio(process: Process, controller: Controller, steps: tuple[Array, Array]) -> float:
    """The summed absolute error, over that of the PI loops."""
    inputs = process.shape[1]
    laws = mpc(controller, inputs), pi(best_pi(process, *steps), inputs)
    ours, theirs = (np.abs(closed(process, law, *steps)).sum() for law in laws)
    return float(ours / theirs)


def comes_to_rest(process: Process, controller: Controller) -> bool:
    """Without noise, the last tenth of a long run stays within 2 % of the largest error."""
    outputs, inputs = process.shape
    time = np.arange(2 * duration(process))[:, None]
    steps = np.zeros((len(time), outputs)), -LOAD * (time >= 5) * np.ones(inputs)
    errors = np.abs(closed(process, mpc(controller, inputs), *steps, noisy=False))
    return bool(errors[-len(errors) // 10 :].max() < 0.02 * errors.max())


def judge(name: str, process: Process) -> float:
    bundle = bundle_of(process)
    controller = Controller(bundle)
    ratio = error_ratio(process, controller, load_steps(process))
    changes = ({}, {"gain": 1.3}, {"gain": 0.7}, {"dead": 1.2}, {"dead": 0.8})
    restless = [
        c or "as is" for c in changes if not comes_to_rest(process.changed(**c), controller)
    ]
    show(
        name,
        f"error over PI {ratio:.2f}, fit {bundle.law.fit.min():.1f} %, peak "
        f"{bundle.law.peak_sensitivity[0]:.2f}, {len(bundle.warning_lines)} findings, restless: "
        f"{restless or 'never'}",
    )
    return ratio


def column() -> None:
    """A step of each setpoint, then of the measured feed."""
    time = np.arange(600)[:, None]
    steps = 5.0 * (time >= [5, 200]), np.array([0, 0, LOAD]) * (time >= 400)
    ratio = error_ratio(COLUMN, Controller(bundle_of(COLUMN)), steps)
    show("Column, setpoints and feed: error over PI", f"{ratio:.2f}")


def handed_over(process: Process, controller: Controller, noisy: bool) -> Array:
    """The input's distance from 75 %, which carries a load of 25 %, in each of 100 samples."""
    controller.reset([75])
    moves = []

    def watched(y: Array, setpoint: Array, v: Array) -> Array:
        moves.append(controller.step(y).u)
        return moves[-1]

    closed(process, watched, np.zeros((100, 1)), np.full((100, 1), -25.0), noisy)
    return np.abs(np.ravel(moves) - 75)


def handover() -> None:
    process = PLANTS["one lag, short delay"].changed(dead=0)
    for law in ("envelope", "lookahead"):
        controller = Controller(bundle_of(process, law=law))
        quiet, noisy = (handed_over(process, controller, noisy) for noisy in (False, True))
        show(
            f"Handover under a load of 25 %, {law}",
            f"most {quiet.max():.2f} %; with noise, first {noisy[0]:.2f} %, "
            f"most {noisy.max():.2f} %",
        )


@click.command(help=__doc__)
@click.option("--random", default=0, help="Judge this many random plants instead.")
@click.option("--coupled", is_flag=True, help="The random plants are 2 x 2 and 3 x 3.")
@click.option("--seed", default=0, help="Of the first random plant.")
def main(random: int, coupled: bool, seed: int) -> None:
    draw = random_coupled if coupled else random_process
    drawn = {f"random {k}": draw(k) for k in range(seed, seed + random)}
    ratios = [judge(name, process) for name, process in (drawn or PLANTS).items()]
    show("Error over PI: least, median, most", str(np.percentile(ratios, [0, 50, 100]).round(2)))
    if not random:
        column()
        handover()


if __name__ == "__main__":
    main()
