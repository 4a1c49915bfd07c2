"""The bundle and the pictures → the report."""

from pathlib import Path

from airpath.bundle.file import read_bundle
from airpath.core.files import write_text
from airpath.core.tuning import Tuning
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load
from airpath.report.drawing.material import Material
from airpath.report.page import render


def run(
    output: Path,
    bundle: Path,
    points: list[Path],
    tuning: Tuning,
    trials: list[Path],
    stale: list[str],
    twin: list[Path],
) -> None:
    # A bundle gets its receipt only once the verifier has passed it.
    page = render(
        read_bundle(bundle),
        [load(Material, path) for path in points],
        tuning,
        {path.stem: load(Material, path) for path in trials},
        stale,
        [load(Material, path) for path in twin],
    )
    write_text(output, page)


if __name__ == "__main__":
    execute(run, snakemake)
