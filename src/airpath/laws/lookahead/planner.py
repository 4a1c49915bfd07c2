"""The look-ahead law: an MPC on the lagged model, whose state is the measured past."""

from functools import partial

import numpy as np

from airpath.core.arrays import Array
from airpath.laws.lookahead.cost import blocks
from airpath.laws.lookahead.points import Local, Parameters, prepare
from airpath.mpc.basis import Basis
from airpath.mpc.online import Decision, Sample, within
from airpath.mpc.plausible import plausible_deviation
from airpath.mpc.problem import BINDING
from airpath.mpc.solver import Budget, Solver, tempered

GIVEN_WAY = 1e-3  # spreads; a soft row always gives a little, and this much counts
SLEW_USED = 0.99  # by the reach, so that its row never coincides with the slew's


class Planner:
    _fresh: bool  # whether the past holds a single reading
    _surprised: bool  # by the last reading
    _blind: bool  # whether the last states in the past are the model's own
    _suspect: Array | None  # a reading that waits for the next to bear it out

    def __init__(self, basis: Basis) -> None:
        self._basis, self._tracked = basis, np.array(basis.signals.tracked)
        self._n, self._m = n, m = basis.signals.n, basis.signals.m
        self._inputs = slice(n, n + m)
        self._locals = [prepare(basis, point) for point in basis.grid.points]
        self._solver = Solver([local.problem for local in self._locals], relaxed=True)
        self._at = Parameters(basis)
        self._theta = np.zeros(self._at.size)
        self._limits = limits = basis.signals.limits
        self._on_trim, self._plausible = limits.on_trim, plausible_deviation(basis)[:n]
        # The limits list the states, then each input's min and max, then the slews.
        first = int(limits.on_state.sum())
        self._lows, self._highs = (slice(first + i, first + 2 * m, 2) for i in (0, 1))
        self._on_x, self._x_bound = self._on_trim[:first, :n], limits.bound[:first]
        self._on_outputs = [
            (limit, basis.signals.tracked.index(column), float(limits.sign[limit]))
            for limit, column in enumerate(limits.column.tolist())
            if column in basis.signals.tracked
        ]
        self._slew = SLEW_USED * basis.signals.u_slew
        self.unknowns = self._solver.unknowns

    def restart(self, taking_over: bool) -> None:
        self._trim: Array | None = None  # of the last sample; None until there is a measurement
        self._solver.forget()

    def observe(self, sample: Sample) -> None:
        """Add the sample to the past. The model's own prediction stands in for a missing state."""
        if self._trim is None:
            self._start(sample)
            return
        local, past, n = self._locals[sample.point], self._past, self._n
        past[-1, self._inputs] = sample.u
        past[:-1] = past[1:]
        past[-1, self._inputs.stop :] = sample.v
        # This sample is what became of the last one's operating point.
        trim, self._trim = self._trim, sample.trim
        deviations = past - trim
        expected = past[-1, :n] - local.residual.dot((deviations - self._learnt).ravel())
        error = None if sample.x is None else sample.x - expected
        surprised = error is not None and not within(error, local.surprise)
        if surprised and self._fresh:  # the first reading was the wild one, or this is
            self._start(sample)
            return
        if error is None or (surprised and not self._surprised):
            past[-1, :n] = trim[:n] + np.clip(
                expected - trim[:n], -self._plausible, self._plausible
            )
            self._suspect = None if sample.x is None else sample.x.copy()
            self._blind |= error is None
            error = None
        else:
            past[-1, :n] = sample.x
            if self._blind:  # the plant has drifted from the model, and has not jumped
                past[:-1, :n] += error
                self._learnt[:, :n] += error
                error = None
            elif surprised and self._suspect is not None and not local.gains:
                past[-2, :n] = self._suspect
            self._suspect, self._blind = None, False
        self._surprised, self._fresh = surprised, False
        self._learn(local, trim, error)
        self._centre += local.centre_rate * (sample.u - trim[self._inputs] - self._centre)
        self._rest *= 1 - local.centre_rate

    def decide(self, sample: Sample, present: int, budget: Budget) -> Decision | None:
        local, theta, at = self._locals[sample.point], self._theta, self._at
        problem, trim = local.problem, sample.trim
        room = local.bound - self._on_trim.dot(trim[: self._inputs.stop])
        theta[at.past] = (self._past[1:] - trim).ravel()
        theta[at.offset] = local.residual.dot(self._learnt.ravel())
        theta[at.doubt] = local.residual.dot(self._doubt.ravel())
        theta[at.rest], theta[at.room] = self._rest, room
        held_back = self._aim(sample.setpoint, room)
        self._narrow(local, sample.u - trim[self._inputs], room)
        s, finished = self._solver.solve(sample.point, theta, budget)
        if s is None:
            return None
        signals, gave_way = problem.signals(s, theta), []
        if np.count_nonzero(s):
            excess = problem.excess(theta, signals)
            gave_way = problem.limits_of((excess > GIVEN_WAY) & (problem.give > 0))
            if sample.setpoint is not None:
                binding = problem.limits_of(problem.lasting & (excess > BINDING))
                held_back += [i for i in binding if theta[at.room][i] == room[i]]  # not the reach
        if sample.x is not None and np.count_nonzero(
            past := self._on_x.dot(sample.x) > self._x_bound
        ):
            gave_way = sorted({*gave_way, *np.flatnonzero(past).tolist()})
        u = trim[self._inputs] + signals[: self._m]
        x = (self._past[-1, : self._n] if sample.x is None else sample.x).copy()
        return Decision(
            u if finished else tempered(u, sample.u, self._basis.signals, budget),
            sample.point,
            "optimal" if finished and not gave_way else "relaxed",
            gave_way,
            sorted(set(held_back)),
            partial(_forecast, local, at, trim, theta.copy(), signals, x),
        )

    def coast(self, sample: Sample, budget: Budget) -> Array:
        """On its own predictions, the law settles on the inputs that carry the learnt load."""
        if self._trim is None:
            return sample.trim[self._inputs]
        found = self.decide(sample, sample.point, budget)
        return found.u if found else sample.u

    def _start(self, sample: Sample) -> None:
        """Take the plant to be at rest, so that the first move is no bump.

        A small error from the setpoint may be noise, so it comes in as a surprise, through the
        filters. As a known error, it would be answered at full strength.
        """
        if sample.x is None:
            return
        local, tracked, trim = self._locals[sample.point], self._tracked, sample.trim
        self._trim, rest = trim, np.concatenate((sample.x, sample.u, sample.v)) - trim
        error = rest[tracked] - (0 if sample.setpoint is None else sample.setpoint)
        rest[tracked] -= np.clip(error, -local.small_error, local.small_error)
        # The loads, as a past whose residual is the offset under any point's model.
        self._learnt = np.tile(rest, (self._at.lags + 1, 1))
        self._doubt = np.zeros_like(self._learnt)  # likewise, for what was taken for noise
        self._past = self._learnt + trim  # oldest first; see laws/lookahead/cost.py
        if not local.gains:
            self._past[-1, : self._n] = sample.x
            self._learn(local, trim, None)
        self._centre, self._rest = rest[self._inputs].copy(), rest[self._inputs].copy()
        self._fresh, self._surprised, self._blind = True, False, False
        self._suspect = None

    def _learn(self, local: Local, trim: Array, surprise: Array | None) -> None:
        if not (gains := local.gains):
            news = self._past - trim - self._learnt + self._doubt
            self._learnt += local.rate * news
            self._doubt = local.doubted * news
        elif surprise is not None:
            offset = local.residual.dot(self._learnt.ravel()) + gains.offset.dot(surprise)
            self._past[1:, : self._inputs.stop] += gains.past.dot(surprise)
            self._learnt[:, : self._inputs.stop] = gains.loads.dot(offset)
            self._learnt[:, self._inputs.stop :] = 0

    def _aim(self, setpoint: Array | None, room: Array) -> list[int]:
        """Set the setpoint, cut to the outputs' own limits. Returns the limits that cut it."""
        aim, stops = self._theta[self._at.setpoint], []
        aim[:] = 0 if setpoint is None else setpoint
        for limit, output, sign in self._on_outputs if setpoint is not None else ():
            if sign * aim[output] > room[limit]:
                aim[output] = sign * room[limit]
                stops.append(limit)
        return stops

    def _narrow(self, local: Local, u: Array, room: Array) -> None:
        """Keep the inputs within reach of their centre: far from its log, a local model is wrong.

        After a jump of the trim, they get there as fast as the slew allows.
        """
        narrowed, lowest, highest = self._theta[self._at.room], -room[self._lows], room[self._highs]
        low = np.minimum(np.minimum(self._centre - local.reach, u + self._slew), highest)
        high = np.maximum(np.maximum(self._centre + local.reach, u - self._slew), lowest)
        narrowed[self._lows], narrowed[self._highs] = (
            -np.maximum(low, lowest),
            np.minimum(high, highest),
        )


def _forecast(
    local: Local,
    at: Parameters,
    trim: Array,
    theta: Array,
    signals: Array,
    now: Array,
    first: Array,
) -> Array:
    model, n, m = local.dynamics, local.dynamics.states, local.dynamics.inputs
    past = theta[at.past].reshape(at.lags, at.width)
    forcing = np.tile(past[-1, n:], (local.horizon, 1))
    planned = signals[: len(local.steps) * m].reshape(-1, m)
    forcing[:, :m] = planned[blocks(local.steps, local.horizon)]
    forcing[0, :m] = first - trim[n : n + m]
    spread = local.spread
    offset, pulse = theta[at.offset] / spread[:n], -theta[at.doubt] / spread[:n]
    x = model.run(past / spread, forcing / spread[n:], offset, pulse)
    return np.vstack([now, trim[:n] + spread[:n] * x])
