import contextlib
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from airpath.cli import main
from airpath.example.__main__ import record
from airpath.simulation.loop import trims_along
from tests.support import ROOT, build, copy_example, write_study


def airpath(*arguments, cwd=".", status=0):
    with contextlib.chdir(cwd):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def test_show_verify_and_diff(example_study, tmp_path):
    bundle = example_study / "results/bundle.nc"
    shown = airpath("show", bundle)
    assert all(text in shown for text in ("Simulated", "XII", "coverage tail", "poor fit"))
    assert "verified" in airpath("verify", bundle)
    assert airpath("diff", bundle, bundle) == "No differences.\n"
    (tmp_path / "cut.nc").write_bytes(bundle.read_bytes()[:-1])
    assert "cut.nc: the bundle is damaged" in airpath("verify", tmp_path / "cut.nc", status=1)


def test_init_copies_the_example_and_overwrites_nothing(tmp_path):
    airpath("init", tmp_path / "my study")
    assert (tmp_path / "my study/raw/VI.csv").read_bytes() == (ROOT / "raw/VI.csv").read_bytes()
    assert "exists already" in airpath("init", tmp_path / "my study", status=1)


def schedule(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


def test_excite_is_seeded_and_keeps_the_limits(tmp_path):
    write_study(tmp_path, points=2, actuator={"min": 0, "max": 5, "slew": 0.1})
    for folder, seed in (("a", 0), ("b", 0), ("c", 1)):
        airpath("excite", "--to", folder, "--seed", seed, "--amplitude", "u1=2", cwd=tmp_path)
    a, b, c = (schedule(tmp_path / folder / "P1.csv")[:, 2:] for folder in "abc")
    assert a.tolist() == b.tolist() != c.tolist()
    assert a[0].tolist() == a[-1].tolist() == [0.5, 0.5]
    assert np.abs(np.diff(a, axis=0)).max() <= 0.1
    np.testing.assert_allclose([a.min(axis=0), a.max(axis=0)], [[0.15, 0], [0.85, 2.5]], atol=0.1)
    assert abs(np.corrcoef(a.T)[0, 1]) < 0.25
    assert "is a log of the study" in airpath("excite", "--to", "raw", cwd=tmp_path, status=1)


def test_excite_asks_for_trims_that_it_does_not_know(tmp_path):
    write_study(tmp_path, trims=False)
    assert "--trim u0=VALUE" in airpath("excite", cwd=tmp_path, status=1)
    airpath("excite", "--trim", "u0=1", "--trim", "u1=-1", cwd=tmp_path)
    assert schedule(tmp_path / "excitation/P0.csv")[0].tolist() == [0, 1, -1]


def test_excite_can_write_one_point_alone(tmp_path):
    write_study(tmp_path, points=2)
    assert "Did you mean 'P1'" in airpath("excite", "--point", "p1", cwd=tmp_path, status=1)
    airpath("excite", "--point", "P1", cwd=tmp_path)
    assert [path.name for path in (tmp_path / "excitation").iterdir()] == ["P1.csv"]


def test_excite_paces_a_slow_plant_by_its_settling_time(tmp_path):
    airpath("init", tmp_path, "--empty")
    assert "give its time with --settling" in airpath("excite", cwd=tmp_path)
    step = np.diff(schedule(tmp_path / "excitation/nominal.csv")[:2, 0]).item()
    said = airpath("excite", "--settling", 1000 * step, cwd=tmp_path)
    assert f"for {40 * step:g} to {400 * step:g} s" in said
    u = schedule(tmp_path / "excitation/nominal.csv")[:, 1]
    moves = np.flatnonzero(np.diff(u))
    assert (len(u), moves[0], u[-1]) == (14000, 999, u[0])
    assert 300 < np.diff(moves).max() <= 400
    for bad in ("0", "nan", "1e300"):
        assert "--settling must be" in airpath("excite", "--settling", bad, cwd=tmp_path, status=1)


def test_excite_serves_a_new_study_and_its_disturbance(tmp_path):
    airpath("init", tmp_path, "--empty")
    with (tmp_path / "config/config.yaml").open("a") as config:
        config.write("disturbances: [{name: feed, unit: kg/s}]\n")
    assert "'feed' must vary" in airpath("excite", cwd=tmp_path)
    alone = schedule(tmp_path / "excitation/nominal.csv")
    imposed = "excite", "--amplitude", "feed=0.5"
    assert "--trim feed=VALUE" in airpath(*imposed, cwd=tmp_path, status=1)
    assert "must vary" not in airpath(*imposed, "--trim", "feed=2", cwd=tmp_path)
    _, heater, feed = schedule(tmp_path / "excitation/nominal.csv").T
    assert heater.tolist() == alone[:, 1].tolist()
    np.testing.assert_allclose([feed.min(), feed[0], feed[-1], feed.max()], [1.5, 2, 2, 2.5], 0.05)
    assert abs(np.corrcoef(heater, feed)[0, 1]) < 0.25


def test_a_log_made_from_a_schedule_identifies_well(tmp_path):
    lines = (copy_example(tmp_path) / "config/grid.csv").read_text().splitlines()
    (tmp_path / "config/grid.csv").write_text(f"{lines[0]}\n{lines[7]}\n")
    airpath("excite", cwd=tmp_path)
    u = schedule(tmp_path / "excitation/VII.csv")[:, 3:]
    (tmp_path / "raw/VII.csv").write_text(record("VII", u, np.random.default_rng(0)))
    bundle = build(tmp_path)
    assert bundle.law.fit.mean() > 80
    assert bundle.sets.coverage[1, 0] > 0.99


@pytest.mark.parametrize("peak", [0, 0.6])
def test_advise_finds_an_overshoot_and_its_point(example_study, example_bundle, tmp_path, peak):
    time, rng = 0.032 * np.arange(600), np.random.default_rng(0)
    places = np.column_stack([np.full(600, 1300), np.where(time < 5, 65, 95)])
    reference = trims_along(example_bundle, places)[:, [0, 3]]
    after = np.maximum(time - 5, 0)[:, None]
    shape = 1 - np.exp(-2 * after) + [0, peak] * np.exp(-2 * (after - 2) ** 2)
    y = (
        reference[0]
        + shape * (reference[-1] - reference[0])
        + [0.1, 0.001] * rng.normal(size=(600, 2))
    )
    rows = np.column_stack([time, places + [2, 0.2] * rng.normal(size=(600, 2)), y * [10, 100]])
    header = "time,speed,fuel,p_im [hPa],EGR_rate [%]"
    np.savetxt(tmp_path / "run.csv", rows, delimiter=",", header=header, comments="")
    shutil.copy(example_study / "results/bundle.nc", tmp_path)
    text = airpath("advise", "run.csv", "--bundle", "bundle.nc", cwd=tmp_path)
    assert text.startswith(f"{int(peak > 0)} of 1 regions")
    for line in (
        "p_im type 0 (fine), y_egr type 2",
        "points: VI\n",
        "raise priority_y_egr (VI: 0.5 -> 0.6)",
        "raise tau_y_egr",
    ):
        assert (line in text) == (peak > 0)
