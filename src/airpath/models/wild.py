"""Runs of samples that no plant made, such as a sensor's error codes.

A wild run jumps away by far more than the state ever moves in a sample, jumps straight back, and
answers no input. A real upset dies away, so it stays in the data.
"""

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.models.bridging import delay_of
from airpath.models.experiment import segment_rows, still

SUSPECT = 10.0  # times the median step; the first look, which wild runs cannot sway
WILD = 3.0  # times the step that 99 % of the others stay under
BACK = 0.25  # of its last distance from where it left, that a run must land within
LONGEST = 10  # samples, unless the run keeps one value that the state has nowhere else
MOST_SHARE = 0.2  # of a log; what is so common is the signal
LEAST_STEPS = 10

Run = tuple[int, int]  # its first row, and the one after its last


def wild_samples(x: Array, forcing: Array, segment: Indices) -> Mask:
    """`x` is one state, and `forcing` holds the inputs and the measured disturbances."""
    # By the row that it leads to. A coarse sensor often rests, so only its steps count.
    steps = np.abs(np.diff(x, prepend=x[0])) * (np.diff(segment, prepend=-1) == 0)
    moves, wild = steps > 1e-12 * np.median(np.abs(x)), np.zeros(len(x), bool)
    for times, quantile in ((SUSPECT, 0.5), (WILD, 0.99)):
        usual = steps[moves & ~wild & ~np.roll(wild, 1)]
        if len(usual) < LEAST_STEPS:
            return np.zeros(len(x), bool)
        jumps = steps > times * np.quantile(usual, quantile, method="lower")
        runs = _runs(x, jumps, segment, may_start=not still(forcing).all())
        if not runs:
            return np.zeros(len(x), bool)
        wild = _marked(runs, len(x))
    if wild.mean() > MOST_SHARE:
        return np.zeros(len(x), bool)
    answers = _answers(jumps, forcing)
    low, high = np.quantile(x[~_with_repeats(x, wild)], [0, 1])

    def stands_out(start: int, stop: int) -> bool:
        beyond = np.maximum(low - x[start:stop], x[start:stop] - high).max()
        edges = [row for row in (start, stop) if row < len(x) and jumps[row]]
        # One jump is less evidence than two, and so is a run that lasts.
        least = (high - low) / 2 if len(edges) < 2 else 0 if stop - start > LONGEST else -np.inf
        return bool(beyond > least and not answers[edges].all())

    return _with_repeats(x, _marked([run for run in runs if stands_out(*run)], len(x)))


def _with_repeats(x: Array, wild: Mask) -> Mask:
    """A code that lies beyond all else is wild wherever it stands, as among other codes."""
    others = x[~np.isin(x, x[wild])]
    if len(others) < len(x) / 2:
        return wild
    return wild | (x < others.min()) | (x > others.max())


def _marked(runs: list[Run], length: int) -> Mask:
    marked = np.zeros(length, bool)
    for start, stop in runs:
        marked[start:stop] = True
    return marked


def _runs(x: Array, jumps: Mask, segment: Indices, may_start: bool) -> list[Run]:
    """A segment may also start or end in a run, as when a sensor wakes up or dies."""
    runs = []
    for rows in segment_rows(segment):
        first, end, edges = int(rows[0]), int(rows[-1]) + 1, rows[jumps[rows]].tolist()
        middle, done = np.median(x[rows]), first
        for index, start in enumerate(edges):
            if start <= done:
                continue
            is_leaving = abs(x[start] - middle) > abs(x[start - 1] - middle)
            starts_wild = (
                not index
                and may_start
                and abs(x[start] - middle) < BACK * abs(x[start - 1] - middle)
            )
            if starts_wild and _is_brief(x[first:start]):
                runs.append((first, done := start))
            elif stop := _return(x, start, edges[index + 1 : index + 1 + LONGEST]):
                runs.append((start, done := stop))
            elif start == edges[-1] and is_leaving and np.ptp(x[start:end]) == 0:
                runs.append((start, end))
    return runs


def _return(x: Array, start: int, later: list[int]) -> int | None:
    for stop in later:
        if abs(x[stop] - x[start - 1]) < BACK * abs(x[stop - 1] - x[start - 1]):
            return stop if _is_brief(x[start:stop]) else None
    return None


def _is_brief(values: Array) -> bool:
    """Its ends may be blends, where the log was resampled."""
    return len(values) <= LONGEST or np.ptp(values[1:-1]) == 0


def _answers(jumps: Mask, forcing: Array) -> Mask:
    """The rows that follow a move of an input whose moves mostly end in a jump, at one delay."""
    found = np.zeros(len(jumps), bool)
    for moves in np.diff(forcing, axis=0, prepend=forcing[:1]).T ** 2:
        lag = delay_of(jumps.astype(float), moves)
        late = np.r_[np.zeros(lag), moves[: len(moves) - lag]]
        if late[jumps].sum() > 0.5 * moves.sum():
            found |= late > 1e-4 * moves.max()
    return found
