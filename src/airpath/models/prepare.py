"""From a point's logs to its experiment: the split, the checks and the trim."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from airpath.core.errors import AirpathError
from airpath.logs.samples import Samples
from airpath.models.experiment import (
    Experiment,
    are_unlike,
    require_excitation,
    require_length,
    split,
    still,
)
from airpath.models.missed_step import require_steps_in_training
from airpath.models.trims import trim_from_log


def prepare_experiment(
    log: Samples,
    validation: Samples | None,
    inputs: Sequence[str],
    trim: Sequence[float] | None,
    disturbances: Sequence[str] = (),
    v_trim: Sequence[float] = (),
) -> Experiment:
    """The logs' last states are the `disturbances`. Trims of None or NaN are left to the log."""
    both = split(log, validation)
    require_length(*both)
    n, m = log.x.shape[1] - len(disturbances), len(inputs)
    require_steps_in_training(log, both[0], inputs, n, trim)
    require_excitation(both[0], inputs)
    training, held_out = (replace(part, x=part.x[:, :n]) for part in both)
    v = both[0].x[:, n:]
    for index in np.flatnonzero(still(v)).tolist():
        raise AirpathError(
            f"the disturbance '{disturbances[index]}' never moves in the training data, so its "
            "effect is unknown. Record again while it varies, or remove it from the config."
        )
    if trim is None:
        found, source = trim_from_log(replace(training, u=np.hstack([training.u, v])))
    else:
        found, source = np.r_[trim, v.mean(axis=0)], "grid"
    return Experiment(
        training,
        held_out,
        found[: n + m],
        source,
        one_log=validation is None and not are_unlike(log),
        v=np.vstack([part.x[:, n:] for part in both]),
        v_trim=np.where(np.isnan(v_trim), found[n + m :], v_trim),
    )
