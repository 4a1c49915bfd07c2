"""CMA-ES, seeded, with each generation evaluated at once."""

from collections.abc import Callable
from typing import Any

import cma
import numpy as np

from airpath.arrays import Array

POPULATION = 8  # fixed, so that the result does not depend on the number of cores


def strategy(size: int, step: float, seed: int) -> Any:
    """It starts at zero. `ask()` gives a generation, and `tell(vectors, costs)` the results."""
    rng = np.random.default_rng(seed)
    options: dict[str, object] = {"popsize": POPULATION, "verbose": -9, "seed": np.nan}
    options["randn"] = lambda *size: rng.standard_normal(size)
    return cma.CMAEvolutionStrategy(np.zeros(size), step, options)


def generations(evaluations: int) -> range:
    return range(max(evaluations // POPULATION, 1))


def minimise(
    costs: Callable[[list[Array]], list[float]], size: int, step: float, evaluations: int, seed: int
) -> Array:
    """The best vector found, which is zero if none is better."""
    search, best = strategy(size, step, seed), np.zeros(size)
    (least,) = costs([best])
    for _ in generations(evaluations):
        vectors = search.ask()
        values = costs(vectors)
        search.tell(vectors, values)
        if min(values) < least:
            best, least = vectors[int(np.argmin(values))], min(values)
    return best
