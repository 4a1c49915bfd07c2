"""CMA-ES, seeded, with each generation evaluated at once."""

from collections.abc import Callable

import cma
import numpy as np

from airpath.arrays import Array

POPULATION = 8  # fixed, so that the result does not depend on the number of cores


def minimise(
    costs: Callable[[list[Array]], list[float]],
    start: Array,
    step: float,
    evaluations: int,
    seed: int,
) -> tuple[Array, float]:
    """The best vector found, and its gain over `start`."""
    rng = np.random.default_rng(seed)
    options: dict[str, object] = {"popsize": POPULATION, "verbose": -9, "seed": np.nan}
    options["randn"] = lambda *size: rng.standard_normal(size)
    (first,) = costs([start])
    best, least = start, first
    search = cma.CMAEvolutionStrategy(best, step, options)
    for _ in range(max(evaluations // POPULATION, 1)):
        vectors = search.ask()
        values = costs(vectors)
        search.tell(vectors, values)
        if min(values) < least:
            best, least = vectors[int(np.argmin(values))], min(values)
    return best, first - least
