"""The bundle's content. A field with dimensions is a NetCDF variable; any other is an attribute.

A variable is None, and is not in the file, if its part was not built: the paper's models, sets and
margins under the look-ahead law without guard, each law's tuning under the other, and the lagged
models and the loop review in the first release's bundles.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from airpath.core.arrays import Array, Indices
from airpath.core.errors import AirpathError, suggestion
from airpath.core.tuning import PARAMETERS, Tuning
from airpath.laws.lookahead.cost import Cost, Task
from airpath.laws.lookahead.loop import Feedback, Loop, Response
from airpath.models.lagged.model import Dynamics

FORMAT_VERSION = 2  # the newest that is read; a bundle gets the lowest that serves it

Names = list[str]
_STATE, _INPUT, _LIMIT = "state_unit", "input_unit", "limit_unit"
_DISTURBANCE = "disturbance_unit"
_LAGGED = "x+ = sum over lags of (A x + B u + D v) + w, with the signals that many samples ago"


def _variable(dimensions: str, units: str, description: str) -> Any:
    """`units` is a unit, or names the variables that hold the units."""
    about = {"dimensions": dimensions.split(), "units": units, "description": description}
    return field(default=None, metadata=about)


def _text(dimensions: str, description: str) -> Any:
    return _variable(dimensions, "", description)


@dataclass(frozen=True, kw_only=True)
class FirstFields:
    """The fields of the first release, in the order of its digest. Add none here."""

    name: str
    version: str
    description: str
    sample_time: float
    use: str
    share: float
    gamma: float
    offset_free: int
    hysteresis: float
    config: str
    libraries: str

    point: Names = _text("point", "operating point")
    axis: Names = _text("axis", "schedule axis")
    state: Names = _text("state", "measured state")
    next_state: Names = _text("next_state", "state one sample later")
    input: Names = _text("input", "actuator")
    output: Names = _text("output", "tracked state")
    limit: Names = _text("limit", "position or slew limit")
    method: Names = _text("method", "tightening method")
    sign: Names = _text("sign", "sign of the disturbance")
    step: Indices = _variable("step", "1", "prediction step, 0 to the horizon")
    axis_unit: Names = _text("axis", "unit of the axis")
    state_unit: Names = _text("state", "unit of the state")
    input_unit: Names = _text("input", "unit of the input")
    limit_unit: Names = _text("limit", "unit of the limited signal")

    operating_point: Array = _variable("point axis", "axis_unit", "place on the schedule")
    x_min: Array = _variable("state", _STATE, "lower limit; -inf for none")
    x_max: Array = _variable("state", _STATE, "upper limit; inf for none")
    u_min: Array = _variable("input", _INPUT, "lower limit")
    u_max: Array = _variable("input", _INPUT, "upper limit")
    u_slew: Array = _variable("input", _INPUT, "largest change in one sample; inf for none")

    log: Names = _text("point", "path of the log in the study")
    log_sha256: Names = _text("point", "SHA-256 of the log")
    validation: Names = _text("point", "path of the validation log, if there is one")
    validation_sha256: Names = _text("point", "SHA-256 of the validation log")
    warnings: Names = _text("point", "what needs attention, one item a line")
    trim_source: Names = _text("point", "where the trim came from")
    model_origin: Names = _text("point", "the start from which the model was refined")
    solver: Names = _text("point", "solver of the maximal sets")

    x_trim: Array = _variable("point state", _STATE, "steady state")
    u_trim: Array = _variable("point input", _INPUT, "steady input")
    x_trim_low: Array = _variable("point state", _STATE, "least trim that is verified")
    x_trim_high: Array = _variable("point state", _STATE, "greatest trim that is verified")
    u_trim_low: Array = _variable("point input", _INPUT, "least trim that is verified")
    u_trim_high: Array = _variable("point input", _INPUT, "greatest trim that is verified")
    x_spread: Array = _variable("point state", _STATE, "standard deviation in training")
    u_spread: Array = _variable("point input", _INPUT, "standard deviation in training")
    room: Array = _variable("point limit", _LIMIT, "least distance from a verified trim")

    A: Array = _variable("point next_state state", f"{_STATE}/{_STATE}", "x+ = A x + B u + w")
    B: Array = _variable("point next_state input", f"{_STATE}/{_INPUT}", "x+ = A x + B u + w")
    K: Array = _variable("point input state", f"{_INPUT}/{_STATE}", "u = K x past the horizon")
    fit: Array = _variable("point state", "%", "free-run fit of the law's model in validation")
    observed_low: Array = _variable("point state", _STATE, "least one-step residual, or zero")
    observed_high: Array = _variable("point state", _STATE, "greatest one-step residual, or zero")

    unavailable: Names = _text("method point", "why the method has no result; empty if it has")
    maximal_low: Array = _variable("method point state", _STATE, "low corner of the maximal set")
    maximal_high: Array = _variable("method point state", _STATE, "high corner of the maximal set")
    coverage: Array = _variable("method point", "1", "share of residuals in the maximal set")
    policy: Array = _variable(
        "method point sign move input state",
        f"{_INPUT}/{_STATE}",
        "input at each move of the horizon for a unit disturbance in the state",
    )
    margin: Array = _variable("method point step limit", _LIMIT, "tightening of the limit")
    final_margin: Array = _variable("method point limit", _LIMIT, "bound on all steps' margins")

    terminal_rows: Indices = _variable("method point", "1", "rows in use; the rest is padding")
    terminal_normal: Array = _variable(
        "method point terminal_row state_then_input",
        f"{_LIMIT}/{_STATE} and {_LIMIT}/{_INPUT}",
        "normal @ (x_N, u_N-1) <= present room of terminal_limit - terminal_margin",
    )
    terminal_limit: Indices = _variable("method point terminal_row", "1", "index of its limit")
    terminal_margin: Array = _variable("method point terminal_row", _LIMIT, "its margin")
    proof_row: Indices = _variable(
        "method point claim term", "1", "terminal rows whose weighted sum implies the claim"
    )
    proof_weight: Array = _variable(
        "method point claim term",
        f"{_LIMIT}/{_LIMIT}",
        "claims: each limit holds at step N, then each terminal row holds one sample later",
    )

    scp_history: Array = _variable(
        "point iteration", "1", "sum of log(facet / observed facet); the start comes first"
    )
    scp_bound: Array = _variable("point", "1", "optimum of the convex bound")
    scp_gap: Array = _variable("point", "1", "bound minus the best of scp_history")
    scp_stop: Names = _text("point", "why the iteration stopped")

    pair_point: Names = _text("pair side", "two neighbouring points")
    switching_share: Array = _variable(
        "pair side limit", "1", "extra margin of Theorem 2 for entering that side, over its room"
    )
    switching_box: Array = _variable(
        "method pair state", _STATE, "half-width of a box in which both points are feasible"
    )

    output_scale: Array = _variable("output", _STATE, "range of the output over the map")
    tau: Array = _variable("point output", "s", "time constant of the envelope")
    priority: Array = _variable("point output", "1", "weight of the envelope; sums to one")
    smoothness: Array = _variable("point output", "1", "weight of a smooth decay")
    damping: Array = _variable("point input", "1", "weight of the input's moves; 0 in the paper")
    adaptation: Array = _variable("point", "1", "rate of learning the offset in transients too")


@dataclass(frozen=True, kw_only=True)
class Bundle(FirstFields):
    law: str = "envelope"
    guard: int = 0
    max_iterations: int = 0  # 0 leaves it to the problem's size
    fallback: str = "trim"
    # The first release's bundles keep the moves that they had: no handover, and no large loads.
    carries_loads: int = 0

    disturbance: Names = field(
        default_factory=list, metadata=_text("disturbance", "measured disturbance").metadata
    )
    disturbance_unit: Names = field(
        default_factory=list, metadata=_text("disturbance", "unit of the disturbance").metadata
    )
    v_trim: Array = _variable("point disturbance", _DISTURBANCE, "usual disturbance")
    v_spread: Array = _variable("point disturbance", _DISTURBANCE, "standard deviation in training")
    v_noise: Array = _variable("point disturbance", _DISTURBANCE, "RMS noise of its sensor")

    lagged_origin: Names = _text("point", "the shape of the lagged model, and how it was fitted")
    lagged_A: Array = _variable("point lag next_state state", f"{_STATE}/{_STATE}", _LAGGED)
    lagged_B: Array = _variable("point lag next_state input", f"{_STATE}/{_INPUT}", _LAGGED)
    lagged_D: Array = _variable(
        "point lag next_state disturbance", f"{_STATE}/{_DISTURBANCE}", _LAGGED
    )
    lagged_fit: Array = _variable("point state", "%", "free-run fit of the lagged model")
    one_lag_fit: Array = _variable("point state", "%", "free-run fit of the model A, B")
    lagged_noise: Array = _variable("point state", _STATE, "RMS one-step residual in training")
    error_low: Array = _variable("point state", _STATE, "least error of the lagged predictions")
    error_high: Array = _variable("point state", _STATE, "greatest error of the lagged predictions")

    lookahead_horizon: Indices = _variable("point", "1", "samples that the law predicts")
    lookahead_margin: Array = _variable("point limit", _LIMIT, "tightening of a state's limit")
    move_weight: Array = _variable("point", "1", "weight of the inputs' moves")
    offset_rate: Array = _variable("point", "1", "share of the residual that is learnt a sample")
    filter_rate: Array = _variable("point", "1", "share of a surprise that is believed a sample")
    reach: Array = _variable("point input", "1", "spreads that an input may go from its centre")
    peak_sensitivity: Array = _variable("point", "1", "of the loop on the lagged model")
    gain_margin: Array = _variable("point", "1", "factor, up or down, that an input's loop stands")
    delay_margin: Array = _variable("point", "s", "further dead time that an input's loop stands")
    noise_travel: Array = _variable("point", "%", "RMS move from noise, of the inputs' ranges")

    test: Names = _text("test", "step in the loop review")
    review_verdict: Names = _text("point test", "sound, rings or never settles")
    review_settling: Array = _variable("point test", "s", "inf if the loop never settles")
    review_overshoot: Array = _variable("point test", "%", "of the step, or of the load's dip")
    review_travel: Array = _variable("point", "%", "mean move of all inputs in a sample, in noise")
    review_time: Array = _variable("point test sample", "s", "since the step; NaN is padding")
    review_setpoint: Array = _variable("point test output", _STATE, "setpoint after the step")
    review_x: Array = _variable("point test sample state", _STATE, "on the lagged model")
    review_u: Array = _variable("point test sample input", _INPUT, "on the lagged model")

    @property
    def format_version(self) -> int:
        """2 if the first release would run the bundle otherwise than its config says."""
        plain = (self.law, self.max_iterations, self.fallback) == ("envelope", 0, "trim")
        return 1 if plain else 2

    @property
    def guaranteed(self) -> bool:
        """Whether it holds the paper's models, sets and margins."""
        return self.law == "envelope" or bool(self.guard)

    @property
    def horizon(self) -> int:
        """The paper's, N."""
        return len(self.step) - 1

    @property
    def trim(self) -> Array:
        """(point, signal): states, then inputs."""
        return np.hstack([self.x_trim, self.u_trim])

    @property
    def spread(self) -> Array:
        return np.hstack([self.x_spread, self.u_spread])

    @property
    def full_trim(self) -> Array:
        """(point, signal): states, inputs, then disturbances."""
        return np.hstack([self.trim, self.v_trim]) if self.disturbance else self.trim

    @property
    def full_spread(self) -> Array:
        return np.hstack([self.spread, self.v_spread]) if self.disturbance else self.spread

    @property
    def tracked(self) -> list[int]:
        """The index of each output among the states."""
        return [self.state.index(name) for name in self.output]

    @property
    def tuning(self) -> Tuning:
        table = np.column_stack([getattr(self, key) for key in PARAMETERS[self.law]])
        return Tuning(table, len(self.output), self.law)

    @property
    def warning_lines(self) -> list[str]:
        by_point = zip(self.point, self.warnings, strict=True)
        return [f"Warning: point {p}: {line}" for p, text in by_point for line in text.splitlines()]

    def retuned(self, tuning: Tuning) -> "Bundle":
        """For trying a tuning: the stored margins and review remain those of the old one."""
        parameters: dict[str, Any] = tuning.parameters
        return replace(self, **parameters)

    def only(self, point: int) -> "Bundle":
        """A bundle of this point alone, with no pairs."""
        changes: dict[str, Any] = {}
        for entry in fields(self):
            value, dimensions = getattr(self, entry.name), entry.metadata.get("dimensions", ())
            if "pair" in dimensions:
                changes[entry.name] = None
            elif "point" in dimensions and value is not None:
                part = np.take(value, [point], dimensions.index("point"))
                changes[entry.name] = part.tolist() if isinstance(value, list) else part
        return replace(self, **changes)

    def lagged_taps(self, point: int) -> Array:
        """(lag, state, signal): [A_i B_i D_i] in the config's units, padded to the longest."""
        parts = [self.lagged_A, self.lagged_B, *([self.lagged_D] if self.disturbance else [])]
        return np.concatenate([part[point] for part in parts], axis=2)

    def dynamics(self, point: int) -> Dynamics:
        """The point's lagged model, in spreads."""
        taps, spread = self.lagged_taps(point), self.full_spread[point]
        lags = np.flatnonzero(taps.any(axis=(1, 2))).max(initial=0) + 1
        return Dynamics(taps[:lags] * spread / spread[: len(self.state), None], len(self.input))

    def task(self, point: int) -> Task:
        scale = self.output_scale / self.x_spread[point, self.tracked]
        input_range = (self.u_max - self.u_min) / self.u_spread[point]
        return Task(self.dynamics(point), self.tracked, scale, input_range)

    def loop(self, point: int) -> Loop:
        """The look-ahead law's loop at this point, without limits."""
        cost = Cost(self.task(point), int(self.lookahead_horizon[point]), self.priority[point])
        noise = self.lagged_noise[point] / self.x_spread[point]
        if self.disturbance:
            noise = np.r_[noise, self.v_noise[point] / self.v_spread[point]]
        feedback = Feedback(Response(cost), float(self.move_weight[point]))
        return Loop(feedback, float(self.offset_rate[point]), float(self.filter_rate[point]), noise)

    def method_index(self, method: str | None) -> int:
        """The index of a method that has a result at every point; None is the one in use."""
        if not self.guaranteed:
            raise AirpathError(
                "the look-ahead law has the paper's margins only with 'guard: true', so leave the "
                "method out."
            )
        method = self.use if method is None else method
        if method not in self.method:
            raise AirpathError(
                f"the bundle has no method '{method}'. {suggestion(method, self.method)}"
            )
        index = self.method.index(method)
        for point, reason in zip(self.point, self.unavailable[index], strict=True):
            if reason:
                raise AirpathError(
                    f"point {point}: method '{method}' is unavailable: {reason}. Remove that "
                    "cause, or use the other method (tightening.use)."
                )
        return index
