"""What the networks learn from: scales, features, and which rows serve for what."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from airpath.core.arrays import Array, Indices, Mask
from airpath.models.dynamics import Dynamics
from airpath.models.experiment import segment_rows, still
from airpath.models.lagged.model import Lagged
from airpath.models.twin.model import Features
from airpath.models.twin.part import Scales

LEAST_WARM, MOST_WARM = 32, 1024  # samples
BLOCKS = 16  # of a log; a block lasts at least half a warm-up
BINS = 5  # of each drive, for how often the logs were at a place
MOST_BINNED = 6  # drives


@dataclass(frozen=True)
class Run:
    """A log with every signal that drives the plant."""

    name: str
    time: Array
    x: Array
    drives: Array
    segment: Indices
    held_out: Mask

    def repeats(self, other: "Run") -> bool:
        rows = min(len(self.x), len(other.x)) // 2
        return bool(
            np.ptp(self.x[: rows + 1], axis=0).any()
            and np.array_equal(self.x[:rows], other.x[:rows])
        )


@dataclass(frozen=True)
class Lesson:
    """All runs end to end, each behind `warm` rows at rest. Everything is in the twin's scales."""

    features: Array
    targets: Array  # what the states after each row differ by from the base model's
    trains: Mask
    judges: Mask  # which weights to keep; the rest is padding, or held out
    chance: Array  # by row: that a window is drawn around it
    trim_features: Array  # known steady states; there may be none
    trim_targets: Array
    warm: int  # rows that a window needs before its errors count


def blocks_of(count: int, warm: int) -> Indices:
    return np.arange(count) // max(min(count // BLOCKS, 4 * warm), min(warm // 2, count // 8), 1)


def warm_up(models: Sequence[Dynamics]) -> int:
    spans = [model.span(list(range(model.states))) for model in models]
    return int(np.clip(np.median(spans) * 1.2, LEAST_WARM, MOST_WARM))


def scales_of(runs: Sequence[Run], base: Lagged, models: Sequence[Dynamics]) -> Scales:
    x = np.vstack([run.x[~run.held_out] for run in runs])
    drives = np.vstack([run.drives[~run.held_out] for run in runs])
    state_scale, drive_scale = (np.where(still(v), 1, v.std(axis=0)) for v in (x, drives))
    n, forced = x.shape[1], len(base.spread) - x.shape[1]
    units = np.r_[state_scale, drive_scale[:forced]] / base.spread
    dead = np.min([np.where(m.strong, m.dead_time, np.inf).min(axis=0) for m in models], axis=0)
    # Short of the estimate, since a drive that is read too late is lost.
    delay = np.maximum(0.9 * np.nan_to_num(dead, posinf=0) - 2, 0).astype(np.int64)
    return Scales(
        drive_centre=drives.mean(axis=0),
        drive_scale=drive_scale,
        state_centre=x.mean(axis=0),
        state_scale=state_scale,
        delay=np.pad(delay, (0, drives.shape[1] - forced)),
        base=base.taps * units / units[:n, None],
    )


def lesson_of(runs: Sequence[Run], scales: Scales, trims: Array, warm: int) -> Lesson:
    """`trims` is (steady state, state then drive)."""
    n, parts = len(scales.state_scale), []
    for run in runs:
        judges = (blocks_of(len(run.x), warm) % 7 == 3) & ~run.held_out
        use = np.c_[~judges & ~run.held_out, judges]
        for rows in (
            rows for rows in segment_rows(run.segment) if len(rows) > 1 and use[rows].any()
        ):
            padded = np.r_[[rows[0]] * warm, rows[:-1]]
            features = Features(scales, run.drives[rows[0]]).after(run.drives[padded])
            x = np.pad(run.x[rows[1:]], ((warm, 0), (0, 0)), "edge")
            parts.append(
                (features, x, np.pad(use[rows[1:]], ((warm, 0), (0, 0))), run.drives[padded])
            )
    features, x, use, drives = (
        np.pad(np.vstack(part), ((0, 2 * warm), (0, 0))) for part in zip(*parts, strict=True)
    )
    rests = np.reshape(
        [Features(scales, row[n:]).after(row[None, n:])[0] for row in trims],
        (-1, features.shape[1]),
    )

    def beyond_base(x: Array, features: Array) -> Array:
        return (x - scales.state_centre) / scales.state_scale - features[:, -n:]

    chance = _rarity(drives, use[:, 0] | use[:, 1])
    return Lesson(
        features,
        beyond_base(x, features),
        use[:, 0],
        use[:, 1],
        chance,
        rests,
        beyond_base(trims[:, :n], rests),
        warm,
    )


def _rarity(drives: Array, used: Mask) -> Array:
    """So that windows are drawn by what they cover, and hours at one place count for little."""
    drives = drives[:, -MOST_BINNED:]
    low, size = drives[used].min(axis=0), np.ptp(drives[used], axis=0) + 1e-300
    bins = np.clip((drives - low) / size * BINS, 0, BINS - 1).astype(int)
    cell = bins @ BINS ** np.arange(bins.shape[1])
    count = np.bincount(cell, used)[cell]
    return 1 / np.maximum(count, np.quantile(count[used], 0.3))
