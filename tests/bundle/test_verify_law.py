"""Each condition on the settings and on the look-ahead law has a bundle that fails it alone."""

import numpy as np
import pytest

from airpath import AirpathError
from airpath.bundle.file import read_bundle
from airpath.bundle.formats import flat, from_flat
from airpath.bundle.verify import verify
from tests.bundle.faults import changed, only_fault, scaled
from tests.bundle.test_released import FIXTURES
from tests.support import altered, linear_bundle

LOOKAHEAD = {"law": "lookahead"}


@pytest.fixture(scope="module")
def lookahead():
    """Its errors reach from −0.1 to 0.3, and it has a measured disturbance that does nothing."""
    return altered(
        linear_bundle(box=(-0.1, 0.3), coordinates=[[0]], controller=LOOKAHEAD),
        disturbance=["v"],
        disturbance_unit=[""],
        lagged_D=np.zeros((1, 1, 2, 1)),
        v_trim=np.zeros((1, 1)),
        v_spread=np.ones((1, 1)),
        v_noise=np.zeros((1, 1)),
    )


@pytest.fixture
def by_law(bundle, lookahead):
    return {"envelope": bundle, "lookahead": lookahead}


def test_the_sound_bundle_passes(lookahead):
    assert verify(lookahead) == []


def test_an_unknown_name(bundle):
    assert "is unknown" in only_fault(altered(bundle, fallback="other"))
    with pytest.raises(AirpathError, match="its law, 'other', is unknown"):
        altered(bundle, law="other")


@pytest.mark.parametrize(
    "name",
    [
        *("operating_point", "u_min", "u_max", "x_trim", "u_trim", "x_spread", "u_spread"),
        *("output_scale", "hysteresis", "sample_time", "gamma", "lagged_A", "lagged_B", "lagged_D"),
        *("lagged_noise", "error_low", "error_high", "lookahead_margin", "v_trim", "v_spread"),
        *("v_noise", "priority", "move_weight", "offset_rate", "filter_rate", "reach"),
    ],
)
def test_a_number_that_is_not_finite(lookahead, name):
    assert only_fault(changed(lookahead, name, np.nan)) == f"{name} is not finite"


def test_a_part_is_whole_or_absent(lookahead):
    with pytest.raises(AirpathError, match="'law' is incomplete"):
        from_flat({k: v for k, v in flat(lookahead).items() if k != "lookahead_horizon"})


def test_a_guard_without_its_sets(lookahead):
    assert "sets are missing" in only_fault(altered(lookahead, guard=1))


@pytest.mark.parametrize(
    ("law", "name", "value", "fault"),
    [
        ("envelope", "sample_time", 0, "sample_time is not above zero"),
        ("envelope", "gamma", 0, "gamma is not above zero"),
        ("envelope", "output_scale", 0, "output_scale is not above zero"),
        ("envelope", "u_slew", 0, "u_slew is not above zero"),
        ("envelope", "u_slew", np.nan, "u_slew is not above zero"),
        ("envelope", "x_spread", 0, "a spread is not above zero"),
        ("envelope", "u_spread", 0, "a spread is not above zero"),
        ("lookahead", "v_spread", 0, "a spread is not above zero"),
        ("envelope", "u_max", -5, "an input's range is not above zero"),
        ("envelope", "x_min", 11, "a state's min is not below its max"),
        ("lookahead", "x_max", np.nan, "a state's min is not below its max"),
        ("envelope", "share", 0, "the share is not between 0 and 1"),
        ("envelope", "share", 1.01, "the share is not between 0 and 1"),
        ("envelope", "priority", 0.49, "the priorities do not sum to one"),
        ("envelope", "tau", np.inf, "tau is not finite"),
        ("envelope", "tau", 0, "tau is not above zero"),
        ("envelope", "smoothness", -0.1, "smoothness is negative"),
        ("envelope", "damping", -0.1, "damping is negative"),
        ("envelope", "adaptation", -0.1, "adaptation is negative"),
        ("envelope", "adaptation", 1.01, "adaptation is above one"),
        ("lookahead", "move_weight", 0, "move_weight is not above zero"),
        ("lookahead", "offset_rate", 0, "offset_rate is not above zero"),
        ("lookahead", "offset_rate", 1.01, "offset_rate is above one"),
        ("lookahead", "filter_rate", 0, "filter_rate is not above zero"),
        ("lookahead", "filter_rate", 1.01, "filter_rate is above one"),
        ("lookahead", "reach", 0, "reach is not above zero"),
        ("envelope", "max_iterations", -1, "max_iterations is negative"),
        ("lookahead", "lookahead_horizon", 1, "a horizon is under two samples"),
        ("lookahead", "u_trim", 5.01, "the trim is outside 'u0 max'"),
        ("lookahead", "u_trim", -5.01, "the trim is outside 'u0 min'"),
    ],
)
def test_a_setting_out_of_range(by_law, law, name, value, fault):
    assert only_fault(changed(by_law[law], name, value)) == fault


def test_a_negative_priority_in_a_right_sum(bundle):
    assert only_fault(changed(bundle, "priority", [-1, 2], (0,))) == "priority is negative"


def test_a_limit_without_a_margin(bundle):
    assert "not the limits of the signals" in only_fault(changed(bundle, "u_slew", np.inf))


@pytest.mark.parametrize(
    ("name", "factor"), [("filter_offset", -1), ("filter_loads", 0.99), ("lagged_B", 0.9)]
)
def test_a_filter_that_does_not_find_the_load(lookahead, name, factor):
    assert "does not find a load" in only_fault(scaled(lookahead, name, factor, slice(None)))


@pytest.mark.parametrize("name", ["offset_rate", "filter_rate"])
def test_margins_of_another_released_filter(name):
    faults = verify(scaled(read_bundle(FIXTURES / "format2_lookahead.nc"), name, 0.9))
    assert faults
    assert all("is stored as" in fault for fault in faults)


def test_a_loop_that_is_unstable(lookahead):
    """No input reaches the state that grows."""
    unstable = changed(lookahead, "lagged_A", [1.01, 0], (0, 0, 0))
    unstable = changed(unstable, "lagged_B", 0, (0, 0, 0))
    assert only_fault(unstable) == "the loop is unstable on the lagged model"


@pytest.mark.parametrize(
    "name", ["peak_sensitivity", "gain_margin", "delay_margin", "noise_travel"]
)
@pytest.mark.parametrize("factor", [0.999, 1.001, np.nan])
def test_a_stored_margin_of_the_loop_that_is_wrong(lookahead, name, factor):
    assert only_fault(scaled(lookahead, name, factor)).startswith(f"{name} is stored as")


@pytest.mark.parametrize("name", ["move_weight", "filter_past", "filter_offset", "lagged_noise"])
def test_margins_of_another_tuning_or_model(lookahead, name):
    faults = verify(scaled(lookahead, name, 0.9, slice(None)))
    assert faults
    assert all("is stored as" in fault for fault in faults)


@pytest.mark.parametrize(
    ("limit", "margin"), [("x0 min", 0.099), ("x0 min", 0.3), ("x1 max", 0.299), ("u0 max", 0.1)]
)
def test_a_wrong_margin_of_a_limit(lookahead, limit, margin):
    wrong = changed(lookahead, "lookahead_margin", margin, lookahead.signals.limit.index(limit))
    assert only_fault(wrong) == f"the look-ahead margin of '{limit}' is not what the errors need"


def test_a_margin_takes_at_most_its_share_of_the_least_room_in_the_cell():
    grid = {"trims": [[0, 0], [9, 0]], "coordinates": [[0], [1]]}
    bundle = linear_bundle([[0.5]], [[1]], 4, controller=LOOKAHEAD, **grid)
    assert verify(bundle) == []
    # The first point is in use up to 0.6 of the way to the second.
    assert bundle.law.margin[0, :2] == pytest.approx([4, 0.8 * (10 - 0.6 * 9)])
    for point in (0, 1):
        (fault,) = verify(changed(bundle, "lookahead_margin", 4, (point, 1)))
        assert fault.startswith(f"point P{point}: the look-ahead margin of 'x0 max'")


def test_each_point_is_judged_on_its_own_loop():
    bundle = linear_bundle([[0.5]], [[1]], coordinates=[[0], [1]], controller=LOOKAHEAD)
    faults = verify(scaled(bundle, "lagged_B", 0.9, (1,)))
    assert {fault.split(":")[0] for fault in faults} == {"point P1"}


def test_a_guarded_bundle_must_pass_the_checks_of_both_laws():
    bundle = linear_bundle(controller=LOOKAHEAD | {"guard": True}, tightening={"methods": ["tail"]})
    assert verify(bundle) == []
    assert "final margin" in only_fault(scaled(bundle, "final_margin", 0.5))
    assert "look-ahead margin" in only_fault(scaled(bundle, "lookahead_margin", 0.5))
