"""Running a job, with a user's mistake ending as one message in its log."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path

from airpath.errors import AirpathError, located
from airpath.stages.job import Job, Source

ERROR_MARK = "Error: "


def execute(job: Job, log: Path, cores: int = 1) -> None:
    arguments = job.arguments | ({"cores": cores} if job.parallel else {})
    with logged(log) as notes, located(job.subject):
        notes += import_module(job.module).run(Path(job.output), **arguments) or []
        for source in job.sources:
            if Source.at(source.path) != source:
                raise AirpathError(f"{source.path} changed during the run. Run again.")
        job.result.record()
        notes.append(f"Wrote {job.output}")


@contextmanager
def logged(log: Path) -> Iterator[list[str]]:
    """Write the lines added to the yielded list to `log`; exit with status 1 on any error."""
    notes: list[str] = []
    try:
        yield notes
    except (AirpathError, OSError) as error:
        notes.append(f"{ERROR_MARK}{error}")
        sys.exit(1)
    except Exception:
        notes.append(f"{ERROR_MARK}this was not expected:\n{traceback.format_exc()}")
        sys.exit(1)
    finally:
        log.write_text("".join(f"{note}\n" for note in notes), encoding="utf-8")


def errors_in(logs: list[str]) -> list[str]:
    """The message of each failed job among those with these logs."""
    texts = (Path(log).read_text(encoding="utf-8") for log in logs if Path(log).exists())
    return [text[text.index(ERROR_MARK) :].strip() for text in texts if ERROR_MARK in text]
