"""The hard QPs that a run solves, in their plain form, for timing other solvers on them."""

import time
from dataclasses import dataclass

import numpy as np
import piqp

from airpath import Controller
from airpath.arrays import Array
from airpath.bundle.format import Bundle


@dataclass(frozen=True)
class QP:
    """min ½ vᵀ H v + fᵀ v s.t. A v ≤ b, with v = (Y_0, u_0 …) in spreads."""

    point: int
    H: Array
    f: Array
    A: Array
    b: Array
    solution: Array


def recorded_qps(bundle: Bundle, x: Array, operating_points: Array, u: Array) -> list[QP]:
    """Replay measurements from the actuator position `u`; a QP for each optimal step."""
    controller, forms, found = Controller(bundle), {}, []
    controller.reset(u)
    for measured, place in zip(x, operating_points, strict=True):
        step = controller.step(measured, place)
        if step.status != "optimal":
            continue
        point, theta = bundle.point.index(step.point), controller._theta
        solver, problem = controller._hard[point], controller._locals[point].problem
        if point not in forms:
            units = np.r_[
                bundle.x_spread[point, bundle.tracked],
                np.tile(bundle.u_spread[point], bundle.horizon),
            ][:, None]
            to_v = problem.from_solution[: len(units)] / units
            to_s = np.linalg.inv(to_v)
            optimum = problem.from_parameters[: len(units)] / units
            forms[point] = to_v, optimum, to_s.T @ to_s, solver.matrix @ to_s
        to_v, optimum, hessian, rows = forms[point]
        free = optimum @ theta
        bounds, solution = solver.bounds @ theta + rows @ free, free + to_v @ solver.solve(theta)
        found.append(QP(point, hessian, -hessian @ free, rows, bounds, solution))
    return found


def piqp_times(qps: list[QP]) -> tuple[Array, float]:
    """Seconds in PIQP's solve alone, and the median of its distance from DAQP's solution."""
    solvers, times, distances = {}, [], []
    for qp in qps:
        if qp.point not in solvers:
            solvers[qp.point] = piqp.DenseSolver()
            matrices = {"P": np.asfortranarray(qp.H), "G": np.asfortranarray(qp.A)}
            solvers[qp.point].setup(c=qp.f, h_u=qp.b, **matrices)
        solver = solvers[qp.point]
        solver.update(c=qp.f, h_u=qp.b)
        start = time.perf_counter()
        solver.solve()
        times.append(time.perf_counter() - start)
        distances.append(np.abs(solver.result.x - qp.solution).max())
    return np.array(times), float(np.median(distances))
