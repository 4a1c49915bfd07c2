"""A point's lagged model, with what validation showed of it."""

from dataclasses import dataclass
from functools import cached_property

from airpath.core.arrays import Array, Mask
from airpath.models.dynamics import Dynamics


@dataclass(frozen=True)
class Causes:
    """Sentences for the user; empty where there is nothing to say."""

    doubt: str  # why no model of this log can be trusted, however well it fits
    poor_fit: str


@dataclass(frozen=True)
class Lagged:
    """A point's lagged model about `trim`, and what validation showed of it.

    `taps` and `bias` are in spreads, the rest in the config's units. `simulated` is the free run
    on the validation data. `error_box` is the low and high corner of the errors of predictions
    there, as far ahead as the inputs need to answer.
    """

    taps: Array
    bias: Array
    inputs: int
    trim: Array
    trim_source: str
    spread: Array
    never_moved: Mask
    origin: str
    fit: Array
    simulated: Array
    noise: Array  # RMS of each state's one-step residual, then of each disturbance's sensor noise
    error_box: Array
    causes: Causes
    outliers: tuple[str, ...]
    warnings: tuple[str, ...]

    @cached_property
    def dynamics(self) -> Dynamics:
        return Dynamics(self.taps, self.inputs)
