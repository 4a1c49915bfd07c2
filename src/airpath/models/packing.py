"""The points' lagged models as parts of a bundle."""

from collections.abc import Mapping, Sequence

import numpy as np

from airpath.core.arrays import Array
from airpath.core.grid import Grid
from airpath.core.part import Fields, Part, stacked
from airpath.core.schedule import HYSTERESIS
from airpath.models.lagged.model import Lagged
from airpath.models.local import Families, LaggedModels


def local_parts(places: Mapping[str, Sequence[float]], models: Sequence[Lagged]) -> list[Part]:
    """`places` are by the points' names."""
    parts = [grid_of(places, models), lagged_of(models)]
    if models[0].family:
        parts.append(
            Families(**stacked([{"changes": m.family_changes.astype("f4")} for m in models]))
        )
    return parts


def grid_of(places: Mapping[str, Sequence[float]], models: Sequence[Lagged]) -> Grid:
    return Grid(
        hysteresis=HYSTERESIS,
        point=list(places),
        operating_point=np.array([*places.values()], float),
        trim_source=[model.trim_source for model in models],
        **by_kind("{}_trim", np.array([model.trim for model in models]), _cuts(models[0])),
        **by_kind("{}_spread", np.array([model.spread for model in models]), _cuts(models[0])),
    )


def lagged_of(models: Sequence[Lagged]) -> LaggedModels:
    def of_point(model: Lagged) -> Fields:
        n = len(model.fit)
        taps = model.spread[:n, None] * model.taps / model.spread
        found = {"origin": model.origin, "fit": model.fit, "noise": model.noise[:n]}
        found |= {"error_low": model.error_box[0], "error_high": model.error_box[1]}
        return found | by_kind("{}", taps, _cuts(model), "ABD") | {"v_noise": model.noise[n:]}

    return LaggedModels(**stacked([*map(of_point, models)]))


def by_kind(name: str, values: Array, cuts: list[int], kinds: str = "xuv") -> Fields:
    """`values` (…, signal), cut into the states', the inputs' and the disturbances'."""
    parts = zip(kinds, np.split(values, cuts, axis=-1), strict=True)
    return {name.format(kind): np.ascontiguousarray(part) for kind, part in parts}


def _cuts(model: Lagged) -> list[int]:
    return [len(model.fit), len(model.fit) + model.inputs]
