"""CMA-ES, seeded, with each generation evaluated at once."""

from collections.abc import Callable

import cma
import numpy as np

from airpath.core.arrays import Array

POPULATION = 8  # fixed, so that the result does not depend on the number of cores


def generations(evaluations: int) -> range:
    return range(max(evaluations // POPULATION, 1))


def minimise(
    costs: Callable[[list[Array]], list[float]], size: int, step: float, evaluations: int, seed: int
) -> Array:
    """The best vector found, which is zero if none is better."""
    rng, best = np.random.default_rng(seed), np.zeros(size)
    options: dict[str, object] = {"popsize": POPULATION, "verbose": -9, "seed": np.nan}
    options["randn"] = lambda *size: rng.standard_normal(size)
    search = cma.CMAEvolutionStrategy(best, step, options)
    (least,) = costs([best])
    for _ in generations(evaluations):
        vectors = search.ask()
        values = costs(vectors)
        search.tell(vectors, values)
        if min(values) < least:
            best, least = vectors[int(np.argmin(values))], min(values)
    return best
