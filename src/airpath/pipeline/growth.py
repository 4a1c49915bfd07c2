"""The megabytes that a job needs beyond its libraries, estimated from the study's size.

Each is a generous bound on the stage's largest arrays. `benchmarks.pipeline --size` measures peaks.
"""

from airpath.pipeline.slices import Slices

# Estimates from a file's size stop here: most of a larger log is other channels, or oversampled.
MOST_READING_MB = 8000
MOST_SAMPLES = 200_000
BYTES_PER_VALUE = 6


class Size:
    def __init__(self, study: Slices, point: str | None) -> None:
        config = study.config
        self.points, self.states = len(study.points), len(config.states)
        self.signals = len(config.signals) + len(config.disturbances)
        self.horizon = config.controller.horizon
        self.looks_ahead = config.controller.kind.runs_on_lagged
        self.log_bytes = study.log_bytes(point) if point else 0
        self.samples = min(self.log_bytes / BYTES_PER_VALUE / self.signals, MOST_SAMPLES)


def reading(size: Size) -> float:
    """A compressed log unpacks to about ten times its size."""
    return min(10 * size.log_bytes / 1e6, MOST_READING_MB)


def samples(size: Size) -> float:
    """A dozen copies of a point's samples."""
    return size.samples * size.signals * 100 / 1e6


def fitting(size: Size) -> float:
    """For each sample: the regressors, and a band with the square of the states for each lag."""
    return size.samples * (4000 + 150 * size.states**2) / 1e6


def prediction(size: Size) -> float:
    """The look-ahead's states over its horizon, on every signal's past, at a long dead time."""
    return 2 * size.states * size.signals


def sets(size: Size) -> float:
    """Each state's response over the horizon and its tail, in every signal."""
    return size.states * (size.horizon + 10) * size.signals / 30


def grid(size: Size) -> float:
    """The bundle, and a controller that is prepared at each of its points."""
    each = 1 + size.signals**2 * (size.horizon**2 + 200) / 20_000
    return size.points * each + size.looks_ahead * prediction(size)
