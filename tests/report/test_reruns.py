import re
import subprocess
import sys

import pytest

from tests.report.studies import STEPS, Page, build_report, planned


def snakemake(*arguments):
    """The rules that ran, or would run."""
    command = [sys.executable, "-m", "airpath", "run", "--cores", "1", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(re.findall(r"^(?:local)?rule (\w+):", done.stdout + done.stderr, re.MULTILINE))


def test_the_same_inputs_give_the_same_bytes(study):
    before = (study / "results/report.html").read_bytes()
    for path in ("report.html", "points/P0/figures.npz", "figures/calibration.npz"):
        (study / "results" / path).unlink()
    assert build_report(study).html.encode() == before


def test_a_new_tuning_draws_no_point_again_and_outdates_the_trials(study):
    (study / "config/tuning.csv").write_text("point,tau_x0\nP0,0.77\n")
    plan, _, reporting = planned()
    assert all(reporting.figures(point).result.is_current() for point in plan.points)
    page = build_report(study)
    assert not {"simulation", "calibration"} & page.ids
    assert page.text.count("exist, but are out of date") == 2


@pytest.mark.parametrize(
    ("kind", "path"), [("simulation", "steps.nc"), ("calibration", "regions.csv")]
)
def test_a_trial_with_a_missing_file_is_out_of_date(study, kind, path):
    (study / "results" / kind / path).unlink()
    assert planned()[2].report().arguments["stale"] == [kind]


def test_a_node_that_knows_no_targets_plans_the_same_report(study):
    on_node = planned()[2].report().result
    (study / "results/simulation/summary.csv").unlink()
    assert planned()[2].report().result != on_node
    assert planned()[2].report("simulation").result == on_node


@pytest.mark.parametrize(("stage", "unwanted"), [("report", "matplotlib"), ("reporting", "jinja2")])
def test_only_the_drawing_jobs_import_what_is_slow(stage, unwanted):
    check = f"import sys, airpath.stages.{stage}; sys.exit({unwanted!r} in sys.modules)"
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
    assert snakemake() == set()


def test_a_plain_run_takes_outdated_trials_out_of_the_report(study):
    (study / "steps.csv").write_text(STEPS + "7,0\n")
    assert snakemake() == {"page", "all"}
    assert (study / "results/report.html").read_text().count("are out of date") == 2
