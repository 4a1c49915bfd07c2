"""Step tests whose step is not among the training data, though the input seems never to move."""

from collections.abc import Sequence

import numpy as np

from airpath.core.arrays import Array
from airpath.core.errors import AirpathError
from airpath.logs.samples import Samples
from airpath.models.experiment import still, window_starts

CLEAR = 6.0  # times the noise
FADED = 0.7  # of a state's early movement; one that goes on at this pace is not settling


def require_steps_in_training(
    log: Samples, training: Samples, inputs: Sequence[str], n: int, trim: Sequence[float] | None
) -> None:
    """The log's first `n` columns are the states.

    No model is made of a step that is not in the log: its time is unknown, and so would be the
    dead time.
    """
    idle, levels = still(training.u[window_starts(training.segment, 1)]), training.u[0]
    for j in np.flatnonzero(idle).tolist():
        fault = f"the input '{inputs[j]}' never moves in the training data"
        is_off_trim = trim is not None and not np.isclose(levels[j], trim[n + j], rtol=0.01)
        # Without a trim, only a plant on which nothing else acts shows that there was a step.
        for i in range(n) if is_off_trim or idle.all() else ():
            if _sets_off(training.x[:, i], must_fade=not is_off_trim):
                state = f"'{log.origins.signals[i]}'" if log.origins.signals else "a state"
                raise AirpathError(
                    f"{fault}: it is at {levels[j]:.6g} from the first row"
                    + (f", away from its trim of {trim[n + j]:.6g}" if trim and is_off_trim else "")
                    + f", and {state} is still settling at the start. So the step seems to lie at "
                    "or before the first row, which hides the dead time. The log needs rows from "
                    "before the step: start recording at rest, and make several steps ('airpath "
                    "excite' makes a schedule)."
                )
        if not still(log.u[window_starts(log.segment, 1)])[j]:
            raise AirpathError(
                f"{fault}, only in the last third, which is kept for validation. Leave the idle "
                "start out with identification.exclude, or record again with steps throughout."
            )


def _sets_off(x: Array, must_fade: bool) -> bool:
    noise = np.median(np.abs(np.diff(x, 2))) / 1.65
    first, middle, last = x[0], *(np.median(part[-5:]) for part in np.array_split(x, 2))
    fades = abs(last - middle) < FADED * abs(middle - first)
    return bool(abs(last - first) > CLEAR * noise and (fades or not must_fade))
