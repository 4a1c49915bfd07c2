import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from airpath.bundle.file import write_bundle
from airpath.bundle.verify import verify
from airpath.calibration.calibrate import calibrate
from airpath.calibration.changes import changed, leaps
from airpath.calibration.cost import REJECTED
from airpath.calibration.procedure import follow_table
from airpath.calibration.search import Search
from airpath.calibration.windows import Estimate, _drawn
from airpath.laws.envelope import table
from airpath.laws.envelope.law import Envelope
from airpath.pipeline.rig import cost_on
from airpath.simulation.bench import Setup, open_bench
from airpath.simulation.scenario import Scenario
from tests.support import A2, B2, LinearPlant, altered, linear_bundle

WEIGHTS = {"overshoot_weight": 0.1, "travel_weight": 0.01}
LEVELS = np.repeat([0.0, 10, 2, 12, 0, 9], 40)
STEPS = Scenario("steps", 0.1 * np.arange(len(LEVELS)), LEVELS[:, None])


class LatePlant(LinearPlant):
    """Its inputs act a sample late, so that a fast tuning overshoots."""

    def reset(self, operating_point, u):
        self.waiting = u
        return super().reset(operating_point, u)

    def step(self, operating_point, u):
        u, self.waiting = self.waiting, u
        return super().step(operating_point, u)


@pytest.fixture
def search(tmp_path, monkeypatch):
    """Three points, of which the scenario never visits the last."""
    monkeypatch.setitem(sys.modules, "late", SimpleNamespace(make=LatePlant, __spec__=None))
    u = np.outer([0, 1, 2], [1, 1])
    trims = np.hstack([u @ np.linalg.solve(np.eye(2) - A2, B2).T, u])
    bundle = linear_bundle(
        box=0.02, trims=trims, coordinates=[[0], [10], [40]], tightening={"methods": ["tail"]}
    )
    write_bundle(
        altered(bundle, tau=np.array([[0.1] * 2, [0.1] * 2, [7] * 2]), gamma=1e-6),
        tmp_path / "b.nc",
    )
    with open_bench(Setup(tmp_path / "b.nc", "late:make", (0.002, 0.002), 0)) as bench:
        yield Search(bench, cost_on(bench, [STEPS], WEIGHTS)[0], [STEPS], 24, print)


TUNING = Envelope.unset_tuning(2, "be", "u").like(np.tile([1, 1, 0.5, 0.5, 0, 0, 2, 0], (2, 1)))


def test_the_table_is_the_papers():
    def cell(first, second):
        return [one for one, *more in table.trials((first, second), TUNING, [1]) if not more]

    assert cell(0, 0) == []
    assert cell(0, 3) == ["priority_e", "smoothness_e", "tau_e"]
    assert cell(3, 0) == ["priority_b", "smoothness_b", "tau_b"]
    assert (cell(2, 1), cell(1, 2), cell(2, 2)) == (
        ["tau_e"],
        ["tau_b"],
        ["smoothness_b", "smoothness_e"],
    )
    assert [len(t) for t in table.trials((0, 3), TUNING, [1])] == [1, 1, 1, 2, 2, 2, 3]


def test_rules_move_only_their_points_by_the_papers_steps():
    *_, new = table.trials((0, 3), TUNING, [1]).values()
    np.testing.assert_allclose(new.table, [TUNING.table[0], [1, 3, 0.4, 0.6, 0, 1, 2, 0]])


def test_the_table_mends_an_overshooting_tuning_and_records_how(search):
    hasty = search.bench.bundle.tuning
    hasty.parameters["tau"][:2] = 0.05
    start = search.judge(hasty)
    result, record = follow_table(search, start)
    kept = [row for row in record if row["result"] == "kept"]
    assert kept
    assert all(row["rule"].startswith("raise") and row["types"] != "(0, 0)" for row in kept)
    assert (result.tuning.table[:2] != start.tuning.table[:2]).any()


def test_calibration_lowers_the_cost_is_seeded_and_fills_unvisited_points(search):
    _, trims = cost_on(search.bench, [STEPS], WEIGHTS)
    found, again = calibrate(search, trims), calibrate(replace(search), trims)
    result = found.stages["result"]
    assert result.cost < 0.95 * found.stages["baseline"].cost
    assert result.tuning.table.tolist() == again.stages["result"].tuning.table.tolist()
    assert found.donors == {2: [1]}
    np.testing.assert_allclose(result.tuning.table[2], result.tuning.table[1])


def test_no_change_keeps_the_tuning_and_each_leap_is_valid(search):
    bundle = search.bench.bundle
    same = changed(bundle.tuning, [0, 1, 2], np.zeros(8), bundle)
    np.testing.assert_allclose(same.table, bundle.tuning.table, atol=1e-12)
    for leap in leaps(bundle):
        assert verify(bundle.retuned(changed(bundle.tuning, [0, 1], leap, bundle))) == []


def test_a_broken_limit_is_rejected(search):
    fine = search.cost.trims
    assert search.cost(fine) < REJECTED < search.cost(replace(fine, violations=1))


def test_windows_estimate_the_cost_of_the_whole(search):
    present = search.judge(search.bench.bundle.tuning)
    other = present.tuning.like(present.tuning.table * [4, 4, 1, 1, 1, 1, 1, 1, 1])
    estimate = Estimate(search.bench, search.cost, [STEPS], (present.tuning, present.traces), 99)
    same, changed = estimate([present.tuning, other])
    assert same == pytest.approx(present.cost)
    assert changed == pytest.approx(search.judge(other).cost, rel=0.1)


def test_windows_count_for_the_inverse_of_their_chance():
    assert _drawn(np.array([0, 100.0, 1, 1, 1, 1]), 3) == {1: 1, 2: 2, 4: 2}
