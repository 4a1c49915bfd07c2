from datetime import datetime, timedelta

import numpy as np
import pytest

from airpath.core.errors import AirpathError
from airpath.logs.samples import Signal
from tests.logs.rig import ROWS, assert_clean, clean_rows, read, save, stamped, table, text

TIME = ROWS[:, 0]
JITTER = np.r_[0, np.random.default_rng(1).uniform(-0.012, 0.012, len(TIME) - 1)]


@pytest.mark.parametrize(
    "stamps",
    [
        *(np.round(TIME, digits) for digits in (2, 1, 0)),
        np.floor(TIME * 10 + 1e-9) / 10,
        TIME + JITTER,
        TIME * 1.001,
        TIME - 3,
        TIME + 1.7e9,
        (TIME + 20_000).astype(np.float32).astype(float),
    ],
    ids=["0.01", "0.1", "1", "cut", "jitter", "drift", "negative", "epoch", "float32"],
)
def test_a_log_at_the_sample_time_is_unchanged(tmp_path, stamps):
    assert_clean(read(save(tmp_path, stamped(stamps))), start=stamps[0])


@pytest.mark.parametrize(
    "pattern",
    [
        "%H:%M:%S.%f",
        "%H:%M:%S,%f",
        "%H:%M:%S",
        "%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.%f+01:00",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a %b %d %H:%M:%S GMT+01:00 %Y",
        "%a %b %d %H:%M:%S.%f CET %Y",
        "%a %b  %-d %H:%M:%S %Y",
        "%a, %d %b %Y %H:%M:%S +0100",
        "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Time)",
        "%A, %B %d, %Y %I:%M:%S.%f %p",
        "%b %d %H:%M:%S.%f",
        "%Y%m%d %H:%M:%S.%f",
        "%Y年%m月%d日 %H:%M:%S.%f",
        "%H:%M:%S.%f %d/%m/%Y",
    ],
)
def test_clock_times_and_dates_run_on_across_midnight(tmp_path, pattern):
    start = datetime(2024, 2, 1, 23, 59, 57)
    stamps = [(start + timedelta(seconds=time)).strftime(pattern) for time in TIME]
    assert_clean(read(save(tmp_path, stamped(stamps))))


def test_a_change_of_time_zone_is_no_jump(tmp_path):
    stamps = ["2024-10-27T02:59:59+02:00", "2024-10-27T02:00:00+01:00"]
    assert read(save(tmp_path, stamped(stamps, ROWS[[0, 9]])), sample_time=1).time.tolist() == [
        0,
        1,
    ]


def test_states_are_taken_at_the_instants_and_inputs_averaged_after_them(tmp_path):
    samples = read(save(tmp_path, text()), sample_time=0.128)
    np.testing.assert_array_equal(samples.x, ROWS[::4, 1:3])
    np.testing.assert_allclose(samples.u[:, 0], ROWS[:, 3].reshape(-1, 4).mean(axis=1))


def test_uneven_stamps_weigh_inputs_by_time(tmp_path):
    rows = np.array([[t, 10 * t, -t, u] for t, u in [(0, 1), (0.7, 3), (1.5, 5), (2.2, 0), (3, 9)]])
    samples = read(save(tmp_path, text(rows)), sample_time=1)
    np.testing.assert_allclose(samples.x[:, 0], [0, 10, 20, 30])
    np.testing.assert_allclose(samples.u[:, 0], [0.7 + 0.9, 1.5 + 2.5, 1, 9])


def test_each_channel_may_have_its_own_raster_and_start(tmp_path):
    rows = [
        [k / 100, k if k % 2 == 0 else np.nan, -k if k >= 30 else np.nan, k // 10]
        for k in range(101)
    ]
    samples = read(save(tmp_path, text(rows).replace("nan", "")), sample_time=0.1)
    expected = [[k / 10, 10 * k, -10 * k, k] for k in range(3, 11)]
    np.testing.assert_allclose(table(samples), expected)
    assert "Only 0.3 to 1 s is used" in samples.warnings[0]


@pytest.mark.parametrize(
    "header",
    [
        ["time", "p", "time", "flow", "time", "valve"],
        ["t_p", "p", "t_flow", "flow", "t_valve", "valve"],
    ],
)
def test_each_channel_follows_its_own_time_column(tmp_path, header):
    rows = np.column_stack([ROWS[2:, :2], ROWS[:-2, [0, 2]], ROWS[1:-1, [0, 3]]])
    samples = read(save(tmp_path, text(rows, header=header)))
    np.testing.assert_array_equal(table(samples), ROWS[2:-2])


@pytest.mark.parametrize("digits", [3, 2])
@pytest.mark.parametrize("lost", [[50], [50, 51, 52]])
def test_lost_rows_split_the_log(tmp_path, lost, digits):
    rows = np.delete(ROWS, lost, axis=0)
    samples = read(save(tmp_path, stamped(np.round(rows[:, 0], digits), rows)))
    np.testing.assert_array_equal(table(samples), rows)
    assert np.flatnonzero(np.diff(samples.segment)).tolist() == [49]
    assert "1 gap(s)" in samples.warnings[0]


def test_a_missing_value_between_two_instants_splits_but_keeps_the_raster(tmp_path):
    rows = ROWS.copy()
    rows[50, 1] = np.nan
    samples = read(save(tmp_path, text(rows)), sample_time=0.128)
    np.testing.assert_array_equal(samples.x, ROWS[::4, 1:3])
    assert np.flatnonzero(np.diff(samples.segment)).tolist() == [12]


def test_a_recording_that_resumes_off_the_raster_is_not_interpolated(tmp_path):
    rows = ROWS.copy()
    rows[100:, 0] += 10
    np.testing.assert_allclose(table(read(save(tmp_path, text(rows)))), rows, rtol=1e-12)


@pytest.mark.parametrize("offset", [0, 0.005])
def test_rows_of_another_raster_are_no_missing_values(tmp_path, offset):
    other = [[time + offset, np.nan, np.nan, np.nan] for time in TIME[5::10]]
    assert_clean(read(save(tmp_path, text(sorted([*ROWS, *other], key=lambda row: row[0])))))


def test_a_row_written_twice_counts_once(tmp_path):
    assert_clean(read(save(tmp_path, text(np.insert(ROWS, 70, ROWS[70], axis=0)))))


def test_exclusions_are_inclusive_and_split_even_between_samples(tmp_path):
    samples = read(save(tmp_path, text()), exclude=[(0.32, 0.384), (3.21, 3.22), (50, 60)])
    np.testing.assert_array_equal(table(samples), np.delete(ROWS, [10, 11, 12], axis=0))
    assert samples.time[1:][np.diff(samples.segment) > 0].tolist() == [0.416, 3.232]
    assert "50 to 60 s lies outside the log" in samples.warnings[0]


@pytest.mark.parametrize(
    ("stamps", "message"),
    [
        (np.r_[TIME[:100], TIME[:100]], "time runs backwards, from 3.168 s to 0 s"),
        (TIME * 2, "coarser than the sample_time"),
        (TIME * 1000, "logs.time_unit"),
        (np.r_[TIME[:-1], 3.2e10], "1e\\+12 samples"),
        (np.round(TIME * 0.7), "share a time stamp"),
        (TIME * 0, "fewer than two"),
        (TIME / 1000, "no two successive samples"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_of_time_are_named(tmp_path, stamps, message):
    with pytest.raises(AirpathError, match=message):
        read(save(tmp_path, stamped(stamps)))


def test_a_coarse_input_is_held_with_a_warning(tmp_path):
    rows = ROWS.copy()
    rows[np.arange(200) % 5 > 0, 3] = np.nan
    samples = read(save(tmp_path, text(rows)))
    np.testing.assert_array_equal(table(samples), ROWS[:196])
    assert "valve is logged every 0.16 s" in samples.warnings[0]


def warnings_with_p(tmp_path, change, **keywords):
    rows = clean_rows(1000)
    rows[:, 1] = change(rows[:, 1])
    return read(save(tmp_path, text(rows)), **keywords).warnings


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: np.minimum(p, 157), "p looks clipped"),
        (
            lambda p: np.r_[p[:500], np.full(100, 150), p[600:]],
            "p is stuck at 150 from 16 to 19.168",
        ),
        (lambda p: p * 0, "p is stuck at 0 for the whole log"),
        (lambda p: np.repeat(p[::4], 4), "p changes only about every 4 samples"),
    ],
)
def test_a_suspect_sensor_gets_a_warning(tmp_path, change, message):
    [warning] = warnings_with_p(tmp_path, change)
    assert message in warning


def test_a_coarse_sensor_is_neither_stuck_nor_clipped(tmp_path):
    assert warnings_with_p(tmp_path, lambda p: 4 * np.round(p / 4)) == ()


@pytest.mark.parametrize(("factor", "count"), [(1, 0), (10, 1), (0.01, 1)])
def test_a_log_without_units_is_held_against_its_trim(tmp_path, factor, count):
    warnings = warnings_with_p(
        tmp_path, lambda p: p * factor, states=[Signal("p", "p", "kPa", 150)]
    )
    assert sum("logs.units.p" in warning for warning in warnings) == len(warnings) == count
