"""An identified model, with what validation showed of it."""

from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Mask


@dataclass(frozen=True)
class Model:
    """x⁺ = A x + B u + w about `trim`, in the config's units.

    `trim`, `spread` and `excursion` (the largest deviation in training) list the states, then
    the inputs. `simulated` is the free run on the validation data, in absolute values.
    """

    A: Array
    B: Array
    trim: Array
    trim_source: str
    spread: Array
    excursion: Array
    never_moved: Mask
    origin: str
    fit: Array
    simulated: Array
    warnings: tuple[str, ...]

    @property
    def theta(self) -> Array:
        """[A B] with every signal in units of its spread."""
        return np.hstack([self.A, self.B]) * self.spread / self.spread[: len(self.A), None]


def slowest_samples(theta: Array) -> float:
    """The longest time constant of A or [A B], in samples; inf if a mode does not decay."""
    radius = np.abs(np.linalg.eigvals(theta[:, : len(theta)])).max()
    return float(-1 / np.log(max(radius, 1e-12))) if radius < 1 else np.inf
