"""Gathering the results of all points into a bundle."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from airpath.bundle.format import Bundle
from airpath.bundle.review import PointResult, review
from airpath.identification.model import Model, slowest_samples
from airpath.robustness.limits import Limits
from airpath.robustness.switching import Switching
from airpath.robustness.tightening import Tightening
from airpath.schedule import HYSTERESIS
from airpath.study.config import Config
from airpath.study.limits import limit_values, limits_of
from airpath.tuning import Tuning


def pack(
    config: Config,
    results: Sequence[PointResult],
    pairs: dict[tuple[str, str], Switching],
    tuning: Tuning,
    libraries: dict[str, str],
) -> Bundle:
    """`tuning` has NaN for a default."""
    limits, methods, n = limits_of(config), config.tightening.methods, len(config.states)
    bundle = Bundle(
        libraries=json.dumps(libraries),
        **_settings(config, limits),
        **_points(results, limits),
        **_methods([[r.tightenings.by_method[method] for r in results] for method in methods]),
        **_scp([r.tightenings.by_method.get("scp") for r in results]),
        **_tuning(tuning, [result.model for result in results], config),
        warnings=["\n".join(found) for found in review(config, results)],
        pair_point=[list(pair) for pair in pairs],  # type: ignore[misc]
        switching_share=np.reshape(
            [s.extra_share for s in pairs.values()], (-1, 2, len(limits.names))
        ),
        switching_box=np.reshape(
            [[s.box[k] for s in pairs.values()] for k in methods], (len(methods), -1, n)
        ),
    )
    bundle.method_index(bundle.use)
    return bundle


def _settings(config: Config, limits: Limits) -> dict[str, Any]:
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
        "hysteresis": HYSTERESIS,
        "config": config.model_dump_json(exclude={"simulation", "calibration"}, exclude_none=True),
        "axis": [axis.name for axis in config.schedule],
        "state": states,
        "next_state": states,
        "input": [signal.name for signal in config.inputs],
        "output": [output.name for output in config.outputs],
        "limit": list(limits.names),
        "method": list(config.tightening.methods),
        "sign": ["negative", "positive"],
        "step": np.arange(config.controller.horizon + 1),
        "axis_unit": [axis.unit for axis in config.schedule],
        "state_unit": units[:n],
        "input_unit": units[n : len(low)],
        "limit_unit": [units[column] for column in limits.column],
        "x_min": low[:n],
        "x_max": high[:n],
        "u_min": low[n:],
        "u_max": high[n:],
        "u_slew": slew,
        "output_scale": np.array([output.scale for output in config.outputs]),
    }


def _points(results: Sequence[PointResult], limits: Limits) -> dict[str, Any]:
    def of_point(result: PointResult) -> dict[str, Any]:
        point, model, tightenings = result.point, result.model, result.tightenings
        by_signal = {
            "trim": model.trim,
            "trim_low": tightenings.trims[0],
            "trim_high": tightenings.trims[1],
            "spread": model.spread,
        }
        return {
            **{f"x_{name}": values[: limits.states] for name, values in by_signal.items()},
            **{f"u_{name}": values[limits.states :] for name, values in by_signal.items()},
            "point": point.name,
            "operating_point": np.array(point.coordinates),
            "log": point.log,
            "log_sha256": result.log_sha256,
            "validation": point.validation or "",
            "validation_sha256": result.validation_sha256,
            "trim_source": model.trim_source,
            "model_origin": model.origin,
            "solver": tightenings.solver,
            "room": limits.least_room(tightenings.trims),
            "A": model.A,
            "B": model.B,
            "K": tightenings.gain,
            "fit": model.fit,
            "observed_low": result.observed.box[0],
            "observed_high": result.observed.box[1],
        }

    return _stacked([of_point(result) for result in results])


def _methods(by_method: list[list[Tightening]]) -> dict[str, Any]:
    def of_point(found: Tightening) -> dict[str, Any]:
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


def _scp(points: list[Tightening | None]) -> dict[str, Any]:
    def of_point(found: Tightening | None) -> dict[str, Any]:
        ran = found.maximal if found and not found.maximal.unavailable else None
        return {
            "scp_history": ran.history if ran else np.array([np.nan]),
            "scp_bound": ran.bound if ran else np.nan,
            "scp_gap": ran.bound - ran.history.max() if ran else np.nan,
            "scp_stop": ran.stop if ran else "unavailable" if found else "not run",
        }

    return _stacked([of_point(found) for found in points], padding=np.nan)


def _stacked(records: list[dict[str, Any]], padding: float = 0) -> dict[str, Any]:
    """Each key's values along a new first axis; arrays of different sizes are padded."""
    stacked: dict[str, Any] = {}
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


def _tuning(given: Tuning, models: list[Model], config: Config) -> dict[str, Any]:
    """By default, equal priorities, no weights, and a third of the slowest time constant.

    That is cut to half the horizon: an envelope that stays flat over the horizon asks nothing.
    """
    thirds = np.array([slowest_samples(model.theta) / 3 for model in models])
    default = given.like(np.zeros_like(given.table))
    default.tau[:] = config.sample_time * np.clip(thirds, 1, config.controller.horizon / 2)[:, None]
    default.priority[:] = 1
    tuning = given.like(np.where(np.isnan(given.table), default.table, given.table))
    tuning.normalise_priorities()
    return tuning.parameters
