"""Making Snakemake, which also goes by dates, agree with the receipts.

A changed key reruns a job as any changed param does, but only if Snakemake's own record of the
params belongs to the result on disk. It does not after results/ was restored, after `--touch`, or
once .snakemake/ is lost. All that reruns a job then is an input that is newer than its output.
"""

import os
import time
from pathlib import Path

from airpath.stages.execute import Job

_COARSEST_TICK = 2.0  # seconds, on FAT


def is_ahead(path: Path) -> bool:
    """Snakemake fails a job if an input is dated later than the output just written."""
    return path.stat().st_mtime > time.time()


class Dates:
    def __init__(self) -> None:
        # A folder, since Snakemake excuses a newer file whose checksum it has seen before.
        self.marker = Path(".snakemake/outdated").absolute()
        self._past = time.time() - _COARSEST_TICK

    def must_rerun(self, job: Job) -> bool:
        """If so, the marker is now newer than the job's outputs."""
        self.marker.mkdir(parents=True, exist_ok=True)
        root = Path(job.key.root)
        outputs = [root / path for path in job.outputs.values() if (root / path).exists()]
        if is_ahead(self.marker):
            os.utime(self.marker)
        for output in filter(is_ahead, outputs):
            self._backdate(output)
        # Snakemake itself would leave a deleted intermediate result missing.
        if job.is_current() and all((root / path).exists() for path in job.key.inputs):
            return False
        for output in outputs:
            if output.stat().st_mtime >= self.marker.stat().st_mtime:
                os.utime(self.marker)
            if output.stat().st_mtime >= self.marker.stat().st_mtime:
                self._backdate(output)
        return True

    def _backdate(self, path: Path) -> None:
        for dated in (path, *path.glob(".snakemake_timestamp")):
            os.utime(dated, (self._past, self._past))
