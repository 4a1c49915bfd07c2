"""The figures of a run, as sums for a search and as a row for a table."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array, Indices
from airpath.mpc.step import STATUSES
from airpath.simulation.loop import Trace
from airpath.simulation.response import Response, find_regions, responses, time_constant

BASELINES = ("trims", "pi")
Row = dict[str, str | float]


@dataclass(frozen=True)
class Totals:
    """Sums over samples or regions, so that those of separate runs add up.

    Those of `totals_by` have a further first axis.
    """

    samples: Any
    squared_error: Array  # by output
    overshoot: Array  # by output: the regions' overshoots
    steps: Array  # by output: the regions' step sizes
    travel: Array  # by input
    violations: Any  # samples in which a limit is broken
    excess: Any  # the parts of the regions' overshoots above a tolerance, in that tolerance

    def plus(self, other: "Totals") -> "Totals":
        return Totals(**{key: value + vars(other)[key] for key, value in vars(self).items()})

    def times(self, factor: float) -> "Totals":
        return Totals(**{key: factor * value for key, value in vars(self).items()})

    def summed(self) -> "Totals":
        return Totals(**{key: value.sum(axis=0) for key, value in vars(self).items()})

    @property
    def table(self) -> Array:
        """Of those by group: a row for each."""
        return np.column_stack(list(vars(self).values()))

    def like(self, row: Array) -> "Totals":
        """The totals that a row of `table` stands for."""
        outputs, inputs = self.squared_error.shape[-1], self.travel.shape[-1]
        error, overshoot, steps = row[1 : 1 + 3 * outputs].reshape(3, outputs)
        return Totals(row[0], error, overshoot, steps, row[-2 - inputs : -2], row[-2], row[-1])

    @property
    def rms(self) -> Array:
        return np.sqrt(np.maximum(self.squared_error, 0) / self.samples)


def outputs_of(bundle: Bundle, trace: Trace) -> tuple[Array, Array]:
    """The outputs and their references."""
    return trace.x[:, bundle.signals.tracked], trace.reference


def region_responses(bundle: Bundle, trace: Trace) -> list[tuple[slice, list[Response]]]:
    (y, reference), scale = outputs_of(bundle, trace), bundle.signals.output_scale
    regions = find_regions(reference, scale, time_constant(bundle))
    return [(rows, responses(y[rows], reference[rows], scale)) for rows in regions]


def totals(bundle: Bundle, trace: Trace) -> Totals:
    return totals_by(bundle, trace, np.zeros(len(trace.time), int), 1).summed()


def totals_by(
    bundle: Bundle, trace: Trace, group: Indices, groups: int, tolerance: Array | float = np.inf
) -> Totals:
    """`group` gives each sample's. A region belongs to the group that has most of it."""
    (y, reference), signals = outputs_of(bundle, trace), bundle.signals
    moves = np.abs(np.diff(trace.u, axis=0, prepend=trace.u[:1]))
    slack = 1e-6 * bundle.grid.x_spread.max(axis=0)  # the solver's tolerance
    broken = ((trace.x > signals.x_max + slack) | (trace.x < signals.x_min - slack)).any(axis=1)
    broken |= ((trace.u > signals.u_max) | (trace.u < signals.u_min)).any(axis=1)
    broken |= (moves > signals.u_slew * (1 + 1e-9)).any(axis=1)
    regions = region_responses(bundle, trace)
    owner = np.array([np.bincount(group[rows]).argmax() for rows, _ in regions], int)
    overshoot, steps = _faults(bundle, regions, "overshoot", "step")

    def sums(values: Array, by: Indices = group) -> Array:
        found = np.zeros((groups, *values.shape[1:]))
        np.add.at(found, by, values)
        return found

    return Totals(
        samples=sums(np.ones(len(y))),
        squared_error=sums((y - reference) ** 2),
        overshoot=sums(overshoot, owner),
        steps=sums(steps, owner),
        travel=sums(moves),
        violations=sums(1.0 * broken),
        excess=sums(np.maximum(overshoot / tolerance - 1, 0).sum(axis=1), owner),
    )


def worst(bundle: Bundle, trace: Trace, fault: str) -> Array:
    """By output, the largest such attribute of any region's response."""
    return _faults(bundle, region_responses(bundle, trace), fault)[0].max(axis=0, initial=0)


def table_row(bundle: Bundle, scenario: str, controller: str, trace: Trace) -> Row:
    """Overshoot and ringing are the worst of any region. A baseline has no statuses."""
    found = totals(bundle, trace)
    overshoot, ringing = (worst(bundle, trace, fault) for fault in ("overshoot", "ringing"))
    row: Row = {"scenario": scenario, "controller": controller}
    is_mpc = controller not in BASELINES
    for label, values in (("rms", found.rms), ("overshoot", overshoot), ("ringing", ringing)):
        row |= _named(label, bundle.signals.output, values)
    row["violations"] = int(found.violations)
    row |= _named("travel", bundle.signals.input, found.travel)
    for index, status in enumerate(STATUSES):
        row[status] = float(np.mean(trace.status == index)) if is_mpc else ""
    return row | {"switches": int(np.count_nonzero(np.diff(trace.point))) if is_mpc else ""}


def _named(label: str, names: list[str], values: Array) -> Row:
    return {f"{label}_{name}": x for name, x in zip(names, values.tolist(), strict=True)}


def _faults(bundle: Bundle, regions: list[tuple[slice, list[Response]]], *names: str) -> Array:
    """(name, region, output): the size of these attributes of each response."""
    found = [outputs for _, outputs in regions]
    values = [[[getattr(r, name) for r in outputs] for outputs in found] for name in names]
    return np.abs(np.reshape(values, (len(names), len(found), len(bundle.signals.output))))
