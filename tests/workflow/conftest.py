import shutil

import pytest

from tests.support import write_study
from tests.workflow.runner import snakemake


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Three points in a row, built once. The path has a space in it."""
    folder = write_study(tmp_path_factory.mktemp("built") / "my study", points=3)
    snakemake(folder, "bundle")
    return folder


@pytest.fixture
def study(built, tmp_path):
    return shutil.copytree(built, tmp_path / "my study")
