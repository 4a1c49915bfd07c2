"""What a person reads: progress, a summary, and any error last."""

from pathlib import Path

import numpy as np
import pytest

from airpath import AirpathError
from airpath.stages.execute import perform
from airpath.stages.outcome import Failure, failures
from tests.support import build, planned, write_study
from tests.workflow.runner import BRIEF, snakemake


def test_the_summary_names_every_finding_also_when_nothing_was_rebuilt(tmp_path):
    write_study(tmp_path, np.array([[0.5]]), np.array([[1.0]]), noise=1.0, state={"max": 2})
    findings = build(tmp_path).warning_lines
    assert findings
    first, second = (snakemake(tmp_path, command=BRIEF).splitlines() for _ in range(2))
    assert "3 of 3 jobs done (100 %)" in first
    assert "Rebuilt: figures (1), page (1)." in first
    assert "Nothing to be done." in second
    for lines in (first, second):
        assert len(lines) < 20
        assert lines[-3 - len(findings) : -3] == findings
        assert lines[-3].startswith(
            f"Verdict: the bundle is verified, with {len(findings)} finding"
        )
        assert lines[-1] == "Report: results/report.html"


def test_a_wrong_channel_is_the_last_thing_printed(study):
    config = study / "config/config.yaml"
    config.write_text(config.read_text().replace("name: x1", "name: x1\n  channel: x11", 1))
    lines = snakemake(study, status=1, command=BRIEF).splitlines()
    assert len(lines) < 15
    assert "Verdict: there is no bundle that is up to date." in lines
    for point, line in zip(("P0", "P1", "P2"), lines[-3:], strict=True):
        assert line.startswith(f"Error: point {point}: raw/{point}.csv")
        assert "x11" in line


def test_a_job_that_is_killed_is_named_and_many_errors_are_cut_short(tmp_path):
    (line,) = failures([Failure("maximal", Path("gone.log"), "")])
    assert line.startswith("Error: maximal ended with no message in gone.log")
    for index in range(12):
        (tmp_path / f"{index}.log").write_text(f"Noted\nError: number {index}\n")
    lines = list(failures([Failure("samples", log, "") for log in tmp_path.iterdir()]))
    assert lines[:2] == ["The first 5 of 12 errors; results/logs has them all.", "Error: number 0"]
    assert len(lines) == 6


def test_running_out_of_memory_is_a_plain_message(study, monkeypatch):
    monkeypatch.chdir(study)
    with pytest.raises(AirpathError, match=r"point P0: .*out of memory.*maximal:mem_mb"):
        perform(lambda: np.ones(2**55), planned().job("maximal", point="P0"))
