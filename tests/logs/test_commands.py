import io
import shutil
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from airpath.cli.logs import channels, read
from tests.logs.rig import save, text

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
