"""The lines that end a run on the terminal."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from airpath.stages.execute import ERROR_MARK, error_in
from airpath.stages.plan import Plan

MOST_ERRORS = 5
# The rules whose findings are the study's, and what they make. The bundle's include its points'.
_PRODUCTS = {"pack": "Bundle", "summary": "Simulation", "tuning": "Tuning to review"}


def summary(plan: Plan, finished: Counter[str], failed: int) -> Iterator[str]:
    """What was rebuilt, the findings, the verdict and the report's path."""
    built = [f"{rule} ({finished[rule]})" for rule in plan.scripts if finished[rule]]
    if built or not failed:
        yield (
            f"Rebuilt: {', '.join(built)}." if built else "Nothing to be done: nothing was rebuilt."
        )
    root = plan.study.root
    products = {rule: plan.jobs[rule,] for rule in (*_PRODUCTS, "page") if (rule,) in plan.jobs}
    current = {rule: job.results[0] for rule, job in products.items() if job.is_current()}
    findings = dict.fromkeys(line for found in current.values() for line in found.findings(root))
    yield from findings
    if "pack" in current:
        count = {0: "no findings", 1: "1 finding"}.get(len(findings), f"{len(findings)} findings")
        yield f"Verdict: the bundle is verified, with {count}."
    elif "pack" in products:
        yield "Verdict: there is no bundle that is up to date."
    for rule, label in (_PRODUCTS | {"page": "Report"}).items():
        if rule in current:
            yield f"{label}: {root / current[rule].path}"


def failures(failed: Sequence[tuple[str, Path]]) -> Iterator[str]:
    """The messages of the failed jobs, given as rule and log."""
    messages = sorted({error_in(log) for _, log in failed} - {""})
    silent = [f"{rule} ({log})" for rule, log in failed if not error_in(log)]
    # On a cluster, a point's later jobs fail without a word when an earlier one does.
    if silent and not messages:
        yield (
            f"{ERROR_MARK}{', '.join(silent[:MOST_ERRORS])} ended without a message, as a job does "
            "that is killed for lack of memory or time. Snakemake's log is under .snakemake/log."
        )
    if len(messages) > MOST_ERRORS:
        yield f"The first {MOST_ERRORS} of {len(messages)} errors; results/logs has them all."
    yield from messages[:MOST_ERRORS]
