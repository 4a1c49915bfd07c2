"""The controller's moves against the problem written out plainly, in the config's units."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from airpath import Controller


def plain_solution(b, k, p, x0, u_before, envelope_before):
    """The first input and envelope, or None if the problem is infeasible."""
    steps, x_trim, u_trim = b.horizon, b.x_trim[p], b.u_trim[p]
    x = cp.Variable((steps + 1, len(x0))) @ np.diag(b.x_spread[p])
    u = cp.Variable((steps, len(u_trim))) @ np.diag(b.u_spread[p])
    height = cp.multiply(cp.Variable(len(b.output)), b.x_spread[p, b.tracked])
    decay, weight = np.exp(-b.sample_time / b.tau[p]), b.priority[p] / b.output_scale
    y, cost = x[:, b.tracked], 0
    constraints = [x[0] == x0 - x_trim, height >= decay * envelope_before]
    room = {f"{s} max": b.x_max[i] - x_trim[i] for i, s in enumerate(b.state)}
    for i, s in enumerate(b.input):
        room |= {f"{s} max": b.u_max[i] - u_trim[i], f"{s} min": u_trim[i] - b.u_min[i]}
        room |= {f"{s} slew up": b.u_slew[i], f"{s} slew down": b.u_slew[i]}
    for j in range(steps):
        envelope = cp.multiply(decay**j, height)
        move = u[j] - (u[j - 1] if j else u_before - u_trim)
        constraints += [x[j + 1] == b.A[p] @ x[j] + b.B[p] @ u[j], cp.abs(y[j]) <= envelope]
        values = {f"{s} max": x[j, i] for i, s in enumerate(b.state) if j}
        for i, s in enumerate(b.input):
            values |= {f"{s} max": u[j, i], f"{s} min": -u[j, i]}
            values |= {f"{s} slew up": move[i], f"{s} slew down": -move[i]}
        margins = zip(b.limit, b.margin[k, p, j], strict=True)
        constraints += [values[name] <= room[name] - m for name, m in margins if name in values]
        cost += cp.sum_squares(cp.multiply(weight, envelope))
        cost += b.gamma * cp.sum_squares(cp.multiply(100 / (b.u_max - b.u_min), u[j]))
        cost += b.gamma * cp.sum_squares(
            cp.multiply(100 * b.damping[p] / (b.u_max - b.u_min), move)
        )
        if j < steps - 1:
            kink = y[j + 1] - cp.multiply(decay, y[j])
            cost += cp.sum_squares(cp.multiply(b.smoothness[p] * weight, kink))
    rows = slice(b.terminal_rows[k, p])
    rooms = np.array([room[b.limit[i]] for i in b.terminal_limit[k, p, rows]])
    end = cp.hstack([x[steps], u[steps - 1]])
    constraints.append(b.terminal_normal[k, p, rows] @ end <= rooms - b.terminal_margin[k, p, rows])
    problem = cp.Problem(cp.Minimize(1e4 * cost), constraints)
    problem.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return (u_trim + u.value[0], height.value) if problem.status == "optimal" else None


@pytest.mark.parametrize("method", ["scp", "tail"])
def test_moves_and_statuses_agree(example_bundle, method):
    rng, statuses = np.random.default_rng(0), set()
    shape = example_bundle.tau.shape
    tuning = {"tau": rng.uniform(0.05, 0.5, shape), "smoothness": rng.uniform(0, 3, shape)}
    tuning["priority"] = rng.dirichlet([4, 4], shape[0])
    tuning["damping"] = np.resize([0, 0, 0, 0, 4.0, 1, 9], (shape[0], 3))
    b = replace(example_bundle, offset_free=0, **tuning)
    controller = Controller(b, method)
    for p, spreads in ((0, 2), (5, 8), (7, -15), (9, 20), (11, 4), (11, 15)):
        u, envelope = b.u_trim[p] + rng.uniform(-8, 8, 3), np.zeros(2)
        x = b.x_trim[p] + spreads * b.x_spread[p] * rng.uniform(0.8, 1, 4)
        controller.reset(u)
        for _ in range(4):
            plain = plain_solution(b, b.method.index(method), p, x, u, envelope)
            step = controller.step(x, b.operating_point[p])
            assert step.status == ("optimal" if plain else "relaxed")
            if plain:
                np.testing.assert_allclose(step.u, plain[0], atol=2e-3)
            u, envelope = step.u, plain[1] if plain else np.zeros(2)
            x, before = b.x_trim[p] + b.A[p] @ (x - b.x_trim[p]) + b.B[p] @ (u - b.u_trim[p]), x
            observed = np.maximum(-b.observed_low[p], b.observed_high[p])
            if (np.abs(x - before) > 10 * b.x_spread[p] + observed).any():
                envelope = np.zeros(2)
            statuses.add(step.status)
    assert statuses == {"optimal", "relaxed"}
