"""Many closed-loop runs at once, on worker processes. The results do not depend on how many."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.bundle.file import read_bundle
from airpath.models.twin.part import Twin
from airpath.simulation.contenders import Contender, controller_for
from airpath.simulation.loop import Diverged, Rig, Trace
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import Scenario

FEW = 10  # runs


@dataclass(frozen=True)
class Setup:
    """What a process needs to build the rig for itself."""

    bundle: Path
    plant: str | None  # None for the twin, or else the lagged models
    noise: tuple[float, ...] | None  # None for that of the logs
    seed: int


Outcome = list[Trace] | Diverged
Task = TypeVar("Task")
Found = TypeVar("Found")


@dataclass(frozen=True)
class Bench:
    bundle: Bundle
    setup: Setup
    cores: int
    _map: Callable[..., Iterator[Any]]

    @property
    def plant(self) -> Plant:
        return _rig(self.setup).plant

    def each(self, work: Callable[[Bundle, Task], Found], tasks: Sequence[Task]) -> list[Found]:
        return list(self._map(partial(_with_bundle, self.setup, work), tasks))

    def trials(
        self, contenders: Sequence[Contender], scenarios: Sequence[Scenario]
    ) -> list[Outcome]:
        """Each contender on all scenarios; a plant that diverges is an outcome like any other."""
        # Few runs are each a task, so that no core idles; many share their controller.
        groups = [scenarios] if len(contenders) * len(scenarios) > FEW else [[s] for s in scenarios]
        parts = self._map(_run, [(self.setup, c, group) for c in contenders for group in groups])
        return [_joined(list(islice(parts, len(groups)))) for _ in contenders]

    def runs(
        self, contenders: Sequence[Contender], scenarios: Sequence[Scenario]
    ) -> list[list[Trace]]:
        """As `trials`, for runs that must succeed."""
        found = []
        for outcome in self.trials(contenders, scenarios):
            if isinstance(outcome, Diverged):
                raise outcome
            found.append(outcome)
        return found


def _joined(parts: list[Outcome]) -> Outcome:
    traces: list[Trace] = []
    for part in parts:
        if isinstance(part, Diverged):
            return part
        traces += part
    return traces


@contextmanager
def open_bench(setup: Setup, cores: int = 1) -> Iterator[Bench]:
    _rig.cache_clear()
    bundle, cores = _rig(setup).bundle, min(cores, os.cpu_count() or 1)
    if cores == 1:
        yield Bench(bundle, setup, 1, map)
        return
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(cores, get_context("spawn")) as pool:
        yield Bench(bundle, setup, cores, pool.map)


@cache
def _rig(setup: Setup) -> Rig:
    bundle = read_bundle(setup.bundle)
    plant = Plant.for_bundle(setup.plant, bundle)
    logged = bundle[Twin].noise if Twin in bundle else np.median(bundle.lagged.noise, axis=0)
    noise = logged if setup.noise is None else np.array(setup.noise)
    return Rig(bundle, plant, noise, setup.seed)


def _with_bundle(setup: Setup, work: Callable[[Bundle, Task], Found], task: Task) -> Found:
    return work(_rig(setup).bundle, task)


def _run(task: tuple[Setup, Contender, Sequence[Scenario]]) -> Outcome:
    setup, contender, scenarios = task
    rig = _rig(setup)
    controller = controller_for(rig.bundle, contender)
    try:
        return [rig.run(controller, scenario) for scenario in scenarios]
    except Diverged as error:
        return error
