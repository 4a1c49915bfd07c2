"""The jobs that draw and assemble the report."""

from pathlib import Path
from typing import Any

from airpath.stages.job import Job
from airpath.stages.plan import Plan, once
from airpath.stages.trials import Trials

REPORT = "results/report.html"
# Each kind of trial, and the file that it writes last.
_LAST_OUTPUTS = {
    "simulation": "results/simulation/summary.csv",
    "calibration": "results/calibration/tuning.csv",
}


class Reporting:
    def __init__(self, plan: Plan, trials: Trials) -> None:
        self._plan, self._trials = plan, trials

    @once
    def figures(self, point: str) -> Job:
        plan = self._plan
        return plan.at_point(
            "figures",
            point,
            [plan.samples, plan.model, plan.observed, plan.margins],
            signals=[(signal.name, signal.unit) for signal in plan.config.signals],
            limits=plan.limits,
            share=plan.config.tightening.share,
        )

    @once
    def traces(self, kind: str) -> Job:
        files = self._simulation() if kind == "simulation" else self._calibration()
        arguments = {"kind": kind, "bundle": self._plan.bundle().result} | files
        return Job("traces", f"results/figures/{kind}.npz", f"figures of the {kind}", arguments)

    @once
    def report(self, *requested: str) -> Job:
        """Shows the trials that are current, and those `requested`, which will be by then.

        So a cluster node, which is told of no request, plans the same job.
        """
        shown = [kind for kind in _LAST_OUTPUTS if kind in requested or self._is_current(kind)]
        existing = [kind for kind, path in _LAST_OUTPUTS.items() if Path(path).exists()]
        arguments = {
            "bundle": self._plan.bundle().result,
            "points": [self.figures(point).result for point in self._plan.points],
            "trials": {kind: self.traces(kind).result for kind in shown},
            "stale": [kind for kind in existing if kind not in shown],
        }
        return Job("report", REPORT, REPORT, arguments)

    def _is_current(self, kind: str) -> bool:
        if not (self._trials.is_possible() and Path(_LAST_OUTPUTS[kind]).exists()):
            return False
        files = self.traces(kind).arguments
        is_whole = all(Path(path).exists() for path in (*files["tables"], *files["runs"]))
        return is_whole and all(result.is_current() for result in files["results"])

    def _simulation(self) -> dict[str, Any]:
        summary = self._trials.summary()
        runs = summary.arguments["runs"]
        return {
            "results": [summary.result, *runs],
            "tables": [summary.output, "results/simulation/warnings.csv"],
            "runs": [result.path for result in runs],
        }

    def _calibration(self) -> dict[str, Any]:
        job = self._trials.calibration()
        folder = Path(job.output).parent.as_posix()
        scenarios = [*job.arguments["training"], *job.arguments["validation"]]
        tables = ("tuning", "summary", "regions", "points", "warnings")
        return {
            "results": [job.result],
            "tables": [f"{folder}/{name}.csv" for name in tables],
            "runs": [f"{folder}/traces/{Path(source.path).stem}.nc" for source in scenarios],
        }
