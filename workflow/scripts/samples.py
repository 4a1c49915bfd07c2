"""A point's logs → its samples and trim."""

from pathlib import Path

import numpy as np

from airpath.errors import located
from airpath.identification.experiment import Experiment, require_excitation, require_length, split
from airpath.identification.trims import trim_from_log
from airpath.logs.read import read_samples
from airpath.logs.samples import Samples
from airpath.stages.execute import execute
from airpath.stages.receipts import Source
from airpath.stages.records import save
from airpath.study.study import LogRequest


def run(
    output: Path,
    log: tuple[Source, LogRequest],
    validation: tuple[Source, LogRequest] | None,
    trim: tuple[float, ...] | None,
) -> list[str]:
    training, held_out = split(_read(*log), _read(*validation) if validation else None)
    with located(log[0].path + (f" with {validation[0].path}" if validation else "")):
        require_length(training, held_out)
        require_excitation(training, [signal.name for signal in log[1].inputs])
    values, source = (np.array(trim), "grid") if trim else trim_from_log(training)
    save(Experiment(training, held_out, values, source), output)
    return [f"Trim ({source}): {values.tolist()}", *training.warnings, *held_out.warnings]


def _read(source: Source, request: LogRequest) -> Samples:
    return read_samples(Path(source.path), **vars(request))


if __name__ == "__main__":
    execute(run, snakemake)
