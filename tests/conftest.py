import os

import pytest
from hypothesis import settings

# Before numpy loads: the matrices are small, and the tests run in parallel.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def example_study(tmp_path_factory):
    """A copy of the example study, with its bundle built. Do not change it."""
    from tests.support import build, copy_example

    folder = copy_example(tmp_path_factory.mktemp("example"))
    build(folder)
    return folder


@pytest.fixture(scope="session")
def example_bundle(example_study):
    from airpath.bundle.file import read_bundle

    return read_bundle(example_study / "results/bundle.nc")
