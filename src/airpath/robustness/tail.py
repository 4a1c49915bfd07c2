"""The `tail` method: the convex program, with inputs free over the horizon and K x after it."""

from dataclasses import replace

import numpy as np

from airpath.robustness.convex import SPARE, THRIFT, Boxes
from airpath.robustness.margins import Margins
from airpath.robustness.maximal import MaximalSet, empty_set
from airpath.robustness.program import Program
from airpath.robustness.solver import SolverFailure

MOST_CORRECTIONS = 4


def tail_set(margins: Margins) -> MaximalSet:
    if not margins.system.observed.any():
        return empty_set(margins.system)
    program = Program(margins, nilpotent=False)
    try:
        return _solved(program)
    except SolverFailure:
        return replace(_unsolved(program), stop="solver failed, so the policy is not the best")


def _solved(program: Program) -> MaximalSet:
    margins, observed = program.margins, program.margins.system.observed
    policy, box = (start := _unsolved(program)).policy, start.box
    fits = np.array_equal(box, observed)
    reach = observed if fits else Boxes(program, observed).reach()
    if not reach.any():
        return empty_set(margins.system)
    boxes, roomy = Boxes(program, reach), margins.system.budget > 0
    allowed = np.full(roomy.sum(), 1 - SPARE)
    for _ in range(MOST_CORRECTIONS):
        if not fits:
            policy, box = boxes.largest(allowed, THRIFT)
        # With budget to spare, a solve of their own finds the least margins more precisely.
        if (box == reach).all() and (fits or margins.overuse(policy, box).max() < 0.99):
            leaner = boxes.least_margins(allowed)
            policy = policy if leaner is None else leaner
        overuse = margins.overuse(policy, box)[roomy]
        if overuse.max() <= 1:
            break
        # The program's merged tail rows fell short. Shrinking the whole box would also pull in
        # the facets that reach the observed box, so ask again with less budget first.
        allowed, fits = allowed / np.maximum(overuse, 1) ** 1.2, False
    return MaximalSet(margins.shrunk(policy, box), policy)


def _unsolved(program: Program) -> MaximalSet:
    """The policy with the smallest rows in the sense of least squares, and a box that it fits."""
    margins = program.margins
    observed, policy = margins.system.observed, np.array([margins.horizon.u @ program.least] * 2)
    blocked = ((program.tight @ program.least)[:, None] * observed > 1e-12).any(axis=0)
    return MaximalSet(margins.shrunk(policy, np.where(blocked, 0.0, observed)), policy)
