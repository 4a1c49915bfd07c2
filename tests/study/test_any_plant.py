import json
import shutil

import numpy as np
import pytest

from airpath import Controller
from airpath.bundle.verify import verify
from airpath.study.config_file import read_config
from benchmarks.rigs import write_rig
from tests.support import A2, SHARED, build, simulate_log, write_config, write_log, write_study

CHAIN = 0.7 * np.eye(6) + 0.2 * np.eye(6, k=-1), 0.3 * np.eye(6)[:, [0, 3]]
SLOW = np.diag([0.999, 0.6]), np.array([[0.01, 0], [0.1, 0.4]])
PLANTS = {
    "one state, one input": {"a": np.array([[0.8]]), "b": np.array([[0.2]])},
    "six states": {"a": CHAIN[0], "b": CHAIN[1], "noise": 0.002},
    "a pole at 0.999": {"a": SLOW[0], "b": SLOW[1], "noise": 1e-4},
    "no state limits and no slew": {"state": {}, "actuator": {"min": -5, "max": 5}},
    "a state with no residual": {"noise": np.array([0.01, 0])},
    "no residual at all": {"noise": 0},
    "inputs on their limit": {"actuator": {"min": 0, "max": 5, "slew": 2}},
    "states on their limit": {"state": {"max": 0}},
    "trims from the logs": {"points": 3, "trims": False},
}


@pytest.mark.parametrize("plant", PLANTS)
def test_it_builds_and_holds_its_trim(tmp_path, plant):
    bundle = build(write_study(tmp_path / "a study", **PLANTS[plant]))
    assert verify(bundle) == []
    step = Controller(bundle).step(bundle.grid.x_trim[0], bundle.grid.operating_point[0])
    assert step.status == "optimal"
    np.testing.assert_allclose(step.u, bundle.grid.u_trim[0], atol=1e-6)


def test_a_validation_log_sets_the_box_and_an_exclusion_clears_an_upset(tmp_path):
    write_study(tmp_path, trims=False)
    x, u = simulate_log(noise=0.03, seed=5)
    x[100:] += [np.linalg.matrix_power(A2, k) @ [3, 0] for k in range(500)]  # a real upset
    write_log(tmp_path / "raw/check.csv", x, u)
    (tmp_path / "config/grid.csv").write_text("point,log,validation\nP0,raw/P0.csv,raw/check.csv\n")
    spiked = build(tmp_path)
    assert spiked.one_lag.observed_high[0, 0] > 2.9
    assert "x0 at 10 s" in spiked.sources.warnings[0]
    exclude = [{"point": "P0", "start": 10, "end": 10, "of": "validation"}]
    write_config(
        tmp_path, json.loads(spiked.about.config) | {"identification": {"exclude": exclude}}
    )
    cleared = build(tmp_path)
    assert cleared.one_lag.observed_high[0, 0] == pytest.approx(0.03, abs=0.005)
    assert "outlier" not in cleared.sources.warnings[0]


def test_trims_from_logs_warn_where_the_way_between_them_has_no_room(tmp_path):
    settings = {"state": {"max": 1.0}, "identification": {"min_fit": -100}}
    bundle = build(write_study(tmp_path, points=2, trims=False, noise=0.5, **settings))
    assert "less room than the margins" in bundle.sources.warnings[0]


def test_tuning_is_read_and_priorities_are_normalised(tmp_path):
    write_study(tmp_path, points=2)
    table = "point,tau_x1,priority_x0,priority_x1,note\nP1,2.5,3,1,hello\n"
    (tmp_path / "config/tuning.csv").write_text(table)
    bundle = build(tmp_path)
    assert bundle.law.priority.tolist() == [[0.5, 0.5], [0.75, 0.25]]
    assert bundle.law.tau[1, 1] == 2.5
    assert bundle.law.tau[1, 0] == pytest.approx(-0.1 / np.log(0.8) / 3, rel=0.05)


def test_yaml_does_not_guess_types(tmp_path):
    path = write_study(tmp_path) / "config/config.yaml"
    text = path.read_text().replace("1.0.0", "1.10").replace("x0", "NO")
    path.write_text(
        f"{text}controller:\N{NO-BREAK SPACE}{{gamma: 1e-4, offset_free: no}}\ntightening:\n"
    )
    config = read_config(path)
    assert (config.version, config.states[0].name) == ("1.10", "NO")
    assert (config.controller.gamma, config.controller.offset_free) == (1e-4, False)


def in_pascal(example_study, folder, point):
    """One point of the example, in kPa or, for a folder named Pa, in Pa."""
    factor = 1000 if folder.name == "Pa" else 1
    config = read_config(example_study / "config/config.yaml").model_dump(exclude_none=True)
    for state in config["states"][:2]:
        state |= {"unit": folder.name, "max": state["max"] * factor}
    config["outputs"][0]["scale"] *= factor
    write_config(folder, config)
    shutil.copytree(example_study / "raw", folder / "raw")
    header, *rows = (example_study / "config/grid.csv").read_text().splitlines()
    cells = rows[point].split(",")
    cells[4:6] = [f"{float(cell) * factor:.12g}" for cell in cells[4:6]]
    (folder / "config/grid.csv").write_text(f"{header}\n{','.join(cells)}\n")
    return build(folder)


@pytest.mark.parametrize("point", [1, 11])
def test_pa_and_kpa_give_the_same_controller(example_study, tmp_path, point):
    kilo, plain = (in_pascal(example_study, tmp_path / unit, point) for unit in ("kPa", "Pa"))
    factor, rng = np.array([1000, 1000, 1, 1]), np.random.default_rng(0)
    np.testing.assert_allclose(plain.sets.maximal_high / factor, kilo.sets.maximal_high, rtol=1e-3)
    for method in kilo.sets.method:
        first, second = Controller(kilo, method), Controller(plain, method)
        for x in kilo.grid.x_trim + 3 * kilo.grid.x_spread * rng.normal(size=(50, 4)):
            u = first.step(x, (0, 0)).u
            np.testing.assert_allclose(second.step(x * factor, (0, 0)).u, u, atol=1e-2)


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public measurements are not at ../shared/data")
class TestMeasuredRigs:
    def test_the_heaters_fit_well(self, tmp_path):
        assert build(write_rig("tclab", SHARED, tmp_path)).law.fit.mean() >= 70

    def test_the_tanks_build_with_a_warning_that_names_the_poor_states(self, tmp_path):
        bundle = build(write_rig("quadtank", SHARED, tmp_path))
        (poor,) = (line for line in bundle.warning_lines if "poor fit" in line)
        named = [f"'{state}'" in poor for state in bundle.signals.state]
        assert named == (bundle.law.fit[0] < 60).tolist()
