import numpy as np
import pytest

from airpath.bundle.file import write_bundle
from airpath.logs.read import read_requested
from airpath.study.study import log_request, open_study
from tests.cli.test_commands import airpath, schedule
from tests.support import A2, B2, config_dict, linear_bundle, write_config

PLANT = """
import numpy as np

class Lag:
    def __init__(self, sample_time): pass
    def reset(self, place, u, v=0):
        self.x = u + sum(place) + v
        return self.x
    def step(self, place, u, v=0):
        self.x = (self.x + u + sum(place) + v) / 2
        return self.x

class Lost(Lag):
    def step(self, place, u): return u * np.nan
"""
TRIMS = "--trim", "u0=0", "--trim", "u1=0.5", "--samples", 600


def study(folder, grid="point,log,speed\nA,raw/a.csv,0\nB,raw/b.csv,10\n", **settings):
    settings.setdefault("simulation", {"plant": "cell_plant:Lag", "noise": {"x1": 0.1}})
    write_config(folder, config_dict(2, 2, 1, **settings))
    (folder / "config/grid.csv").write_text(grid)
    (folder / "cell_plant.py").write_text(PLANT)


def log(path):
    assert path.read_text().startswith("# Simulated")
    return np.loadtxt(path, delimiter=",", skiprows=2)


def test_the_played_sweep_is_the_plants_answer_with_its_noise(tmp_path):
    study(tmp_path, disturbances=[{"name": "feed"}], controller={"law": "lookahead"})
    assert "--trim feed=VALUE" in airpath(
        "excite", "--map", "--play", *TRIMS, cwd=tmp_path, status=1
    )
    feed = "--amplitude", "feed=1", "--trim", "feed=3"
    airpath("excite", "--map", "--play", *TRIMS, *feed, cwd=tmp_path)
    rows = log(tmp_path / "raw/sweep.csv")
    assert rows[:, [0, 1, 4, 5, 6]].tolist() == schedule(tmp_path / "excitation/map.csv").tolist()
    _, speed, x0, x1, u0, u1, v = rows.T
    assert (len(rows), speed.min(), speed.max()) == (600, 0, 10)
    assert 0.2 < np.abs(v - 3).max() <= 1
    np.testing.assert_allclose(x0[1:], (x0 + u0 + speed + v)[:-1] / 2, atol=1e-7)
    noise = x1[1:] - (x1 + u1 + speed + v)[:-1] / 2
    assert noise.std() == pytest.approx(0.1 * 1.25**0.5, rel=0.1)


def test_play_writes_every_log_that_the_grid_names_and_replaces_no_file(tmp_path):
    grid = "point,log,validation,speed\nA,raw/a.csv;raw/c.csv,raw/v.csv,0\nB,raw/b.csv,,10\n"
    study(tmp_path, grid, logs={"time": "clock"})
    for name in ("raw/b.csv", "excitation/B.csv"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("mine")
    assert "Kept raw/b.csv" in airpath("excite", "--play", *TRIMS, cwd=tmp_path)
    assert {(tmp_path / name).read_text() for name in ("raw/b.csv", "excitation/B.csv")} == {"mine"}
    a, c, v = (log(tmp_path / f"raw/{name}.csv") for name in "acv")
    assert a[:, 4:].tolist() == schedule(tmp_path / "excitation/A.csv")[:, 2:].tolist()
    assert np.abs(np.corrcoef([a[:, 4], c[:, 4], v[:, 4]]) - np.eye(3)).max() < 0.7
    read = read_requested(tmp_path / "raw/a.csv", log_request(open_study(tmp_path).config, None))
    np.testing.assert_allclose(np.hstack([read.x, read.u]), a[:, 2:], atol=1e-9)
    assert "replaces no file" in airpath("excite", "--play", *TRIMS, cwd=tmp_path, status=1)


@pytest.mark.parametrize(
    ("settings", "more", "message"),
    [
        ({"simulation": {}}, (), "Set simulation.plant"),
        ({"simulation": {"plant": "cell_plant:Lost"}}, (), "not finite at sample 1"),
        ({"simulation": {"plant": "cell_plant:Lag", "noise": {"X0": 1}}}, (), "mean 'x0'"),
        ({"logs": {"decimal": "comma"}}, (), "with logs.decimal"),
        ({"grid": "point,log,speed\nA,raw/a.csv,0\nB,raw/a.csv,1\n"}, (), "log of two points"),
        ({}, ("--map", "--point", "A"), "leave out --point"),
    ],
)
def test_a_mistake_leaves_no_log(tmp_path, settings, more, message):
    study(tmp_path, **settings)
    assert message in airpath("excite", "--play", *TRIMS, *more, cwd=tmp_path, status=1)
    assert not list(tmp_path.glob("raw/*"))


def test_the_bundle_gives_the_trims_that_the_grid_lacks_and_guards_the_limits(tmp_path):
    study(tmp_path, states=[{"name": "x0", "max": 0.2}, {"name": "x1", "max": -50}])
    assert "--trim u0=VALUE" in airpath("excite", "--map", cwd=tmp_path, status=1)
    bundle = linear_bundle(A2, B2, coordinates=[[0], [10]], trims=[[0, 0, 0, 1], [0, 0, 1, 1]])
    write_bundle(bundle, tmp_path / "results/bundle.nc")
    said = airpath("excite", "--map", "--samples", 600, cwd=tmp_path)
    assert "Shrank" in said
    assert "'x1' still passes its limit" in said
    ends = schedule(tmp_path / "excitation/map.csv")[[0, -1]]
    np.testing.assert_allclose(ends[:, 2:], np.column_stack([ends[:, 1] / 10, [1, 1]]), atol=1e-8)
    study(tmp_path, sample_time=7)
    assert "another sample time" in airpath("excite", "--map", *TRIMS, cwd=tmp_path)


def test_long_times_are_printed_without_an_exponent(tmp_path):
    study(tmp_path, sample_time=1800)
    said = airpath("excite", *TRIMS, cwd=tmp_path)
    assert "for 7200 to 72000 s" in said
    assert "about 180000 s" in said
    assert "e+" not in airpath("excite", "--settling", 0, cwd=tmp_path, status=1)
