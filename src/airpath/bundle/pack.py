"""Gathering the results of all points into a bundle."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from airpath.bundle.findings import findings
from airpath.bundle.format import Bundle
from airpath.bundle.results import PaperResult, PointResult
from airpath.core.arrays import Array
from airpath.core.limits import Limits
from airpath.core.schedule import HYSTERESIS, Schedule
from airpath.core.tuning import Tuning
from airpath.laws.lookahead.design import Design
from airpath.laws.lookahead.margins import state_margins
from airpath.models.one_lag.model import Model, slowest_samples
from airpath.study.config import Config
from airpath.study.limits import limit_values, limits_of
from airpath.tightening.switching import Switching
from airpath.tightening.tightening import Tightening

Fields = dict[str, Any]


def pack(
    config: Config,
    results: Sequence[PointResult],
    pairs: dict[tuple[str, str], Switching],
    tuning: Tuning,
    libraries: dict[str, str],
) -> Bundle:
    """`tuning` has NaN for a default."""
    limits = limits_of(config)
    values = _settings(config, limits) | _stacked([_point(result, limits) for result in results])
    papers = [result.paper for result in results if result.paper]
    if papers:
        values |= _paper(config, limits, papers, pairs)
    if designs := [result.design for result in results if result.design]:
        values |= _lookahead(config, limits, values, designs, tuning)
    else:
        values |= _envelope(config, [paper.model for paper in papers], tuning)
    warnings = ["\n".join(found) for found in findings(config, results)]
    bundle = Bundle(libraries=json.dumps(libraries), warnings=warnings, **values)
    if bundle.guaranteed:
        bundle.method_index(bundle.use)
    return bundle


def _settings(config: Config, limits: Limits) -> Fields:
    low, high, slew = limit_values(config)
    n, states = len(config.states), [state.name for state in config.states]
    units = [signal.unit for signal in (*config.signals, *config.inputs)]
    return {
        "name": config.name,
        "version": config.version,
        "description": config.description,
        "sample_time": config.sample_time,
        "use": config.tightening.use,
        "share": config.tightening.share,
        "gamma": config.controller.gamma,
        "offset_free": int(config.controller.offset_free),
        "law": config.controller.law,
        "guard": int(config.controller.guard),
        "max_iterations": config.controller.max_iterations or 0,
        "fallback": config.controller.fallback,
        "carries_loads": 1,
        "hysteresis": HYSTERESIS,
        "config": config.model_dump_json(exclude={"simulation", "calibration"}, exclude_none=True),
        "axis": [axis.name for axis in config.schedule],
        "state": states,
        "next_state": states,
        "input": [signal.name for signal in config.inputs],
        "output": [output.name for output in config.outputs],
        "disturbance": [signal.name for signal in config.disturbances],
        "limit": list(limits.names),
        "axis_unit": [axis.unit for axis in config.schedule],
        "state_unit": units[:n],
        "input_unit": units[n : len(low)],
        "disturbance_unit": [signal.unit for signal in config.disturbances],
        "limit_unit": [units[column] for column in limits.column],
        "x_min": low[:n],
        "x_max": high[:n],
        "u_min": low[n:],
        "u_max": high[n:],
        "u_slew": slew,
        "output_scale": np.array([output.scale for output in config.outputs]),
    }


def _by_kind(name: str, values: Array, limits: Limits, kinds: str = "xuv") -> Fields:
    """`values` (…, signal), cut into the states', the inputs' and the disturbances'."""
    parts = np.split(values, [limits.states, limits.states + limits.inputs], axis=-1)
    return {name.format(kind): part for kind, part in zip(kinds, parts, strict=False)}


def _point(result: PointResult, limits: Limits) -> Fields:
    point, model = result.point, result.lagged
    taps = model.spread[: limits.states, None] * model.taps / model.spread
    return {
        "point": point.name,
        "operating_point": np.array(point.coordinates),
        "log": point.log,
        "log_sha256": result.log_sha256,
        "validation": point.validation or "",
        "validation_sha256": result.validation_sha256,
        "trim_source": model.trim_source,
        **_by_kind("{}_trim", model.trim, limits),
        **_by_kind("{}_spread", model.spread, limits),
        **_by_kind("lagged_{}", taps, limits, "ABD"),
        "lagged_origin": model.origin,
        "lagged_fit": model.fit,
        "lagged_noise": model.noise[: limits.states],
        "v_noise": model.noise[limits.states :],
        "error_low": model.error_box[0],
        "error_high": model.error_box[1],
    }


def _paper(
    config: Config,
    limits: Limits,
    results: list[PaperResult],
    pairs: dict[tuple[str, str], Switching],
) -> Fields:
    def of_point(result: PaperResult) -> Fields:
        model, tightenings = result.model, result.tightenings
        return {
            **_by_kind("{}_trim_low", tightenings.trims[0], limits, "xu"),
            **_by_kind("{}_trim_high", tightenings.trims[1], limits, "xu"),
            "model_origin": model.origin,
            "solver": tightenings.solver,
            "room": limits.least_room(tightenings.trims),
            "A": model.A,
            "B": model.B,
            "K": tightenings.gain,
            "one_lag_fit": model.fit,
            "observed_low": result.observed.box[0],
            "observed_high": result.observed.box[1],
        }

    methods, switches = config.tightening.methods, pairs.values()
    return {
        "method": list(methods),
        "sign": ["negative", "positive"],
        "step": np.arange(config.controller.horizon + 1),
        **_stacked([of_point(result) for result in results]),
        **_methods([[r.tightenings.by_method[method] for r in results] for method in methods]),
        **_scp([r.tightenings.by_method.get("scp") for r in results]),
        "pair_point": [list(pair) for pair in pairs],
        "switching_share": np.reshape(
            [s.extra_share for s in switches], (-1, 2, len(limits.names))
        ),
        "switching_box": np.reshape(
            [[s.box[k] for s in switches] for k in methods], (len(methods), -1, limits.states)
        ),
    }


def _methods(by_method: list[list[Tightening]]) -> Fields:
    def of_point(found: Tightening) -> Fields:
        return {
            "unavailable": found.maximal.unavailable,
            "maximal_low": found.maximal.box[0],
            "maximal_high": found.maximal.box[1],
            "coverage": found.coverage,
            "policy": found.maximal.policy,
            "margin": found.margin,
            "final_margin": found.final_margin,
            "terminal_rows": len(found.terminal.rows.limit),
            "terminal_normal": found.terminal.rows.normal,
            "terminal_limit": found.terminal.rows.limit,
            "terminal_margin": found.terminal.rows.margin,
            "proof_row": found.terminal.proof_row,
            "proof_weight": found.terminal.proof_weight,
        }

    return _stacked([_stacked([of_point(found) for found in points]) for points in by_method])


def _scp(points: list[Tightening | None]) -> Fields:
    def of_point(found: Tightening | None) -> Fields:
        ran = found.maximal if found and not found.maximal.unavailable else None
        return {
            "scp_history": ran.history if ran else np.array([np.nan]),
            "scp_bound": ran.bound if ran else np.nan,
            "scp_gap": ran.bound - ran.history.max() if ran else np.nan,
            "scp_stop": ran.stop if ran else "unavailable" if found else "not run",
        }

    return _stacked([of_point(found) for found in points], padding=np.nan)


def _stacked(records: list[Fields], padding: float = 0) -> Fields:
    """Each key's values along a new first axis; arrays of different sizes are padded."""
    stacked: Fields = {}
    for key, first in records[0].items():
        values = [record[key] for record in records]
        if isinstance(first, str | list):
            stacked[key] = values
            continue
        shape = np.max([np.shape(value) for value in values], axis=0).astype(int)
        stacked[key] = np.full((len(values), *shape), padding, np.asarray(first).dtype)
        for index, value in enumerate(values):
            stacked[key][(index, *map(slice, np.shape(value)))] = value
    return stacked


def _envelope(config: Config, models: list[Model], given: Tuning) -> Fields:
    """By default, equal priorities, no weights, and a third of the slowest time constant.

    That is cut to half the horizon: an envelope that stays flat over the horizon asks nothing.
    """
    thirds = np.array([[slowest_samples(model.theta) / 3] for model in models])
    tuning = given.copy()
    tuning.fill("tau", config.sample_time * np.clip(thirds, 1, config.controller.horizon / 2))
    tuning.fill("priority", 1)
    tuning.normalise_priorities()
    parameters = tuning.like(np.nan_to_num(tuning.table)).parameters
    return parameters | {"fit": np.array([model.fit for model in models])}


def _lookahead(
    config: Config, limits: Limits, values: Fields, designs: list[Design], given: Tuning
) -> Fields:
    schedule, trims = Schedule(values["operating_point"]), np.c_[values["x_trim"], values["u_trim"]]

    def of_point(p: int) -> Fields:
        box = np.array([values["error_low"][p], values["error_high"][p]])
        room = limits.least_room(np.array(schedule.value_range(trims, p)))
        return vars(designs[p].margins) | {
            "delay_margin": config.sample_time * designs[p].margins.delay_margin,
            "lookahead_horizon": designs[p].horizon,
            "lookahead_margin": state_margins(limits, box, room, config.tightening.share),
        }

    return {
        "fit": values["lagged_fit"],
        **given.like(np.array([design.tuning for design in designs])).parameters,
        **_stacked([of_point(p) for p in range(len(designs))]),
    }
