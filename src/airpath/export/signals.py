"""The signals that cross an export's border, as the header, the FMU and the A2L describe them."""

from dataclasses import dataclass

import numpy as np

from airpath.bundle.format import Bundle
from airpath.core.arrays import Array

SHOWN = 10.0  # spreads around the trims that a recorder's scale covers


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    start: float  # at the first point
    limits: tuple[float, float]  # infinite where the config has none
    scale: tuple[float, float]  # finite, and covers what it usually does


@dataclass(frozen=True)
class Signals:
    states: list[Signal]
    axes: list[Signal]
    disturbances: list[Signal]
    inputs: list[Signal]
    outputs: list[Signal]


def signals_of(bundle: Bundle) -> Signals:
    b, places = bundle, bundle.operating_point
    states = _signals(b.state, b.state_unit, b.x_trim, SHOWN * b.x_spread, b.x_min, b.x_max)
    v_trim, v_spread = (full[:, b.trim.shape[1] :] for full in (b.full_trim, b.full_spread))
    return Signals(
        states,
        _signals(b.axis, b.axis_unit, places, np.ptp(places, axis=0) + 1),
        _signals(b.disturbance, b.disturbance_unit, v_trim, SHOWN * v_spread),
        _signals(b.input, b.input_unit, b.u_trim, 0 * b.u_spread, b.u_min, b.u_max),
        [states[index] for index in b.tracked],
    )


def _signals(
    names: list[str],
    units: list[str],
    by_point: Array,
    margin: Array,
    low: Array | float = -np.inf,
    high: Array | float = np.inf,
) -> list[Signal]:
    limits = np.array([np.broadcast_to(end, len(names)) for end in (low, high)])
    finite = np.where(np.isfinite(limits), limits, by_point[0])
    seen = np.vstack([by_point - margin, by_point + margin, finite])
    columns = by_point[0], *limits, seen.min(axis=0), seen.max(axis=0)
    return [
        Signal(name, unit, start, (least, most), (bottom, top))
        for name, unit, start, least, most, bottom, top in zip(
            names, units, *(column.tolist() for column in columns), strict=True
        )
    ]
