"""Plants in which each path has its own lag and dead time."""

import pytest

from airpath import Controller
from airpath.bundle.formats import format_of
from benchmarks.loops import comes_to_rest, error_ratio, load_steps
from benchmarks.plants import PLANTS, bundle_of, random_coupled


@pytest.mark.parametrize("process", [PLANTS["2 x 2"], random_coupled(100)], ids=["named", "random"])
def test_a_load_is_removed_sooner_than_by_the_best_pi_loops(process):
    bundle = bundle_of(process)
    assert (format_of(bundle), bundle.warning_lines) == (3, [])
    assert error_ratio(process, Controller(bundle), load_steps(process)) < 0.85
    assert comes_to_rest(process.changed(gain=1.3), Controller(bundle))
