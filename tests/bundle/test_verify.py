from dataclasses import replace

import numpy as np
import pytest

from airpath.bundle.verify import verify
from airpath.stages.code import _imported
from tests.support import linear_bundle


def scaled(bundle, name, where, factor):
    values = getattr(bundle, name).copy()
    values[where] *= factor
    return replace(bundle, **{name: values})


def test_sound_bundles_pass(bundle, example_bundle):
    assert verify(bundle) == verify(example_bundle) == []


def test_any_one_margin_made_too_small_is_rejected(bundle):
    for where in np.argwhere(bundle.margin[:, :1] > 0.01):
        faults = verify(scaled(bundle, "margin", tuple(where), 0.999))
        assert f"'{bundle.limit[where[3]]}' grows by" in faults[0]
        assert f"point P0, {bundle.method[where[0]]}" in faults[0]


@pytest.mark.parametrize(
    ("name", "where", "factor", "fault"),
    [
        ("maximal_high", (1, 0, 0), 1.01, "between zero and the observed"),
        ("maximal_low", (1, 0, 0), -1, "between zero and the observed"),
        ("policy", (0, 0, 0, 0), 1.1, "not linear"),
        ("policy", (0, 0, slice(None), 0), 1.1, "does not cancel"),
        ("policy", (1, 0, 1, 0), 0.5, "grows by"),
        ("A", (0, 0, 0), 1.01, "grows by"),
        ("K", 0, -30, "does not stabilise"),
        ("K", 0, 1.1, "not invariant"),
        ("final_margin", (1, 0, 0), 0.99, "final margin"),
        ("terminal_margin", (1, 0), 0.9, "terminal set"),
        ("terminal_normal", (1, 0, 0), 0.9, "terminal set"),
        ("terminal_rows", (1, 0), 0, "does not keep the tightened limits"),
        ("proof_weight", (1, 0), 0, "not invariant"),
        ("x_trim_high", 0, 0.5, "leaves out trims"),
        ("x_max", 0, 0.9, "room is not"),
        ("u_slew", 0, np.inf, "not the limits"),
        ("margin", (1, 0, 3, 0), np.nan, "not finite"),
        ("tau", 0, -1, "not above zero"),
        ("priority", 0, 2, "sum to one"),
    ],
)
def test_each_check_can_fail(bundle, name, where, factor, fault):
    assert fault in " ".join(verify(scaled(bundle, name, where, factor)))


def test_margins_beyond_the_share_are_rejected(bundle):
    assert "more than its share" in verify(replace(bundle, share=0.05))[0]


def test_the_verifier_shares_no_code_with_the_builder():
    assert not [name for name in _imported("airpath.bundle.verify") if "robustness" in name]


@pytest.mark.parametrize(
    "change", [{"sample_time": np.nan}, {"sample_time": -0.1}, {"gamma": np.inf}, {"use": "other"}]
)
def test_settings_that_the_controller_cannot_run_are_rejected(bundle, change):
    assert verify(replace(bundle, **change))


def test_terminal_rows_too_faint_for_the_solver_are_rejected():
    b, faint = linear_bundle(tightening={"methods": ["tail"]}), 1e-8
    room, weight = b.room[0, b.terminal_limit], b.proof_weight.copy()
    weight[0, 0, : len(b.limit)] /= faint
    same_set = {
        "terminal_normal": faint * b.terminal_normal,
        "terminal_margin": room - faint * (room - b.terminal_margin),
    }
    assert "does not keep" in verify(replace(b, proof_weight=weight, **same_set))[0]
