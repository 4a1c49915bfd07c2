"""The `tail` method: the convex program, with inputs free over the horizon and K x after it."""

from contextlib import suppress
from dataclasses import replace

import cvxpy as cp
import numpy as np

from airpath.core.arrays import Array
from airpath.tightening.convex import SNAP, SPARE, THRIFT, Boxes
from airpath.tightening.margins import Margins
from airpath.tightening.maximal import MaximalSet, empty_set, objective
from airpath.tightening.program import Program
from airpath.tightening.solver import SolverFailure, solve

MOST_SOLVES = 4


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
    allowed, found = np.full(roomy.sum(), 1 - SPARE), []
    for _ in range(program.affordable(reach, 1, MOST_SOLVES)):
        if not fits:
            policy, box = boxes.largest(allowed, THRIFT)
        # With budget to spare, a solve of their own finds the least margins more precisely.
        if (box == reach).all() and (fits or margins.overuse(policy, box).max() < 0.99):
            leaner = boxes.least_margins(allowed)
            policy = policy if leaner is None else leaner
        found.append(MaximalSet(_fitted(margins, policy, box), policy))
        if (overuse := margins.overuse(policy, box)[roomy]).max() <= 1:
            break
        # The program's merged tail rows fell short, so ask again with less budget.
        allowed, fits = allowed / np.maximum(overuse, 1) ** 1.2, False
    return max(found, key=lambda one: (np.count_nonzero(one.box), objective(one.box, observed)))


def _fitted(margins: Margins, policy: Array, box: Array) -> Array:
    """The box within the exact margins, each state scaled on its own.

    Shrinking the whole box would also pull in the facets that reach the observed one.
    """
    budget = margins.system.budget
    use = margins.by_state(policy, box)[-1, budget > 0] / budget[budget > 0, None]
    if use.sum(axis=1).max() > 1:
        scale = cp.Variable(box.shape[1], nonneg=True)
        volume = cp.geo_mean(scale[np.nonzero(box)[1]])
        with suppress(SolverFailure):
            solve(cp.Problem(cp.Maximize(volume), [use @ scale <= 1 - SPARE, scale <= 1]))
            share = np.maximum(np.asarray(scale.value), 0)
            box = box * np.where(share > 1 - SNAP, 1, share)
    return margins.shrunk(policy, box)


def _unsolved(program: Program) -> MaximalSet:
    """The policy with the smallest rows in the sense of least squares, and a box that it fits."""
    margins = program.margins
    observed, policy = margins.system.observed, np.array([margins.horizon.u @ program.least] * 2)
    blocked = ((program.tight @ program.least)[:, None] * observed > 1e-12).any(axis=0)
    return MaximalSet(margins.shrunk(policy, np.where(blocked, 0.0, observed)), policy)
