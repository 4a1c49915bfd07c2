"""The twin's replays → its pictures for the report."""

from pathlib import Path

from airpath.models.twin.result import Learnt
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save
from airpath.report.drawing.twin import twin_material


def run(output: Path, twin: Path, states: list[tuple[str, str]]) -> None:
    save(twin_material(load(Learnt, twin), states), output)


if __name__ == "__main__":
    execute(run, snakemake)
