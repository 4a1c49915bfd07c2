"""What a person sees of a run: progress, then a summary, and any error last.

Snakemake finds its logger plugins by this package's name, and imports them on every start, so
airpath is imported only once its workflow has made itself known. Snakemake's own log file, under
.snakemake/log, still gets every message.
"""

import os
import sys
import time
from dataclasses import dataclass, field
from logging import ERROR, WARNING, LogRecord
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent
from snakemake_interface_logger_plugins.settings import LogHandlerSettingsBase

SUMMARISED = "AIRPATH_SUMMARISED"  # tells the jobs to leave errors and findings to the summary
PROGRESS_LINES = 20  # for a run's jobs, unless they are slow
QUIET_SECONDS = 30
PLANNING_SECONDS = 2
# Snakemake's words for a failed job, whose log says more.
_ECHOES = (
    "CalledProcessError in file",
    "At least one job did not complete",
    "Exiting because a job execution failed",
)


@dataclass
class LogHandlerSettings(LogHandlerSettingsBase):
    details: bool = field(
        default=False, metadata={"help": "Print all of Snakemake's messages before the summary."}
    )


class LogHandler(LogHandlerBase):
    writes_to_stream = True
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        common = self.common_settings
        self._stream = sys.stdout if common.stdout else sys.stderr
        # --quiet keeps the jobs' events from us, so the jobs must print their own errors.
        if not common.quiet:
            os.environ[SUMMARISED] = "1"
        self._details = getattr(self.settings, "details", False) or any(
            (common.dryrun, common.verbose, common.debug_dag)
        )
        self._plan: Any = None
        self._is_running = False
        self._outputs: dict[int, list[str]] = {}
        self._finished: set[str] = set()
        self._failed: dict[int, tuple[str, Path, str]] = {}
        self._errors: list[str] = []
        self._shown_at, self._shown_share = time.monotonic(), 0

    def emit(self, record: LogRecord) -> None:
        event, said = getattr(record, "event", None), vars(record)
        if "airpath_plan" in said:
            self._plan = self._plan or said["airpath_plan"]
            self._plan.on_job = self._planning
        elif event == LogEvent.WORKFLOW_STARTED:
            self._is_running = self._plan is not None
        elif event == LogEvent.JOB_INFO:
            self._outputs[said["jobid"]] = said["output"]
        elif event == LogEvent.JOB_FINISHED:
            self._finished.update(self._outputs.get(said["job_id"], [])[:1])
        elif event == LogEvent.JOB_ERROR:
            log = Path(next(iter(said["log"]), ""))
            self._failed[said["jobid"]] = said["rule_name"], log, said["rule_msg"] or ""
        if self._details or not self._is_running:
            self._show(record)
        elif event == LogEvent.PROGRESS:
            self._progress(said["done"], said["total"])
        elif record.levelno >= ERROR and event not in (LogEvent.JOB_ERROR, LogEvent.GROUP_ERROR):
            self._errors.append(record.getMessage())
        elif event == LogEvent.RUN_INFO:
            self._print(
                f"Running {said['stats']['total']} jobs. Their logs are under results/logs."
            )
        elif (
            record.levelno == WARNING or event == LogEvent.SHELLCMD or "user request" in record.msg
        ):
            self._show(record)

    def close(self) -> None:
        if self._is_running and not self.common_settings.dryrun:
            self._is_running = False
            self._summarise()
        os.environ.pop(SUMMARISED, None)
        super().close()

    def _summarise(self) -> None:
        from airpath.stages.outcome import Failure, failures, summary

        errors = [text for text in self._errors if not any(echo in text for echo in _ECHOES)]
        errors += failures([Failure(*failure) for failure in self._failed.values()])
        could_start = self._outputs or not errors
        if self._plan.jobs and could_start and not self.common_settings.quiet:
            self._print("", *summary(self._plan, self._finished, bool(errors or self._errors)))
        if errors:
            self._print("", *errors)

    def _planning(self, jobs: int) -> None:
        if time.monotonic() > self._shown_at + PLANNING_SECONDS and not self.common_settings.quiet:
            # Not on stdout, which may be carrying a graph or a table.
            print(f"Planning: {jobs} jobs checked", file=sys.stderr, flush=True)
            self._shown_at = time.monotonic()

    def _progress(self, done: int, total: int) -> None:
        share = PROGRESS_LINES * done // total
        if share > self._shown_share or time.monotonic() > self._shown_at + QUIET_SECONDS:
            self._print(f"{done} of {total} jobs done ({100 * done // total} %)")
            self._shown_at, self._shown_share = time.monotonic(), share

    def _show(self, record: LogRecord) -> None:
        if (text := self.format(record)) not in ("", "None"):
            self._print(text)

    def _print(self, *lines: str) -> None:
        print(*lines, sep="\n", file=self._stream, flush=True)
