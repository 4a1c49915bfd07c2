"""One point's online problem, reduced once to a least-distance program.

    min  Σ_j<N ‖W Y_j‖² + γ ‖R (u_j − u_s)‖² + γ ‖δ R (u_j − u_j−1)‖²
         + Σ_j<N−1 ‖ε W (ŷ_j+1 − Γ ŷ_j)‖²
    s.t. Y_j = Γ^j Y_0,  |ŷ_j| ≤ Y_j,  Y_0 ≥ floor,  F z_j ≤ room − margin_j,  terminal rows

ŷ is predicted with the estimated offset, and u_s is the input that cancels it. The limit rows use
the prediction without it, so the offset cannot touch the guarantee.

With s the weighted distance from the unconstrained optimum, this is: min ‖s‖² s.t. rows ≤ 0.
"""

from dataclasses import dataclass

import numpy as np

from airpath.arrays import Array, Indices
from airpath.bundle.format import Bundle
from airpath.robustness.horizon import Horizon, Rows, hard_rows
from airpath.robustness.limits import Limits, stack_limits

# Below these, rows of the envelope are so nearly opposite that DAQP takes them to conflict.
LEAST_PRIORITY = 1e-3
LEAST_INPUT_WEIGHT = 1e-2  # of the input's effect on the weighted outputs
LEAST_DECAY = 1e-4  # of Γ^j; raised by the factor by which an input's effect exceeds its weight
# The cost of giving way by one spread, against a move of one spread that costs about one.
STATE_SLACK_WEIGHT, INPUT_SLACK_WEIGHT, TERMINAL_SLACK_WEIGHT = 100.0, 30.0, 3.0
ENVELOPE_SLACK_WEIGHT = 3.0  # were it hard, a short τ would outweigh the state limits
TARGET_DAMPING = 1e-3  # of γ; keeps the target finite where an output barely answers


class Parameters:
    """Where each part stands in θ, the vector of all that changes from sample to sample."""

    def __init__(self, n: int, m: int, outputs: int) -> None:
        self.x = slice(0, n)  # deviation from the trim
        self.u_before = slice(n, n + m)  # deviation from the present trim
        self.offset = slice(n + m, 2 * n + m)
        self.floor = slice(2 * n + m, 2 * n + m + outputs)
        self.trim = slice(self.floor.stop, self.floor.stop + n + m)
        self.one = self.trim.stop
        self.size = self.one + 1


@dataclass(frozen=True)
class Problem:
    """signals = from_solution @ s + from_parameters @ θ, and rows @ (θ, signals) ≤ 0.

    The signals are Y_0 and then u_0, in the config's units, and then the rest of the prediction.
    Each row is in spreads of its signal. In the relaxed problem, row r may reach
    `give[r]` × the slack `slack[r]`, and the slacks join s; a row with no give stays hard.
    """

    from_solution: Array
    from_parameters: Array
    rows: Array
    limit: Indices  # −1 for a row of the envelope
    slack: Indices
    give: Array
    decay: Array  # Γ
    target_use: Array  # (limit, state): the room that the target of a unit offset takes


def limits_of(bundle: Bundle) -> Limits:
    low, high = np.r_[bundle.x_min, bundle.u_min], np.r_[bundle.x_max, bundle.u_max]
    return stack_limits([*bundle.state, *bundle.input], low, high, bundle.u_slew)


def build_problem(bundle: Bundle, method: int, point: int) -> Problem:
    return _Builder(bundle, method, point).problem()


class _Builder:
    """Works in spreads. A matrix here has a column for each of θ and each of v = (Y_0, u_0 …)."""

    def __init__(self, bundle: Bundle, method: int, point: int) -> None:
        self.bundle, self.at, self.point = bundle, (method, point), point
        self.limits, self.spread, self.tracked = (
            limits_of(bundle),
            bundle.spread[point],
            bundle.tracked,
        )
        n, m, outputs = len(bundle.state), len(bundle.input), len(bundle.output)
        self.sx, self.su = self.spread[:n], self.spread[n:]
        self.a = bundle.A[point] * self.sx / self.sx[:, None]
        self.b = bundle.B[point] * self.su / self.sx[:, None]
        self.horizon, self.theta = (
            Horizon(self.a, self.b, bundle.horizon),
            Parameters(n, m, outputs),
        )
        self.sy = self.sx[self.tracked]
        priority = np.maximum(bundle.priority[point], LEAST_PRIORITY)
        self.output_weight = priority / bundle.output_scale * self.sy
        effect = self._input_effect()
        input_weight = np.sqrt(bundle.gamma) * 100 / (bundle.u_max - bundle.u_min) * self.su
        self.input_weight = np.maximum(input_weight, LEAST_INPUT_WEIGHT * effect)
        self.decay = np.exp(-bundle.sample_time / bundle.tau[point])
        least = LEAST_DECAY * max(1, (effect / self.input_weight).max())
        self.heights = np.maximum(self.decay ** np.arange(bundle.horizon)[:, None], least)

    def problem(self) -> Problem:
        theta, horizon, outputs = self.theta, self.horizon, len(self.tracked)
        # The signals: Y_0, the inputs, then the states from x_1 on.
        predicted = np.vstack([*horizon.u, *horizon.x[1:]])
        units = np.r_[self.sy, np.tile(self.su, len(horizon.u)), np.tile(self.sx, len(horizon.u))]
        pick = np.eye(theta.size + len(units))
        signals = pick[theta.size :] / units[:, None]
        x0, u_before = pick[theta.x] / self.sx[:, None], pick[theta.u_before] / self.su[:, None]
        trajectory = (
            horizon.x[0].T @ x0 + horizon.u_before.T @ u_before + predicted.T @ signals[outputs:]
        )
        offset = pick[theta.offset] / self.sx[:, None]
        y = horizon.x[:-1, self.tracked] @ (trajectory + horizon.from_offset @ offset)
        envelope = self.heights[:, :, None] * signals[:outputs]
        x_target, u_target = self._target()
        smoothing = self.bundle.smoothness[self.point] * self.output_weight
        damping = self.bundle.damping[self.point] * self.input_weight
        cost = np.vstack([
            *(self.output_weight[:, None] * envelope),
            *(self.input_weight[:, None] * (horizon.u @ trajectory - u_target @ offset)),
            *(damping[:, None] * (horizon.moves @ trajectory)),
            *(smoothing[:, None] * (y[1:] - self.decay[:, None] * y[:-1])),
        ])  # fmt: skip
        floor = pick[theta.floor] / self.sy[:, None] - envelope[0]
        envelope_rows = np.vstack([floor, *(y - envelope)[1:], *(-y - envelope)[1:]])
        limit_rows, limit, slack, give = self._limit_rows(trajectory, pick)
        rows = np.vstack([limit_rows, envelope_rows])
        from_solution, from_parameters = self._solved(cost, units, predicted)
        # Every input has rows, so only states that nothing limits are dropped.
        used = rows[:, theta.size :].any(axis=0)
        # Each output's envelope has a slack, after those of the limits. The floor needs none.
        index = np.arange(len(envelope_rows))
        target = np.vstack([self.sx[:, None] * x_target, self.su[:, None] * u_target]) / self.sx
        return Problem(
            from_solution[used],
            from_parameters[used],
            rows[:, np.r_[np.ones(theta.size, bool), used]],
            np.pad(limit, (0, len(index)), constant_values=-1),
            np.r_[slack, slack.max() + 1 + index % outputs],
            np.r_[give, (index >= outputs) / ENVELOPE_SLACK_WEIGHT],
            self.decay,
            self.limits.on_trim @ target,
        )

    def _input_effect(self) -> Array:
        """By input: the most that a pulse of one spread moves a state, weighted as an output."""
        m = len(self.su)
        pulse = self.horizon.x @ self.horizon.from_inputs[:, m : 2 * m]
        return self.output_weight.max() * np.abs(pulse).max(axis=(0, 1))

    def _target(self) -> tuple[Array, Array]:
        """The steady state and input, for a unit offset, with the outputs on their trims."""
        n, m = self.b.shape
        balance = np.hstack([np.eye(n) - self.a, -self.b])
        weight = np.zeros(n + m)
        weight[self.tracked], weight[n:] = (
            self.output_weight,
            np.sqrt(TARGET_DAMPING) * self.input_weight,
        )
        some = np.linalg.pinv(balance)
        others = np.linalg.svd(balance)[2][n:].T
        target = (
            some - others @ np.linalg.lstsq(weight[:, None] * others, weight[:, None] * some)[0]
        )
        return target[:n], target[n:]

    def _limit_rows(self, trajectory: Array, pick: Array) -> tuple[Array, Indices, Indices, Array]:
        """The rows, and each one's limit, slack and give."""
        bundle, at, limits = self.bundle, self.at, self.limits
        unit, count = limits.per_row(self.spread), bundle.terminal_rows[at]
        stored = bundle.terminal_normal, bundle.terminal_limit, bundle.terminal_margin
        terminal = Rows(*(part[at][:count] for part in stored)).scaled(self.spread, unit)
        rows, step = hard_rows(self.horizon, limits, bundle.margin[at] / unit, terminal)
        one = pick[self.theta.one]
        room = (np.outer(limits.bound, one) - limits.on_trim @ pick[self.theta.trim]) / unit[
            :, None
        ]
        # Each state limit has a slack, then all input limits share one, and all terminal rows one.
        state_limits = int(limits.on_state.sum())
        kinds = [step == bundle.horizon, rows.limit >= state_limits]
        slack = np.select(kinds, [state_limits + 1, state_limits], rows.limit)
        # A state's give shrinks along the horizon, or there would be no reason to come back.
        give = np.select(
            kinds,
            [1 / TERMINAL_SLACK_WEIGHT, (step > 0) / INPUT_SLACK_WEIGHT],
            1 / STATE_SLACK_WEIGHT / np.maximum(step, 1),
        )
        matrix = rows.normal @ trajectory + np.outer(rows.margin, one) - room[rows.limit]
        return matrix, rows.limit, slack, give

    def _solved(self, cost: Array, units: Array, predicted: Array) -> tuple[Array, Array]:
        """The signals as a function of s and of θ, for the cost ‖cost @ (θ, signals)‖²."""
        theta, horizon, outputs, m = self.theta, self.horizon, len(self.tracked), len(self.su)
        inputs = predicted @ horizon.from_inputs[:, m:]
        from_v = np.zeros((len(units), outputs + inputs.shape[1]))
        from_v[:outputs, :outputs], from_v[outputs:, outputs:] = np.eye(outputs), inputs
        from_theta = np.zeros((len(units), theta.size))
        from_theta[outputs:, theta.x] = predicted @ horizon.from_state / self.sx
        from_v, from_theta = units[:, None] * from_v, units[:, None] * from_theta
        on_theta, on_signals = np.hsplit(cost, [theta.size])
        q, r = np.linalg.qr(on_signals @ from_v)
        to_signals = from_v @ np.linalg.inv(r)
        optimum = from_theta - to_signals @ q.T @ (on_theta + on_signals @ from_theta)
        return to_signals * np.abs(np.diag(r)).mean(), optimum
