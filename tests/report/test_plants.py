"""What the report says of plants whose truth is known."""

import re

import numpy as np
import pytest
import yaml

from airpath.report.drawing.traces import comparison_charts
from airpath.simulation.results import read_traces
from benchmarks.plants import COLUMN, HEATER, PLANTS, write_process
from tests.report.studies import build_report, run_trials
from tests.support import build, simulate_log, write_config, write_log, write_study


def write_heater(folder, **controller):
    """0.6 K/%, lags of 120 s and 15 s and 45 s of dead time, logged in °F."""
    path = write_process(folder, HEATER, **controller) / "config/config.yaml"
    config = yaml.safe_load(path.read_text()) | {"sample_time": 5}
    config["states"][0] |= {"unit": "degC", "channel": "T1"}
    config["inputs"][0] |= {"unit": "%"}
    write_config(folder, config)
    log = np.loadtxt(folder / "log.csv", delimiter=",", skiprows=1) * [5, 1.8, 1] + [0, 32, 0]
    np.savetxt(folder / "log.csv", log, "%.4f", ",", header="time,T1 [degF],u0", comments="")
    return folder


def figures(text, title):
    """The gain, dead time and settling time under a step response."""
    pattern = rf"{re.escape(title)} .*?gain (\S+).*? dead time (\S+) s settling time (\S+) s"
    return [float(n.replace("−", "-")) for n in re.search(pattern, text).groups()]


def test_the_heater_under_the_envelope_law_is_named_first_with_cause_and_remedy(tmp_path):
    text = build_report(write_heater(tmp_path, law="envelope")).in_sight
    verdict = text.partition("Verified for")[0]
    assert "No findings" not in text
    assert re.search(
        r"The loop never settles at point rig\. Do not use .*? Point rig: the loop .*dead time"
        r".* What to do\. Set 'controller: \{law: lookahead\}'",
        verdict,
    )
    assert "A step of load: never settles" in text


@pytest.mark.parametrize("guard", [False, True])
def test_the_heater_under_the_lookahead_law(tmp_path, guard):
    (write_heater(tmp_path, guard=guard) / "config/tuning.csv").write_text(
        "point,reach_u0\nrig,3\n"
    )
    page, bundle = build_report(tmp_path), build(tmp_path)
    text = page.in_sight
    assert "The loop settles on the model of the plant." in text
    assert figures(text, "→ y0 [degC]") == pytest.approx([0.6, 45, 340], rel=0.12)
    assert "degC per %" in text
    assert "y0 [degC] T1 [degF] degF 0.555556 −17.7778" in text
    assert "u0 [%] u0 none 1 0" in text
    assert f"gain margin {bundle.law.gain_margin[0]:.3g} The" in text
    assert f"delay margin {bundle.law.delay_margin[0]:.3g} s" in text
    assert f"0 to 100 {bundle.law.margin[0, 0]:.3g} {bundle.law.margin[0, 1]:.3g}" in text
    assert re.search(rf"move_weight {bundle.law.move_weight[0]:.3g} [^(]*\(From the model", text)
    assert re.search(r"reach_<input> u0: 3 [^(]*\(From tuning\.csv", text)
    assert ("coverage" in page.text) == ("margin of the guard" in text) == guard
    assert ("Not guaranteed. That the states stay within their limits" in text) != guard


def test_a_measured_disturbance_has_step_responses_too(tmp_path):
    text = build_report(write_process(tmp_path, COLUMN)).in_sight
    assert figures(text, "u1 +5 → y0") == pytest.approx([-1.89, 3, 52], rel=0.1)
    assert figures(text, "v0 +5 → y0") == pytest.approx([0.38, 8, 43], rel=0.1)


def test_trials_without_a_plant_say_that_they_ran_on_the_lagged_models(tmp_path):
    path = write_process(tmp_path, COLUMN) / "config/config.yaml"
    trials = {"simulation": {"scenarios": ["steps.csv"]}, "calibration": {"evaluations": 1}}
    write_config(tmp_path, yaml.safe_load(path.read_text()) | trials)
    (tmp_path / "steps.csv").write_text(
        "time,setpoint_y1,load_u1,v0\n0,50,0,50\n9,50,0,50\n10,53,2,55\n99,53,2,55\n"
    )
    run_trials(tmp_path)
    text = build_report(tmp_path).in_sight
    assert text.count("This ran on the lagged models") == text.count("load on u1") == 2
    assert "load on u0" not in text
    assert "What the table changed" not in text
    _, traces = read_traces(tmp_path / "results/simulation/steps.nc")
    _, y1, _, _, v0, _ = comparison_charts(build(tmp_path).signals, traces)
    assert (y1.lines[-1].label, y1.lines[-1].y[-1], v0.lines[0].y[-1]) == ("setpoint", 53, 55)


def test_an_integrator_has_a_slope_for_a_gain(tmp_path):
    text = build_report(write_process(tmp_path, PLANTS["integrator"])).in_sight
    assert float(re.search(r"keeps moving, by (\S+) a second", text)[1]) == pytest.approx(0.02, 0.1)


def test_a_validation_log_has_its_own_units_and_a_logs_warnings_stand_beside_it(tmp_path):
    write_study(tmp_path, trims=False, state={"unit": "kPa"}, controller={"law": "lookahead"})
    (tmp_path / "config/grid.csv").write_text("point,log,validation\nP0,raw/P0.csv,raw/v.csv\n")
    x, u = simulate_log(seed=5)
    write_log(path := tmp_path / "raw/v.csv", 10 * x, u)
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(["time,x0 [mbar],x1 [mbar],u0,u1\n", *lines[1:200], *lines[230:]]))
    log, _, fit = build_report(tmp_path).in_sight.partition("Log and excit")[2].partition("Fit on")
    assert build(tmp_path).sources.warnings[0].splitlines()[0] in log
    assert "x0 [kPa] x0 none 1 " in log
    assert "x0 [kPa] x0 [mbar] mbar 0.1 " in fit


def test_a_large_plant_shows_its_outputs_and_folds_the_other_states(tmp_path):
    rng = np.random.default_rng(0)
    a, b = np.diag(rng.uniform(0.5, 0.9, 16)), 0.2 * rng.standard_normal((16, 6))
    page = build_report(write_study(tmp_path, a, b, controller={"law": "lookahead"}))
    assert (page.in_sight.count(" → x"), page.text.count(" → x")) == (6 * 6, 16 * 6)
    assert "too weak to time" in page.text
