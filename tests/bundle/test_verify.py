"""Each condition of the guarantee has a bundle that fails it and no other.

Where a changed number would break several, the builder is given the fault and does the rest.
"""

from dataclasses import replace

import numpy as np
import pytest

from airpath import AirpathError, Controller
from airpath.bundle import verify_sets as verifier
from airpath.bundle.formats import flat
from airpath.bundle.verify import require_verified, verify
from airpath.bundle.verify_sets import without_faulty_spares
from airpath.tightening import methods, tightening
from airpath.tightening.maximal import MaximalSet
from airpath.tightening.terminal import terminal_set
from tests.bundle.faults import changed, only_fault, scaled
from tests.support import altered, build, linear_bundle, write_study

SCP, TAIL = ({"methods": [method], "use": method} for method in ("scp", "tail"))
NOT_BETWEEN = "the maximal set does not lie between zero and the observed set"
NOT_KEPT = "the terminal set does not keep the tightened limits"
NOT_INVARIANT = "the terminal set is not invariant"


def scalar(box=0.1, pole=0.5):
    return linear_bundle([[pole]], [[1]], box, tightening=SCP, controller={"horizon": 2})


def lingering(pole=0.9, **settings):
    """No input reaches the first state, so its disturbances outlast the horizon."""
    return linear_bundle([[pole, 0], [0.1, 0.5]], [[0], [1]], 1 - pole, tightening=TAIL, **settings)


@pytest.fixture(scope="module")
def tail():
    return lingering()


def test_sound_bundles_pass(bundle, tail):
    assert verify(bundle) == verify(tail) == []


@pytest.mark.parametrize(
    "name",
    [
        *("x_trim_low", "x_trim_high", "u_trim_low", "u_trim_high", "room", "A", "B", "K"),
        *("observed_low", "observed_high", "maximal_low", "maximal_high", "policy", "margin"),
        *("final_margin", "terminal_normal", "terminal_margin", "proof_weight"),
    ],
)
def test_a_number_that_is_not_finite(tail, name):
    assert only_fault(changed(tail, name, np.nan)) == f"{name} is not finite"


def test_a_method_in_use_that_is_missing(bundle, tail):
    assert only_fault(altered(tail, use="scp")) == "the method in use, scp, is not in the bundle"
    fault = only_fault(altered(bundle, unavailable=[["", ""], ["", "why"]]))
    assert fault == "the method in use, tail, is unavailable"


@pytest.mark.parametrize("name", ["x_trim", "u_trim"])
@pytest.mark.parametrize("trim", [-1e-4, 1e-4])
def test_a_trim_outside_the_verified_range(tail, name, trim):
    assert "leaves out trims" in only_fault(changed(tail, name, trim))


def test_trims_of_the_grid_count_as_far_as_the_hysteresis_reaches(bundle):
    wider = altered(bundle, hysteresis=bundle.grid.hysteresis + 0.01)
    assert "leaves out trims" in only_fault(altered(wider, trim_source=["grid", "steady start"]))


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_a_wrong_room(tail, factor):
    assert "room is not the distance" in only_fault(scaled(tail, "room", factor))


def test_a_trim_outside_its_limits_is_named_before_the_margins_that_it_breaks(tail):
    outside = changed(changed(tail, "x_min", 1.0), "room", -1.0)
    assert verify(outside)[0] == "point P0: a verified trim is outside the limits"


def test_a_terminal_gain_on_the_edge_of_stability():
    assert "does not stabilise" in only_fault(changed(scalar(), "K", 0.5))


@pytest.mark.parametrize("name", ["observed_low", "observed_high"])
def test_a_maximal_set_beyond_the_observed_one(tail, name):
    assert only_fault(scaled(tail, name, 0.99)) == NOT_BETWEEN


@pytest.mark.parametrize(
    ("box", "name", "facet"), [((0, 0.1), "maximal_low", 0.05), ((-0.1, 0), "maximal_high", -0.05)]
)
def test_a_maximal_set_without_zero(box, name, facet):
    assert only_fault(changed(scalar(box), name, facet)) == NOT_BETWEEN


def test_an_scp_policy_that_is_not_linear():
    # No disturbance is negative, so the answer to one needs no margin.
    assert only_fault(changed(scalar((0, 0.1)), "policy", 7)) == "the policy is not linear"


@pytest.mark.parametrize("inputs", [(0.1, 0), (0, 0.1)], ids=["state left", "input left"])
def test_an_scp_policy_that_does_not_cancel(monkeypatch, inputs):
    policy, box = np.reshape(2 * inputs, (2, 2, 1, 1)), np.array([[-0.1], [0.1]])
    monkeypatch.setitem(methods.METHODS, "scp", lambda _: MaximalSet(box, policy, "", np.zeros(1)))
    assert "does not cancel" in only_fault(scalar(pole=0))


def test_any_one_margin_made_too_small(bundle):
    for where in np.argwhere(bundle.sets.margin > 0.01)[::5]:
        k, p, step, limit = where
        faults = verify(scaled(bundle, "margin", 0.999, tuple(where)))
        method, name = bundle.sets.method[k], bundle.signals.limit[limit]
        start = f"point P{p}, {method}: the margin of '{name}' grows by"
        assert f"at step {step}," in faults[0]
        assert all(fault.startswith(start) for fault in faults)


def test_margins_that_grow_rightly_from_a_wrong_start(tail):
    lower = changed(tail, "margin", tail.sets.margin[0, 0, :, 0] - 0.1, (0, 0, slice(None), 0))
    assert "grows by -0.1 at step 0" in only_fault(lower)


def test_the_last_margin_too_small(tail):
    assert "at step 7" in only_fault(scaled(tail, "margin", 0.999, (0, 0, -1, 0)))


def test_a_margin_that_passes_its_share_only_after_the_horizon():
    # Disturbances of up to 0.1 add up to 1 in the end, and to half of that within the horizon.
    bundle = lingering(state={"max": 10})
    assert verify(altered(bundle, share=0.1001)) == []
    assert "'x0 max' takes more than its share" in only_fault(altered(bundle, share=0.0999))


def test_a_final_margin_too_small(tail):
    fault = only_fault(scaled(tail, "final_margin", 0.9999))
    assert fault == "the final margin of 'x0 min' is too small"


def test_a_fault_counts_in_spreads_however_small_the_units():
    limits = {"state": {"max": 1e-7}, "actuator": {"min": -1e-7, "max": 1e-7}}
    bundle = linear_bundle([[0.5]], [[1]], 1e-9, spread=1e-8, tightening=TAIL, **limits)
    assert verify(bundle) == []
    assert "'x0 max' is too small" in only_fault(scaled(bundle, "final_margin", 0.999))


@pytest.mark.parametrize("doublings", [1, 14])
def test_a_slow_tail_counts_in_full_however_little_of_it_is_summed(monkeypatch, doublings):
    bundle = linear_bundle([[0.999]], [[0]], 1e-3, tightening=TAIL)
    monkeypatch.setattr(verifier, "_MOST_DOUBLINGS", doublings)
    assert verify(bundle) == []
    assert "'x0 min' is too small" in only_fault(changed(bundle, "final_margin", 0.9999))


def test_an_empty_terminal_set(tail):
    """The new row reads 0 ≤ −1, and is its own proof."""
    rows = tail.sets.terminal_rows[0, 0]
    terms = np.eye(1, tail.sets.proof_row.shape[-1])[0]
    added = {
        "terminal_normal": 0,
        "terminal_limit": 0,
        "terminal_margin": tail.sets.room[0, 0] + 1,
        "proof_row": rows,
        "proof_weight": terms,
    }
    longer = {}
    for name, last in added.items():
        values = flat(tail)[name]
        longer[name] = np.insert(values, values.shape[2], last, axis=2)
    empty = altered(tail, terminal_rows=tail.sets.terminal_rows + 1, **longer)
    assert only_fault(empty) == "the terminal set leaves out the trim"


def test_a_terminal_set_that_forgets_the_margins(monkeypatch):
    monkeypatch.setattr(tightening, "terminal_set", lambda s, m, e: terminal_set(s, 0.99 * m, e))
    assert only_fault(linear_bundle([[0.9]], [[0]], tightening=TAIL)) == NOT_KEPT


@pytest.mark.parametrize("kept", [(0.99, 1), (1, 0.99)], ids=["low", "high"])
def test_a_terminal_set_that_is_invariant_only_for_smaller_disturbances(monkeypatch, kept):
    kept = np.reshape(kept, (2, 1, 1))
    monkeypatch.setattr(tightening, "terminal_set", lambda s, m, e: terminal_set(s, m, kept * e))
    # A state that swings about zero has rows that the next disturbance tightens.
    a = 0.9 * np.array([[np.cos(1), -np.sin(1)], [np.sin(1), np.cos(1)]])
    assert only_fault(linear_bundle(a, [[0], [0]], 0.1, tightening=TAIL)) == NOT_INVARIANT


def test_a_terminal_set_that_holds_only_for_the_middle_trim():
    bundle = linear_bundle([[0.5]], [[1]], 0, actuator={"min": -2, "max": 2}, tightening=TAIL)
    # The rows on x keep u = K x within its limits, but only while the input's trim stays put.
    assert abs(bundle.sets.K[0, 0, 0]) * 10 < 1
    wide = altered(bundle, u_trim_low=np.array([[-1.9]]), room=bundle.sets.room - [0, 0, 1.9, 0])
    assert only_fault(wide) == NOT_KEPT


def test_a_proof_of_another_row_than_the_claim(tail):
    for claim in range(len(tail.signals.limit) + tail.sets.terminal_rows[0, 0]):
        fault = NOT_KEPT if claim < len(tail.signals.limit) else NOT_INVARIANT
        assert only_fault(scaled(tail, "proof_weight", 0.9999, (0, 0, claim))) == fault


def test_a_proof_with_a_negative_weight():
    """−1 times the row −x ≤ room would prove any upper limit."""
    bundle = scalar()
    row = bundle.sets.terminal_limit[0, 0].tolist().index(bundle.signals.limit.index("x0 min"))
    claim, first = (
        (0, 0, bundle.signals.limit.index("x0 max")),
        np.eye(1, bundle.sets.proof_row.shape[-1]),
    )
    bundle = changed(changed(bundle, "proof_row", row, claim), "proof_weight", -first, claim)
    assert only_fault(bundle) == NOT_KEPT


def test_a_proof_that_leans_on_a_row_which_is_not_in_use(tail):
    assert NOT_KEPT in " ".join(verify(changed(tail, "terminal_rows", 0)))


def test_terminal_rows_too_faint_for_the_solver(tail):
    faint, room, weight = (
        1e-8,
        tail.sets.room[0, tail.sets.terminal_limit],
        tail.sets.proof_weight.copy(),
    )
    weight[0, 0, : len(tail.signals.limit)] /= faint
    same_set = {
        "terminal_normal": faint * tail.sets.terminal_normal,
        "terminal_margin": room - faint * (room - tail.sets.terminal_margin),
    }
    assert only_fault(altered(tail, proof_weight=weight, **same_set)) == NOT_KEPT


def test_a_fault_stops_the_use_of_a_bundle(tail):
    with pytest.raises(AirpathError, match=r"must not be used:\n  point P0: the room"):
        require_verified(scaled(tail, "room", 2))


def test_a_fault_of_the_method_in_use_is_not_set_aside(bundle):
    faulty = without_faulty_spares(scaled(bundle, "final_margin", 0.5, (1, 0, 0)))
    assert "final margin" in only_fault(faulty)


def test_a_faulty_method_that_is_not_in_use_blocks_no_build(monkeypatch, tmp_path):
    monkeypatch.setitem(
        methods.METHODS, "scp", lambda m: replace(methods.tail_set(m), history=np.zeros(1))
    )
    bundle = build(write_study(tmp_path))
    assert verify(bundle) == []
    assert np.isnan(bundle.sets.coverage[0, 0])
    assert "'scp' is unavailable: it fails verification" in bundle.sources.warnings[0]
    with pytest.raises(AirpathError, match="'scp' is unavailable"):
        Controller(bundle, "scp")
