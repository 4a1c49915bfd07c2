"""x⁺ = x/2 + u + w with |x| ≤ 10 and a share of 0.8, so the state's budget is 8."""

import numpy as np
import pytest

from airpath.core.limits import stack_limits
from airpath.tightening.gain import deadbeat_gain
from airpath.tightening.horizon import Horizon, Rows, hard_rows
from airpath.tightening.solver_choice import solver_name
from tests.support import linear_bundle

SCP, TAIL = 0, 1


def scalar(box=100, horizon=2, **actuator):
    return linear_bundle([[0.5]], [[1]], box, actuator=actuator, controller={"horizon": horizon})


def margin(bundle, method, limit):
    return bundle.sets.margin[method, 0, :, bundle.signals.limit.index(limit)]


def test_the_input_limits_the_box():
    # u = −w/2 cancels w in one step, and may take 0.8 × 2.5 = 2: so |w| ≤ 4.
    bundle = scalar(min=-2.5, max=2.5)
    assert bundle.sets.maximal_high[SCP, 0, 0] == pytest.approx(4, rel=1e-4)
    assert bundle.sets.maximal_low[SCP, 0, 0] == pytest.approx(-4, rel=1e-4)
    assert not bundle.sets.coverage.any()  # the two observed disturbances are ±100
    np.testing.assert_allclose(margin(bundle, SCP, "x0 max"), [0, 4, 4], rtol=1e-4)
    np.testing.assert_allclose(margin(bundle, SCP, "u0 min"), [0, 2, 2], rtol=1e-4)


def test_the_slew_limits_the_box():
    # The input moves by w/2 and back, so each slew limit gives up w of its 0.8 × 2.
    bundle = scalar(min=-50, max=50, slew=2)
    assert bundle.sets.maximal_high[SCP, 0, 0] == pytest.approx(1.6, rel=1e-3)
    np.testing.assert_allclose(margin(bundle, SCP, "u0 slew up"), [0, 0.8, 1.6], rtol=1e-3)


def test_the_state_limits_the_box():
    bundle = scalar(min=-50, max=50)
    np.testing.assert_allclose(bundle.sets.maximal_high[:, 0, 0], 8, rtol=1e-4)


def test_the_tail_sums_what_the_input_leaves():
    # All the input's budget at once leaves w/2 − 2, which decays by halves: w + 2 (w/2 − 2) = 8.
    bundle = scalar(min=-2.5, max=2.5, horizon=20)
    assert bundle.sets.maximal_high[TAIL, 0, 0] == pytest.approx(6, rel=1e-4)


def test_scp_finds_the_lopsided_box_that_its_symmetric_start_misses():
    bundle = scalar(min=-1.25, max=2.5)
    box = bundle.sets.maximal_low[SCP, 0, 0], bundle.sets.maximal_high[SCP, 0, 0]
    np.testing.assert_allclose(box, [-4, 2], rtol=1e-3)
    assert bundle.sets.scp_history[0, 0] == pytest.approx(2 * np.log(2 / 100), abs=1e-3)
    assert 0 <= bundle.sets.scp_gap[0] < 1e-3


def test_no_facet_exceeds_the_observed_one():
    bundle = scalar(box=(-0.1, 0.3), min=-5, max=5)
    assert bundle.sets.maximal_low.ravel().tolist() == [-0.1, -0.1]
    assert bundle.sets.maximal_high.ravel().tolist() == [0.3, 0.3]
    assert bundle.sets.coverage.ravel().tolist() == [1, 1]


def test_among_equal_boxes_the_margins_are_least():
    # Cancelling costs 1/2 of the input's 40 and saves 1 of the state's 8.
    bundle = scalar(box=1, horizon=7, min=-50, max=50)
    np.testing.assert_allclose(bundle.sets.final_margin[TAIL, 0], [1, 1, 0.5, 0.5], atol=1e-5)


def test_a_slow_tail_is_summed_to_its_end():
    bundle = linear_bundle([[0.999, 0], [0, 0.5]], [[0], [1]], 1e-3)
    assert bundle.sets.final_margin[TAIL, 0, 0] == pytest.approx(1e-3 / (1 - 0.999), rel=1e-6)
    assert "uncontrollable" in bundle.sets.unavailable[SCP][0]


def test_an_input_on_its_limit_gives_a_one_sided_set():
    bundle = linear_bundle([[0.5]], [[1]], 0.1, trims=[0, 5])
    assert (bundle.sets.maximal_low[SCP, 0, 0], bundle.sets.maximal_high[SCP, 0, 0]) == (0, 0.1)
    assert not bundle.sets.K.any()


def test_the_online_rows_give_each_step_its_own_margin_and_leave_out_the_present_state():
    limits = stack_limits(["x", "u"], np.full(2, -np.inf), np.array([10, 5]), np.array([2]))
    terminal = Rows(np.array([[1.0, 100]]), np.array([0]), np.array([9.0]))
    horizon, margin = Horizon(np.array([[0.5]]), np.array([[1]]), 2), np.arange(12).reshape(3, 4)
    rows, step = hard_rows(horizon, limits, margin, terminal)
    x, u = [4, 5, 9.5], [1, 3, 7]  # the inputs start one step before the states
    assert (rows.normal @ [*x, *u]).tolist() == [3, -2, 2, 5, 7, -4, 4, 709.5]
    assert rows.limit.tolist() == [1, 2, 3, 0, 1, 2, 3, 0]
    assert step.tolist() == [0, 0, 0, 1, 1, 1, 1, 2]
    np.testing.assert_allclose(rows.margin, [1, 2, 3, 4, 5, 6, 7, 9], atol=1e-6)


def test_a_deadbeat_gain_reaches_zero_in_the_fewest_steps():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(4, 4)), rng.normal(size=(4, 2))
    np.testing.assert_allclose(np.linalg.matrix_power(a + b @ deadbeat_gain(a, b), 2), 0, atol=1e-9)
    assert deadbeat_gain(np.diag([0.5, 0.5]), np.array([[1.0], [0.0]])) is None


def test_the_solver_in_the_bundle_is_one_that_can_run():
    import cvxpy as cp

    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver_name()) == pytest.approx(1)
    assert scalar(min=-5, max=5).sets.solver == [solver_name()]
