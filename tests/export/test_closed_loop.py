"""The C controller against the Python one, under the address and undefined-behaviour sanitizers."""

from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from airpath import Controller
from airpath.control.step import STATUSES
from airpath.example.engine import Engine
from airpath.logs.samples import Signal
from airpath.simulation.loop import Rig
from airpath.simulation.plant import Plant
from airpath.simulation.scenario import read_scenario
from tests.export.compiled import Compiled, Script
from tests.support import ROOT

BAD_VALUES = (np.nan, np.inf, -np.inf, 1e200, 1e30, 0.0)


def both_precisions(bundle, tmp_path_factory):
    return [
        Compiled.build(bundle, tmp_path_factory.mktemp("export"), float32=float32)
        for float32 in (False, True)
    ]


@pytest.fixture(scope="module")
def example(compiler, example_bundle, tmp_path_factory):
    return both_precisions(example_bundle, tmp_path_factory)


@pytest.fixture(scope="module")
def small(compiler, small_bundle, tmp_path_factory):
    return both_precisions(small_bundle, tmp_path_factory)


@pytest.fixture(scope="module")
def drive(example_bundle):
    """Runs a controller on the example engine, over the fastest part of WLTC."""
    bundle = example_bundle
    axes = [
        Signal(axis, axis, unit) for axis, unit in zip(bundle.axis, bundle.axis_unit, strict=True)
    ]
    scenario = read_scenario(ROOT / "scenarios/wltc.csv", axes, bundle.sample_time)
    rig = Rig(bundle, Plant(Engine(bundle.sample_time), 4), np.array([0.1, 0.2, 0.5, 0.001]))
    return lambda controller: rig.run(controller, scenario.part(46_000, 52_000))


def assert_keeps_limits(bundle, u):
    """Exactly: in fractions, since the difference of two floats is itself rounded."""
    assert ((bundle.u_min <= u) & (u <= bundle.u_max)).all()
    for column, slew in zip(np.transpose(u).tolist(), bundle.u_slew.tolist(), strict=True):
        assert max(abs(b - a) for a, b in pairwise(map(Fraction, column))) <= Fraction(slew)


def assert_same(bundle, steps, expected, tolerance):
    assert [(s.status, s.point, s.gave_way) for s in steps] == [
        (s.status, s.point, s.gave_way) for s in expected
    ]
    error = np.array([a.u - b.u for a, b in zip(steps, expected, strict=True)])
    assert np.abs(error / (bundle.u_max - bundle.u_min)).max() <= tolerance


def rough_ride(bundle, controller, faults=BAD_VALUES):
    """The middle point's model with a steady offset, kicks, a wandering axis and bad readings."""
    random, x, steps = np.random.default_rng(1), bundle.x_trim[0], []
    for k in range(1500):
        reading, place = x.copy(), [12 - 16 * np.cos(k / 90)]
        if k % 37 == 36:
            reading[k % 3] = random.choice(faults)
        if k % 101 == 100:
            place = [random.choice(faults)]
        steps.append(controller.step(reading, place))
        x = bundle.A[0] @ x + bundle.B[0] @ steps[-1].u + random.uniform(0, 0.02, 3)
        x += (k % 50 == 49) * random.uniform(-4, 4, 3)
    return steps


def test_double_follows_python_on_the_engine(example, example_bundle, drive):
    expected = drive(Controller(example_bundle))
    with example[0].running() as controller:
        trace = drive(controller)
    span = example_bundle.u_max - example_bundle.u_min
    assert np.abs((trace.u - expected.u) / span).max() < 1e-6
    assert np.array_equal(trace.status, expected.status)
    assert np.array_equal(trace.point, expected.point)
    assert len(set(trace.point)) > 3


def test_float32_tracks_as_well_as_double_on_the_engine(example, example_bundle, drive):
    errors = []
    for compiled in example:
        with compiled.running() as controller:
            trace = drive(controller)
        assert_keeps_limits(example_bundle, trace.u)
        assert ((example_bundle.x_min <= trace.x) & (trace.x <= example_bundle.x_max)).all()
        errors.append(np.sqrt(np.mean((trace.x - trace.trim[:, :4]) ** 2, axis=0)))
    assert errors[1] == pytest.approx(errors[0], rel=0.01)


def test_float32_still_relaxes_far_beyond_a_limit(example, example_bundle):
    """Without refinement, many of these steps would fall back."""
    bundle, random = example_bundle, np.random.default_rng(0)
    points = random.integers(len(bundle.point), size=20).repeat(5)
    x = bundle.x_trim[points]
    x[:, 0] = bundle.x_max[0] + bundle.x_spread[points, 0] * random.uniform(10, 30, len(points))
    (script := Script(bundle, Controller(bundle))).reset(bundle.u_trim[0])
    for measured, point in zip(x, points, strict=True):
        script.step(measured, bundle.operating_point[point])
    double, single = (compiled.replay(script.requests) for compiled in example)
    assert np.mean(double["status"] == STATUSES.index("relaxed")) > 0.5
    assert np.array_equal(single["status"], double["status"])
    assert np.abs((single["u"] - double["u"]) / (bundle.u_max - bundle.u_min)).max() < 1e-3


def test_double_follows_python_through_faults(small, small_bundle):
    expected = rough_ride(small_bundle, Controller(small_bundle))
    with small[0].running() as controller:
        steps = rough_ride(small_bundle, controller)
    assert {step.status for step in expected} == set(STATUSES)
    assert_same(small_bundle, steps, expected, 1e-6)
    assert_keeps_limits(small_bundle, np.array([step.u for step in steps]))


def test_float32_follows_python_through_faults_and_keeps_limits_exactly(small, small_bundle):
    faults = [value for value in BAD_VALUES if value != 1e200]  # which float32 calls infinite
    expected = rough_ride(small_bundle, Controller(small_bundle), faults)
    with small[1].running() as controller:
        steps = rough_ride(small_bundle, controller, faults)
    assert_same(small_bundle, steps, expected, 1e-3)
    u = np.array([step.u for step in steps])
    assert_keeps_limits(small_bundle, u)
    assert np.abs(u).max() == pytest.approx(1.1)
    assert np.abs(np.diff(u, axis=0)).max() == pytest.approx(0.3)


def test_other_margins_and_no_offset(compiler, small_bundle, tmp_path):
    bundle = replace(small_bundle, offset_free=0)
    expected = rough_ride(bundle, Controller(bundle, "scp"))
    with Compiled.build(bundle, tmp_path, "-O0", method="scp").running() as controller:
        assert_same(bundle, rough_ride(bundle, controller), expected, 1e-6)
    usual = rough_ride(bundle, Controller(bundle))
    assert max(np.abs(a.u - b.u).max() for a, b in zip(usual, expected, strict=True)) > 1e-3


@pytest.mark.parametrize("place", [[20.0], [np.nan]])
def test_a_reset_to_unknown_positions_is_like_no_reset(small, small_bundle, place):
    expected = Controller(small_bundle).step([1, 0, 0], place)
    with small[0].running() as controller:
        controller.reset([1, 1])
        controller.step([0, 1, 0], [3])
        controller.reset([1, np.nan])
        assert_same(small_bundle, [controller.step([1, 0, 0], place)], [expected], 1e-6)


def test_a_reset_clips_the_positions(small):
    with small[0].running() as controller:
        controller.reset([50, -50])
        assert controller.step([0, 0, 0], [np.nan]).u.tolist() == [1.1, -1.1]
