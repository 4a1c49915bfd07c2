"""How one point's build grows with the plant's size and the horizon. The plants are simulated."""

import tempfile
from pathlib import Path

import click
import numpy as np
import yaml

from airpath.study.levels import random_levels
from benchmarks.studies import Usage, show, timed

BASE = (4, 3, 7)  # states, inputs, horizon
SIZES = ((8, 4, 7), (16, 6, 7), (4, 3, 40))
SAMPLES = 3000
# Half-width of each state's disturbance, in its spreads. The first leaves the limits room for all
# of it; under the second they bind, which is more work.
NOISES = {"quiet": 0.02, "noisy": 0.25}


def write_plant(
    folder: Path, states: int, inputs: int, horizon: int, law: str, noise: float, seed: int = 0
) -> Path:
    """A study of a random plant with coupled lags, and limits on every state, input and slew."""
    rng = np.random.default_rng(seed)
    modes = np.eye(states) + rng.normal(size=(states, states)) * 0.4 / np.sqrt(states)
    a = modes @ np.diag(np.linspace(0.5, 0.95, states)) @ np.linalg.inv(modes)
    b = (np.eye(states) - a) @ rng.normal(size=(states, inputs))
    ones = np.ones(inputs)
    u = random_levels(rng, 0 * ones, (-ones, ones), 2 * ones, SAMPLES, 50)

    def run(disturbance: np.ndarray) -> np.ndarray:
        x = np.zeros((SAMPLES, states))
        for k in range(SAMPLES - 1):
            x[k + 1] = a @ x[k] + b @ u[k] + disturbance * rng.uniform(-1, 1, states)
        return x

    spread = run(np.zeros(states)).std(axis=0)
    names = [*(f"x{i}" for i in range(states)), *(f"u{i}" for i in range(inputs))]
    config = {
        "name": "plant",
        "version": "1.0.0",
        "description": "A simulated random plant",
        "sample_time": 0.1,
        "states": [{"name": name, "min": -5, "max": 6} for name in names[:states]],
        "inputs": [{"name": name, "min": -4, "max": 3, "slew": 2} for name in names[states:]],
        "outputs": [{"name": name, "scale": 5} for name in names[: min(states, inputs)]],
        "identification": {"min_fit": 0},
        "controller": {"horizon": horizon} | ({} if law == "envelope" else {"law": law}),
    }
    (folder / "config").mkdir(parents=True)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(config))
    header = ",".join(["point", "log", *(f"trim_{name}" for name in names)])
    (folder / "config/grid.csv").write_text(f"{header}\nP,log.csv{',0' * len(names)}\n")
    rows = np.column_stack([0.1 * np.arange(SAMPLES), run(noise * spread) / spread, u])
    np.savetxt(
        folder / "log.csv", rows, "%.8g", ",", header=",".join(["time", *names]), comments=""
    )
    return folder


def sizes(scratch: Path, laws: tuple[str, ...] = ("envelope", "lookahead")) -> None:
    def built(size: tuple[int, int, int], law: str, kind: str) -> Usage:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        return timed(write_plant(folder, *size, law, NOISES[kind]), "bundle")

    for law in laws:
        for kind in NOISES:
            base = built(BASE, law, kind)
            for size in (BASE, *SIZES):
                used = base if size == BASE else built(size, law, kind)
                show(
                    "{}, {}: {} states, {} inputs, horizon {}".format(law, kind, *size),
                    f"{used.seconds:.1f} s, {used.seconds / base.seconds:.1f} x the first, "
                    f"{used.megabytes:.0f} MB",
                )


@click.command(help=__doc__)
@click.option("--law", type=click.Choice(["envelope", "lookahead"]), help="Default: both.")
def main(law: str | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        sizes(Path(scratch), *([(law,)] if law else []))


if __name__ == "__main__":
    main()
