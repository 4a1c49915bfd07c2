"""Logs as they are recorded: several to a point, late rows, error codes, and the wrong place."""

import numpy as np
import pytest
from click.testing import CliRunner

from airpath.cli.cell import excite
from airpath.cli.logs import read
from airpath.core.errors import AirpathError
from airpath.core.files import sha256
from airpath.models.experiment import Experiment
from airpath.pipeline.records import load
from airpath.study.study import open_study
from tests.support import build, config_dict, make, simulate_log, write_config

POLE, GAIN = 0.8, 0.6


def run(seed=0, samples=400, gain=GAIN, u=None, pole=POLE):
    x, u = simulate_log([[pole]], [[gain * (1 - pole)]], 0.001, samples, seed, u)
    return {"x0": x[:, 0], "u0": u[:, 0]}


def study(folder, grid, logs, /, axes=0, size=1, **blocks):
    write_config(folder, config_dict(size, size, axes, controller={"law": "lookahead"}) | blocks)
    (folder / "config/grid.csv").write_text(grid + "\n")
    for name, columns in logs.items():
        values = np.broadcast_arrays(0.1 * np.arange(len(columns["x0"])), *columns.values())
        header = ",".join(["time", *columns])
        np.savetxt(folder / name, np.transpose(values), "%.8g", ",", header=header, comments="")
    return folder


def one_point(folder, log, **blocks):
    return study(folder, "point,log\nP,a.csv", {"a.csv": log}, **blocks)


def experiment(folder):
    make(folder, path := "results/points/P/samples.npz")
    return load(Experiment, folder / path)


def assert_right(bundle):
    dynamics, grid = bundle.dynamics(0), bundle.grid
    assert dynamics.radius == pytest.approx(POLE, abs=0.01)
    assert (dynamics.gain * grid.x_spread / grid.u_spread).item() == pytest.approx(GAIN, rel=0.02)


def short(seed):
    return {name: values[20:] for name, values in run(seed, 42).items()}


@pytest.mark.parametrize("law", ["envelope", "lookahead"])
def test_two_logs_that_are_each_too_short_give_the_model_and_the_report(tmp_path, law):
    logs = {"a.csv": short(1), "b.csv": short(2)}
    study(tmp_path, "point,log\nP,a.csv; b.csv", logs, controller={"law": law})
    assert_right(bundle := build(tmp_path))
    digests = [sha256(tmp_path / name) for name in logs]
    assert bundle.sources.log_sha256[0].split(";") == digests
    make(tmp_path, "results/report.html")
    assert digests[1] in (tmp_path / "results/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("grid", "files"),
    [
        ("point,log\nP,a;b.csv", ["a;b.csv"]),
        ("point,log\nP,c.csv;a;b.csv;", ["c.csv", "a;b.csv"]),
        ('point;log\nP;"c.csv ; gone.csv"', ["c.csv", "gone.csv"]),
    ],
)
def test_a_semicolon_may_be_part_of_a_name(tmp_path, grid, files):
    found = open_study(study(tmp_path, grid, {"a;b.csv": run(), "c.csv": run()}))
    assert found.files(found.points[0]) == files


EXCLUDED = {"point": "P", "start": 1, "end": 2}


@pytest.mark.parametrize(
    ("grid", "exclude", "message"),
    [
        ("point,log\nP,a.csv\nP,b.csv", [], "duplicate point.*in one cell, joined by ';'"),
        ("point;log\nP;a.csv;b.csv", [], "put quotes around"),
        ("point,log\nP,a.csv;./a.csv", [], "lists a.csv twice"),
        ("point,log,validation\nP,a.csv;b.csv,b.csv", [], "its own training log"),
        ("point,log\nP,a.csv;b.csv", [EXCLUDED], "own clock.*file: a.csv"),
        ("point,log\nP,a.csv;b.csv", [EXCLUDED | {"file": "c.csv"}], "does not list 'c.csv'"),
    ],
)
def test_a_mistake_with_several_logs_is_explained(tmp_path, grid, exclude, message):
    with pytest.raises(AirpathError, match=message):
        open_study(study(tmp_path, grid, {}, identification={"exclude": exclude}))


def test_each_log_has_its_own_clock_and_exclusions(tmp_path, monkeypatch):
    logs, excluded = {"a.csv": run(1), "b.csv": run(2)}, [EXCLUDED | {"file": "b.csv"}]
    study(tmp_path, "point,log\nP,a.csv;b.csv", logs, identification={"exclude": excluded})
    training = experiment(tmp_path).training
    assert training.files == ("a.csv", "b.csv", "b.csv")
    assert np.bincount(training.segment)[:2].tolist() == [400, 10]
    monkeypatch.chdir(tmp_path)
    assert [CliRunner().invoke(read, [name]).stdout.count("\n") for name in logs] == [401, 390]
    (tmp_path / "config/grid.csv").write_text("point,log\nP,P.csv;b.csv\n")
    refused = CliRunner().invoke(excite, ["--to", ".", "--trim", "u0=0"])
    assert "is a log of the study" in str(refused.exception)


def test_logs_that_each_move_one_input_all_train_and_all_validate(tmp_path):
    logs = {}
    for j, name in enumerate(("a.csv", "b.csv")):
        x, u = simulate_log(u=simulate_log(seed=j)[1] * np.eye(2)[j], noise=0.001)
        logs[name] = {"x0": x[:, 0], "x1": x[:, 1], "u0": u[:, 0], "u1": u[:, 1]}
    found = experiment(study(tmp_path, "point,log\nP,a.csv;b.csv", logs, size=2))
    assert (found.validation.u.std(axis=0) > 0.2).all()
    assert build(tmp_path).lagged.fit.min() > 95
    make(tmp_path, "results/report.html")


def read_after_writing(log):
    return {"x0": log["x0"][1:], "u0": log["u0"][:-1]}


def test_an_answer_in_the_same_row_is_shifted_in_the_validation_log_too(tmp_path):
    logs = {"a.csv": read_after_writing(run(1)), "b.csv": read_after_writing(run(2))}
    assert_right(bundle := build(study(tmp_path, "point,log,validation\nP,a.csv,b.csv", logs)))
    assert bundle.lagged.fit.min() > 95
    assert "within the same row" in bundle.sources.warnings[0]
    assert "shift_inputs: 0.1}" in bundle.sources.warnings[0]


def test_the_config_confirms_the_shift_or_forbids_it(tmp_path):
    log = read_after_writing(run())
    assert_right(bundle := build(one_point(tmp_path, log, logs={"shift_inputs": 0.1})))
    assert bundle.sources.warnings == [""]
    training = experiment(one_point(tmp_path, log, logs={"shift_inputs": 0})).training
    assert training.u[:, 0] == pytest.approx(log["u0"][: len(training.u)])


@pytest.mark.parametrize("trims", [("", ""), (",trim_x0,trim_u0", ",0,0")])
def test_a_step_at_the_first_row_is_named(tmp_path, trims):
    grid = "point,log{}\nP,a.csv{}".format(*trims)
    with pytest.raises(AirpathError, match=r"'x0' is still settling.*rows from before the step"):
        build(study(tmp_path, grid, {"a.csv": run(u=np.ones((300, 1)), pole=0.98)}))


@pytest.mark.parametrize(
    ("start", "message"), [(250, "only in the last third"), (300, "every input excited")]
)
def test_no_such_step_is_claimed_for_a_plant_at_rest(tmp_path, start, message):
    with pytest.raises(AirpathError, match=message):
        build(one_point(tmp_path, run(u=1.0 * (np.arange(300) >= start)[:, None])))


@pytest.mark.parametrize("valid", [None, [-5, 5], [-200, 10]])
def test_error_codes_are_named_and_do_not_cut_the_log(tmp_path, valid):
    log = run()
    log["x0"][[50, 51, 52, 120, 300, 301]] = -127, -127, -127, 85, 6, 85
    one_point(tmp_path, log, states=[{"name": "x0", "valid": valid}])
    assert_right(bundle := build(tmp_path))
    assert bundle.lagged.fit.min() > 95
    assert all(f" {time} s" in bundle.sources.warnings[0] for time in (5, 12, 30))
    assert ("wild" in bundle.sources.warnings[0]) == (valid != [-5, 5])
    assert not experiment(tmp_path).training.segment.any()


def test_a_warning_about_the_validation_log_names_it(tmp_path):
    logs = {"a.csv": run(1), "b.csv": run(2)}
    logs["b.csv"]["x0"][50] = 85
    (warning,) = build(study(tmp_path, "point,log,validation\nP,a.csv,b.csv", logs)).warning_lines
    assert "b.csv: x0 jumps to wild values (85) in 1 sample (from 5 s)" in warning


def test_read_leaves_out_what_is_not_valid_in_the_configs_unit(tmp_path, monkeypatch):
    log = run()
    log["x0"][50] = 0.9
    states = [{"name": "x0", "unit": "kPa", "valid": [-80, 80]}]
    monkeypatch.chdir(one_point(tmp_path, log, states=states, logs={"units": {"x0": "bar"}}))
    result = CliRunner().invoke(read, ["a.csv"])
    assert result.stdout.count("\n") == 400
    assert "outside its valid range, -80 to 80, in 1 sample (from 5 s)" in result.stderr


@pytest.mark.parametrize(
    ("valid", "message"),
    [([5, -5], "lower end first"), (5, r"as \[low, high\]"), ([20, 30], "outside its valid range")],
)
def test_a_wrong_range_is_explained(tmp_path, valid, message):
    with pytest.raises(AirpathError, match=message):
        build(one_point(tmp_path, run(), states=[{"name": "x0", "valid": valid}]))


def three_points(folder, middle, validation=None, **blocks):
    logs = {"a.csv": run(1) | {"speed": 1000}, "b.csv": middle, "c.csv": run(3)}
    logs |= {"v.csv": validation} if validation else {}
    grid = "point,speed,log,validation\nA,1000,a.csv,\nC,3000,c.csv,\nP,2000,b.csv,"
    schedule = [{"name": "speed", "unit": "rpm"}]
    return study(folder, grid + "v.csv" * bool(validation), logs, schedule=schedule, **blocks)


NOISE = np.random.default_rng(0).normal(size=400)


@pytest.mark.parametrize(
    "channel",
    [
        {"speed": 2050 + 150 * NOISE},
        {"speed [rad/s]": 209.4},
        {"speed [kPa]": 5},
        {"speed": np.nan},
        {"speed": np.where(np.arange(400) % 50, 2000, 0)},
    ],
)
def test_a_log_at_its_point_or_with_no_readable_place_draws_no_finding(tmp_path, channel):
    assert not build(three_points(tmp_path, run() | channel)).warning_lines


@pytest.mark.parametrize("speed", [2400, 2, np.r_[np.full(30, 1000), np.full(370, 2000)]])
def test_a_doubtful_place_is_a_finding(tmp_path, speed):
    (warning,) = build(three_points(tmp_path, run() | {"speed": speed})).warning_lines
    assert "point P: b.csv" in warning
    assert "the grid puts the point at 2000 rpm" in warning


def test_the_config_can_give_the_unit_and_leave_out_the_way_to_the_point(tmp_path):
    log = run() | {"speed": np.r_[np.full(100, 10), np.full(300, 20)]}
    excluded = {"exclude": [{"point": "P", "start": 0, "end": 10}]}
    three_points(tmp_path, log, identification=excluded, logs={"units": {"speed": "100 rpm"}})
    assert ["point A" in line for line in build(tmp_path).warning_lines] == [True]


def test_another_points_log_or_a_drive_is_refused_before_it_is_fitted(tmp_path):
    with pytest.raises(AirpathError, match=r"point P: v\.csv: .* at speed = 1000 rpm"):
        experiment(three_points(tmp_path, run(), run(2) | {"speed": 1000}))
    with pytest.raises(AirpathError, match=r"point P: b\.csv: speed does not stay at the point"):
        experiment(three_points(tmp_path, run() | {"speed": np.linspace(1000, 3000, 400)}))


def test_a_moved_point_is_checked_again_without_being_fitted_again(tmp_path):
    build(three_points(tmp_path, run() | {"speed": 2000}))
    grid = tmp_path / "config/grid.csv"
    grid.write_text(grid.read_text().replace("C,3000", "C,2000").replace("P,2000", "P,3000"))
    assert not make(tmp_path, "results/points/P/lagged.npz")
    with pytest.raises(AirpathError, match=r"point P: b\.csv: .* at speed = 2000 rpm"):
        build(tmp_path)


@pytest.mark.parametrize(("speed", "findings"), [(2080, 0), (3000, 1)])
def test_an_axis_with_one_value_is_checked_too(tmp_path, speed, findings):
    study(tmp_path, "point,log,speed\nP,a.csv,2000", {"a.csv": run() | {"speed": speed}}, axes=1)
    assert len(build(tmp_path).warning_lines) == findings


def test_a_gain_of_the_other_sign_is_named_at_its_point_alone(tmp_path):
    (warning,) = build(three_points(tmp_path, run(gain=-GAIN))).warning_lines
    assert "point P: the gain has the opposite sign" in warning
    assert "'u0' lowers 'x0' here, but raises it at A and C" in warning
