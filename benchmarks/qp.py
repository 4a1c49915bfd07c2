"""The QPs that a run solves, in their plain form, for timing other solvers on them."""

import ctypes
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

import numpy as np
import osqp
import piqp
from scipy import linalg, sparse

from airpath import Controller
from airpath.bundle.bundle import Bundle
from airpath.core.arrays import Array
from airpath.laws.envelope.law import Envelope
from airpath.mpc.problem import Problem
from airpath.mpc.solver import Solver

OSQP_TIMER = """
#include <time.h>
#include "osqp.h"

void time_solves(OSQPSolver *solver, int count, const double *f, const double *b, double *seconds,
                 double *solutions)
{
    OSQPInt n, m;
    struct timespec start, end;
    osqp_get_dimensions(solver, &m, &n);
    for (int k = 0; k < count; k++) {
        osqp_update_data_vec(solver, f + k * n, NULL, b + k * m);
        clock_gettime(CLOCK_MONOTONIC, &start);
        osqp_solve(solver);
        clock_gettime(CLOCK_MONOTONIC, &end);
        seconds[k] = (end.tv_sec - start.tv_sec) + 1e-9 * (end.tv_nsec - start.tv_nsec);
        for (int i = 0; i < n; i++) solutions[k * n + i] = solver->solution->x[i];
    }
}
"""


@dataclass(frozen=True)
class QPs:
    """min ½ vᵀ H v + fᵀ v s.t. A v ≤ b, with a row of f and b for each of the steps.

    v is the inputs and any envelope, in spreads, and then any slacks.
    """

    H: Array
    A: Array
    steps: list[int]
    f: Array
    b: Array
    solutions: Array


def recorded_qps(bundle: Bundle, x: Array, operating_points: Array, u: Array) -> list[QPs]:
    """Replay measurements from the actuator position `u`, and keep each QP that was solved."""
    problems, solved, step = {}, defaultdict(list), 0
    prepare, solve = Solver.__init__, Solver.solve

    def preparing(solver, by_point, relaxed):
        problems[solver] = by_point
        prepare(solver, by_point, relaxed)

    def solving(solver, point, theta, budget):
        s, finished = solve(solver, point, theta, budget)
        if s is not None and finished:
            solved[solver, point].append((step, theta.copy(), s))
        return s, finished

    with patch.multiple(Solver, __init__=preparing, solve=solving):
        controller = Controller(bundle)
        controller.reset(u)
        for measured, place in zip(x, operating_points, strict=True):
            controller.step(measured, place)
            step += 1
    return [
        _plain(bundle, point, problems[solver][point], *zip(*solves, strict=True))
        for (solver, point), solves in solved.items()
    ]


def _plain(bundle: Bundle, point: int, problem: Problem, steps, thetas, answers) -> QPs:
    theta, s, moves = np.array(thetas), np.array(answers), problem.from_solution.shape[1]
    grid, tracked = bundle.grid, bundle.signals.tracked
    envelope = grid.x_spread[point, tracked] if Envelope in bundle else []
    units = np.r_[np.resize(grid.u_spread[point], moves - len(envelope)), envelope][:, None]
    slacks = s.shape[1] - moves
    to_v = linalg.block_diag(problem.from_solution[:moves] / units, np.eye(slacks))
    free = np.pad(theta @ (problem.from_parameters[:moves] / units).T, ((0, 0), (0, slacks)))
    on_parameters, on_signals = np.hsplit(problem.rows, [theta.shape[1]])
    gives = problem.give[:, None] * (problem.slack[:, None] == np.arange(slacks))
    to_s = np.linalg.inv(to_v)
    hessian, rows = to_s.T @ to_s, np.hstack([on_signals @ problem.from_solution, -gives]) @ to_s
    bounds = free @ rows.T - theta @ (on_parameters + on_signals @ problem.from_parameters).T
    # Rounding fills in the zeros, which would slow a sparse solver unfairly.
    hessian, rows = (np.where(np.abs(matrix) > 1e-10, matrix, 0) for matrix in (hessian, rows))
    return QPs(hessian, rows, list(steps), -free @ hessian, bounds, free + s @ to_v.T)


def piqp_times(recorded: list[QPs]) -> tuple[Array, float]:
    """By step, the seconds in PIQP's solves alone; and its median distance from DAQP's answer."""
    results = []
    for qps in recorded:
        solver, seconds, solutions = piqp.DenseSolver(), [], []
        solver.setup(np.asfortranarray(qps.H), qps.f[0], G=np.asfortranarray(qps.A), h_u=qps.b[0])
        for f, b in zip(qps.f, qps.b, strict=True):
            solver.update(c=f, h_u=b)
            start = time.perf_counter()
            solver.solve()
            seconds.append(time.perf_counter() - start)
            solutions.append(solver.result.x.copy())
        results.append((np.array(seconds), np.array(solutions)))
    return _by_step(recorded, results)


@contextmanager
def osqp_timer(recorded: list[QPs]) -> Iterator[Callable[[], tuple[Array, float]]]:
    """The same for OSQP's generated C, at -O2 and its default settings, with warm starts."""

    def times() -> tuple[Array, float]:
        results = []
        for index, qps in enumerate(recorded):
            solver = ctypes.byref(ctypes.c_char.in_dll(library, f"qp{index}_solver"))
            found = np.zeros(len(qps.steps)), np.zeros(qps.f.shape)
            arrays = [np.ascontiguousarray(array) for array in (qps.f, qps.b, *found)]
            library.time_solves(solver, len(qps.steps), *(array.ctypes for array in arrays))
            results.append(found)
        return _by_step(recorded, results)

    with tempfile.TemporaryDirectory() as folder:
        library = _generated_osqp(recorded, Path(folder))
        yield times


def _generated_osqp(recorded: list[QPs], folder: Path) -> ctypes.CDLL:
    for index, qps in enumerate(recorded):
        solver, lower = osqp.OSQP(), np.full(len(qps.A), -np.inf)
        hessian, rows = sparse.csc_matrix(np.triu(qps.H)), sparse.csc_matrix(qps.A)
        solver.setup(hessian, qps.f[0], rows, lower, qps.b[0], verbose=False)
        # The generated code cannot adapt its step size, so it gets one that suits these QPs.
        for f, b in zip(qps.f[:50], qps.b, strict=False):
            solver.update(q=f, u=b)
            solver.solve(raise_error=False)
        solver.codegen(folder, extension_name=None, force_rewrite=True, prefix=f"qp{index}_")
    (folder / "timer.c").write_text(OSQP_TIMER)
    sources = ["timer.c", *folder.glob("qp*.c"), *folder.glob("src/*.c")]
    options = ["-O2", "-shared", "-fPIC", "-fno-semantic-interposition", "-o", "osqp.so"]
    includes = ["-I.", "-Iinc/public", "-Iinc/private"]
    subprocess.run(["cc", *options, *includes, *sources], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "osqp.so"))


def _by_step(recorded: list[QPs], results: list[tuple[Array, Array]]) -> tuple[Array, float]:
    seconds, solutions = zip(*results, strict=True)
    steps = np.concatenate([qps.steps for qps in recorded])
    errors = [np.abs(v - qps.solutions).max(1) for qps, v in zip(recorded, solutions, strict=True)]
    by_step = np.bincount(steps, np.concatenate(seconds))[np.unique(steps)]
    return by_step, float(np.median(np.concatenate(errors)))
