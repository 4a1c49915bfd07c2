"""A new law is one folder and its rules. This one is added to a copy of the project."""

import csv
import shutil
import subprocess
import sys

import numpy as np
import pytest
import xarray

from airpath import AirpathError, Controller
from tests.support import ROOT, write_study
from tests.workflow.runner import BRIEF, snakemake

RULE = """
rule toy_gain:
    input:
        check=check("toy_gain"),
        lagged="results/points/{point}/lagged.npz",
    output:
        gain="results/points/{point}/toy_gain.npz",
    log:
        "results/logs/points/{point}/toy_gain.log",
    params:
        key=key("toy_gain"),
    script:
        "../scripts/toy_gain.py"
"""
SCRIPT = """
from airpath.laws.toy.offline import Gain
from airpath.models.lagged.model import Lagged
from airpath.pipeline.execute import execute
from airpath.pipeline.records import load, save

def run(output, lagged):
    model = load(Lagged, lagged)
    save(Gain(model.dynamics.gain[0, 0] * model.spread[0] / model.spread[1]), output)

execute(run, snakemake)
"""


def test_a_third_law_is_built_packed_opened_and_simulated(tmp_path):
    project = tmp_path / "project"
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, project / name)
    shutil.copy(ROOT / "Snakefile", project)
    shutil.copytree(ROOT / "tests/laws/toy", project / "src/airpath/laws/toy")
    (project / "workflow/rules/toy.smk").write_text(RULE)
    (project / "workflow/scripts/toy_gain.py").write_text(SCRIPT)
    settings = {"controller": {"law": "toy"}, "calibration": {"evaluations": 8}}
    study = write_study(tmp_path / "study", np.array([[0.8]]), np.array([[0.4]]), **settings)
    (study / "config/tuning.csv").write_text("point,pace\nP0,0.05\n")
    source = {"PYTHONPATH": str(project / "src")}

    assert "the bundle is verified" in snakemake(study, "simulate", command=BRIEF, **source)
    stored = xarray.load_dataset(study / "results/bundle.nc")
    assert (stored.law, stored.format_version, stored.pace.item()) == ("toy", 99, 0.05)
    assert stored.toy_gain.item() == pytest.approx(2, rel=0.05)
    rows = csv.DictReader((study / "results/simulation/summary.csv").read_text().splitlines())
    errors = {row["controller"]: float(row["rms_x0"]) for row in rows}
    assert errors["mpc"] < 0.8 * errors["trims"]
    assert "Higher is faster." in (study / "results/report.html").read_text()

    code = "import airpath; print(airpath.Controller.open('results/bundle.nc').step([-1]).u[0])"
    move = subprocess.check_output([sys.executable, "-c", code], cwd=study, env=source)
    assert float(move) == pytest.approx(0.05 / 2, rel=0.05)
    with pytest.raises(AirpathError, match="newer format 99"):
        Controller.open(study / "results/bundle.nc")
