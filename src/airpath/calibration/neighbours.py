"""The tuning of the points that no training scenario visits."""

from airpath.bundle.bundle import Bundle
from airpath.calibration.changes import coordinates_of, moved
from airpath.core.grid import Grid
from airpath.core.tuning import Tuning


def donors_of(grid: Grid, visited: list[int]) -> dict[int, list[int]]:
    """For each other point, its neighbours that lie a step nearer to the visited; nearest first."""
    pairs = [(a, b) for a, b, _ in grid.schedule.borders()]
    pairs += [(b, a) for a, b in pairs]
    known, donors = set(visited), dict[int, list[int]]()
    while border := sorted((a, b) for a, b in pairs if a not in known and b in known):
        for point, donor in border:
            donors.setdefault(point, []).append(donor)
        known |= donors.keys()
    return donors


def filled(tuning: Tuning, donors: dict[int, list[int]], bundle: Bundle) -> Tuning:
    """Each takes the mean of its donors, in the search's coordinates."""
    for point, others in donors.items():
        mean = coordinates_of(tuning, bundle)[others].mean(axis=0, keepdims=True)
        tuning = moved(tuning, [point], mean, bundle)
    return tuning
