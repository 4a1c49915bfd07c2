"""Fitting Θ = [A B] in x⁺ = A x + B u to scaled samples."""

from dataclasses import replace

import numpy as np

from airpath.core.arrays import Array
from airpath.logs.samples import Samples
from airpath.models.dynamics import HUGE, Dynamics
from airpath.models.experiment import segment_rows, signals_of, window_starts
from airpath.models.least_squares import Effort, minimise

PREDICTION_STEPS = 30
EFFORT = Effort(steps=40, least_gain=1e-8, tries=18, growth=10)
NO_RESIDUAL = 1e-9  # of a state's spread; anything smaller is rounding
EXACT = 1e-5  # of a state's spread; what the digits of a noise-free log leave


def scaled(samples: Samples, trim: Array, spread: Array) -> Samples:
    x, u = np.hsplit((signals_of(samples) - trim) / spread, [samples.x.shape[1]])
    return replace(samples, x=x, u=u)


def least_squares(data: Samples) -> Array:
    rows = window_starts(data.segment, 1)
    return np.linalg.lstsq(signals_of(data)[rows], data.x[rows + 1], rcond=1e-10)[0].T.astype(float)


def residuals(theta: Array, data: Samples) -> Array:
    """One-step residuals, a row for each of `window_starts(segment, 1)`."""
    rows = window_starts(data.segment, 1)
    found = data.x[rows + 1] - signals_of(data)[rows] @ theta.T
    return np.where(np.abs(found).max(axis=0) > NO_RESIDUAL, found, 0.0)


def free_run(theta: Array, data: Samples) -> Array:
    """The states from the inputs alone, each segment starting at its first measured state."""
    model, x = Dynamics(theta[None], data.u.shape[1]), data.x.copy()
    z = signals_of(data)
    for rows in segment_rows(data.segment):
        x[rows[1:]] = model.run(z[rows[:1]], data.u[rows[:-1]])
    return x


def fit_percent(measured: Array, simulated: Array) -> Array:
    """100 (1 − ‖x − x_sim‖ / ‖x − mean‖) for each state."""
    error = np.linalg.norm(measured - simulated, axis=0)
    movement = np.linalg.norm(measured - measured.mean(axis=0), axis=0)
    return 100 * (1 - np.where(error > NO_RESIDUAL, error, 0) / np.maximum(movement, NO_RESIDUAL))


class MultiStepError:
    """The squared error of predictions 1 to `steps` ahead, started from every sample.

    It is taken relative to that of the least-squares model Θ₀, and ‖Θ − Θ₀‖² is added. Without
    that pull, a point of fit is bought with large coefficients that cancel only while the states
    move together as in the log; on a load step they do not, and the controller chatters.
    """

    def __init__(self, data: Samples, steps: int = PREDICTION_STEPS) -> None:
        while steps > 1 and len(window_starts(data.segment, steps)) < len(data.x) / 2:
            steps = steps * 2 // 3
        rows = window_starts(data.segment, steps)[:, None] + np.arange(steps + 1)
        windows = signals_of(data)[rows]
        # Errors are linear in a window's values, so the rows of the QR factor have the same
        # sum of squares as all the windows, and their number does not grow with the log.
        compressed = np.asarray(np.linalg.qr(windows.reshape(len(rows), -1), mode="r"))
        self._windows = compressed.reshape(len(compressed), steps + 1, -1).swapaxes(0, 1)
        self._states = data.x.shape[1]
        self.plain = least_squares(data)
        # A row that fits every sample can only get worse, so it is not refined.
        self.free_rows = np.abs(residuals(self.plain, data)).max(axis=0) > EXACT

    def minimise(self, start: Array) -> Array:
        if not self.free_rows.any():
            return self.plain
        free, plain = np.repeat(self.free_rows, self.plain.shape[1]), self.plain.ravel()
        pull = np.sum(self._errors(self._regressors(self.plain)) ** 2)

        def whole(values: Array) -> Array:
            np.place(theta := self.plain.copy(), free, values)
            return theta

        def judged(values: Array) -> tuple[float, Array]:
            z = self._regressors(whole(values))
            return np.sum(self._errors(z) ** 2) + pull * np.sum((values - plain[free]) ** 2), z

        def normal_equations(values: Array, z: Array) -> tuple[Array, Array]:
            curvature, slope = self._normal_equations(whole(values), z)
            curvature = curvature[np.ix_(free, free)] + pull * np.eye(len(values))
            return curvature, slope.ravel()[free] + pull * (values - plain[free])

        return whole(minimise(judged, normal_equations, start.ravel()[free], EFFORT))

    def _regressors(self, theta: Array) -> Array:
        """The windows with every state but the first replaced by its prediction."""
        z = self._windows.copy()
        for j in range(len(z) - 1):
            z[j + 1, :, : self._states] = np.clip(z[j] @ theta.T, -HUGE, HUGE)
        return z

    def _errors(self, z: Array) -> Array:
        """(step, window, state), for these regressors."""
        return z[1:, :, : self._states] - self._windows[1:, :, : self._states]

    def _normal_equations(self, theta: Array, z: Array) -> tuple[Array, Array]:
        """JᵀJ, and Jᵀ errors shaped like Θ, without forming the errors' Jacobian J.

        A change D of Θ moves prediction j + 1 by Σ_k≤j A^(j−k) D z_k. So JᵀJ is a sum over pairs
        of steps, of a product of powers of A times a product of regressors.
        """
        n, width, steps = *theta.shape, len(z) - 1
        a, carried = theta[:, :n], self._errors(z)
        spreading = np.zeros((steps, n, steps, n))  # [j, :, k, :] is A^(j−k)
        for j in range(steps):
            spreading[j] = np.clip(np.tensordot(a, spreading[j - 1], 1), -HUGE, HUGE)
            spreading[j, :, j] = np.eye(n)
        for j in reversed(range(steps - 1)):
            carried[j] += np.clip(carried[j + 1] @ a, -(HUGE**2), HUGE**2)
        of_powers = _products(spreading.reshape(steps * n, steps, n))
        of_regressors = _products(z[:-1].swapaxes(0, 1))
        curvature = np.einsum("kali,kblj->abij", of_powers, of_regressors, optimize=True)
        slope = np.tensordot(carried, z[:-1], axes=([0, 1], [0, 1]))
        return curvature.reshape(n * width, -1), slope


def _products(values: Array) -> Array:
    """(step, a, step, b): the sum over the first axis of (row, step, a) times (row, step, b)."""
    flat = values.reshape(len(values), -1)
    return (flat.T @ flat).reshape(values.shape[1:] * 2)
