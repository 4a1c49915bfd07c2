"""Exactly what changed is rebuilt, to the bytes of a clean build."""

import os
import shutil
import signal
import subprocess
import time

import pytest

from airpath.stages import code, plan, slices
from tests.support import ROOT, build, planned, simulate_log, write_log
from tests.workflow.runner import COMMAND, digests, jobs_in, snakemake

STAGES = ("samples", "model", "observed", "maximal", "margins")
POINTS, PAIRS = ("P0", "P1", "P2"), {"P0/P1", "P1/P2"}


def onward(stage, *points):
    return {f"{point}/{later}" for point in points for later in STAGES[STAGES.index(stage) :]}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def rerun(study, **environment):
    """The jobs that ran. Their results must equal a clean build's, and then be up to date."""
    ran = jobs_in(snakemake(study, "bundle", **environment))
    clean = shutil.copytree(
        study, study.with_name("clean"), ignore=shutil.ignore_patterns("results")
    )
    build(clean)
    assert digests(clean) == digests(study)
    assert jobs_in(snakemake(study, "bundle", "-n", **environment)) == set()
    return ran


def test_nothing_runs_after_touch_a_comment_or_a_fresh_copy(study):
    (study / "raw/P0.csv").touch()
    (study / "config/grid.csv").touch()
    edit(study / "config/config.yaml", "states:", "# measured\nstates:")
    data = (study / "raw/P1.csv").read_bytes()
    (study / "raw/P1.csv").unlink()
    (study / "raw/P1.csv").write_bytes(data)
    assert "Nothing to be done" in snakemake(study, "bundle")
    shutil.rmtree(study / ".snakemake")
    assert "Nothing to be done" in snakemake(study, "bundle")


@pytest.mark.parametrize("forget", [False, True])
def test_a_changed_log_with_an_older_date_reruns_its_point(study, forget):
    write_log(study / "raw/P0.csv", *simulate_log(seed=9))
    os.utime(study / "raw/P0.csv", (1e9, 1e9))
    if forget:
        shutil.rmtree(study / ".snakemake")
    assert rerun(study) == onward("samples", "P0") | {"P0/P1", "bundle"}


def test_tuning_reruns_the_bundle_only(study):
    (study / "config/tuning.csv").write_text("point,tau_x0\nP1,0.7\n")
    assert rerun(study) == {"bundle"}


def test_the_version_reruns_the_bundle_only(study):
    edit(study / "config/config.yaml", "1.0.0", "1.1.0")
    assert rerun(study) == {"bundle"}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("max: 10", "max: 9"),
        ("states:", "tightening: {share: 0.5}\nstates:"),
        ("states:", "controller: {horizon: 5}\nstates:"),
    ],
)
def test_a_limit_the_share_or_the_horizon_reruns_no_identification(study, old, new):
    edit(study / "config/config.yaml", old, new)
    expected = onward("maximal", *POINTS) | PAIRS | {"bundle"}
    assert jobs_in(snakemake(study, "bundle", "-n")) == expected


def test_an_added_point_reruns_its_neighbours_room(study):
    x, u = simulate_log(seed=9)
    write_log(study / "raw/new.csv", x - 1, u - 1)
    with (study / "config/grid.csv").open("a") as grid:
        grid.write("new,raw/new.csv,-10,-1,-1,-1,-1\n")
    assert rerun(study) == onward("samples", "new") | onward("maximal", "P0") | {
        "new/P0",
        "P0/P1",
        "bundle",
    }


def test_a_removed_point_reruns_its_neighbours_room(study):
    lines = (study / "config/grid.csv").read_text().splitlines()
    (study / "config/grid.csv").write_text("\n".join(lines[:-1]))
    assert rerun(study) == onward("maximal", "P1") | {"P0/P1", "bundle"}


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("logs/time/resample.py", onward("samples", *POINTS) | PAIRS | {"bundle"}),
        ("identification/subspace.py", onward("model", *POINTS) | PAIRS | {"bundle"}),
        ("robustness/scp.py", onward("maximal", *POINTS) | PAIRS | {"bundle"}),
        ("robustness/terminal.py", onward("margins", *POINTS) | PAIRS | {"bundle"}),
        ("bundle/pack.py", {"bundle"}),
        ("control/controller.py", set()),
    ],
)
def test_a_stages_code_reruns_that_stage_onward(study, tmp_path, module, expected):
    for name in ("src", "workflow", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / "checkout" / name)
    shutil.copy(ROOT / "Snakefile", tmp_path / "checkout")
    with (tmp_path / "checkout/src/airpath" / module).open("a") as source:
        source.write("\nCHANGED = True\n")
    assert (
        jobs_in(snakemake(study, "bundle", "-n", PYTHONPATH=str(tmp_path / "checkout/src")))
        == expected
    )


def test_an_altered_result_is_made_again(study):
    before = digests(study)
    for name in ("bundle.nc", "points/P2/margins.npz"):
        (study / "results" / name).write_bytes(b"altered")
    assert jobs_in(snakemake(study, "bundle")) == {"P2/margins", "P1/P2", "bundle"}
    assert digests(study) == before


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
def test_a_killed_run_resumes_to_the_same_bytes(study):
    before = digests(study)
    shutil.rmtree(study / "results/points/P1")
    (study / "results/bundle.nc").unlink()
    with subprocess.Popen(
        [*COMMAND, "bundle"], cwd=study, start_new_session=True, stderr=subprocess.DEVNULL
    ) as run:
        while run.poll() is None and not (study / "results/points/P1/model.npz").exists():
            time.sleep(0.01)
        os.killpg(run.pid, signal.SIGKILL)
    assert "--unlock" in snakemake(study, "bundle", status=1)
    snakemake(study, "--unlock")
    snakemake(study, "bundle")
    assert digests(study) == before


def test_touching_or_asking_for_one_file_keeps_the_bundle_and_hides_no_change(study):
    edit(study / "config/config.yaml", "max: 10", "max: 9")
    (study / "results/report.html").write_text("kept")
    bundle = (study / "results/bundle.nc").read_bytes()
    assert jobs_in(snakemake(study, "results/points/P0/maximal.npz")) == {"P0/maximal"}
    assert "no bundle that is up to date" in snakemake(study, "bundle", "--touch")
    assert (study / "results/bundle.nc").read_bytes() == bundle
    assert (study / "results/report.html").read_text() == "kept"
    expected = onward("maximal", *POINTS) - {"P0/maximal"} | PAIRS | {"bundle"}
    assert jobs_in(snakemake(study, "bundle", "-n")) == expected


@pytest.mark.parametrize(
    ("library", "rule"),
    [
        *((name, "samples") for name in ("pyarrow", "pint", "openpyxl", "h5py", "asammdf")),
        ("clarabel", "maximal"),
    ],
)
def test_a_librarys_version_is_in_the_key(study, monkeypatch, library, rule):
    monkeypatch.chdir(study)
    assert planned().job(rule, point="P0").is_current()
    installed = code._version
    monkeypatch.setattr(code, "_version", lambda name: "0" if name == library else installed(name))
    monkeypatch.setattr(plan, "script_digest", code.script_digest.__wrapped__)
    assert not planned().job(rule, point="P0").is_current()


def test_the_choice_of_solver_is_in_the_key(study, monkeypatch):
    monkeypatch.chdir(study)
    other = {"MOSEK": "CLARABEL", "CLARABEL": "MOSEK"}[slices.solver_name()]
    monkeypatch.setattr(slices, "solver_name", lambda: other)
    assert planned().job("observed", point="P0").is_current()
    assert not planned().job("maximal", point="P0").is_current()
