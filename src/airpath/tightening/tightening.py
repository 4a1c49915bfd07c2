"""A point's margins and terminal sets, back in the config's units."""

from dataclasses import dataclass, replace

import numpy as np

from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.models.one_lag.observed import Observed
from airpath.tightening.horizon import Rows
from airpath.tightening.margins import Margins
from airpath.tightening.maximal import MaximalSet, MaximalSets, failed_set
from airpath.tightening.terminal import TerminalSet, terminal_set


@dataclass(frozen=True)
class Tightening:
    """One method's result. `margin` is (step 0 … N, limit); `final_margin` bounds later steps."""

    maximal: MaximalSet
    coverage: float
    margin: Array
    final_margin: Array
    terminal: TerminalSet


@dataclass(frozen=True)
class Tightenings:
    trims: Array
    gain: Array
    solver: str
    by_method: dict[str, Tightening]


def tighten(sets: MaximalSets, limits: Limits, spread: Array, observed: Observed) -> Tightenings:
    margins, n = Margins(sets.system), limits.states
    by_method = {
        method: _in_units(found, margins, limits, spread, observed)
        for method, found in sets.by_method.items()
    }
    gain = spread[n:, None] * sets.system.K / spread[:n]
    return Tightenings(sets.trims, gain, sets.solver, by_method)


def _tighten(margins: Margins, found: MaximalSet) -> tuple[MaximalSet, Array, TerminalSet]:
    system = margins.system
    # Only rounding is cut off here, on limits that have no room at all.
    sequence = np.minimum(margins.sequence(found.policy, found.box), system.budget)
    if not found.unavailable:
        try:
            ends = margins.ends(found.policy, found.box)
            return found, sequence, terminal_set(system, sequence[system.horizon], ends)
        except Exception as error:
            found = failed_set(system, error)
    no_rows = Rows(np.zeros((0, len(system.trim_width))), np.zeros(0, np.int64), np.zeros(0))
    no_terminal = TerminalSet(no_rows, np.zeros((0, 0), np.int64), np.zeros((0, 0)))
    return replace(found, box=found.box * np.nan), sequence * np.nan, no_terminal


def _in_units(
    scaled: MaximalSet, margins: Margins, limits: Limits, spread: Array, observed: Observed
) -> Tightening:
    found, sequence, terminal = _tighten(margins, scaled)
    system, n, unit = margins.system, limits.states, limits.per_row(spread)
    # A facet that reaches the observed one must equal it exactly, or it would lose a residual.
    box = np.where(found.box == system.observed, observed.box, found.box * spread[:n])
    row_unit = unit[terminal.rows.limit]
    claim_unit = np.concatenate([unit, row_unit])[: len(terminal.proof_row), None]
    rows = terminal.rows.scaled(1 / spread, 1 / unit)
    weights = terminal.proof_weight * claim_unit / row_unit[terminal.proof_row]
    return Tightening(
        replace(found, box=box, policy=spread[n:, None] * found.policy / spread[:n]),
        np.nan if found.unavailable else observed.coverage(box),
        unit * sequence[: system.horizon + 1],
        unit * sequence[-1],
        TerminalSet(rows, terminal.proof_row, weights),
    )
