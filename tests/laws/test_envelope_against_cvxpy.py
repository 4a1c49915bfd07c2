"""The controller's moves against the problem written out plainly, in the config's units."""

import cvxpy as cp
import numpy as np
import pytest

from airpath import Controller
from tests.support import altered


def plain_solution(b, k, p, x0, u_before, envelope_before):
    """The first input and envelope, or None if the problem is infeasible."""
    steps, x_trim, u_trim = b.sets.horizon, b.grid.x_trim[p], b.grid.u_trim[p]
    x = cp.Variable((steps + 1, len(x0))) @ np.diag(b.grid.x_spread[p])
    u = cp.Variable((steps, len(u_trim))) @ np.diag(b.grid.u_spread[p])
    height = cp.multiply(cp.Variable(len(b.signals.output)), b.grid.x_spread[p, b.signals.tracked])
    decay, weight = (
        np.exp(-b.signals.sample_time / b.law.tau[p]),
        b.law.priority[p] / b.signals.output_scale,
    )
    y, cost = x[:, b.signals.tracked], 0
    constraints = [x[0] == x0 - x_trim, height >= decay * envelope_before]
    room = {f"{s} max": b.signals.x_max[i] - x_trim[i] for i, s in enumerate(b.signals.state)}
    for i, s in enumerate(b.signals.input):
        room |= {
            f"{s} max": b.signals.u_max[i] - u_trim[i],
            f"{s} min": u_trim[i] - b.signals.u_min[i],
        }
        room |= {f"{s} slew up": b.signals.u_slew[i], f"{s} slew down": b.signals.u_slew[i]}
    for j in range(steps):
        envelope = cp.multiply(decay**j, height)
        move = u[j] - (u[j - 1] if j else u_before - u_trim)
        constraints += [
            x[j + 1] == b.one_lag.A[p] @ x[j] + b.one_lag.B[p] @ u[j],
            cp.abs(y[j]) <= envelope,
        ]
        values = {f"{s} max": x[j, i] for i, s in enumerate(b.signals.state) if j}
        for i, s in enumerate(b.signals.input):
            values |= {f"{s} max": u[j, i], f"{s} min": -u[j, i]}
            values |= {f"{s} slew up": move[i], f"{s} slew down": -move[i]}
        margins = zip(b.signals.limit, b.sets.margin[k, p, j], strict=True)
        constraints += [values[name] <= room[name] - m for name, m in margins if name in values]
        cost += cp.sum_squares(cp.multiply(weight, envelope))
        cost += b.settings.gamma * cp.sum_squares(cp.multiply(100 / b.signals.u_range, u[j]))
        cost += b.settings.gamma * cp.sum_squares(
            cp.multiply(100 * b.law.damping[p] / b.signals.u_range, move)
        )
        if j < steps - 1:
            kink = y[j + 1] - cp.multiply(decay, y[j])
            cost += cp.sum_squares(cp.multiply(b.law.smoothness[p] * weight, kink))
    rows = slice(b.sets.terminal_rows[k, p])
    rooms = np.array([room[b.signals.limit[i]] for i in b.sets.terminal_limit[k, p, rows]])
    end = cp.hstack([x[steps], u[steps - 1]])
    constraints.append(
        b.sets.terminal_normal[k, p, rows] @ end <= rooms - b.sets.terminal_margin[k, p, rows]
    )
    problem = cp.Problem(cp.Minimize(1e4 * cost), constraints)
    problem.solve("CLARABEL", tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return (u_trim + u.value[0], height.value) if problem.status == "optimal" else None


@pytest.mark.parametrize("method", ["scp", "tail"])
def test_moves_and_statuses_agree(example_bundle, method):
    rng, statuses = np.random.default_rng(0), set()
    shape = example_bundle.law.tau.shape
    tuning = {"tau": rng.uniform(0.05, 0.5, shape), "smoothness": rng.uniform(0, 3, shape)}
    tuning["priority"] = rng.dirichlet([4, 4], shape[0])
    tuning["damping"] = np.resize([0, 0, 0, 0, 4.0, 1, 9], (shape[0], 3))
    b = altered(example_bundle, offset_free=0, **tuning)
    controller = Controller(b, method)
    for p, spreads in ((0, 2), (5, 8), (7, -15), (9, 20), (11, 4), (11, 15)):
        u, envelope = b.grid.u_trim[p] + rng.uniform(-8, 8, 3), np.zeros(2)
        x = b.grid.x_trim[p] + spreads * b.grid.x_spread[p] * rng.uniform(0.8, 1, 4)
        controller.reset(u)
        for _ in range(4):
            plain = plain_solution(b, b.sets.method.index(method), p, x, u, envelope)
            step = controller.step(x, b.grid.operating_point[p])
            assert step.status == ("optimal" if plain else "relaxed")
            if plain:
                np.testing.assert_allclose(step.u, plain[0], atol=2e-3)
            u, envelope = step.u, plain[1] if plain else np.zeros(2)
            x, before = (
                b.grid.x_trim[p]
                + b.one_lag.A[p] @ (x - b.grid.x_trim[p])
                + b.one_lag.B[p] @ (u - b.grid.u_trim[p]),
                x,
            )
            observed = np.maximum(-b.one_lag.observed_low[p], b.one_lag.observed_high[p])
            if (np.abs(x - before) > 10 * b.grid.x_spread[p] + observed).any():
                envelope = np.zeros(2)
            statuses.add(step.status)
    assert statuses == {"optimal", "relaxed"}
