"""Playing a schedule on a simulated plant with the loop open, as a test cell would."""

from collections.abc import Callable

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.simulation.plant import Plant


def play(
    plant: Plant,
    places: Array,
    forcing: Array,
    inputs: int,
    progress: Callable[[int], None] = lambda samples: None,
) -> Array:
    """(sample, state), each read before that sample's inputs act. The plant starts settled.

    `forcing` holds the inputs, then the disturbances.
    """
    drives = [
        (tuple(place), row[:inputs], row[inputs:] if len(row) > inputs else None)
        for place, row in zip(places.tolist(), forcing, strict=True)
    ]
    states = []
    for k in range(len(drives)):
        states.append(plant.step(*drives[k - 1]) if k else plant.reset(*drives[0]))
        if not np.isfinite(states[-1]).all():
            raise AirpathError(
                f"simulation.plant returned a state that is not finite at sample {k}. Check the "
                "plant, or lower --amplitude if the inputs took it out of its range."
            )
        progress(1)
    return np.array(states)
