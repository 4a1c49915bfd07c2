"""Wild runs and answers in the same row are told from what plants and controllers really do."""

from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter

from airpath.logs.samples import Samples
from airpath.models.bridging import bridged
from airpath.models.same_row import same_row
from airpath.models.wild import wild_samples
from airpath.study.levels import random_levels
from benchmarks.plants import HEATER, PLANTS

ROWS = 900


def samples(x, u):
    columns = (np.reshape(signal, (len(x), -1)) for signal in (x, u))
    return Samples(np.arange(len(x), dtype=float), *columns, np.zeros(len(x), int))


def wild(log):
    return np.flatnonzero(wild_samples(log.x[:, 0], log.u, log.segment)).tolist()


def levels(hold, seed=0):
    rng, one = np.random.default_rng(seed), np.ones(1)
    return random_levels(rng, 0 * one, (-10 * one, 10 * one), np.inf * one, ROWS, 5, hold)[:, 0]


def answer(u, pole, dead=0):
    noise = 0.02 * np.random.default_rng(1).normal(size=len(u))
    return 40 + lfilter([0] * (dead + 1) + [1 - pole], [1, -pole], u) + noise


def under_feedback(pole, integral, setpoint, load, quantum):
    y, total, rows = 0.0, 0.0, []
    setpoints, loads = setpoint * levels((20, 90), 1), load * levels((30, 200), 2)
    for r, w in zip(
        setpoints, loads + 0.05 * np.random.default_rng(3).normal(size=ROWS), strict=True
    ):
        seen = round((y + w) / quantum) * quantum
        total += integral * (r - seen)
        rows.append((seen, u := 2 * (r - seen) + total))
        y = pole * y + 0.1 * u
    return np.transpose(rows)


def good_logs():
    for process in PLANTS.values():
        x, u = process.log()
        yield from (samples(x, u), samples(np.round(2 * x) / 2, u))
    pulses = 10.0 * (np.arange(ROWS) % 170 > 166)
    inputs = (
        pulses,
        levels((1, 1)),
        levels((4, 40)),
        levels((3, 400)),
        5 * np.sin(np.arange(ROWS) / 9),
    )
    for u, pole, dead in product(inputs, (0, 0.5, 0.98), (0, 7)):
        yield samples(answer(u, pole, dead), u)
    for loop in product((0.7, 1.05), (0, 0.2), (0, 0.3), (0, 0.2), (1e-6, 0.2)):
        yield samples(*under_feedback(*loop))


def test_good_logs_are_left_alone():
    for log in good_logs():
        assert not wild(log)
        assert not same_row(log, log.x.shape[1])


@pytest.mark.parametrize(("hold", "pole"), [*product([(1, 1), (1, 3), (4, 40)], [0.2, 0.9])])
def test_an_answer_in_the_same_row_is_seen(hold, pole):
    u = levels(hold)
    found = same_row(samples(answer(u, pole)[1:], u[:-1]), 1)
    assert (found.is_sure, found.is_whole) == (True, True)


def test_so_it_is_under_feedback():
    x, u = under_feedback(0.95, 0.2, 0.3, 0, 1e-6)
    assert same_row(samples(x[1:], u[:-1]), 1).is_sure


def test_nothing_is_shifted_if_another_state_takes_a_row():
    u = levels((4, 40))
    x = np.column_stack([answer(u, 0.5)[1:], answer(u, 0.9)[:-1]])
    assert not same_row(samples(x, u[:-1]), 2).is_whole


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([0, 1], 85),
        ([700], 53),
        (range(300, 360), 0),
        (range(1795, 1800), -127),
        (range(9, 1800, 15), 0),
    ],
)
def test_codes_are_found_wherever_they_stand(rows, code):
    x, u = HEATER.log()
    x[list(rows)] = code
    assert wild(samples(x, u)) == list(rows)


def test_a_real_upset_that_dies_away_stays():
    u = levels((4, 40)) / 10
    upset = lfilter([20], [1, -0.4], np.arange(ROWS) == 300)
    assert not wild(samples(answer(u, 0.4) + upset, u))


@pytest.mark.parametrize("dead", [0, 30])
def test_a_bridge_follows_what_the_input_did_meanwhile(dead):
    true = answer(u := levels((1, 3)), 0.5, dead)
    log = bridged(samples(np.where(np.arange(ROWS) % 100 // 4 == 12, np.nan, true), u))
    assert np.abs(log.x[:, 0] - true).max() < 0.15


def test_a_long_hole_splits_the_log():
    x = answer(u := levels((4, 40)), 0.9)
    x[:2] = x[100:150] = np.nan
    assert np.bincount(bridged(samples(x, u)).segment).tolist() == [98, 750]
