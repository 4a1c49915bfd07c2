"""The bundle and the pictures → the report."""

from pathlib import Path

from airpath.bundle.file import read_bundle
from airpath.files import write_text
from airpath.report.drawing.material import Material
from airpath.report.page import render
from airpath.stages.job import Result


def run(
    output: Path, bundle: Result, points: list[Result], trials: dict[str, Result], stale: list[str]
) -> None:
    # A bundle gets its receipt only once the verifier has passed it.
    page = render(
        read_bundle(bundle.checked()),
        [result.load(Material) for result in points],
        {kind: result.load(Material) for kind, result in trials.items()},
        stale,
    )
    write_text(output, page)
