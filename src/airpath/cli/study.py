"""`airpath init` and `airpath run`: studies outside the repository."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from airpath.errors import AirpathError

_STUDY_FILES = ("config", "raw", "scenarios", "profiles/slurm")


def _shipped() -> Path:
    """The folder with the Snakefile and the example: the checkout, or its copy in the wheel."""
    package = Path(__file__).parents[1]
    return package / "shipped" if (package / "shipped").is_dir() else package.parents[1]


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
def init(folder: Path) -> None:
    """Make a new study in DIR, ready to run, with the example's simulated logs."""
    tops = [Path(name).parts[0] for name in _STUDY_FILES]
    for taken in filter(Path.exists, (folder / top for top in tops)):
        raise AirpathError(f"{taken} exists already, and nothing is overwritten. Use a new folder.")
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".") as scratch:
        for name in _STUDY_FILES:
            shutil.copytree(_shipped() / name, Path(scratch, name), copy_function=shutil.copyfile)
        for top in tops:
            Path(scratch, top).rename(folder / top)
    click.echo(f"Made a study in {folder}. Build it there with: airpath run --cores 8")


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("args", nargs=-1, type=click.UNPROCESSED)
def run(args: tuple[str, ...]) -> None:
    """Run Snakemake with airpath's workflow in the current study.

    ARGS go to Snakemake, as in `airpath run --cores 8 bundle`. The targets are all (the
    default), bundle, simulate, calibrate and publish.
    """
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(_shipped() / "Snakefile"),
        *args,
    ]
    if os.name == "posix":
        os.execv(sys.executable, command)  # so that signals reach Snakemake itself
    sys.exit(subprocess.call(command))
