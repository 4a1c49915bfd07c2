"""Drive cycles, and a simple truck that turns road speed into engine speed and fuel."""

from importlib.resources import files

import numpy as np

from airpath.core.arrays import Array

WLTC_SECOND_HALF = 1022  # s; the low and medium phases end here
# (s, km/h) corners of the extra-urban cycle of UN Regulation No. 83
_EUDC = (
    (0, 0), (20, 0), (25, 15), (27, 15), (36, 35), (38, 35), (46, 50), (48, 50), (61, 70),
    (111, 70), (119, 50), (188, 50), (201, 70), (251, 70), (286, 100), (316, 100), (336, 120),
    (346, 120), (362, 80), (370, 50), (380, 0), (400, 0),
)  # fmt: skip

MASS = 9000.0  # kg
DRAG_AREA = 4.0  # m²
ROLLING = 0.008
RPM_PER_KMH = (90.0, 63.0, 44.0, 32.0, 23.0, 17.0, 12.3)  # one for each gear
SPEED_RANGE, FUEL_RANGE = (1000.0, 1600.0), (40.0, 160.0)
FUEL_PER_TORQUE = 0.115  # mg/stroke for each Nm, above the lowest fuel on the grid


def eudc() -> Array:
    """Road speed in km/h at each second."""
    time, speed = np.array(_EUDC, dtype=float).T
    return np.interp(np.arange(401), time, speed)


def wltc() -> Array:
    """Road speed in km/h at each second."""
    lines = files(__package__).joinpath("wltc.txt").read_text().splitlines()
    return np.array(" ".join(x for x in lines if not x.startswith("#")).split(), dtype=float)


def drive(road_speed: Array) -> Array:
    """(second, 3): time, engine speed and fuel, both held within the example's grid."""
    gear, speeds = 0, []
    for kmh in road_speed:
        while gear + 1 < len(RPM_PER_KMH) and kmh * RPM_PER_KMH[gear] > SPEED_RANGE[1]:
            gear += 1
        while gear > 0 and kmh * RPM_PER_KMH[gear] < SPEED_RANGE[0]:
            gear -= 1
        speeds.append(kmh * RPM_PER_KMH[gear])
    speed = np.clip(speeds, *SPEED_RANGE)
    velocity = road_speed / 3.6
    force = MASS * (np.gradient(velocity) + 9.81 * ROLLING) + 0.6 * DRAG_AREA * velocity**2
    torque = force * velocity / (speed * np.pi / 30)
    fuel = np.clip(FUEL_RANGE[0] + FUEL_PER_TORQUE * torque, *FUEL_RANGE)
    return np.column_stack([np.arange(len(speed)), speed, fuel])
