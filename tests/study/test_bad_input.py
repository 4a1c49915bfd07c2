"""Each mistake gets one message that says where it is and what to do, and leaves no bundle."""

import numpy as np
import pytest

from airpath.core.errors import AirpathError
from tests.support import build, simulate_log, write_log, write_study


def edited(name, old, new):
    def edit(folder):
        text = (folder / name).read_text()
        assert old in text
        (folder / name).write_text(text.replace(old, new, 1))

    return edit


def config(old, new):
    return edited("config/config.yaml", old, new)


def grid(old, new):
    return edited("config/grid.csv", old, new)


def tuning(text):
    return lambda folder: (folder / "config/tuning.csv").write_text(text)


def log(change):
    return lambda folder: write_log(folder / "raw/P0.csv", *change(*simulate_log()))


NOISE = np.random.default_rng(0).normal(size=(600, 2))
MORE_STATES = "".join(f"\n- name: s{i}" for i in range(31))
MORE_POINTS = "".join(f"Q{i},raw/P0.csv,{20 + i},0,0,0,0\n" for i in range(4999))
MISTAKES = [
    (config("sample_time", "sample_tme"), r"config\.yaml: unknown key 'sample_tme'.*'sample_time'"),
    (config("slew", "slw"), r"unknown key 'inputs\[1\]\.slw'. Did you mean 'slew'"),
    (config("outputs:", "tightening: {shar: 1}\noutputs:"), r"'tightening\.shar'.*'share'"),
    (config("outputs:", "name: b\noutputs:"), r"line \d+: the key 'name' is given twice"),
    (config("outputs:", "tightening: {methods: [scp], use: tail}\noutputs:"), "add it to methods"),
    (config("outputs:", "disturbances: [{name: v}]\noutputs:"), "Add 'controller: {law: lookahead"),
    (config("outputs:", "controller: {guard: true}\noutputs:"), "guard is for 'law: lookahead'"),
    (config("outputs:", "controller: {law: look-ahead}\noutputs:"), "law.*lookahead"),
    (config("outputs:", "controller: {max_iterations: 0}\noutputs:"), "max_iterations"),
    (config("states:", "states:" + MORE_STATES), "there are 33 states, and the limit is 32"),
    (grid("P1,", MORE_POINTS + "P1,"), "there are 5001 points, and the limit is 5000"),
    (tuning("point,move_weight\nP0,1\n"), "tunes the lookahead law, but controller.law is"),
    (config("0.1", "0,1"), "sample_time.*Write decimals with a point"),
    (config("0.1", ".nan"), "sample_time"),
    (config("0.1", "%"), "line 3.*quotes"),
    (config("name: plant", "name: ../plant"), "no safe file name"),
    (config("name: x1", "name: X0"), "used twice"),
    (config("min: -5", "min: 6"), "min of 'u0' must be below its max"),
    (config("name: x0\n  scale", "name: y\n  scale"), "'y' is not a state"),
    (config("name: x1", "name: x1\n  channel: gone"), r"point P0: raw/P0\.csv.*gone"),
    (grid("raw/P0", "raw/gone"), r"point P0: raw/gone\.csv"),
    (grid("P1,", "p0,"), "line 3: duplicate point 'p0'"),
    (grid("P1.csv,10", "P1.csv,0"), "duplicate point: P1 and P0"),
    (grid("P1,", "../P1,"), "line 3: the point name '../P1' is no safe file name"),
    (grid("P1,", "NUL,"), "no safe file name"),
    (grid("trim_u1", "trim_u2"), "unknown column 'trim_u2'"),
    (grid("0.5,0.5\n", "0.5,\n"), "point P1 has no number under 'trim_u1'"),
    (grid("0.5,0.5\n", "0.5,5.5\n"), r"grid\.csv: point P1: the trim .* is outside.*u1 max is 5"),
    (tuning("point,tau_x0\nP7,1\n"), "no point 'P7'"),
    (tuning("point,tau_x9\nP0,1\n"), "unknown column 'tau_x9'"),
    (tuning("point,damping\nP0,1\n"), "Did you mean 'damping_u"),
    (tuning("point,tau_x0\nP0,0\n"), "point P0: every tau must be above zero"),
    (tuning("point,priority_x0\nP0,0.4\n"), "priority of every output"),
    (log(lambda x, u: (x[20:45], u[20:45])), r"point P0: raw/P0\.csv: the log is too short"),
    (log(lambda x, u: (x, u * [1, 0])), "point P0.*'u1' never moves"),
    (log(lambda x, u: (x, u[:, [0, 0]] * [1, -2])), "point P0.*'u0' and 'u1' move together"),
    (log(lambda x, u: (x + NOISE * [0, 9], u)), "point P0.*fit of.*'x1'.*under min_fit = 25"),
    (log(lambda x, u: (x * [1, 0], u)), "point P0.*'x1' is stuck"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES)
def test_a_mistake_is_explained(tmp_path, mistake, message):
    mistake(write_study(tmp_path, points=2))
    with pytest.raises(AirpathError, match=message):
        build(tmp_path)
    assert not (tmp_path / "results/bundle.nc").exists()
    assert not list(tmp_path.rglob("*.partial"))


def test_a_trim_from_the_log_outside_its_limits_is_explained(tmp_path):
    write_study(tmp_path, trims=False, actuator={"min": 1, "max": 5})
    with pytest.raises(AirpathError, match=r"point P0.*trim \(steady start\) is outside"):
        build(tmp_path)


def test_a_method_that_is_unavailable_fails_only_if_it_is_in_use(tmp_path):
    a, b = np.array([[0.9, 0], [0.1, 0.8]]), np.array([[0.3], [0]])
    write_study(tmp_path, a, b, noise=0, controller={"horizon": 2})
    assert "'scp' is unavailable" in build(tmp_path).sources.warnings[0]
    config("outputs:", "tightening: {use: scp}\noutputs:")(tmp_path)
    with pytest.raises(AirpathError, match="point P0: method 'scp' is unavailable"):
        build(tmp_path)
