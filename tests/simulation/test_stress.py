"""The search for the worst driving, on plants whose worst is known."""

import csv
import runpy
from pathlib import Path

import numpy as np
import pytest

from airpath.bundle.file import write_bundle
from airpath.logs.samples import Signal
from airpath.pipeline.receipts import Source
from airpath.pipeline.rig import bench_for, scenarios_in
from airpath.simulation.scenario import Scenario, read_scenario
from airpath.simulation.stress import search
from airpath.simulation.stress.files import file_names, write_scenario
from airpath.simulation.stress.freedom import freedom_in
from airpath.simulation.stress.paths import WAYPOINTS, Paths
from tests.support import LAWS, ROOT, linear_bundle, make, planned, write_study
from tests.workflow.runner import BRIEF, configure, edit, snakemake

run = runpy.run_path(str(ROOT / "workflow/scripts/stress.py"))["run"]
RAMP = "time,speed\n0,0\n1,0\n1.2,4\n2,4\n"  # 2 a sample
ONE_STATE = {"a": [[0.5]], "b": [[0.5]]}


class Kicked:
    """Whatever the inputs do, the state is the speed's last change times the speed."""

    def __init__(self, sample_time):
        pass

    def reset(self, place, u):
        self.speed = place[0]
        return [0.0]

    def step(self, place, u):
        change, self.speed = place[0] - self.speed, place[0]
        return [change * self.speed]


class Fragile(Kicked):
    def step(self, place, u):
        return [np.nan if place[0] > 9 else 0.0]


@pytest.fixture(autouse=True)
def brief_search(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(search, "SAMPLES", 1000)


def rig_for(bundle, plant=None, noise=0.0):
    write_bundle(bundle, Path("bundle.nc"))
    return {
        "plant": plant and f"tests.simulation.test_stress:{plant}",
        "plant_files": [],
        "noise": (noise,) * bundle.signals.n,
        "seed": 0,
        "axes": [Signal(name, name, "") for name in bundle.signals.axis],
    }


def table(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def stressed(rig, scenario="", cores=1):
    """The summary's rows by limit, and the findings."""
    Path("own.csv").write_text(scenario)
    paths = map(Path, ("summary.csv", "ranges.csv", "found", "bundle.nc"))
    findings = run(*paths, rig, [Source.at("own.csv")] * bool(scenario), cores)
    return {row["limit"]: row for row in table("summary.csv")}, "\n".join(findings)


def replayed(rig, path):
    with bench_for(Path("bundle.nc"), rig) as bench:
        scenarios = scenarios_in([Source.at(path)], rig, bench)
        return scenarios[0], bench.runs([bench.bundle.tuning], scenarios)[0][0]


@pytest.mark.parametrize("law", ["envelope", "lookahead"])
def test_it_finds_the_known_worst_that_the_scenario_misses(law):
    state = {"min": -30, "max": 15}
    bundle = linear_bundle(**ONE_STATE, coordinates=[[0], [10]], state=state, controller=LAWS[law])
    rows, findings = stressed(rig_for(bundle, "Kicked"), RAMP)
    # At full rate into the top of the grid, and out of it.
    figures = [float(rows["x0 max"][k]) for k in ("worst", "bound", "room", "worst_in_scenarios")]
    assert figures == pytest.approx([20, 15, -5, 8])
    assert [float(rows["x0 min"][k]) for k in ("worst", "room")] == pytest.approx([-16, 14])
    assert "breaks 'x0 max': 20 against 15. Copy" in findings
    assert "x0 min" not in findings
    assert "assumed" not in findings


def test_refining_finds_a_worst_that_no_jump_has_and_the_rate_is_said_to_be_assumed(monkeypatch):
    monkeypatch.setattr(search, "SAMPLES", 6000)
    bundle = linear_bundle(**ONE_STATE, coordinates=[[0], [10]], state={"min": -30})
    rows, findings = stressed(rig_for(bundle, "Kicked"))
    assert float(rows["x0 min"]["worst"]) == pytest.approx(-25, abs=0.5)  # from 10 to 5
    assert "no scenario moves 'speed'" in findings
    assert table("ranges.csv")[0]["rate_per_second"] == "100.0"


def test_a_noisy_result_replays_and_is_the_same_on_two_cores():
    bundle = linear_bundle(**ONE_STATE, coordinates=[[0], [10]], state={"max": 10})
    rig, own = rig_for(bundle, noise=0.05), "time,speed,setpoint_x0\n0,0,0\n1,4,2\n1.1,4,1\n"
    rows, _ = stressed(rig, own)
    row, text = rows["x0 max"], Path("found/x0_max.csv").read_text()
    scenario, trace = replayed(rig, row["scenario"])
    assert trace.x.max() == pytest.approx(float(row["worst"]), rel=1e-5)
    assert 0 <= scenario.setpoint.min() <= scenario.setpoint.max() <= 2
    assert "prediction" in row["plant"]
    assert stressed(rig, own, cores=2)[0] == rows
    assert Path("found/x0_max.csv").read_text() == text


def test_every_plan_keeps_a_dented_outline_and_the_rates():
    places = [[0, 0], [0, 9], [4, 1], [4, 3], [10, 0], [10, 8]]
    bundle = linear_bundle(**ONE_STATE, coordinates=places)
    Path("own.csv").write_text("time,speed,load\n0,0,0\n1,7,3\n")
    scenario, trace = replayed(rig_for(bundle), "own.csv")
    paths = Paths(bundle, freedom_in(bundle, [scenario], [trace]), 12)
    for plan in np.random.default_rng(0).uniform(-0.5, 1.5, (200, WAYPOINTS, 4)):
        driving = paths.scenario(plan)
        speed, load = driving.operating_point.T
        assert driving.setpoint is None
        assert 0 <= speed.min() <= speed.max() <= 10
        assert (load >= np.interp(speed, [0, 4, 10], [0, 1, 0]) - 1e-9).all()
        assert (load <= np.interp(speed, [0, 4, 10], [9, 3, 8]) + 1e-9).all()
        assert (np.abs(np.diff(driving.operating_point, axis=0)) <= [0.700001, 0.300001]).all()


def test_the_result_is_never_milder_than_a_scenario():
    rig = rig_for(linear_bundle(**ONE_STATE, state={"max": 1}))
    rows, findings = stressed(rig, "time,load_u0\n0,0\n1,0\n1,4\n3,4\n")
    assert rows["x0 max"]["found_by"] == "scenario own"
    assert float(rows["x0 max"]["worst"]) >= 2
    assert rows["x0 max"]["worst"] == rows["x0 max"]["worst_in_scenarios"]
    assert "nothing to move" in findings
    assert "That is a prediction" in findings


def test_with_no_axis_and_no_scenario_it_moves_the_setpoint_as_the_tour_does():
    rows, findings = stressed(rig_for(linear_bundle(**ONE_STATE)))
    assert list(rows) == ["x0 min", "x0 max"]
    assert "assumed the steps of grid_tour" in findings
    assert [row["signal"] for row in table("ranges.csv")] == ["setpoint_x0"]


def test_with_no_state_limit_the_table_is_empty():
    rows, findings = stressed(rig_for(linear_bundle(**ONE_STATE, state={})))
    assert not rows
    assert "nothing to search for" in findings


def test_a_plant_that_diverges_breaks_the_limit():
    bundle = linear_bundle(**ONE_STATE, coordinates=[[0], [10]], state={"max": 10})
    rows, findings = stressed(rig_for(bundle, "Fragile"), RAMP)
    assert rows["x0 max"]["worst"] == "inf"
    assert "not finite" in findings


@pytest.mark.parametrize("channel", ["Eng, speed", "=speed", "-N", "N [rad/s]", "N@Engine"])
def test_a_file_is_read_back_whatever_the_channel(channel):
    axes, speed = [Signal("speed", channel, "rpm")], np.array([[1.0], [2], [3], [3]])
    write_scenario(Path("a.csv"), Scenario("a", 0.1 * np.arange(4), speed), axes, {})
    assert read_scenario(Path("a.csv"), axes, 0.1).operating_point == pytest.approx(speed)
    assert len(table("a.csv")) == 3
    assert not any(heading.startswith(("=", "-")) for heading in table("a.csv")[0])


def test_file_names_stay_in_their_folder_and_apart():
    assert file_names(["../p/q max", "T min"]) == ["p_q_max.csv", "T_min.csv"]
    assert file_names(["t max", "T max"]) == ["1_t_max.csv", "2_T_max.csv"]


def test_the_target_says_what_it_is_and_reruns_only_on_a_change(tmp_path):
    write_study(tmp_path, points=2, state={"max": 10}, controller=LAWS["lookahead"])
    Path("own.csv").write_text(RAMP)
    configure(tmp_path, "simulation: {scenarios: [own.csv]}")
    make(tmp_path, "results/bundle.nc")
    summary = "results/stress/summary.csv"
    printed = snakemake(tmp_path, "--set-threads", "stress=1", "--", "stress", command=BRIEF)
    for words in ("100 % done", f"found: {summary}", "a search and no proof", "are predictions"):
        assert words in printed
    assert not make(tmp_path, summary)
    Path("own.csv").write_text(RAMP + "3,0\n")
    assert [job.rule for job in make(tmp_path, summary)] == ["stress"]
    # Its own result is no input, for the job would delete it first.
    edit(tmp_path / "config/config.yaml", "own.csv", f"own.csv, {table(summary)[0]['scenario']}")
    assert planned(tmp_path).job("stress").params["sources"] == [Source.at("own.csv")]
