"""The steady gains of a Kalman filter for the lagged model's past and its loads. All in spreads.

    x⁺ = Σ_i A_i x_−i + B_i (u + d + w)_−i,   and the sensors read x + b + e

The loads d at the inputs and b at the states are random walks, and w and e are white. Loads that
have always been there amount to an offset, (I − ΣA) b + ΣB d, which is all that the sensors can
tell. So the filter holds that offset, and the past as it would have been under the present loads.

w outweighs e up to the frequency of the filter rate σ, and d outweighs w up to that of the offset
rate ρ. Without w, the filter would be underdamped, and would have to be slower to be as robust.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from airpath.core.arrays import Array
from airpath.laws.lookahead.parts import Kalman
from airpath.models.dynamics import Dynamics
from airpath.mpc.basis import Basis

AT_STATES = 0.3  # the steps of b, in e, where those of d are one w
LEAST_NOISE = 0.1  # of the noisiest state's
MOST_DOUBLINGS = 24


@dataclass(frozen=True)
class Gains:
    """The first two are on a reading's surprise. A signal here is a state or an input."""

    past: Array  # (lag, signal, state), the newest first
    offset: Array  # (state, state)
    loads: Array  # (signal, state): the likeliest (b, −d) behind an offset

    def padded(self, lags: int) -> Array:
        """`past` with more lags, in which only the loads are revised."""
        return np.array([*self.past, *[self.loads @ self.offset] * (lags - len(self.past))])


def kalman_part(basis: Basis, gains: list[Gains]) -> Kalman:
    return Kalman(
        past=np.array([one.padded(basis.lagged.A.shape[1]) for one in gains]),
        offset=np.array([one.offset for one in gains]),
        loads=np.array([one.loads for one in gains]),
    )


def kalman_gains(model: Dynamics, noise: Array, offset_rate: float, filter_rate: float) -> Gains:
    """The rates set the noises: d is learnt at about the first, and w takes the second's share."""
    taps, noise = model.taps[:, :, : model.commanded.stop], noise[: model.states]
    noise = np.maximum(noise / (noise.max() or 1), LEAST_NOISE)
    return _gains(taps.tobytes(), taps.shape, noise.tobytes(), offset_rate, filter_rate)


@lru_cache(1024)  # a calibration asks for the same ones again and again
def _gains(
    of_taps: bytes, shape: tuple[int, ...], of_noise: bytes, offset_rate: float, filter_rate: float
) -> Gains:
    taps, noise, (lags, n, width) = (
        np.frombuffer(of_taps).reshape(shape),
        np.frombuffer(of_noise),
        shape,
    )
    e, to_offset = noise**2, np.eye(n, width) - taps.sum(axis=0)
    white = _white(taps, e, _frequency(filter_rate))
    walks = np.r_[AT_STATES**2 * e, [white] * (width - n)] * _frequency(offset_rate) ** 2
    # A load enters after its input's dead time, so only the lags from there on need an estimate.
    used = np.asarray(taps.any(axis=1))
    kept = np.maximum.accumulate(used[::-1])[::-1]
    kept[1:, n:] &= np.maximum.accumulate(used[:-1, n:])
    kept[0] = np.arange(width) < n
    # The filter's errors, as the columns: those of the past that are kept, then the offset's.
    pick = np.zeros((lags, width, kept.sum() + n))
    pick[kept] = np.eye(kept.sum(), kept.sum() + n)
    offset = np.eye(n, kept.sum() + n, kept.sum())
    following = np.concatenate([0 * pick[:1], pick[:-1]])
    following[0, :n] = np.einsum("lis,lsk->ik", taps, pick) + offset
    transition = np.vstack([following[kept], offset])
    # What a unit step of each load does to them.
    shift = transition @ (pick.sum(axis=0).T + offset.T @ to_offset)
    # What a unit of w at each input does to the next sample's errors.
    first = used[:, n:].argmax(axis=0)
    blip = np.zeros((lags + 1, width, width - n))
    blip[first + 1, n + np.arange(width - n), np.arange(width - n)] = 1
    blip[0, :n] = taps[first, :, n + np.arange(width - n)].T
    blip = np.pad(blip[:-1][kept], ((0, n), (0, 0)))
    driving = (shift * walks) @ shift.T + white * blip @ blip.T
    spread = _riccati(transition, driving, e)
    gain = np.linalg.solve(spread[:n, :n] + np.diag(e), spread[:n]).T.astype(float)
    loads = np.linalg.solve((to_offset * walks) @ to_offset.T, to_offset * walks).T
    beyond = ~np.maximum.accumulate(used[::-1])[::-1] & (np.arange(lags) > 0)[:, None]
    return Gains(pick @ gain + beyond[..., None] * (loads @ gain[-n:]), gain[-n:], loads)


def _frequency(rate: float) -> float:
    return float(-np.log1p(-min(rate, 0.95)))


def _white(taps: Array, e: Array, omega: float) -> float:
    """The variance of a w that outweighs the noise up to this frequency."""
    lags, n, width = taps.shape
    above = np.geomspace(omega, np.pi, 12)
    model = np.tensordot(np.exp(-1j * np.outer(above, np.arange(1, lags + 1))), taps, 1)
    plant = np.linalg.solve(np.eye(n) - model[..., :n], model[..., n:])
    heard = (np.abs(plant) ** 2 / e[:, None]).sum(axis=(1, 2)).max()
    return min(n, width - n) / max(heard, 1e-9)


def _riccati(transition: Array, driving: Array, e: Array) -> Array:
    """The covariance before a reading of the first states, by doubling the time in each pass.

    SciPy's solver takes ten times as long, and fails on some models with many lags.
    """
    a, p, eye = transition.T, driving, np.eye(len(driving))
    g = np.diag(np.pad(1 / e, (0, len(p) - len(e))))
    for _ in range(MOST_DOUBLINGS):
        of_a, of_g = np.hsplit(np.linalg.solve(eye + g @ p, np.hstack([a, g])), 2)
        a, g, p = a @ of_a, g + a @ of_g @ a.T, p + (more := a.T @ p @ of_a)
        if np.abs(more[: len(e)]).max() <= 1e-7 * np.abs(p[: len(e)]).max():
            break
    return p
