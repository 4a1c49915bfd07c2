import shutil

import pytest

from tests.report.studies import build_report, run_trials, write_study_with_plant


@pytest.fixture(scope="session")
def full_study(tmp_path_factory):
    """Simulated, calibrated and reported. Do not change it."""
    folder = write_study_with_plant(tmp_path_factory.mktemp("reported"))
    run_trials(folder)
    build_report(folder)
    return folder


@pytest.fixture
def study(full_study, tmp_path, monkeypatch):
    """A copy to change, as the current folder."""
    folder = shutil.copytree(full_study, tmp_path / "study")
    monkeypatch.chdir(folder)
    return folder
