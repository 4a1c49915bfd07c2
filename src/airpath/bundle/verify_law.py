"""Checks of a bundle's control law: its tuning, and the look-ahead law's margins."""

from collections.abc import Iterator

import numpy as np

from airpath.bundle.format import Bundle
from airpath.bundle.limit_table import limit_table
from airpath.core.schedule import Schedule
from airpath.core.tuning import MOST, PARAMETERS, POSITIVE

_FINITE = "operating_point u_min u_max x_trim u_trim x_spread u_spread output_scale hysteresis"
_FINITE_LAGGED = "lagged_A lagged_B lagged_noise error_low error_high"
_FINITE_DISTURBANCE = "lagged_D v_trim v_spread v_noise"
_POSITIVE = "sample_time gamma output_scale u_slew"
_AGREEMENT = 1e-4  # relative; linear algebra differs a little from one machine to another


def law_faults(bundle: Bundle) -> list[str]:
    if bundle.law not in PARAMETERS or bundle.fallback not in ("trim", "hold"):
        return [f"the law '{bundle.law}' or the fallback '{bundle.fallback}' is unknown"]
    faults = list(_number_faults(bundle)) or list(_settings_faults(bundle))
    if faults or bundle.law != "lookahead":
        return faults
    schedule = Schedule(bundle.operating_point, bundle.hysteresis)
    return [
        f"point {name}: {fault}"
        for p, name in enumerate(bundle.point)
        for fault in (*_loop_faults(bundle, p), *_margin_faults(bundle, schedule, p))
    ]


def _number_faults(bundle: Bundle) -> Iterator[str]:
    names = [*_FINITE.split(), "sample_time", "gamma", *PARAMETERS[bundle.law]]
    if bundle.law == "lookahead":
        names += [*_FINITE_LAGGED.split(), "lookahead_horizon", "lookahead_margin"]
    names += _FINITE_DISTURBANCE.split() if bundle.disturbance else []
    for name in names:
        if (values := getattr(bundle, name)) is None or not np.isfinite(values).all():
            yield f"{name} is not finite"


def _settings_faults(bundle: Bundle) -> Iterator[str]:
    positive = {name: getattr(bundle, name) for name in _POSITIVE.split()}
    positive |= {"a spread": bundle.full_spread, "an input's range": bundle.u_max - bundle.u_min}
    yield from (f"{name} is not above zero" for name in positive if not np.min(positive[name]) > 0)
    if not (bundle.x_min <= bundle.x_max).all():
        yield "a state's min is not below its max"
    if not 0 < bundle.share <= 1:
        yield "the share is not between 0 and 1"
    if not np.allclose(bundle.priority.sum(axis=1), 1):
        yield "the priorities do not sum to one"
    for name, values in bundle.tuning.parameters.items():
        if name in POSITIVE and (values <= 0).any():
            yield f"{name} is not above zero"
        elif (values < 0).any():
            yield f"{name} is negative"
        if MOST.get(name) == 1 and (values > 1).any():
            yield f"{name} is above one"
    if bundle.limit != list(limit_table(bundle)):
        yield "the limits that have margins are not the limits of the signals"
    if bundle.max_iterations < 0:
        yield "max_iterations is negative"
    if bundle.law == "lookahead" and (bundle.lookahead_horizon < 2).any():
        yield "a horizon is under two samples"


def _loop_faults(bundle: Bundle, p: int) -> Iterator[str]:
    loop = bundle.loop(p)
    if not loop.feedback.stable:
        yield "the loop is unstable on the lagged model"
        return
    for name, found in vars(loop.margins).items():
        found *= bundle.sample_time if name == "delay_margin" else 1
        if not np.isclose(stored := getattr(bundle, name)[p], found, rtol=_AGREEMENT, atol=1e-6):
            yield f"{name} is stored as {stored:.5g}, but the model and the tuning give {found:.5g}"


def _margin_faults(bundle: Bundle, schedule: Schedule, p: int) -> Iterator[str]:
    low, high = schedule.value_range(bundle.trim, p)
    for row, (name, (i, slew, sign, value)) in enumerate(limit_table(bundle).items()):
        needed, tolerance = 0.0, 1e-6 * bundle.spread[p, i]
        if not slew and sign * (value - bundle.trim[p, i]) < -tolerance:
            yield f"the trim is outside '{name}'"
        if i < len(bundle.state):
            error = sign * (bundle.error_high if sign > 0 else bundle.error_low)[p, i]
            room = sign * (value - (high if sign > 0 else low)[i])
            needed = max(min(error, bundle.share * room), 0)
        if abs(bundle.lookahead_margin[p, row] - needed) > tolerance:
            yield f"the look-ahead margin of '{name}' is not what the errors need"
