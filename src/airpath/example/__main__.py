"""`python -m airpath.example DIR` simulates the example's grid, logs and scenarios again."""

from collections.abc import Iterable, Sequence
from itertools import product
from pathlib import Path

import click
import numpy as np

from airpath.core.arrays import Array
from airpath.core.files import csv_text, write_text
from airpath.example import cycles
from airpath.example.engine import Engine
from airpath.simulation.plant import Plant
from airpath.simulation.play import play
from airpath.study import sweep
from airpath.study.levels import Pace, random_levels

SAMPLE_TIME = 0.032
NAMES = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
GRID = dict(zip(NAMES, product((1000, 1300, 1600), (40, 80, 120, 160)), strict=True))
NOISE = np.array([0.1, 0.2, 0.5, 0.001])
AMPLITUDE = np.array([0.15, 0.15, 0.075])  # of each input's trim
U_MAX, SLEW = np.array([85.0, 80.0, 80.0]), np.full(3, 10.0)
SWEEP = Pace(round(900 / SAMPLE_TIME), sweep.HOLD, steady=100, span=100)
AXES_HEADER = ("speed [rpm]", "fuel [mg/stroke]")
SIGNALS = ("p_im", "p_em", "w_comp", "y_egr", "throttle", "egr", "vgt")
LOG_HEADER = (
    "time [s]", "p_im [kPa]", "p_em [kPa]", "w_comp [g/s]", "EGR_rate [fraction]",
    "throttle [%]", "egr [%]", "vgt [%]",
)  # fmt: skip


def input_trim(speed: float, fuel: float) -> Array:
    load, pace = (fuel - 40) / 120, (speed - 1000) / 600
    return np.array(
        [45 - 10 * load - 5 * pace, 45 - 18 * load - 6 * pace, 70 - 2 * load - 8 * pace]
    )


def excitation(point: str, rng: np.random.Generator, duration: float = 90) -> Array:
    trim = input_trim(*GRID[point])
    bounds = trim * (1 - AMPLITUDE), trim * (1 + AMPLITUDE)
    samples, steady = round(duration / SAMPLE_TIME), round(3 / SAMPLE_TIME)
    return random_levels(rng, trim, bounds, SLEW, samples, steady)


def record(point: str, u: Array, rng: np.random.Generator) -> str:
    """The log of a run with the inputs `u`, with sensor noise, as CSV."""
    x = _measured(np.tile(GRID[point], (len(u), 1)), u, rng)
    rows = np.column_stack([SAMPLE_TIME * np.arange(len(u)), x, u])
    label = f"# Simulated by airpath's example engine at point {point}. Not a measurement.\n"
    return label + _table(LOG_HEADER, rows)


def log_text(point: str, seed: int, duration: float = 90) -> str:
    rng = np.random.default_rng([seed, NAMES.index(point)])
    return record(point, excitation(point, rng, duration), rng)


def sweep_text(seed: int) -> str:
    """The log of a sweep of the whole map. It is long, so it has few digits."""
    rng = np.random.default_rng([seed, len(NAMES)])
    coordinates = np.array([*GRID.values()], float)
    trims = np.array([input_trim(*place) for place in coordinates])
    limits = 0 * U_MAX, U_MAX, SLEW - 0.01  # room for the rounding
    plan = sweep.map_sweep(rng, coordinates, trims, sweep.AMPLITUDE * U_MAX, limits, SWEEP)
    places, u = _rounded(plan.places, (0, 1)), plan.forcing.round(2)
    x = _rounded(_measured(places, u, rng), (2, 2, 2, 4))
    rows = np.column_stack([SAMPLE_TIME * np.arange(len(u)), places, x, u])
    label = "# Simulated by airpath's example engine over the whole map. Not a measurement.\n"
    return label + _table((LOG_HEADER[0], *AXES_HEADER, *LOG_HEADER[1:]), rows)


def _measured(places: Array, u: Array, rng: np.random.Generator) -> Array:
    x = play(Plant(Engine(SAMPLE_TIME), len(NOISE)), places, u, len(U_MAX))
    return x + NOISE * rng.standard_normal(x.shape)


def _rounded(values: Array, decimals: Sequence[int]) -> Array:
    return np.column_stack([*map(np.round, values.T, decimals)])


def grid_text() -> str:
    rows = [["point", "log", "speed", "fuel", *(f"trim_{name}" for name in SIGNALS)]]
    for point, place in GRID.items():
        u = input_trim(*place)
        values = (*place, *Engine(SAMPLE_TIME).reset(place, u), *u)
        rows.append([point, f"raw/{point}.csv", *(f"{value:.6g}" for value in values)])
    return csv_text(rows)


def fuel_levels(speed: float, levels: Sequence[float], hold: float = 6) -> Array:
    """Each level for `hold` seconds, after one second at the first."""
    edges = [0, *(1 + hold * np.arange(len(levels)))]
    return np.array([(edges[i + e], speed, x) for i, x in enumerate(levels) for e in (0, 1)])


def scenarios() -> dict[str, Array]:
    wltc = cycles.drive(cycles.wltc())
    around_vi = [80, *(80 + sign * size for size in (10, 15, 20) for sign in (1, 0, -1, 0))]
    return {
        "fuel_steps_VI": fuel_levels(1300, around_vi),
        "fuel_steps_X": fuel_levels(1600, [80, 100, 80, 60, 80]),
        "fuel_drop_X": fuel_levels(1600, [160, 80]),
        "eudc": cycles.drive(cycles.eudc()),
        "wltc": wltc,
        "wltc_first_half": wltc[: cycles.WLTC_SECOND_HALF + 1],
        "wltc_second_half": wltc[cycles.WLTC_SECOND_HALF :],
    }


def _table(header: Sequence[str], rows: Iterable[Array]) -> str:
    return "\n".join([",".join(header), *(",".join(f"{v:.6g}" for v in row) for row in rows), ""])


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--seed", default=0, type=click.IntRange(min=0), show_default=True)
def main(folder: Path, seed: int) -> None:
    """Simulate the example's grid.csv, raw/ and scenarios/ into FOLDER. Replaces no file."""
    texts = {folder / "config/grid.csv": grid_text()}
    for point in NAMES:
        click.echo(f"Simulating point {point}", err=True)
        texts[folder / f"raw/{point}.csv"] = log_text(point, seed)
    click.echo("Simulating the sweep", err=True)
    texts[folder / "raw/sweep.csv"] = sweep_text(seed)
    for name, rows in scenarios().items():
        header = ("time [s]", *AXES_HEADER)
        texts[folder / f"scenarios/{name}.csv"] = _table(header, rows)
    for path in filter(Path.exists, texts):
        raise click.ClickException(f"{path} exists. Choose a new folder.")
    for path, text in texts.items():
        write_text(path, text)


if __name__ == "__main__":
    main()
