"""Validation data judge a model. They never shape it, or its disturbance set would flatter it."""

import numpy as np
import pytest

from airpath.bundle.formats import flat
from tests.support import build, config_dict, simulate_log, write_config, write_log

SAMPLES = 600
MODEL = ["A", "B", "model_origin", "lagged_A", "lagged_B", "lagged_origin", "lagged_noise"]
SCALES = ["x_trim", "u_trim", "x_spread", "u_spread"]


def built(folder, validation, own_log):
    """Sensor noise makes refined and longer models fit the training data better than plain ones."""
    x, u = simulate_log(noise=0, samples=SAMPLES)
    x += 0.1 * np.random.default_rng(1).standard_normal(x.shape)
    cut = 2 * SAMPLES // 3
    # Starting mid-log leaves no steady start, so the trim too comes from a fit.
    x, u = np.roll(x, -20, axis=0)[:cut], np.roll(u, -20, axis=0)[:cut]
    write_config(
        folder,
        config_dict(2, 2, tightening={"methods": ["tail"]}, identification={"min_fit": -1000}),
    )
    if own_log:
        write_log(folder / "validation.csv", *validation(x, u))
    else:
        x, u = map(np.vstack, zip((x, u), validation(x, u), strict=True))
    write_log(folder / "log.csv", x, u)
    grid = "point,log,validation\nP,log.csv," + "validation.csv" * own_log
    (folder / "config/grid.csv").write_text(grid + "\n")
    return build(folder)


def of_the_plant(x, u):
    return simulate_log(noise=0, samples=SAMPLES // 3, seed=2)


def of_least_squares(x, u):
    """Data on which the plainest candidate, which training rejects, is the best."""
    theta = np.linalg.lstsq(np.hstack([x, u])[:-1], x[1:])[0].T
    log = simulate_log(*np.hsplit(theta, 2), noise=0, samples=SAMPLES // 3 + 30, seed=3)
    return [signal[30:] for signal in log]  # so that even the first row is another


@pytest.mark.parametrize("own_log", [False, True], ids=["last third", "own log"])
def test_other_validation_data_leave_both_models_as_they_are(tmp_path, own_log):
    first = built(tmp_path / "first", of_the_plant, own_log)
    second = built(tmp_path / "second", of_least_squares, own_log)
    assert "refined" in first.one_lag.origin[0]
    assert first.lagged.origin != ["1 lag"]
    for name in MODEL + SCALES:
        np.testing.assert_array_equal(flat(first)[name], flat(second)[name], name)
    for name in ("one_lag_fit", "lagged_fit", "observed_high", "error_high"):
        assert (flat(first)[name] != flat(second)[name]).any(), name
