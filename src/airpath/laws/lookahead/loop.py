"""The look-ahead law without limits is linear, so its frequency response judges a tuning.

With q the delay of one sample, the model is (I − qA) x = qB u + w, and G = (I − qA)⁻¹ qB.
The law is (1 − q) u = K_x x + K_u u + K_d d + K_k k + K_r r. With T = (1 − (1−ρ) q)(1 − (1−σ) q),
the offset is d = ρσ w / T and the doubt is k = (1−ρ)(1−σ)(1 − q) w / T: the best prediction of a
w with (1 − q) w = T × white noise, as in Clarke's generalised predictive control. On the model,
Φ = (1 − q) I − K_u − K_x G carries the whole loop.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from airpath.core.arrays import Array
from airpath.laws.lookahead.cost import Cost

MOST_PEAK = 1.7
MOST_NOISE_TRAVEL = 0.55
DEAD_TIME_ERROR = 0.25
MOST_PEAK_WITH_ERROR = 3.0  # a loop that is only just stable rings for ever


@dataclass(frozen=True)
class Margins:
    """Each input's loop is opened with the others closed, and the worst counts."""

    peak_sensitivity: float
    gain_margin: float  # the factor, up or down, that the loop stands
    delay_margin: float  # samples
    noise_travel: float  # percent of their ranges in a sample, RMS of all inputs together


class Response:
    """The model at every frequency, as (frequency, row, column)."""

    def __init__(self, cost: Cost) -> None:
        model, self.cost = cost.task.dynamics, cost
        even = np.linspace(0, np.pi, 4 * len(model.taps) + 60)[1:]
        self.omega = np.union1d(np.geomspace(0.01 / cost.horizon, 3, 160), even)
        self.q = np.exp(-1j * self.omega)[:, None, None]
        self._powers = self.q[:, 0] ** np.arange(len(model.taps))
        taps = self.q * self.of(model.taps)
        self.own = np.eye(model.states) - taps[..., : model.states]
        self.driven, self.disturbed = np.split(taps[..., model.states :], [model.inputs], axis=2)
        self.from_residual = np.linalg.inv(self.own)
        self.plant = self.from_residual @ self.driven

    def of(self, taps: Array) -> Array:
        return np.tensordot(self._powers, taps, 1)

    def rms(self, response: Array) -> Array:
        """By row: the root of the summed squares of the pulse response."""
        return np.sqrt(
            np.trapezoid((np.abs(response) ** 2).sum(axis=2), self.omega, axis=0) / np.pi
        )


class Feedback:
    """All that λ decides. The nominal poles are among it: ρ and σ only add their own."""

    def __init__(self, response: Response, move_weight: float) -> None:
        cost, model = response.cost, response.cost.task.dynamics
        self.response, self.move_weight, gain = response, move_weight, cost.first_move(move_weight)
        self._on_past = gain[:, cost.past].reshape(model.inputs, len(model.taps), -1)
        by_lag = self._on_past.swapaxes(0, 1)[::-1]
        law, last = response.of(by_lag), by_lag[0][:, model.commanded]
        self.on_x, self.on_v = law[..., : model.states], law[..., model.commanded.stop :]
        self.on_offset, self.on_doubt = gain[:, cost.offset], gain[:, cost.doubt]
        on_u = law[..., model.commanded] + (response.q - 1) * last  # the newest u is the last one
        self.own = (1 - response.q) * np.eye(model.inputs) - on_u
        self.closed = np.linalg.inv(self.own - self.on_x @ response.plant)
        self._from_setpoint = self.closed @ gain[:, cost.setpoint]

    @cached_property
    def stable(self) -> bool:
        model = self.response.cost.task.dynamics
        n, width, lags = model.states, model.states + model.inputs, len(model.taps)
        past = np.eye(lags * width).reshape(lags, width, -1)
        past[-1, n:] += self._on_past[..., :width].reshape(model.inputs, -1)
        x = np.einsum("lis,lsk->ik", model.taps[::-1, :, :width], past)
        step = np.vstack([*past[1:], x, past[-1, n:]])
        while not (used := step.any(axis=0)).all():  # what nothing reads only adds poles at zero
            step = step[used][:, used]
        return bool(np.abs(np.linalg.eigvals(step)).max(initial=0) < 1)

    @cached_property
    def setpoint_error(self) -> float:
        response, task = self.response, self.response.cost.task
        error = response.plant[:, task.tracked] @ self._from_setpoint - np.eye(len(task.tracked))
        return step_error(response, error * task.scale)


class Loop:
    def __init__(
        self, feedback: Feedback, offset_rate: float, filter_rate: float, noise: Array
    ) -> None:
        """`noise` is that of `Lagged`, in spreads."""
        self.feedback, self._response, self.noise = feedback, feedback.response, noise
        self.offset_rate, self.filter_rate = offset_rate, filter_rate
        self._task, q = self._response.cost.task, self._response.q
        self._on_residual = (
            offset_rate * filter_rate * feedback.on_offset
            + (1 - offset_rate) * (1 - filter_rate) * (1 - q) * feedback.on_doubt
        ) / ((1 - (1 - offset_rate) * q) * (1 - (1 - filter_rate) * q))
        self._own = feedback.own + self._on_residual @ self._response.driven
        self._sensitivity = feedback.closed @ self._own  # at the inputs

    @cached_property
    def peak_sensitivity(self) -> float:
        """The whole matrix's peak counts over √m; unscaled, it is too strict for coupled loops."""
        whole = self._sensitivity * self._task.range / self._task.range[:, None]
        single = np.abs(np.diagonal(whole, axis1=1, axis2=2)).max()
        # The largest singular value is at most the Frobenius norm, which is far cheaper.
        suspects = whole[np.linalg.norm(whole, axis=(1, 2)) ** 2 > single**2 * whole.shape[1]]
        largest = np.linalg.norm(suspects, 2, axis=(1, 2)).max() if len(suspects) else 0
        return float(max(single, largest / np.sqrt(whole.shape[1])))

    @cached_property
    def noise_travel(self) -> float:
        response, feedback = self._response, self.feedback
        from_w = feedback.on_x @ response.from_residual + self._on_residual
        from_v = feedback.on_v - self._on_residual @ response.disturbed
        u = feedback.closed @ np.concatenate([from_w, from_v], axis=2)
        moves = response.rms((1 - response.q) * u * self.noise)
        return float(100 * np.linalg.norm(moves / self._task.range))

    @cached_property
    def load_error(self) -> float:
        error = self._response.plant[:, self._task.tracked] @ self._sensitivity
        return step_error(self._response, error * self._task.range)

    @cached_property
    def stands_dead_time_error(self) -> bool:
        """Stable and damped. By Nyquist, its phase against the nominal loop must not wind."""
        response, model = self._response, self._task.dynamics
        on_x = self.feedback.on_x + self._on_residual @ response.own
        error = DEAD_TIME_ERROR * (model.dead_time * model.strong)[:, : model.inputs]
        for delay in (error, -error):
            loop = self.feedback.closed @ (self._own - on_x @ (response.plant * response.q**delay))
            phase = np.unwrap(np.angle(np.linalg.det(loop)))
            if abs(phase[-1] - phase[0]) > 0.75 * np.pi:
                return False
            sensitivity = np.linalg.solve(loop, self._sensitivity)
            if np.abs(np.diagonal(sensitivity, axis1=1, axis2=2)).max() > MOST_PEAK_WITH_ERROR:
                return False
        return True

    @property
    def margins(self) -> Margins:
        omega, gain, delay = self._response.omega, np.inf, np.inf
        for loop in 1 / np.diagonal(self._sensitivity, axis1=1, axis2=2).T - 1:
            real = np.r_[_at_zeros(loop.imag[:-1], loop.real[:-1]), loop.real[-1]]
            gain = np.exp(np.abs(np.log(-real[real < 0]))).min(initial=gain)
            size = np.abs(loop) - 1
            lag = (np.angle(_at_zeros(size, loop)) + np.pi) / _at_zeros(size, omega)
            delay = lag.min(initial=delay)
        return Margins(self.peak_sensitivity, float(gain), float(delay), self.noise_travel)

    @property
    def strain(self) -> float:
        """Above one if the loop is less robust, or more restless, than the tuning allows."""
        return max(self.peak_sensitivity / MOST_PEAK, self.noise_travel / MOST_NOISE_TRAVEL)

    @property
    def robust(self) -> bool:
        quiet = self.noise_travel <= MOST_NOISE_TRAVEL
        return quiet and self.peak_sensitivity <= MOST_PEAK and self.stands_dead_time_error


def step_error(response: Response, error: Array) -> float:
    """The size of the weighted output errors after a step in each column.

    The peak of an error's spectrum is its summed absolute value if it keeps one sign. Its summed
    square would be ruled by the first dip, which no tuning can prevent, and overlook a slow tail.
    """
    weighted = response.cost.weight[:, None] * error / (1 - response.q)
    return float(np.abs(weighted).max(axis=0).sum())


def _at_zeros(curve: Array, values: Array) -> Array:
    """`values`, interpolated where `curve` changes sign."""
    at = np.flatnonzero(curve[:-1] * curve[1:] < 0)
    return values[at] + (values[at + 1] - values[at]) * curve[at] / (curve[at] - curve[at + 1])
