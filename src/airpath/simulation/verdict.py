"""The loop review of a whole bundle, and its findings in words."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from airpath.bundle.format import Bundle
from airpath.controller import Controller
from airpath.core.arrays import Array
from airpath.models.lagged.advice import hidden_dynamics
from airpath.simulation.review import RESTLESS, SOUND, TESTS, PointReview, Run, review_point

KEPT_SAMPLES = 300
BETTER_FIT = 3  # points, by which hidden dynamics show


def review_alone(point: Bundle) -> PointReview:
    return review_point(Controller(point), point, 0)


def reviewed(bundle: Bundle, review_of: Callable[[Bundle], PointReview] = review_alone) -> Bundle:
    """The bundle with its review, and a warning at each point whose loop is not sound."""
    points = range(len(bundle.point))
    found = [review_of(bundle.only(point)) for point in points]
    runs = [[review.runs[test] for test in TESTS] for review in found]
    warnings = (f"{_finding(bundle, p, found[p])}\n{bundle.warnings[p]}" for p in points)

    def traces(of: str) -> Array:
        return np.array([[_thinned(getattr(run, of)) for run in pair] for pair in runs])

    samples = [[_thinned(np.arange(len(r.x), dtype=float)[:, None]) for r in p] for p in runs]
    return replace(
        bundle,
        warnings=[text.strip() for text in warnings],
        test=list(TESTS),
        review_verdict=[[run.verdict for run in pair] for pair in runs],  # type: ignore[misc]
        review_settling=np.array([[run.settling for run in pair] for pair in runs]),
        review_overshoot=np.array([[run.overshoot for run in pair] for pair in runs]),
        review_setpoint=np.array([[run.setpoint for run in pair] for pair in runs]),
        review_travel=np.array([review.travel for review in found]),
        review_time=bundle.sample_time * np.array(samples)[..., 0],
        review_x=traces("x"),
        review_u=traces("u"),
    )


def _thinned(values: Array) -> Array:
    """An odd stride keeps a swing from sample to sample in sight. The rest is NaN."""
    kept = values[:: (len(values) - 1) // KEPT_SAMPLES + 1 | 1]
    return np.pad(kept, ((0, KEPT_SAMPLES - len(kept)), (0, 0)), constant_values=np.nan)


def _finding(bundle: Bundle, point: int, review: PointReview) -> str:
    if review.sound:
        return ""
    faults = {test: run for test, run in review.runs.items() if run.verdict != SOUND}
    test = max(faults, key=lambda test: faults[test].verdict == RESTLESS)
    run = faults[test]
    fault = "oscillates or drifts, and never settles," if run.verdict == RESTLESS else "rings"
    return (
        f"the loop {fault} after a step of {test}, tried on the lagged model: "
        f"{_swing(bundle, run)}. {_cause(bundle, point)}"
    )


def _swing(bundle: Bundle, run: Run) -> str:
    u = run.u[len(run.u) // 2 :] if run.verdict == RESTLESS else run.u
    i = int((np.ptp(u, axis=0) / (bundle.u_max - bundle.u_min)).argmax())
    span = f"{u[:, i].min():.3g} and {u[:, i].max():.3g} {bundle.input_unit[i]}"
    return f"'{bundle.input[i]}' moves between {span.strip()}"


def _cause(bundle: Bundle, point: int) -> str:
    if bundle.law == "lookahead":
        return (
            "The tuning is too sharp, or the limits leave the law too little room. Raise "
            "move_weight or lower offset_rate in config/tuning.csv"
            + (", and try without the guard." if bundle.guard else ", and check the slew limits.")
        )
    model = bundle.dynamics(point)
    if len(model.taps) > 1 and (bundle.lagged_fit - bundle.fit)[point].max() > BETTER_FIT:
        return (
            f"The plant has {hidden_dynamics(model, bundle.sample_time)}, which the envelope law's "
            "model with one lag cannot hold. Set 'controller: {law: lookahead}' in "
            "config/config.yaml."
        )
    return (
        "The tuning is too sharp for this plant, or the horizon too short for its response. Set "
        "'controller: {law: lookahead}' in config/config.yaml, which tunes itself, or raise "
        "damping_<input> in config/tuning.csv."
    )
