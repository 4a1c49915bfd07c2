"""A point's logs → its samples and trim."""

from pathlib import Path

from airpath.logs.options import LogRequest
from airpath.models.gather import gather
from airpath.models.place import Place
from airpath.pipeline.execute import execute
from airpath.pipeline.receipts import Source
from airpath.pipeline.records import save


def run(
    output: Path,
    logs: list[tuple[Source, LogRequest]],
    validation: list[tuple[Source, LogRequest]],
    place: Place,
    trim: tuple[float, ...] | None,
    v_trim: tuple[float, ...],
) -> list[str]:
    first, second = ({file.path: request for file, request in some} for some in (logs, validation))
    found = gather(first, second, place, trim, v_trim)
    save(found, output)
    warnings = *found.training.warnings, *found.validation.warnings
    return [f"Trim ({found.trim_source}): {found.trim.tolist()}", *warnings]


if __name__ == "__main__":
    execute(run, snakemake)
