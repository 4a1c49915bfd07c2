import re

import numpy as np
import pytest

from airpath.bundle.diff import differences
from airpath.bundle.file import read_bundle
from airpath.bundle.formats import flat
from airpath.bundle.summary import summary
from tests.bundle.test_released import FIXTURES
from tests.support import altered, linear_bundle


def test_equal_bundles_have_no_differences(bundle):
    assert differences(bundle, bundle) == []


def test_a_change_is_named_with_its_point_and_size(bundle):
    tau, a = bundle.law.tau.copy(), bundle.one_lag.A.copy()
    tau[1, 0], a[1, 0] = 2 * tau[1, 0], [0.9, 0.11]
    assert differences(bundle, altered(bundle, tau=tau, A=a, log_sha256=["", "abc"])) == [
        "point P1:",
        "  log: log_sha256 none -> abc",
        "  model: A[x0, x0] 0.85 -> 0.9 (+5.88 %); 2 of 4 entries differ, this one most",
        f"  tuning: tau[x0] {tau[1, 0] / 2:.6g} -> {tau[1, 0]:.6g} (+100 %)",
        "1 point(s) unchanged",
    ]


def test_a_switch_reads_as_in_the_config(bundle):
    lines = differences(bundle, altered(bundle, offset_free=0, guard=1))
    assert "controller.offset_free: True -> False" in lines
    assert "controller.guard: False -> True" in lines


def test_bundles_of_other_shapes_are_compared_by_label(bundle):
    other = linear_bundle([[0.5]], [[1]], 0.5, controller={"horizon": 3}, state={"max": 9})
    text = "\n".join(differences(bundle, other))
    for expected in ("horizon: 7 -> 3", "states.x0.max: 10 -> 9", "P1: removed", "margins:"):
        assert expected in text
    assert "point P1: added" in differences(other, bundle)


def test_the_look_ahead_law_is_shown_and_compared_with_either_law():
    envelope = linear_bundle([[0.5]], [[1]])
    old, new = (linear_bundle([[a]], [[1]], controller={"law": "lookahead"}) for a in (0.5, 0.9))
    assert "Law lookahead, without guard" in "\n".join(summary(old))
    assert "lagged_A[0, x0, x0] 0.5 -> 0.9" in "\n".join(differences(old, new))
    assert differences(old, altered(old, reach=2 * old.law.reach))[:2] == [
        "point P0:",
        "  tuning: reach[u0] 4 -> 8 (+100 %)",
    ]
    assert "law: envelope -> lookahead" in "\n".join(differences(envelope, old))
    assert "law: lookahead -> envelope" in "\n".join(differences(old, envelope))


@pytest.mark.parametrize("name", ["format2", "format2_envelope"])
def test_no_change_of_any_value_is_hidden(name):
    old = read_bundle(FIXTURES / f"{name}.nc")
    numbers = {k: v for k, v in flat(old).items() if np.size(v) and not isinstance(v, str | list)}
    assert {"carries_loads", "review_x", "proof_weight"} <= numbers.keys()
    for key, value in numbers.items():
        other = np.nan_to_num(value, posinf=0, neginf=0) + 1
        lines = differences(old, altered(old, **{key: other if other.ndim else other.item()}))
        assert any(re.search(rf"\b{key}\b", line) for line in lines), key


def test_the_summary_names_every_part_and_setting():
    text = "\n".join(summary(bundle := read_bundle(FIXTURES / "format2.nc")))
    for expected in (
        *(part.title for part in bundle.parts),
        "carries_loads 1",
        "lookahead_horizon",
    ):
        assert expected in text
