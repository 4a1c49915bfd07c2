import re
import subprocess
import sys

import pytest

from tests.report.studies import STEPS, Page, build_report
from tests.support import ROOT, planned


def snakemake(*arguments):
    """The rules that ran, or would run."""
    command = [sys.executable, "-m", "airpath", "run", "--cores", "1", *arguments]
    command.append("--logger-airpath-details")
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(re.findall(r"^ *(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE))


def test_the_same_inputs_give_the_same_bytes(study):
    before = (study / "results/report.html").read_bytes()
    for path in ("report.html", "points/P0/figures.npz", "figures/calibration.npz"):
        (study / "results" / path).unlink()
    assert build_report(study).html.encode() == before


def test_a_new_tuning_draws_no_point_again_and_outdates_the_trials(study):
    (study / "config/tuning.csv").write_text("point,tau_x0\nP0,0.77\n")
    assert all(planned().job("figures", point=point).is_current() for point in ("P0", "P1"))
    page = build_report(study)
    assert not {"simulation", "calibration"} & page.ids
    assert page.text.count("exist, but are out of date") == 2


@pytest.mark.parametrize(
    ("kind", "path"), [("simulation", "steps.nc"), ("calibration", "regions.csv")]
)
def test_a_trial_with_a_missing_file_is_out_of_date(study, kind, path):
    (study / "results" / kind / path).unlink()
    assert planned().job("page").params["stale"] == [kind]


@pytest.mark.parametrize(
    ("file", "unwanted"),
    [("workflow/scripts/figures.py", "scipy"), ("src/airpath/pipeline/trials.py", "jinja2")],
)
def test_the_many_short_jobs_import_nothing_slow(file, unwanted):
    check = f"import runpy, sys; runpy.run_path({str(ROOT / file)!r})"
    check += f"; sys.exit({unwanted!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


def test_a_plain_run_starts_no_trial_even_if_forced(study):
    rules = snakemake("--dry-run", "--forceall")
    assert {"figures", "traces", "page"} <= rules
    assert not {"pi_baseline", "scenario", "summary", "tuning"} & rules


def test_simulate_refreshes_the_report_and_then_nothing_is_left_to_do(study):
    (study / "results/simulation/summary.csv").unlink()
    assert "simulation" not in build_report(study).ids
    assert {"summary", "page"} <= snakemake("simulate")
    assert {"simulation", "calibration"} <= Page((study / "results/report.html").read_text()).ids
    # A cluster node knows of no target either, and must plan the same report.
    assert snakemake() == set()


def test_a_plain_run_takes_outdated_trials_out_of_the_report(study):
    (study / "steps.csv").write_text(STEPS + "7,0\n")
    assert snakemake() == {"page", "all"}
    assert (study / "results/report.html").read_text().count("are out of date") == 2
