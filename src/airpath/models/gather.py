"""From a point's files, as they were recorded, to its experiment."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from airpath.core.errors import AirpathError, located
from airpath.logs.checks import runs_in_words, state_warnings
from airpath.logs.options import LogRequest
from airpath.logs.read import read_beside, read_requested
from airpath.logs.samples import Samples, holes_in, joined
from airpath.models.bridging import LONGEST, bridged
from airpath.models.experiment import Experiment
from airpath.models.place import Place, Whereabouts, quantiles_of
from airpath.models.prepare import prepare_experiment
from airpath.models.same_row import same_row, shifted
from airpath.models.wild import wild_samples


def gather(
    logs: Mapping[str, LogRequest],
    validation: Mapping[str, LogRequest],
    place: Place,
    trim: Sequence[float] | None,
    v_trim: Sequence[float],
) -> Experiment:
    """`place` only refuses: its warnings depend on other points, so the packing gives them."""
    requests = {**logs, **validation}
    read = {file: read_mended(Path(file), request) for file, request in requests.items()}
    quantiles = [
        [
            quantiles_of(read_beside(Path(file), axis, request, read[file].time))
            for axis in request.axes
        ]
        for file, request in requests.items()
    ]
    whereabouts = Whereabouts(tuple(requests), np.array(quantiles))
    place.check(whereabouts)
    request = next(iter(logs.values()))
    both = [joined({file: read[file] for file in some}) for some in (logs, validation) if some]
    if len(validation) == 1:  # or its times would pass for those of the training log
        own = (w for w in both[1].warnings if w not in both[0].warnings)
        both[1] = replace(both[1], warnings=tuple(f"{next(iter(validation))}: {w}" for w in own))
    log, *held_out = _aligned(both, request, "; ".join(logs))
    inputs = [signal.name for signal in request.inputs]
    disturbances = [signal.name for signal in request.states if signal.is_disturbance]
    with located(" with ".join("; ".join(some) for some in (logs, validation) if some)):
        found = prepare_experiment(
            log, next(iter(held_out), None), inputs, trim, disturbances, v_trim
        )
    return replace(found, whereabouts=whereabouts)


def read_mended(path: Path, request: LogRequest) -> Samples:
    """Without wild runs and invalid samples. Short ones are bridged."""
    log = read_requested(path, request, keep_invalid=True)
    states = [signal.name for signal in request.states if not signal.is_disturbance]
    valid = np.flatnonzero(~holes_in(log.x))
    seen, x, warnings = log.rows(valid), log.x.copy(), list(log.warnings)
    # A state may really move far over a long hole.
    segment = seen.segment + np.cumsum(np.diff(valid, prepend=0) > LONGEST)
    forcing = np.hstack([seen.u, seen.x[:, len(states) :]])
    for i, name in enumerate(states):
        with np.errstate(all="ignore"):
            wild = wild_samples(seen.x[:, i], forcing, segment)
        if not wild.any():
            continue
        x[valid[wild], i] = np.nan
        # The codes made the sensor look stuck or clipped.
        misled = set(state_warnings(name, seen.time, seen.x[:, i], seen.u))
        warnings = [warning for warning in warnings if warning not in misled]
        warnings += state_warnings(name, seen.time[~wild], seen.x[~wild, i], seen.u[~wild])
        values = seen.x[wild, i]
        reach = " to ".join(dict.fromkeys(f"{end:.6g}" for end in (values.min(), values.max())))
        warnings.append(
            f"{name} jumps to wild values ({reach}) in {runs_in_words(seen.time, wild)}, as with a "
            "sensor's error codes. These outliers were left out, so no model or margin covers "
            "them, and the loop may believe such readings. Check the sensor, give the state "
            "'valid: [low, high]', or list the times under identification.exclude."
        )
    mended = bridged(replace(log, x=x, warnings=tuple(warnings)))
    if not len(mended.time):
        raise AirpathError(f"{path}: no two successive samples are sound. {' '.join(warnings)}")
    return mended


def _aligned(logs: list[Samples], request: LogRequest, files: str) -> list[Samples]:
    """The first decides for all, since validation data must not shape the model."""
    states = [signal.name for signal in request.states if not signal.is_disturbance]
    if request.options.shift_inputs is not None or not (found := same_row(logs[0], len(states))):
        return logs
    warning = found.warning(states, [signal.name for signal in request.inputs], request.sample_time)
    first, *others = map(shifted, logs) if found.is_sure and found.is_whole else logs
    return [replace(first, warnings=(*first.warnings, f"{files}: {warning}")), *others]
