"""Making Snakemake, which also goes by dates, agree with the receipts.

A changed key reruns a job as any changed param does, but only if Snakemake's own record of the
params belongs to the result on disk. It does not after results/ was restored, after `--touch`, or
once .snakemake/ is lost. All that reruns a job then is an input that is newer than its output.
"""

import os
import time
from functools import cached_property
from pathlib import Path

from airpath.pipeline.execute import Job

_COARSEST_TICK = 2.0  # seconds, on FAT


def is_ahead(path: Path) -> bool:
    """Snakemake fails a job if an input is dated later than the output just written."""
    return path.stat().st_mtime > time.time()


class Dates:
    def __init__(self) -> None:
        # A folder, since Snakemake excuses a newer file whose checksum it has seen before.
        self._marker = Path(".snakemake/outdated").absolute()
        self._past = time.time() - _COARSEST_TICK

    @cached_property
    def marker(self) -> Path:
        """The input that is newer than every outdated result."""
        self._marker.mkdir(parents=True, exist_ok=True)
        if is_ahead(self._marker):
            os.utime(self._marker)
        return self._marker

    def must_rerun(self, job: Job) -> bool:
        """If so, the job's outputs are now older than the marker."""
        root = Path(job.key.root)
        outputs = [root / path for path in job.outputs.values() if (root / path).exists()]
        for output in filter(is_ahead, outputs):
            _date(output, self._past)
        # Snakemake itself would leave a deleted intermediate result missing.
        if job.is_current() and all((root / path).exists() for path in job.key.inputs):
            return False
        if any(map(self._is_newer, outputs)):
            os.utime(self.marker)
        for output in outputs:
            self.outdate(output)
        return True

    def outdate(self, path: Path) -> None:
        if path.exists() and self._is_newer(path):
            _date(path, self.marker.stat().st_mtime - _COARSEST_TICK)

    def _is_newer(self, path: Path) -> bool:
        return path.stat().st_mtime >= self.marker.stat().st_mtime


def _date(path: Path, seconds: float) -> None:
    for dated in (path, *path.glob(".snakemake_timestamp")):
        os.utime(dated, (seconds, seconds))
