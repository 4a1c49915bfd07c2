"""Fitting Θ = [A B] in x⁺ = A x + B u to scaled samples."""

from dataclasses import replace

import numpy as np

from airpath.arrays import Array
from airpath.identification.experiment import segment_rows, signals_of, window_starts
from airpath.logs.samples import Samples

PREDICTION_STEPS = 30
NO_RESIDUAL = 1e-9  # of a state's spread; anything smaller is rounding
EXACT = 1e-5  # of a state's spread; what the digits of a noise-free log leave
_HUGE = 1e9  # spreads; where a diverging prediction is cut off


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
    a, b = np.hsplit(theta, [len(theta)])
    x, forced = data.x.copy(), data.u @ b.T
    for rows in segment_rows(data.segment):
        for k in rows[:-1]:
            x[k + 1] = np.minimum(np.maximum(a @ x[k] + forced[k], -_HUGE), _HUGE)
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
        from scipy.optimize import least_squares as minimise_squares  # slow to import

        if not self.free_rows.any():
            return self.plain
        free = np.repeat(self.free_rows, self.plain.shape[1])
        pull = np.linalg.norm(self._errors(self.plain)) * np.eye(free.sum())

        def theta(change: Array) -> Array:
            values = self.plain.flatten()
            values[free] += change
            return values.reshape(self.plain.shape)

        found = minimise_squares(
            lambda change: np.concatenate([self._errors(theta(change)), pull @ change]),
            (start - self.plain).ravel()[free],
            lambda change: np.vstack([self._jacobian(theta(change))[:, free], pull]),
            method="lm",
            ftol=1e-7,
            max_nfev=40,
        )
        return theta(found.x)

    def _regressors(self, theta: Array) -> Array:
        """The windows with every state but the first replaced by its prediction."""
        z = self._windows.copy()
        for j in range(len(z) - 1):
            z[j + 1, :, : self._states] = np.clip(z[j] @ theta.T, -_HUGE, _HUGE)
        return z

    def _errors(self, theta: Array) -> Array:
        return (self._regressors(theta) - self._windows)[1:, :, : self._states].ravel()

    def _jacobian(self, theta: Array) -> Array:
        n, z = self._states, self._regressors(theta)
        slopes = np.zeros((len(z), z.shape[1], n, theta.size))
        for j in range(len(z) - 1):
            slopes[j + 1] = theta[:, :n] @ slopes[j]
            for i, row_of_theta in enumerate(np.split(slopes[j + 1], n, axis=2)):
                row_of_theta[:, i] += z[j]
        return slopes[1:].reshape(-1, theta.size)
