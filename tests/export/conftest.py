import os
import shutil

import numpy as np
import pytest

from airpath.errors import AirpathError
from airpath.export.daqp_sources import daqp_files
from tests.support import linear_bundle


@pytest.fixture(scope="session")
def daqp():
    """The first run fetches DAQP's sources; later ones find them in the cache."""
    try:
        daqp_files(float32=False)
    except AirpathError as error:
        if "CI" in os.environ:
            raise
        pytest.skip(str(error))


@pytest.fixture(scope="session")
def compiler(daqp):
    for tool in ("cc", "make"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed")


@pytest.fixture(scope="session")
def small_bundle():
    """Three states, two inputs, one axis, and limits that float32 cannot hold."""
    a = np.array([[0.85, 0.1, 0], [-0.05, 0.7, 0.1], [0, 0.2, 0.5]])
    b = np.array([[0.2, 0.05], [0.03, 0.3], [0.1, -0.1]])
    u_trims = np.array([[-0.3, 0.2], [0.1, 0], [0.4, -0.3]])
    return linear_bundle(
        a=[a, 0.9 * a, 1.05 * a],
        b=b,
        box=0.02,
        trims=np.hstack([u_trims @ np.linalg.solve(np.eye(3) - a, b).T, u_trims]),
        coordinates=[[0], [10], [25]],
        state={"min": -2, "max": 2},
        actuator={"min": -1.1, "max": 1.1, "slew": 0.3},
    )
