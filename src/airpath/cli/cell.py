"""`airpath excite` and `airpath advise`: work at the test cell."""

from datetime import timedelta
from pathlib import Path

import click

from airpath.core.errors import AirpathError, suggestion
from airpath.core.files import csv_text, write_text

_SETTING = "SIGNAL=VALUE"


@click.command()
@click.option(
    "--to",
    "folder",
    default="excitation",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="Where to write <point>.csv.",
)
@click.option("--point", "names", multiple=True, help="Only this point; may be repeated.")
@click.option("--seed", default=0, show_default=True, type=click.IntRange(min=0))
@click.option(
    "--settling",
    type=float,
    metavar="SECONDS",
    help="About how long the plant takes to settle after a step, dead time included. The length "
    "and the holds follow from it.",
)
@click.option(
    "--samples",
    type=click.IntRange(300, 10**7),
    help="Length of each schedule; 2800 without --settling.",
)
@click.option(
    "--hold",
    type=(click.IntRange(min=1), click.IntRange(min=1)),
    help="Fewest and most samples for which a level is held; 4 40 without --settling.",
)
@click.option(
    "--amplitude",
    multiple=True,
    metavar=_SETTING,
    help="Largest distance from the trim, in the input's unit; 7 % of its range if not given. "
    "A measured disturbance that is given one gets levels too.",
)
@click.option(
    "--trim",
    multiple=True,
    metavar=_SETTING,
    help="A signal's trim, where the grid table has none.",
)
def excite(
    folder: Path,
    names: tuple[str, ...],
    seed: int,
    settling: float | None,
    samples: int | None,
    hold: tuple[int, int] | None,
    amplitude: tuple[str, ...],
    trim: tuple[str, ...],
) -> None:
    """Write a schedule of random input levels for each point, to play on the test cell."""
    from airpath.study.excitation import pace_for, schedule_table
    from airpath.study.study import open_study

    study = open_study()
    inputs = [signal.name for signal in (*study.config.inputs, *study.config.disturbances)]
    settings = _by_input("--amplitude", amplitude, inputs), _by_input("--trim", trim, inputs)
    known = [point.name for point in study.points]
    for name in sorted(set(names) - set(known)):
        raise AirpathError(f"--point {name} is not in the grid. {suggestion(name, known)}")
    files = (study.files(point, of) for point in study.points for of in ("log", "validation"))
    logs = {Path(log).resolve() for some in files for log in some}
    pace, step = pace_for(study.config, settling, samples, hold), study.config.sample_time
    tables = {
        folder / f"{point.name}.csv": schedule_table(study.config, point, seed, pace, *settings)
        for point in study.points
        if point.name in (names or known)
    }
    for path in tables:
        if path.resolve() in logs:
            raise AirpathError(f"{path} is a log of the study. Choose another folder with --to.")
    for path, rows in tables.items():
        write_text(path, csv_text(rows))
        click.echo(f"Wrote {path}")
    click.echo(
        f"Each lasts {timedelta(seconds=round(pace.samples * step))}, and holds a level for "
        f"{pace.hold[0] * step:.4g} to {pace.hold[1] * step:.4g} s."
    )
    if settling is None and hold is None:
        click.echo(
            f"That suits a plant that settles in about {pace.steady * step:.4g} s. If yours is "
            "much slower or faster, give its time with --settling."
        )
    signals = ", ".join(s.name for s in (*study.config.signals, *study.config.disturbances))
    click.echo(
        f"Play each schedule with the loop open, and record {signals}. Save the recording under "
        "the name that config/grid.csv gives in the column 'log'."
    )
    for name in (v.name for v in study.config.disturbances if v.name not in settings[0]):
        click.echo(
            f"'{name}' must vary during each recording, and not in step with the inputs. If the "
            f"cell can set it, add --amplitude {name}=VALUE to get levels for it too."
        )


def _by_input(option: str, settings: tuple[str, ...], inputs: list[str]) -> dict[str, float]:
    found = {}
    for setting in settings:
        name, _, value = setting.rpartition("=")
        try:
            found[name] = float(value)
        except ValueError:
            raise AirpathError(f"{option} {setting}: write it as {inputs[0]}=1.5.") from None
        if name not in inputs:
            raise AirpathError(
                f"{option} {setting}: '{name}' is no input or disturbance. "
                f"{suggestion(name, inputs)}"
            )
    return found


@click.command()
@click.argument("log", type=click.Path(path_type=Path))
@click.option(
    "--bundle",
    default="results/bundle.nc",
    show_default=True,
    type=click.Path(path_type=Path),
    help="The bundle that the controller ran with.",
)
def advise(log: Path, bundle: Path) -> None:
    """Find oscillations and bad responses in a recorded closed-loop run, and suggest changes.

    The log needs the outputs and the schedule axes. The inputs, the measured disturbances and
    setpoint_<output> are used if it has them. No plant model is needed.
    """
    from airpath.bundle.file import read_bundle
    from airpath.calibration.advice import advice
    from airpath.calibration.recording import read_run
    from airpath.study.config import Config
    from airpath.study.config_file import read_config
    from airpath.study.study import CONFIG

    content = read_bundle(bundle)
    # The study's config says how today's logs are written; the bundle's serves without a study.
    config = (
        read_config(CONFIG)
        if CONFIG.is_file()
        else Config.model_validate_json(content.about.config)
    )
    traces, warnings = read_run(log, content, config)
    for warning in warnings:
        click.echo(f"Warning: {warning}", err=True)
    click.echo("\n".join(advice(content, traces)))
