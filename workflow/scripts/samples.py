"""A point's logs → its samples and trim."""

from pathlib import Path

from airpath.core.errors import located
from airpath.logs.options import LogRequest
from airpath.logs.read import read_samples
from airpath.logs.samples import Samples
from airpath.models.prepare import prepare_experiment
from airpath.pipeline.execute import execute
from airpath.pipeline.receipts import Source
from airpath.pipeline.records import save


def run(
    output: Path,
    log: tuple[Source, LogRequest],
    validation: tuple[Source, LogRequest] | None,
    trim: tuple[float, ...] | None,
    v_trim: tuple[float, ...],
) -> list[str]:
    logs, request = (_read(*log), _read(*validation) if validation else None), log[1]
    inputs = [signal.name for signal in request.inputs]
    disturbances = [signal.name for signal in request.states[len(request.states) - len(v_trim) :]]
    with located(log[0].path + (f" with {validation[0].path}" if validation else "")):
        found = prepare_experiment(*logs, inputs, trim, disturbances, v_trim)
    save(found, output)
    warnings = *found.training.warnings, *found.validation.warnings
    return [f"Trim ({found.trim_source}): {found.trim.tolist()}", *warnings]


def _read(source: Source, request: LogRequest) -> Samples:
    return read_samples(Path(source.path), **vars(request))


if __name__ == "__main__":
    execute(run, snakemake)
