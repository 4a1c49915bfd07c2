"""The jobs that build a study's bundle, each given only its own slice of the study."""

from collections.abc import Callable, Sequence
from functools import cached_property, wraps
from importlib.metadata import version
from typing import Any, TypeVar

import numpy as np

from airpath.errors import located
from airpath.stages.code import library_versions
from airpath.stages.job import Job, Source
from airpath.study.config import Calibration, Simulation
from airpath.study.limits import limits_of
from airpath.study.study import GRID, TUNING, LogRequest, Study, log_request
from airpath.study.tuning import read_tuning

BUNDLE = "results/bundle.nc"
_STAGES = ("samples", "model", "observed", "maximal", "margins", "switching", "bundle")
Method = TypeVar("Method", bound=Callable[..., Any])


def once(method: Method) -> Method:
    """Remember a method's results on its object. Jobs are made on demand: logs can be large."""

    @wraps(method)
    def remembered(self: Any, *arguments: str) -> Any:
        memory = vars(self).setdefault("_memory", {})
        if (method, arguments) not in memory:
            memory[method, arguments] = method(self, *arguments)
        return memory[method, arguments]

    return remembered  # type: ignore[return-value]


class Plan:
    def __init__(self, study: Study) -> None:
        self.study, self.config, self.limits = study, study.config, limits_of(study.config)
        self.points = {point.name: point for point in study.points}
        self._states = [state.name for state in self.config.states]
        outputs = [output.name for output in self.config.outputs]
        inputs = [signal.name for signal in self.config.inputs]
        self._tuning = read_tuning(TUNING, list(self.points), outputs, inputs)
        # A trim outside its limits would spoil its neighbours' room too, so it stops everything.
        for point in study.points:
            if point.trim:
                with located(f"{GRID}: point {point.name}"):
                    self.limits.require_inside(np.array(point.trim), "grid")

    @once
    def samples(self, point: str) -> Job:
        logs = {"log": self._log(point, "log"), "validation": self._log(point, "validation")}
        arguments = logs | {"trim": self.points[point].trim}
        return Job("samples", f"results/points/{point}/samples.npz", f"point {point}", arguments)

    @once
    def model(self, point: str) -> Job:
        min_fit = self.config.identification.min_fit
        return self.at_point("model", point, [self.samples], states=self._states, min_fit=min_fit)

    @once
    def observed(self, point: str) -> Job:
        return self.at_point("observed", point, [self.samples, self.model], states=self._states)

    @once
    def maximal(self, point: str) -> Job:
        trims, index = self.study.trims, list(self.points).index(point)
        return self.at_point(
            "maximal",
            point,
            [self.model, self.observed],
            limits=self.limits,
            trims=None
            if trims is None
            else np.array(self.study.schedule.value_range(trims, index)),
            horizon=self.config.controller.horizon,
            share=self.config.tightening.share,
            methods=sorted(self.config.tightening.methods),
        )

    @once
    def margins(self, point: str) -> Job:
        earlier = [self.model, self.observed, self.maximal]
        return self.at_point("margins", point, earlier, limits=self.limits)

    @once
    def switching(self, a: str, b: str) -> Job:
        trims, schedule = self.study.trims, self.study.schedule
        arguments = {
            "sides": [(self.model(point).result, self.margins(point).result) for point in (a, b)],
            "limits": self.limits,
            "trim": None if trims is None else schedule.interpolator(trims)(self._borders[a, b]),
            "crossing_samples": self.config.switching.crossing_samples,
        }
        return Job("switching", f"results/pairs/{a}/{b}.npz", f"points {a} and {b}", arguments)

    @once
    def bundle(self) -> Job:
        libraries = library_versions(*(f"airpath.stages.{stage}" for stage in _STAGES))
        unused = {"simulation": Simulation(), "calibration": Calibration()}
        arguments = {
            "config": self.config.model_copy(update=unused),
            "points": [self._for_bundle(point) for point in self.points],
            "pairs": [(a, b, self.switching(a, b).result) for a, b in self._borders],
            "tuning": self._tuning,
            "libraries": {"airpath": version("airpath-mpc")} | libraries,
        }
        return Job("bundle", BUNDLE, BUNDLE, arguments)

    def at_point(
        self,
        stage: str,
        point: str,
        earlier: Sequence[Callable[[str], Job]],
        suffix: str = "npz",
        **settings: Any,
    ) -> Job:
        """A job that gets the point's results of the `earlier` stages under those stages' names."""
        results = {job.stage: job.result for job in (job_at(point) for job_at in earlier)}
        subject = f"point {point}: {self.points[point].log}"
        return Job(stage, f"results/points/{point}/{stage}.{suffix}", subject, results | settings)

    @cached_property
    def _borders(self) -> dict[tuple[str, str], tuple[float, float]]:
        names = list(self.points)
        return {(names[a], names[b]): place for a, b, place in self.study.schedule.borders()}

    @once
    def _log(self, point: str, of: str) -> tuple[Source, LogRequest] | None:
        path = getattr(self.points[point], of)
        return (Source.at(path), log_request(self.config, self.points[point], of)) if path else None

    def _for_bundle(self, point: str) -> dict[str, Any]:
        logs = {of: self._log(point, of) for of in ("log", "validation")}
        jobs = self.model(point), self.observed(point), self.margins(point)
        return {
            "point": self.points[point],
            **{f"{of}_sha256": log[0].sha256 if log else "" for of, log in logs.items()},
            **{job.stage: job.result for job in jobs},
        }
