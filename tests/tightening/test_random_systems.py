import numpy as np
import pytest
from scipy.optimize import linprog

from airpath.bundle.verify import verify
from tests.support import linear_bundle


def random_bundle(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(1, 5), rng.integers(1, 4)
    a = rng.normal(size=(n, n))
    a *= rng.choice([0.5, 0.9, 1.05]) / np.abs(np.linalg.eigvals(a)).max()
    box = -rng.uniform(0, 1, n), rng.uniform(0, 1, n) * (rng.random(n) > 0.2)
    trims = rng.uniform(-2, 2, (2, n + m))
    b, spread = rng.normal(size=(n, m)), rng.uniform(0.2, 2, n + m)
    return linear_bundle(a, b, box, trims, [[0], [1]], spread)


@pytest.fixture(scope="module", params=range(6))
def bundle(request):
    return random_bundle(request.param)


def test_the_verifier_accepts_it(bundle):
    assert verify(bundle) == []


def test_scp_lies_between_its_start_and_its_bound(bundle):
    live = np.array([bundle.sets.maximal_low[0], bundle.sets.maximal_high[0]])
    observed = np.array([bundle.one_lag.observed_low, bundle.one_lag.observed_high])
    ratio = np.divide(live, observed, out=np.ones_like(live), where=live != 0)
    objective = np.log(ratio).sum(axis=(0, 2))
    assert (bundle.sets.scp_history[:, 0] - 1e-9 <= objective).all()
    assert (objective <= bundle.sets.scp_bound + 1e-9).all()
    np.testing.assert_allclose(bundle.sets.scp_gap, bundle.sets.scp_bound - objective, atol=1e-9)


@pytest.mark.parametrize("method", [0, 1])
def test_corner_disturbances_stay_within_the_margins(bundle, method):
    """The policy's answers to a sequence of corners add up to no more than each step's margin."""
    rng, steps, n, m = np.random.default_rng(0), 60, bundle.signals.n, bundle.signals.m
    a, b, gain, policy = (
        bundle.one_lag.A[0],
        bundle.one_lag.B[0],
        bundle.sets.K[0],
        bundle.sets.policy[method, 0],
    )
    low, high = bundle.sets.maximal_low[method, 0], bundle.sets.maximal_high[method, 0]
    bounds = np.vstack(
        [bundle.sets.margin[method, 0, 1:], *[bundle.sets.final_margin[method, 0]] * steps]
    )
    for _ in range(30):
        total = 0
        for age in range(steps):
            w = np.where(rng.random(n) < 0.5, low, high)
            x, u, before = w, np.zeros(m), np.zeros(m)
            for j in range(age + 1):
                x, before = (a @ x + b @ u if j else x), u
                free = j < bundle.sets.horizon
                u = (
                    policy[0, j] @ w.clip(max=0) + policy[1, j] @ w.clip(min=0)
                    if free
                    else gain @ x
                )
            total = total + bundle.signals.limits.F @ np.r_[x, u, u - before]
            assert (total <= bounds[age] + 1e-7).all()
    assert (
        bundle.sets.final_margin[method] <= bundle.settings.share * bundle.sets.room + 1e-9
    ).all()


def test_the_terminal_set_keeps_the_limits_far_past_its_last_row(bundle):
    """By linear programs of scipy's, so not by the stored proof."""
    limits, count, n = bundle.signals.limits, bundle.sets.terminal_rows[1, 0], bundle.signals.n
    room = limits.room(bundle.grid.trim[0])
    bounds = (
        room[bundle.sets.terminal_limit[1, 0, :count]] - bundle.sets.terminal_margin[1, 0, :count]
    )
    x, before = np.vsplit(np.eye(bundle.grid.trim.shape[1]), [n])
    for _ in range(12):
        u = bundle.sets.K[0] @ x
        for row, most in zip(
            limits.F @ np.vstack([x, u, u - before]),
            room - bundle.sets.margin[1, 0, -1],
            strict=True,
        ):
            found = linprog(
                -row, bundle.sets.terminal_normal[1, 0, :count], bounds, bounds=(None, None)
            )
            assert -found.fun <= most + 1e-6
        x, before = bundle.one_lag.A[0] @ x + bundle.one_lag.B[0] @ u, u
