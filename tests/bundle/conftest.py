import pytest

from airpath.bundle.file import write_bundle
from tests.support import linear_bundle


@pytest.fixture(scope="session")
def bundle():
    return linear_bundle(box=0.5, trims=[[0, 0, 0, 0], [1, 1, 1, 1]], coordinates=[[0], [10]])


@pytest.fixture
def path(bundle, tmp_path):
    write_bundle(bundle, tmp_path / "bundle.nc")
    return tmp_path / "bundle.nc"
