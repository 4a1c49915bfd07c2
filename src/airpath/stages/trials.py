"""The jobs that run the controller on the study's plant: simulation and calibration."""

import sys
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

from airpath.errors import AirpathError, suggestion
from airpath.files import sha256
from airpath.logs.samples import Signal
from airpath.stages.code import code_digest
from airpath.stages.job import TOUR, Job, Source
from airpath.stages.plan import Plan, once
from airpath.study.study import CONFIG


class Trials:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._config = plan, plan.config
        self._simulation, self._calibration = plan.config.simulation, plan.config.calibration
        paths = [*self._simulation.scenarios, *self._simulation.sweeps]
        self._training = (
            self._calibration.scenarios or self._simulation.scenarios or paths or [TOUR]
        )
        self._runs = {Path(path).stem: path for path in paths or self._training}

    def is_possible(self) -> bool:
        return bool(self._simulation.plant)

    def _require_possible(self) -> None:
        if not self.is_possible():
            raise AirpathError(
                f"{CONFIG}: there is nothing to simulate. Supply a plant:\n"
                '  simulation: {plant: "my_plant:Heater", scenarios: [scenarios/steps.csv]}\n'
                "Heater(sample_time), in my_plant.py in the study's folder, makes an object with "
                "reset(operating_point, u) -> x and step(operating_point, u) -> x. Scenarios are "
                "optional CSV files with the columns time and the schedule axes."
            )

    @once
    def pi(self) -> Job:
        return Job("pi", "results/baseline/pi.npz", "PI baseline", self._search(), parallel=True)

    @once
    def scenario(self, name: str) -> Job:
        if name not in self._runs:
            raise AirpathError(f"{CONFIG}: simulation.scenarios has no file named '{name}'.")
        path = self._runs[name]
        swept = path in self._simulation.sweeps
        arguments = {
            "rig": self._rig(),
            "source": Source.at(path),
            "pi": self.pi().result,
            "swept": swept,
        }
        return Job("scenario", f"results/simulation/{name}.nc", "simulation", arguments)

    @once
    def summary(self) -> Job:
        runs = [self.scenario(name).result for name in self._runs]
        arguments = {"rig": self._rig(), "runs": runs}
        return Job("summary", "results/simulation/summary.csv", "simulation", arguments)

    @once
    def calibration(self) -> Job:
        validation = [Source.at(path) for path in self._calibration.validation]
        arguments = self._search() | {"validation": validation, "pi": self.pi().result}
        arguments["match_pi_travel"] = self._calibration.match_pi_travel
        return Job(
            "calibration", "results/calibration/tuning.csv", "calibration", arguments, parallel=True
        )

    def _search(self) -> dict[str, Any]:
        return {
            "rig": self._rig(),
            "training": [Source.at(path) for path in self._training],
            "weights": self._calibration.model_dump(include={"overshoot_weight", "travel_weight"}),
            "evaluations": self._calibration.evaluations,
        }

    @once
    def _rig(self) -> dict[str, Any]:
        self._require_possible()
        states = [state.name for state in self._config.states]
        for name in self._simulation.noise.keys() - states:
            raise AirpathError(
                f"{CONFIG}: simulation.noise: '{name}' is not a state. {suggestion(name, states)}"
            )
        config, plant = self._config, self._simulation.plant or ""
        return {
            "bundle": self._plan.bundle().result,
            "plant": plant,
            "plant_code": _plant_digests(plant.partition(":")[0]),
            "plant_files": [Source.at(path) for path in self._simulation.plant_files],
            "noise": tuple(self._simulation.noise.get(state.name, 0.0) for state in config.states),
            "seed": self._simulation.seed,
            "axes": [
                Signal(axis.name, axis.channel or axis.name, axis.unit) for axis in config.schedule
            ],
        }


def _plant_digests(module: str) -> list[str]:
    """Of the plant's package and the study's own modules, found without running any of them."""
    if module.startswith("airpath."):
        return [code_digest(module)]
    found = PathFinder.find_spec(module.partition(".")[0], [str(Path.cwd()), *sys.path])
    files = set(Path.cwd().glob("*.py"))
    if found and found.origin:
        files.add(Path(found.origin))
    for folder in (found.submodule_search_locations if found else None) or []:
        files |= set(Path(folder).rglob("*.py"))
    return [sha256(file) for file in sorted(files)]
