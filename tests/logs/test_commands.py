import io
import shutil
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from airpath.cli.logs import channels, read
from tests.logs.rig import ROWS, save, text

ROOT = Path(__file__).parents[2]


@pytest.fixture
def study(tmp_path, monkeypatch):
    for folder in ("config", "raw"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def numbers(content, skip):
    return np.loadtxt(io.StringIO(content), delimiter=",", skiprows=skip)


def test_channels_needs_no_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path, text(header=["tick", "p [kPa]", "x\x1b[2J", "valve"]))
    result = CliRunner().invoke(channels, ["log.csv", "--time", "tick"])
    assert result.stdout.splitlines()[1].split() == ["p", "kPa", "200", "31.25", "0", "6.368"]
    assert "\x1b" not in result.stdout


@pytest.mark.parametrize("name", ["I.csv", "XII.csv"])
def test_read_prints_an_example_log_as_it_is(study, name):
    result = CliRunner().invoke(read, [f"raw/{name}"])
    assert result.stdout.startswith("time,p_im,p_em,w_comp,y_egr,throttle,egr,vgt\n")
    assert result.stderr == ""
    logged = numbers((study / "raw" / name).read_text(), 2)
    np.testing.assert_array_equal(numbers(result.stdout, 1), logged)


def test_read_excludes_a_range_only_from_its_points_log(study):
    config = study / "config/config.yaml"
    others = [line for line in config.read_text().splitlines() if "identification:" not in line]
    exclusion = "identification: {exclude: [{point: I, start: 0, end: 1}]}"
    config.write_text("\n".join([*others, exclusion]))
    shutil.copy("raw/I.csv", "copy.csv")
    for name, start in ((str(study / "raw/I.csv"), 1.024), ("copy.csv", 0)):
        assert numbers(CliRunner().invoke(read, [name]).stdout, 1)[0, 0] == start


DISTURBED = """name: rig
version: 1.0.0
sample_time: 0.032
states: [{name: p, unit: kPa}]
inputs: [{name: valve, unit: "%", min: 0, max: 100}]
outputs: [{name: p, scale: 10}]
disturbances: [{name: feed, unit: g/s, channel: Feed}]
controller: {law: lookahead}
"""


def read_disturbed(folder, heading, feed, trim=""):
    (folder / "config").mkdir()
    (folder / "config/config.yaml").write_text(DISTURBED)
    (folder / "config/grid.csv").write_text(f"point,log,trim_feed\nI,log.csv,{trim}\n")
    save(folder, text(np.c_[ROWS[:, [0, 1, 3]], feed], header=["time,p,valve", heading]))
    with chdir(folder):
        result = CliRunner().invoke(read, ["log.csv"])
    assert result.stdout.startswith("time,p,feed,valve\n")
    return numbers(result.stdout, 1), result.stderr


FEED = np.repeat(10.0 + np.arange(40) % 7, 5)


def test_a_disturbance_is_converted_and_may_move_in_steps(tmp_path):
    rows, warnings = read_disturbed(tmp_path, "Feed [kg/h]", 3.6 * FEED)
    np.testing.assert_allclose(rows[:, 2], FEED)
    assert warnings == ""


def test_a_disturbance_on_a_coarse_raster_is_held(tmp_path):
    rows, warnings = read_disturbed(tmp_path, "Feed", np.where(np.arange(200) % 5, np.nan, FEED))
    np.testing.assert_allclose(rows, np.c_[ROWS[:, :2], FEED, ROWS[:, 3]][:196])
    assert "feed is logged every 0.16 s" in warnings


def test_a_disturbance_far_from_its_trim_gets_a_warning(tmp_path):
    assert "logs.units.feed" in read_disturbed(tmp_path, "Feed", 3.6 * FEED, 13)[1]


def test_the_rate_of_rows_that_share_their_stamps(tmp_path):
    path = save(tmp_path, text(np.c_[np.arange(200) // 4, ROWS[:, 1:]]))
    assert CliRunner().invoke(channels, [str(path)]).stdout.splitlines()[1].split()[2] == "4"
