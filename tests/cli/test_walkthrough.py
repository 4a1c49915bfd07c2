"""The manual's walkthrough, run block by block as it is printed."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np

from tests.support import ROOT


def test_the_heater_goes_from_an_empty_study_to_its_setpoint(tmp_path):
    text = (ROOT / "docs/walkthrough.md").read_text()
    init, config, grid, excite, rig, record, build, loop = re.findall(
        r"```\w+\n(.*?)```", text, re.S
    )
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command, cwd=tmp_path / "my_heater"):
        env = os.environ | {"PATH": path}
        done = subprocess.run(
            command, cwd=cwd, env=env, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    run("sh", "-ec", init, cwd=tmp_path)
    for name, content in (
        ("config/config.yaml", config),
        ("config/grid.csv", grid),
        ("rig.py", rig),
    ):
        (tmp_path / "my_heater" / name).write_text(content)
    run("sh", "-ec", excite)
    run("python", "-c", record)
    assert "Warning" not in run("sh", "-ec", build)
    assert "No findings" in (tmp_path / "my_heater/results/report.html").read_text()

    rows = np.array([line.split() for line in run("python", "-c", loop).splitlines()])
    time, temperature, power = rows[:, :3].astype(float).T
    assert set(rows[:, 3]) == {"optimal"}
    assert np.abs(temperature[time >= 360] - 60).max() <= 0.5
    assert temperature.max() <= 60.5
    assert np.ptp(power[time >= 600]) < 2
