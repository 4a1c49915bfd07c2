import numpy as np
import pytest

from airpath import Controller
from tests.support import build, write_study


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    """One model at both points, and no disturbance; the input trims differ by 0.5."""
    folder = tmp_path_factory.mktemp("pair")
    return build(write_study(folder, np.array([[0.5]]), np.array([[1.0]]), points=2, noise=0))


def test_with_equal_models_only_the_moving_trim_needs_margin(bundle):
    limit = bundle.limit.index("u0 max")
    extra = (bundle.horizon - 1) * 0.5 / 30
    assert bundle.pair_point == [["P0", "P1"]]
    np.testing.assert_allclose(bundle.switching_share[0, :, limit], extra / bundle.room[:, limit])


def test_different_models_need_more(example_bundle):
    assert len(example_bundle.pair_point) == 17
    shares = example_bundle.switching_share[..., example_bundle.limit.index("p_em max")]
    assert (shares > 0).all()


@pytest.mark.parametrize(("scale", "statuses"), [(0.999, {"optimal"}), (1.001, {"relaxed"})])
def test_the_box_is_the_largest_in_which_both_problems_are_feasible(bundle, scale, statuses):
    trim, found = bundle.trim.mean(axis=0), set()
    for place in (5 - 1e-6, 5 + 1e-6):
        controller = Controller(bundle)
        controller.reset(trim[1:])
        found.add(controller.step(trim[:1] + scale * bundle.switching_box[1, 0], [place]).status)
    assert found == statuses
