from dataclasses import replace

from airpath.bundle.diff import differences
from airpath.bundle.summary import summary
from tests.support import linear_bundle


def test_equal_bundles_have_no_differences(bundle):
    assert differences(bundle, bundle) == []


def test_a_change_is_named_with_its_point_and_size(bundle):
    tau, a = bundle.tau.copy(), bundle.A.copy()
    tau[1, 0], a[1, 0] = 2 * tau[1, 0], [0.9, 0.11]
    assert differences(bundle, replace(bundle, tau=tau, A=a, log_sha256=["", "abc"])) == [
        "point P1:",
        "  log: log_sha256 none -> abc",
        "  model: A[x0, x0] 0.85 -> 0.9 (+5.88 %); 2 of 4 entries differ, this one most",
        f"  tuning: tau[x0] {tau[1, 0] / 2:.6g} -> {tau[1, 0]:.6g} (+100 %)",
        "1 point(s) unchanged",
    ]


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
    assert differences(old, replace(old, reach=2 * old.reach))[:2] == [
        "point P0:",
        "  tuning: reach[u0] 4 -> 8 (+100 %)",
    ]
    assert "law: envelope -> lookahead" in "\n".join(differences(envelope, old))
    assert "law: lookahead -> envelope" in "\n".join(differences(old, envelope))
