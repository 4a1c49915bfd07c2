"""Mean-value model of a 12.7 l diesel engine with EGR and a variable turbine.

Equations and parameters: Wahlström and Eriksson (2011), doi:10.1177/0954407011398177, without the
oxygen fractions and residual gas. The throttle and the volume before it are added here.
SI units, but speed in rpm, fuel in mg per stroke and valves in percent.
"""

from math import exp, pi, sqrt

import numpy as np
from numba import njit

from airpath.core.arrays import Array

R_AIR, R_EXHAUST = 287.0, 286.0
CP_AIR, CP_EXHAUST = 1011.0, 1332.0
GAMMA_AIR, GAMMA_EXHAUST = 1011 / 724, 1332 / 1046
T_AMBIENT, P_AMBIENT, T_INTAKE = 298.46, 101111.0, 300.62
COMPRESSION = 17.0
WHEEL_RADIUS = 0.04
EGR_DELAY, VGT_DELAY = 0.065, 0.04


@njit(cache=True)
def cylinders(p_im: float, p_em: float, speed: float, fuel: float) -> tuple[float, float, float]:
    """Flow in, flow out, and the exhaust manifold's temperature."""
    efficiency = 1.1497 - 2.0817e-4 * sqrt(p_im) - 3.4465e-3 * sqrt(speed)
    w_in = efficiency * p_im * speed * 0.01274 / (120 * R_AIR * T_INTAKE)
    w_fuel = 6e-6 * fuel * speed / 120
    w_out = w_in + w_fuel
    heat = 42.9e6 * w_fuel / w_out
    t_cylinder = (
        1.10153
        * (p_em / p_im) ** (1 - 1 / GAMMA_AIR)
        * (heat / CP_AIR * COMPRESSION ** (1 - GAMMA_AIR) + 300.64)
    )
    cooling = exp(-96.275 * 0.2 * pi / (w_out * CP_EXHAUST))
    return w_in, w_out, T_AMBIENT + (t_cylinder - T_AMBIENT) * cooling


@njit(cache=True)
def throttle_flow(p_ic: float, p_im: float, closed: float) -> float:
    ratio = min(max(p_im / p_ic, 0.55), 1.0)
    area = 5e-3 * (0.02 + (1 - closed / 100) ** 2)
    return area * p_ic * sqrt(2 * ratio) * (1 - ratio) / sqrt((1.004 - ratio) * R_AIR * T_INTAKE)


@njit(cache=True)
def egr_flow(p_im: float, p_em: float, t_em: float, opening: float) -> float:
    opening = min(max(opening, 0.0), 80.06)
    ratio = min(max(p_im / p_em, 0.65), 1.0)
    area = 4e-4 * (0.0177806 * opening - 1.11042e-4 * opening**2)
    return area * p_em * (1 - ((1 - ratio) / 0.35 - 1) ** 2) / sqrt(t_em * R_EXHAUST)


@njit(cache=True)
def turbine(p_em: float, t_em: float, shaft: float, closed: float) -> tuple[float, float]:
    """Flow and power."""
    ratio = min(P_AMBIENT / p_em, 0.9999)
    vanes = 1.947963 * sqrt(1 - ((100 - closed - 117.1447) / 126.8719) ** 2) - 0.776312
    flow = 8.45577e-4 * p_em * sqrt(1 - ratio**2.89019) * vanes / sqrt(t_em * R_EXHAUST)
    enthalpy = CP_EXHAUST * t_em * (1 - ratio ** (1 - 1 / GAMMA_EXHAUST))
    blade_speed = WHEEL_RADIUS * shaft / sqrt(2 * enthalpy)
    loss = 1.356344 * max(shaft - 2769.2, 27.7) ** 0.01 * (blade_speed - 0.97552) ** 2
    return flow, min(max(0.818003 - loss, 0.2), 1.0) * flow * enthalpy


@njit(cache=True)
def compressor(p_ic: float, shaft: float) -> tuple[float, float]:
    """Flow and power."""
    ratio = max(p_ic / P_AMBIENT, 1.0)
    enthalpy = CP_AIR * T_AMBIENT * (ratio ** (1 - 1 / GAMMA_AIR) - 1)
    head = 2 * enthalpy / (WHEEL_RADIUS * shaft) ** 2
    c_head = 1.088205e-8 * shaft**2 - 1.731976e-4 * shaft + 1.028616
    c_flow = max(29.64617 - 1.549881e-3 * shaft - 1.429778e-8 * shaft**2, 0.1)
    swept = P_AMBIENT * pi * WHEEL_RADIUS**3 * shaft / (R_AIR * T_AMBIENT)
    flow = max(swept * sqrt(max(0.0, 1 - c_head * head**2) / c_flow), 1e-4)
    a, b = flow - 0.275338, (ratio - 1) ** 0.270759 - 1.045518
    efficiency = max(0.736361 - 3.091898 * a**2 + 4.96464 * a * b - 2.147856 * b**2, 0.2)
    return flow, flow * enthalpy / efficiency


@njit(cache=True)
def rates(
    state: Array, command: Array, speed: float, fuel: float, egr_area: float, out: Array
) -> tuple[float, float]:
    """Write the state's derivative to `out`; return the compressor flow and the EGR rate."""
    p_ic, p_im, p_em, shaft, throttle, egr_fast, egr_slow, vgt = state
    w_in, w_out, t_em = cylinders(p_im, p_em, speed, fuel)
    w_throttle = throttle_flow(p_ic, p_im, throttle)
    w_egr = egr_area * egr_flow(p_im, p_em, t_em, 1.8 * egr_fast - 0.8 * egr_slow)
    w_turbine, turbine_power = turbine(p_em, t_em, shaft, vgt)
    w_compressor, compressor_power = compressor(p_ic, shaft)
    out[0] = R_AIR * T_INTAKE * (w_compressor - w_throttle) / 0.02
    out[1] = R_AIR * T_INTAKE * (w_throttle + w_egr - w_in) / 0.022
    out[2] = R_EXHAUST * t_em * (w_out - w_turbine - w_egr) / 0.02
    out[3] = (turbine_power - compressor_power) / (2e-4 * shaft)
    out[4] = (command[0] - throttle) / 0.03
    out[5] = (command[1] - egr_fast) / 0.05
    out[6] = (command[1] - egr_slow) / 0.13
    out[7] = (command[2] - vgt) / 0.025
    return w_compressor, w_egr / max(w_egr + w_throttle, 1e-9)


@njit(cache=True)
def advance(
    state: Array,
    past: Array,
    u: Array,
    speed: float,
    fuel: float,
    egr_area: float,
    dt: float,
    steps: int,
) -> Array:
    """Midpoint steps, in place. `past` holds the latest commands, one a step, newest last.

    Returns p_im and p_em in kPa, the compressor flow in g/s and the EGR rate.
    """
    slope, middle, command = np.empty(8), np.empty(8), u.copy()
    egr_lag, vgt_lag, kept = round(EGR_DELAY / dt), round(VGT_DELAY / dt), len(past)
    for k in range(steps):
        command[1] = u[1] if k >= egr_lag else past[kept + k - egr_lag, 1]
        command[2] = u[2] if k >= vgt_lag else past[kept + k - vgt_lag, 2]
        rates(state, command, speed, fuel, egr_area, slope)
        for i in range(8):
            middle[i] = state[i] + dt / 2 * slope[i]
        rates(middle, command, speed, fuel, egr_area, slope)
        for i in range(8):
            state[i] += dt * slope[i]
    for k in range(kept):
        for i in range(3):
            past[k, i] = past[k + steps, i] if k + steps < kept else u[i]
    w_compressor, egr_rate = rates(state, command, speed, fuel, egr_area, slope)
    return np.array([state[1] / 1e3, state[2] / 1e3, w_compressor * 1e3, egr_rate])
