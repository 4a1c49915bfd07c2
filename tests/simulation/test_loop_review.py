"""The review must name the loops that are bad on the true plant, and no others."""

import numpy as np
import pytest

from airpath import Controller
from airpath.simulation.review import review_point
from benchmarks.loops import comes_to_rest
from benchmarks.plants import HEATER, Transfer, bundle_of, single
from tests.support import altered, linear_bundle


def test_the_heater_under_the_envelope_law_is_named_with_cause_and_remedy():
    bundle = bundle_of(HEATER, law="envelope")
    assert not comes_to_rest(HEATER, Controller(bundle))
    assert "never settles" in bundle.review.verdict[0]
    assert np.isinf(bundle.review.settling).any()
    finding = bundle.warning_lines[0]
    assert all(words in finding for words in ("rig", "oscillates", "dead time", "law: lookahead"))


@pytest.mark.parametrize("lag", [3, 15, 100])
def test_a_plant_with_one_lag_draws_no_finding(lag):
    process = single(Transfer(1.0, (lag,)))
    bundle = bundle_of(process, law="envelope")
    assert (bundle.review.verdict, bundle.warning_lines) == ([["sound", "sound"]], [])
    assert comes_to_rest(process.changed(gain=1.2), Controller(bundle))


def test_the_examples_loops_are_sound(example_bundle):
    assert {verdict for pair in example_bundle.review.verdict for verdict in pair} == {"sound"}
    assert "lookahead" not in "".join(example_bundle.sources.warnings)


def test_a_loop_that_comes_to_rest_only_after_many_swings_rings():
    bundle = bundle_of(HEATER)
    assert review_point(Controller(bundle), bundle, 0).sound
    stronger = altered(bundle, lagged_B=0.85 * bundle.law.gain_margin[0] * bundle.lagged.B)
    load = review_point(Controller(bundle), stronger, 0).runs["load"]
    assert (load.verdict, load.settling < np.inf) == ("rings", True)


def test_the_figures_are_those_of_the_trace():
    bundle = linear_bundle([[0.9]], [[0.1]], 0.01, controller={"law": "lookahead"})
    bundle = altered(bundle, move_weight=np.array([2.0]))
    run = review_point(Controller(bundle), bundle, 0).runs["setpoint"]
    y = run.x[:, 0] / run.setpoint
    assert run.overshoot == pytest.approx(100 * (y.max() - 1))
    assert run.overshoot > 0.1
    assert run.settling == pytest.approx(0.1 * np.argmax(y > 0.9), abs=0.11)
