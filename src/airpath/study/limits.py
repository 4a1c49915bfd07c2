"""The config's limits as arrays and as rows."""

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits, stack_limits
from airpath.study.config import Config


def limit_values(config: Config) -> tuple[Array, Array, Array]:
    """The low and high limit of each signal and the slew of each input; infinite where none."""
    return (
        np.array([-np.inf if signal.min is None else signal.min for signal in config.signals]),
        np.array([np.inf if signal.max is None else signal.max for signal in config.signals]),
        np.array([signal.slew or np.inf for signal in config.inputs]),
    )


def limits_of(config: Config) -> Limits:
    return stack_limits([signal.name for signal in config.signals], *limit_values(config))
