# The study's plan, and how Snakemake learns from it which results are out of date.

import os
import shlex
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from airpath.errors import AirpathError
from airpath.files import write_text
from airpath.stages.execute import errors_in
from airpath.stages.plan import Plan
from airpath.stages.trials import Trials
from airpath.study.study import open_study

# Snakemake judges by dates, the plan by content. This file carries the plan's verdict: it is an
# ancient input of a result that is current, and a newer input of one that is not.
STALE = Path(".snakemake/content-changed")

# Snakemake puts the interpreter's path into its jobs' shell commands without quotes.
if os.name == "posix" and os.path.exists(sys.executable):
    sys.executable = shlex.quote(sys.executable)


@contextmanager
def plain_errors():
    try:
        yield
    except AirpathError as error:
        # Snakemake would wrap any exception, SystemExit too, in a traceback.
        print(f"Error: {error}", file=sys.stderr, flush=True)
        os._exit(1)


with plain_errors():
    if config:
        raise AirpathError("--config and --configfile are not read. Edit config/config.yaml.")
    plan = Plan(open_study())
    trials = Trials(plan)


def inputs_of(job):
    logs = [ancient(source.path) for source in job.sources if source.sha256]
    return [*logs, *(result.path for result in job.needs), stale_flag(job.result)]


def stale_flag(result):
    output = Path(result.path)
    stale = output.exists() and not result.is_current()
    if not STALE.exists() or (stale and STALE.stat().st_mtime <= output.stat().st_mtime):
        write_text(STALE, str(time.time()))
    return str(STALE) if stale else ancient(str(STALE))


def planned(job_for):
    """An input function for the job that `job_for` makes from the wildcards."""

    def inputs(wildcards):
        with plain_errors():
            return inputs_of(job_for(*wildcards))

    return inputs


def job_of(job_for):
    return lambda wildcards: job_for(*wildcards)


def logs_of_this_run():
    return [str(log) for job in workflow.dag.jobs if job in started for log in job.log]


def drop_default_rate_limit():
    """No flag turns it off, and under it each finished job leaves one more timer that wakes the
    scheduler every second: with 120 points, that takes half a core. A user's own limit stays."""
    limit = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


wildcard_constraints:
    point="[^/]+",
    other="[^/]+",
    scenario="[^/]+",


onstart:
    global started
    drop_default_rate_limit()
    started = set(workflow.dag.needrun_jobs())
    for log in logs_of_this_run():
        Path(log).unlink(missing_ok=True)
    # If this run fails, no bundle of the earlier logs may be left to pass for the new one.
    if not plan.bundle().result.is_current():
        for stale in ("results/bundle.nc", "results/report.html"):
            Path(stale).unlink(missing_ok=True)


onerror:
    for message in errors_in(logs_of_this_run()):
        print(f"\n{message}", file=sys.stderr)
