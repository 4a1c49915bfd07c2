"""What the look-ahead law and its guard do beyond what both laws share."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from airpath import Controller
from airpath.bundle.bundle import Bundle
from airpath.laws.lookahead.cost import blocks, geometric_steps
from airpath.laws.lookahead.kalman import AT_STATES
from airpath.laws.lookahead.parts import Kalman
from airpath.tightening.parts import Sets
from tests.support import A2, B2, altered, linear_bundle

LAW = {"law": "lookahead"}


def single(a=0.9, **settings):
    """A gain of one, tuned by hand."""
    bundle = linear_bundle([[a]], [[1 - a]], 0.01, **{"controller": LAW} | settings)
    tuning = bundle.tuning
    for name, value in {"move_weight": 0.2, "offset_rate": 0.2, "filter_rate": 0.3}.items():
        tuning.parameters[name][:] = value
    return bundle.retuned(tuning)


def released(bundle):
    """With the filter of format 2."""
    return Bundle(tuple(part for part in bundle.parts if not isinstance(part, Kalman)))


def plain_first_move(bundle, x0, u0, setpoint):
    """The problem written out, for a plant that has been at rest on x0 and u0."""
    horizon = int(bundle.law.horizon[0])
    steps = geometric_steps(1, horizon // 2 + 1, 5) - 1
    u, x = cp.Variable((len(steps), 2)), cp.Variable((horizon, 2))
    before = cp.vstack([x0[None], x[:-1]])
    offset = np.tile(x0 - A2 @ x0 - B2 @ u0, (horizon, 1))
    rows = [x == before @ A2.T + u[blocks(steps, horizon)] @ B2.T + offset]
    moves, gaps = cp.diff(cp.vstack([u0[None], u]), axis=0), np.diff(steps, prepend=-1)[:, None]
    rows += [cp.abs(u) <= 5, cp.abs(moves) <= 2 * gaps * np.ones(2)]
    responses = np.cumsum([np.linalg.matrix_power(A2, j) @ B2 for j in range(horizon)], axis=0)
    weight = 0.5 / 5
    size = np.linalg.norm(weight * responses * 10, 2, axis=(1, 2)).max()
    cost = cp.sum_squares(weight * (x - np.tile(setpoint, (horizon, 1))))
    cost += cp.sum_squares(bundle.law.move_weight[0] * size / 10 * moves)
    cp.Problem(cp.Minimize(cost), rows).solve("CLARABEL")
    return u.value[0]


@pytest.mark.parametrize("setpoint", [(0.8, -0.3), (2, -0.2), (6, 1), (-3, 4), (3, 3)])
def test_the_first_move_is_that_of_the_problem_written_out(setpoint):
    bundle = linear_bundle(box=0.01, state={}, controller=LAW)
    bundle = altered(bundle, reach=np.full((1, 2), 50.0))
    x0, u0, controller = np.array([0.5, -0.2]), np.array([1.0, -0.5]), Controller(bundle)
    controller.reset(u0)
    controller.step(x0, setpoint=x0)
    found = controller.step(x0, setpoint=setpoint).u
    np.testing.assert_allclose(found, plain_first_move(bundle, x0, u0, setpoint), atol=1e-4)


def test_the_prediction_after_a_surprise_is_that_of_the_released_filters():
    controller = Controller(released(single()))
    controller.step([0])
    step = controller.step([0.5])
    offset, doubt = 0.2 * 0.3 * 0.5, 0.8 * 0.7 * 0.5
    assert step.predicted[1, 0] == pytest.approx(0.45 + 0.1 * step.u[0] + offset - doubt)


def test_the_prediction_is_that_of_the_kalman_filter_written_out():
    """With the state and one load as its state. With a gain of one, two loads look like one."""
    a, (slow, fast) = 0.9, -np.log([0.8, 0.7])
    white = abs((1 - a * np.exp(-1j * fast)) / (1 - a)) ** 2
    step, reads = np.array([[a, 1 - a], [0, 1]]), np.array([[1.0, 0]])
    pushes = np.array([[1 - a, 1 - a, 1], [0, 1, 1]]) * [
        white**0.5,
        white**0.5 * slow,
        AT_STATES * slow,
    ]
    spread = solve_discrete_are(step.T, reads.T, pushes @ pushes.T, 1)
    gain, estimate = spread[:, 0] / (spread[0, 0] + 1), np.zeros(2)
    controller, u = Controller(single(a)), 0
    for x in [0, *np.random.default_rng(0).uniform(0, 0.5, 30)]:
        estimate += gain * (x - estimate[0])
        found = controller.step([x], applied=[u])
        estimate = step @ estimate + [(1 - a) * (u := found.u[0]), 0]
        assert found.predicted[:2, 0] == pytest.approx([x, estimate[0]], abs=1e-5)


def test_a_measured_disturbance_is_answered_before_the_state_shows_it():
    one = np.ones((1, 1))
    measured = {"lagged_D": 0.05 * one[None, None], "v_trim": 3 * one, "v_spread": one}
    bundle = altered(
        single(), disturbance=["v"], disturbance_unit=[""], v_noise=0 * one, **measured
    )
    controller = Controller(bundle)
    controller.step([0], disturbance=[3])
    step = controller.step([0], disturbance=[4])
    assert step.u[0] < -0.3
    assert step.predicted[1, 0] == pytest.approx(0.05 + 0.1 * step.u[0])


def test_a_step_of_the_trim_is_no_surprise():
    """The plant moves with the operating point a sample later, just as the model says."""
    bundle = single(trims=[[0, 0], [0.5, 0]], coordinates=[[0], [10]])
    controller = Controller(bundle)
    controller.step([0], [0])
    step = controller.step([0], [10])
    assert step.predicted[1, 0] == pytest.approx(0.5 - 0.45 + 0.1 * step.u[0])


@pytest.mark.parametrize("sign", [1, -1])
def test_after_a_jump_of_the_trim_the_inputs_return_to_their_reach_at_their_slew(sign):
    actuator, trims = {"min": -50, "max": 50, "slew": 2}, [[0, 0], [0, sign * 30]]
    controller = Controller(
        single(trims=trims, coordinates=[[0], [10]], actuator=actuator, state={})
    )
    controller.step([0], [0])
    steps = [controller.step([0], [10], setpoint=[sign * -5]) for _ in range(3)]
    assert [step.status for step in steps] == ["optimal"] * 3
    assert [sign * step.u[0] for step in steps] == pytest.approx([2, 4, 6], abs=0.07)


def test_a_wild_first_reading_is_forgotten():
    controller = Controller(single())
    controller.step([9])
    u = controller.step([0]).u
    assert controller.step([0]).u == pytest.approx(u, abs=1e-9)


def test_a_jump_that_lasts_is_believed_from_its_start():
    """With the actuator held, the jump decays just as the model says, so it is no load."""
    controller = Controller(released(single(0.5)))
    for x in (0, 0, 6, 3):
        step = controller.step([x], applied=[0])
    assert step.predicted[1, 0] == pytest.approx(1.5 + 0.5 * step.u[0])


@pytest.mark.parametrize("lost", ["state", "operating point"])
def test_drift_during_a_dropout_is_not_taken_for_a_jump(lost):
    controller = Controller(single(trims=[[0, 0], [0, 0]], coordinates=[[0], [10]]))
    controller.step([0], [0])
    for _ in range(30):
        controller.step(*(([np.nan], [0]) if lost == "state" else ([0], [np.nan])))
    step = controller.step([0.6], [0])
    assert step.predicted[1, 0] == pytest.approx(0.6 + 0.1 * step.u[0])


class TestStateLimits:
    """The second state is not tracked, and follows the input at once."""

    @pytest.fixture
    def bundle(self):
        states = [{"name": "x0"}, {"name": "x1", "max": 2}]
        a, b = np.diag([0.9, 0.2]), [[0.1], [0.8]]
        return linear_bundle(a, b, 0.2, states=states, controller=LAW)

    @pytest.fixture
    def controller(self, bundle):
        return Controller(bundle)

    def test_the_plan_keeps_the_margin(self, controller):
        controller.reset([1])
        step = controller.step([1, 1], setpoint=[3])
        assert step.predicted[1, 1] == pytest.approx(1.8, abs=0.02)
        assert step.predicted[:, 1].max() < 1.85

    def test_the_first_sample_after_a_dead_time_keeps_it_too(self, bundle):
        a, b = np.zeros((1, 41, 2, 2)), np.zeros((1, 41, 2, 1))
        a[:, 0], b[:, 40] = bundle.lagged.A[:, 0], bundle.lagged.B[:, 0]
        late = {"lagged_A": a, "lagged_B": b, "lookahead_horizon": np.array([120])}
        step = Controller(altered(bundle, u_slew=np.array([9.0]), **late)).step([0, 0], (), [3])
        assert step.predicted[40:42, 1] == pytest.approx([0, 1.8], abs=0.02)

    def test_a_step_that_needs_the_margin_is_relaxed(self, controller):
        controller.reset([-5])
        step = controller.step([0, 1.95])
        assert (step.status, step.gave_way) == ("relaxed", ("x1 max",))

    def test_a_state_past_its_limit_is_relaxed_though_the_plan_is_not(self, controller):
        controller.reset([2])
        step = controller.step([1, 2.05])
        assert step.predicted[1:, 1].max() < 1.81
        assert (step.status, step.gave_way) == ("relaxed", ("x1 max",))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_setpoint_past_an_outputs_own_limit_is_cut_to_its_margin(sign):
    controller, x = Controller(single(state={"min": -2, "max": 2})), np.zeros(1)
    for _ in range(200):
        step = controller.step(x, setpoint=[sign * 1000])
        x = 0.9 * x + 0.1 * step.u
    assert (x[0], step.status) == (pytest.approx(sign * 1.99, abs=1e-4), "optimal")


def test_the_reach_is_no_limit_of_the_config_and_is_not_named():
    step = Controller(altered(single(), reach=np.full((1, 1), 0.5))).step([0], setpoint=[4])
    assert (step.u[0], step.held_back) == (pytest.approx(0.5), ())


class TestGuard:
    def pair(self, box, budget=0, form=lambda bundle: bundle):
        settings = {"state": {"min": -2, "max": 2}, "tightening": {"methods": ["tail"]}}
        bundle = linear_bundle([[0.9]], [[0.1]], box, controller=LAW | {"guard": True}, **settings)
        bundle = altered(bundle, lookahead_margin=0 * bundle.law.margin, max_iterations=budget)
        bundle = form(bundle)
        return Controller(bundle), Controller(
            Bundle(tuple(p for p in bundle.parts if not isinstance(p, Sets)))
        )

    def test_it_changes_only_a_move_that_leaves_no_room_for_the_disturbances(self):
        guarded, free = self.pair(0.2)
        assert guarded.step([0], setpoint=[0.3]).u == free.step([0], setpoint=[0.3]).u
        steps = []
        for controller in (guarded, free):
            controller.reset([1.85])
            steps.append(controller.step([1.85], setpoint=[2]))
        assert steps[0].u[0] < steps[1].u[0] - 0.1
        assert (steps[0].status, steps[0].held_back) == ("optimal", ("x0 max",))

    def test_with_no_safe_move_the_laws_own_is_relaxed(self):
        steps = []
        for controller in self.pair(0.2):
            controller.reset([5])
            steps.append(controller.step([1.9]))
        assert steps[0].u == steps[1].u
        assert [step.status for step in steps] == ["relaxed", "optimal"]

    def steps(self, budget, x, u, form=lambda bundle: bundle):
        for controller in self.pair(0.2, budget, form):
            controller.reset([u])
            yield controller.step([x], setpoint=[2])

    def test_a_move_that_it_could_not_finish_is_relaxed_and_lies_toward_the_safe_one(self):
        guarded, free = self.steps(7, 1.85, 1.85, released)
        assert guarded.status == "relaxed"
        assert next(self.steps(0, 1.85, 1.85, released)).u < guarded.u < free.u

    def test_half_of_the_budget_is_its_own(self):
        guarded, free = self.steps(4, 1.84, -2, released)  # the law needs three, the guard one
        assert (guarded.status, free.status) == ("relaxed", "optimal")
