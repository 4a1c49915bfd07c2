"""What the envelope law gives to the build, the export, calibration and the report."""

from itertools import product
from typing import Any, ClassVar

import numpy as np

from airpath.core.arrays import Array
from airpath.core.part import Part
from airpath.core.tuning import Parameter, Tuning
from airpath.laws.envelope import table
from airpath.laws.envelope.law import Envelope
from airpath.laws.envelope.points import prepare
from airpath.laws.offline import Change, Offline, scaled
from airpath.models.lagged.advice import hidden_dynamics
from airpath.models.local import linearised
from airpath.models.one_lag.model import slowest_samples
from airpath.mpc.tables import Unit, members, premises

TAU_SAMPLES = (0.5, 1000.0)
BETTER_FIT = 3  # points, by which hidden dynamics show
_OTHER_LAW = "'controller: {law: lookahead}' in config/config.yaml"


class EnvelopeOffline(Offline):
    has_table = True
    calming: ClassVar = {"tau": 3, "damping": 3}
    calmer = "Set damping_<input> (try 3)"
    if_worse_than_trims = (
        "If the traces oscillate, set 'controller: {law: lookahead}' in the config; if not, "
        "calibrate, or raise that output's priority in config/tuning.csv."
    )
    if_no_tuning_passes = f"Set {_OTHER_LAW}, which copes with dead time and hidden lags."
    if_oscillating = (
        f"A plant with dead time or several lags needs {_OTHER_LAW}. To keep the envelope law, "
        "make the changes above."
    )
    if_no_loop_margins = "The envelope law is not linear, so it has no gain or delay margin."

    def packed(self, given: Tuning, results: list[Any]) -> list[Part]:
        """By default, equal priorities, no weights, and a third of the slowest time constant.

        That is cut to half the horizon: an envelope that stays flat over the horizon asks nothing.
        """
        basis, tuning = self.basis, given.copy()
        thirds = np.array([[slowest_samples(a) / 3] for a in basis.one_lag.A])
        tuning.fill("tau", basis.signals.sample_time * np.clip(thirds, 1, basis.sets.horizon / 2))
        tuning.fill("priority", 1)
        tuning.normalise_priorities()
        parameters = tuning.like(np.nan_to_num(tuning.table)).parameters
        return [Envelope(fit=basis.one_lag.fit, **parameters)]

    def c_units(self, method: int | None) -> list[Unit]:
        assert method is not None
        locals_ = [prepare(self.basis, method, point) for point in self.basis.grid.points]
        names = "decay target_bound observed jump learnable steady rate verified"
        others = [
            {"premise": premise, **vars(local.target), **members(local, names)}
            for local, premise in zip(locals_, premises(self.basis, method), strict=True)
        ]
        settings = members(self.basis.settings, "offset_free carries_loads")
        return [Unit("envelope", [local.problem for local in locals_], others, settings)]

    def horizon(self, point: int) -> int:
        return self.basis.sets.horizon

    def time_constant(self) -> int:
        return round(np.clip(np.median([*map(slowest_samples, self.basis.one_lag.A)]), 5, 300))

    def plant_gains(self) -> Array:
        """After three time constants."""
        grid, taps, samples = self.basis.grid, self.basis.one_lag.taps, 3 * self.time_constant()
        ends = [linearised(taps, grid, p).steps(samples)[-1] for p in grid.points]
        gains = grid.x_spread[..., None] * np.array(ends) / grid.u_spread[:, None]
        return gains[:, self.basis.signals.tracked]

    def review_cause(self, point: int) -> str:
        basis, model = self.basis, self.basis.dynamics(point)
        if len(model.taps) > 1 and (basis.lagged.fit - basis.one_lag.fit)[point].max() > BETTER_FIT:
            return (
                f"The plant has {hidden_dynamics(model, basis.signals.sample_time)}, which the "
                f"envelope law's model with one lag cannot hold. Set {_OTHER_LAW}."
            )
        return (
            "The tuning is too sharp for this plant, or the horizon too short for its response. "
            f"Set {_OTHER_LAW}, which tunes itself, or raise damping_<input> in config/tuning.csv."
        )

    def sweep(self, tuning: Tuning) -> dict[str, Tuning]:
        found = scaled(tuning, {f"tau_{output}": (0.5, 2, 4) for output in tuning.outputs})
        for name, weight in product(("smoothness", "damping"), (1, 3, 10)):
            found[f"{name} = {weight:g}"] = new = tuning.copy()
            new.parameters[name][:] = weight
        return found

    def coordinate(self, kind: Parameter, values: Array) -> Array:
        """What counts of τ is how far the envelope shrinks over the horizon, less one."""
        if kind.name != "tau":
            return super().coordinate(kind, values)
        samples = np.clip(values / self.basis.signals.sample_time, *TAU_SAMPLES)
        return -np.log(np.expm1((self.basis.sets.horizon - 1) / samples)) / 2

    def value(self, kind: Parameter, coordinates: Array) -> Array:
        if kind.name != "tau":
            return super().value(kind, coordinates)
        samples = (self.basis.sets.horizon - 1) / np.log1p(np.exp(-2 * coordinates))
        return self.basis.signals.sample_time * np.clip(samples, *TAU_SAMPLES)

    def leaps(self, uneven: Array, priorities: tuple[float, ...]) -> list[Change]:
        """A short τ and adaptation help only together with damping."""
        return [
            {"tau": -fast, "priority": p, "damping": more + fast / 2 + uneven, "adaptation": 0.8}
            for fast, more, p in product((0, 1, 2), (1, 2, 3), priorities)
        ]

    def remedies(self) -> list[Change]:
        sizes = product((0, 0.5, 1, 2), (0, 1, 2.5), (0, 0.15, 0.35))
        return [dict(zip(("tau", "damping", "adaptation"), size, strict=True)) for size in sizes]

    def table_trials(
        self, types: tuple[int, ...], tuning: Tuning, points: list[int]
    ) -> dict[tuple[str, ...], Tuning] | None:
        return table.trials(types, tuning, points) if len(types) == 2 else None


OFFLINE = EnvelopeOffline
