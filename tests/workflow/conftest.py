import shutil

import pytest

from tests.support import build, write_study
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


@pytest.fixture(scope="session")
def built_lookahead(tmp_path_factory):
    folder = write_study(tmp_path_factory.mktemp("la"), points=3, controller={"law": "lookahead"})
    build(folder)
    return folder


@pytest.fixture
def lookahead(built_lookahead, tmp_path):
    return shutil.copytree(built_lookahead, tmp_path / "my study")
