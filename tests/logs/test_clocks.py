"""Logs in which more than one column could be the time."""

import numpy as np
import pandas as pd
import pytest

from airpath.core.errors import AirpathError
from tests.logs.rig import ROWS, assert_clean, read, save, stamped, table, text

TIME, P, FLOW, VALVE = ROWS.T
INJECTION = np.round(3 + np.sin(TIME * 9), 3)


def with_second(first, second, values):
    rows = np.column_stack([TIME, VALVE, values, P, FLOW])
    return text(rows, header=[first, "valve", second, "p", "flow"])


@pytest.mark.parametrize("first", ["time", "time [s]", "Timestamp", "t", "Time"])
@pytest.mark.parametrize("second", ["Time", "Time [ms]", "time", "time_1"])
def test_a_signal_called_time_is_no_clock(tmp_path, first, second):
    assert_clean(read(save(tmp_path, with_second(first, second, INJECTION))))


@pytest.mark.parametrize("first", ["Time [s]", "Timestamp"])
@pytest.mark.parametrize("second", ["Time [ms]", "time_1 [ms]"])
def test_nor_is_one_that_happens_to_rise(tmp_path, first, second):
    samples = read(save(tmp_path, with_second(first, second, 2 + TIME / 10)))
    np.testing.assert_array_equal(table(samples), ROWS)


@pytest.mark.parametrize("second", ["Time", "TIME [s]", "timestamp"])
def test_a_second_clock_is_named_but_not_followed(tmp_path, second):
    path = save(tmp_path, with_second("time", second, TIME + 1))
    samples = read(path)
    np.testing.assert_array_equal(table(samples), ROWS)
    [warning] = samples.warnings
    assert "two different clocks, 'time' and" in warning
    assert_clean(read(path, time="time"))


@pytest.mark.parametrize(("second", "named"), [("time", "'time@3' and 'time@1'"), ("time2", "")])
def test_a_repeated_clock_that_starts_elsewhere_gets_a_warning(tmp_path, second, named):
    path = save(tmp_path, with_second("time", second, TIME + 0.16))
    assert f"two different clocks, {named}" in read(path).warnings[0]
    assert_clean(read(path, time="time@1"))


@pytest.mark.parametrize("second", ["time_1", "Time"])
def test_inca_has_its_time_in_the_first_column(tmp_path, second):
    start = "ETASAsciiItemFile\trecord\tCrLf\tTab\nsampleCount\t200\n"
    path = save(tmp_path, start + with_second("time", second, TIME + 1).replace(",", "\t"))
    assert_clean(read(path))


@pytest.mark.parametrize("factor", [1, 1000])
def test_a_second_way_to_write_the_same_time_needs_no_warning(tmp_path, factor):
    rows = np.column_stack([(TIME + 1.7e9) * factor, ROWS])
    assert_clean(read(save(tmp_path, text(rows, header=["timestamp", "time", "p,flow,valve"]))))


def test_parquet_picks_its_clock_in_the_same_way(tmp_path):
    columns = {"timestamp": TIME, "valve": VALVE, "Time": INJECTION, "p": P, "flow": FLOW}
    pd.DataFrame(columns).to_parquet(tmp_path / "log")
    assert_clean(read(tmp_path / "log"))


def test_a_time_column_counts_for_more_than_the_interval(tmp_path):
    assert_clean(read(save(tmp_path, text()), interval=1))


def test_one_day_may_be_in_any_language_but_two_must_be_readable(tmp_path):
    stamps = [f"31-März-2024 10:00:{time:06.3f}" for time in TIME]
    assert_clean(read(save(tmp_path, stamped(stamps))))
    stamps[100:] = [stamp.replace("31-März", "01-April") for stamp in stamps[100:]]
    with pytest.raises(AirpathError, match="the date '31-März-2024' cannot be read"):
        read(save(tmp_path, stamped(stamps)))


def test_a_better_named_clock_among_the_channels_gets_a_warning(tmp_path):
    [warning] = read(save(tmp_path, with_second("t", "Time", TIME + 1))).warnings
    assert "two different clocks, 'Time' and 't'" in warning


@pytest.mark.parametrize(("name", "values"), [("T", 20 + TIME**2), ("Time [ms]", INJECTION)])
def test_the_interval_counts_for_more_than_a_doubtful_clock(tmp_path, name, values):
    content = text(np.column_stack([values, ROWS[:, 1:]]), header=[name, "p,flow,valve"])
    assert_clean(read(save(tmp_path, content), interval=0.032))


@pytest.mark.parametrize(
    "form",
    [
        "%Y%m%dT%H%M%S.%fZ",
        "%Y-%m-%d_%H-%M-%S.%f",
        "%d%b%Y:%H:%M:%S.%f",
        "%b %d, %Y @ %H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S.%f +0100 CET",
        "%Y-%m-%dT%H:%M:%S.%f+01:00[Europe/Paris]",
        "%Y-%m-%d HALF %I:%M:%S.%f",
    ],
)
def test_stamps_in_rarer_forms_cross_midnight(tmp_path, form):
    dates = pd.date_range("2024-02-29 23:59:58", periods=200, freq="32ms")
    stamps = [d.strftime(form).replace("HALF", "오후" if d.hour else "오전") for d in dates]
    assert_clean(read(save(tmp_path, stamped(stamps))))
