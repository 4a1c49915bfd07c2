"""Plants that are valid, but hard on the solvers. Each must end in a verified bundle."""

import numpy as np
import pytest

from airpath import AirpathError
from airpath.bundle.verify import verify
from airpath.tightening import convex, methods, scp, terminal, tightening
from airpath.tightening.solver import SolverFailure
from tests.support import linear_bundle

SCP, TAIL = 0, 1


def fail(error):
    def failing(*_):
        raise error

    return failing


@pytest.mark.parametrize("poles", [(0.999, 0.998), (0.9999, 0.9995)])
def test_poles_near_one(poles):
    a = np.array([[poles[0], 1 - poles[0]], [0, poles[1]]])
    bundle = linear_bundle(a, [[0], [1 - poles[1]]], 1e-4, state={"max": 30})
    assert verify(bundle) == []
    assert bundle.sets.unavailable == [[""], [""]]
    assert bundle.sets.coverage[TAIL, 0] == 1


@pytest.mark.parametrize("rate", [1e-5, 3e-6])
def test_a_tail_too_slow_to_sum_to_its_end_is_bounded_from_above(rate):
    bundle = linear_bundle([[1 - rate]], [[0]], rate, tightening={"methods": ["tail"]})
    assert 1 <= bundle.sets.final_margin[0, 0, 0] < 1.05
    assert verify(bundle) == []


def test_a_mode_that_never_dies_out_is_refused_with_advice():
    with pytest.raises(AirpathError, match=r"has not died out.*longer sample_time"):
        linear_bundle([[1 - 1e-7]], [[0]])


def test_when_the_solver_fails_the_tail_still_has_a_set(monkeypatch):
    monkeypatch.setattr(convex, "solve", fail(SolverFailure("no answer")))
    bundle = linear_bundle(box=5)
    assert verify(bundle) == []
    assert bundle.sets.unavailable == [["no answer"], [""]]
    assert 0.1 < bundle.sets.maximal_high[TAIL].min() < 5


def test_when_an_iteration_fails_scp_keeps_its_start(monkeypatch):
    monkeypatch.setattr(scp, "solve", fail(SolverFailure("no answer")))
    bundle = linear_bundle(box=5)
    assert verify(bundle) == []
    assert (bundle.sets.scp_stop, bundle.sets.scp_history.shape) == (["solver failed"], (1, 1))


def test_any_failure_of_a_method_blocks_only_a_bundle_that_uses_it(monkeypatch):
    monkeypatch.setitem(methods.METHODS, "scp", fail(MemoryError("63 GB")))
    bundle = linear_bundle()
    assert verify(bundle) == []
    assert "'scp' is unavailable: its computation failed (MemoryError" in bundle.sources.warnings[0]
    with pytest.raises(AirpathError, match="'scp' is unavailable"):
        linear_bundle(tightening={"use": "scp"})


def test_a_terminal_set_that_cannot_be_had_leaves_the_other_method(monkeypatch):
    by_method = iter([fail(ValueError("singular")), terminal.terminal_set])
    monkeypatch.setattr(tightening, "terminal_set", lambda *given: next(by_method)(*given))
    bundle = linear_bundle()
    assert verify(bundle) == []
    assert "singular" in bundle.sets.unavailable[SCP][0]
    assert np.isnan(bundle.sets.margin[SCP]).all()


def test_a_terminal_set_with_too_many_rows_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr(terminal, "ATTEMPTS", [(0.02, 2)])
    with pytest.raises(AirpathError, match=r"needs more than .* longer sample_time"):
        linear_bundle()
