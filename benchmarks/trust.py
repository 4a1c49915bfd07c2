"""Whether the findings can be trusted, on random simulated plants, from their logs alone.

A loop that diverges or cycles on the true plant must have a finding that names the log's fault.
A good log should have no finding.
"""

import re
from collections import Counter
from dataclasses import replace

import click
import numpy as np

from airpath import AirpathError, Controller
from airpath.core.arrays import Array
from benchmarks.loops import LOAD, closed, duration, mpc, pi
from benchmarks.plants import AMPLITUDE, TRIM, Process, bundle_from, random_coupled, random_process
from benchmarks.studies import show

Log = tuple[Array, Array]


def short(process: Process, rng: np.random.Generator) -> Log:
    """One to six of the plant's responses, after the steady start."""
    return replace(
        process, samples=50 + max(round(duration(process) * rng.uniform(0.1, 0.6)), 30)
    ).log()


def smooth(process: Process, rng: np.random.Generator) -> Log:
    """A few slow sines on each input."""
    fastest, time = rng.uniform(5, 40) / duration(process), np.arange(process.samples)
    shape = process.shape[1], rng.integers(3, 20), 1
    waves = np.sin(fastest * rng.uniform(0.1, 1, shape) * time + rng.uniform(0, 7, shape))
    u = waves.sum(axis=1).T * np.minimum(time * fastest / 6, 1)[:, None] ** 2
    u = TRIM + AMPLITUDE * u / np.abs(u).max(axis=0)
    return replace(process, noise=process.noise / 5).answer(u, rng), u


def noisy(process: Process, rng: np.random.Generator) -> Log:
    return replace(process, noise=rng.uniform(0.2, 1.2) * process.log()[0].std()).log()


def fed_back(process: Process, rng: np.random.Generator) -> Log:
    """PI loops against a drifting load, with no steps of setpoint, or a few small ones."""
    (outputs, inputs), count, rows = process.shape, process.samples, []
    paths = [process.paths[i][i] for i in range(outputs)]
    gains = np.array([0.3 / path.gain / outputs for path in paths])
    times = np.array([path.dead + sum(path.lags) + abs(path.lead) for path in paths])
    law = pi(np.array([gains, gains / times]), inputs)

    def recorded(y: Array, setpoint: Array, v: Array) -> Array:
        rows.append(np.r_[y, u := law(y, setpoint, v)])
        return u

    levels = rng.choice([0, 1, 3]) * rng.uniform(-1, 1, (6, outputs))
    load = rng.uniform(0.02, 0.2) * rng.standard_normal((count, inputs)).cumsum(axis=0)
    closed(process, recorded, levels[np.arange(count) * 6 // count], load)
    y, u = np.hsplit(np.array(rows), [outputs])
    return y, u


# Each kind of poor log, and the words of a finding that names its fault.
POOR = {
    short: "too short",
    smooth: "too smooth|one pattern",
    noisy: "[Ss]ensor noise",
    fed_back: "feedback",
}


def plant_of(seed: int) -> Process:
    return random_coupled(seed // 5) if seed % 5 == 4 else random_process(seed)


def fails(process: Process, controller: Controller) -> bool:
    """Whether it runs away, or still swings long after steps of setpoint and load."""
    (outputs, inputs), steps = process.shape, np.ones((4 * duration(process), 1))
    given = steps * np.full(outputs, 2.0), steps * np.full(inputs, -LOAD / 2)
    errors = closed(process, mpc(controller, inputs), *given, noisy=False)
    late = errors[-len(errors) // 3 :]
    turned = np.abs(np.diff(late, axis=0)).sum(axis=0) - np.abs(late[-1] - late[0])
    return bool(np.abs(late).max() > 15 or turned.max() > 0.1 * np.abs(errors).max())


def outcome(process: Process, log: Log, cause: str) -> tuple[str, str]:
    try:
        bundle = bundle_from(*log)
    except AirpathError as error:
        return f"refused, cause {'' if re.search(cause, str(error)) else 'not '}named", str(error)
    said = " ".join(bundle.warning_lines)
    if not fails(process, Controller(bundle)):
        return ("holds, with findings" if said else "holds"), said
    return ("fails, cause named" if re.search(cause, said) else "FAILS, cause not named"), said


@click.command(help=__doc__)
@click.option("--poor", default=100, help="Plants with poor logs.")
@click.option("--good", default=40, help="Plants with good logs.")
@click.option("--seed", default=0, help="Of the first plant.")
def main(poor: int, good: int, seed: int) -> None:
    counts = Counter[tuple[str, str]]()
    for k in range(seed, seed + poor + good):
        process, kind = plant_of(k), [*POOR][k % len(POOR)] if k < seed + poor else None
        log = kind(process, np.random.default_rng(k)) if kind else process.log()
        result, said = outcome(process, log, POOR[kind] if kind else "$^")
        counts[name := kind.__name__ if kind else "good", result] += 1
        show(f"{k} {name}: {result}", said if "not named" in result or not kind else "")
    for (name, result), count in sorted(counts.items()):
        show(f"{name}: {result}", str(count))


if __name__ == "__main__":
    main()
