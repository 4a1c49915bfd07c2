"""The config's signals and limits, as a bundle holds them."""

from dataclasses import replace

import numpy as np

from airpath.core.part import Fields
from airpath.core.signals import Signals
from airpath.mpc.plausible import ValidRanges
from airpath.study.config import Config


def valid_ranges_of(config: Config) -> list[ValidRanges]:
    """The bundle's part, if any state has a range."""
    low, high = np.array([state.valid or (-np.inf, np.inf) for state in config.states]).T
    return [ValidRanges(valid_low=low, valid_high=high)] if np.isfinite(low).any() else []


def signals_of(config: Config) -> Signals:
    kinds = {
        "axis": "schedule",
        "state": "states",
        "input": "inputs",
        "disturbance": "disturbances",
    }
    named: Fields = {"limit": [], "limit_unit": []}
    for kind, key in kinds.items():
        named[kind] = [signal.name for signal in getattr(config, key)]
        named[f"{kind}_unit"] = [signal.unit for signal in getattr(config, key)]
    signals = Signals(
        sample_time=config.sample_time,
        next_state=named["state"],
        output=[output.name for output in config.outputs],
        output_scale=np.array([output.scale for output in config.outputs]),
        x_min=np.array([-np.inf if x.min is None else x.min for x in config.states]),
        x_max=np.array([np.inf if x.max is None else x.max for x in config.states]),
        u_min=np.array([u.min for u in config.inputs]),
        u_max=np.array([u.max for u in config.inputs]),
        u_slew=np.array([u.slew or np.inf for u in config.inputs]),
        **named,
    )
    units = signals.limits.per_row(np.array([*signals.state_unit, *signals.input_unit]))
    return replace(signals, limit=list(signals.limits.names), limit_unit=units.tolist())
