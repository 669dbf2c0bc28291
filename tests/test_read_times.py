"""Compact dates, Unix times and a workbook's times."""

import re
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from hawkes_inhib.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WHEN = pd.date_range("2024-01-30 09:05", periods=40, freq="97min")
UNIX = (WHEN - pd.Timestamp(0)).total_seconds().to_numpy()


@pytest.fixture
def times(tmp_path):
    def load(columns, **options):
        pd.DataFrame(columns).to_csv(tmp_path / "a.csv", index=False)
        return np.concatenate([trial.times for trial in read(tmp_path / "a.csv", **options)])

    return load


@pytest.mark.parametrize(
    "spelling",
    ["%H%M", "%H%M%S", "%H%M%S000", "%H%M%S.%f", "T%H%M%SZ", "_%H%M%S", "-%H:%M:%S.000", " %H:%M"],
)
def test_compact_timestamps(times, spelling):
    assert np.array_equal(times({"time": WHEN.strftime("%Y%m%d" + spelling)}), UNIX)


@pytest.mark.parametrize("day", ["%Y%m%d", "%Y%m%d.0", "%Y-%m-%d"])
@pytest.mark.parametrize("clock", ["%H:%M:%S", "%H:%M", "%H%M%S", "%H%M%S000"])
def test_a_compact_date_or_time_of_day_beside_the_other(times, day, clock):
    columns = {"date": WHEN.strftime(day), "time": WHEN.strftime(clock)}
    assert np.array_equal(times(columns, process=""), UNIX)


@pytest.mark.parametrize(
    ("day", "order"), [("%y%m%d", "ymd"), ("%d%m%Y", "dmy"), ("%m%d%y", "mdy")]
)
def test_other_compact_dates_need_their_order(times, day, order):
    columns = {"date": WHEN.strftime(day), "time": WHEN.strftime("%H:%M:%S")}
    with pytest.raises(ValueError, match=r"date_order=.*trial='date'"):
        times(columns, process="")
    assert np.array_equal(times(columns, process="", date_order=order), UNIX)
    assert sorted(times(columns, trial="date")) == sorted(UNIX % 86_400)


def test_compact_dates_alone_and_numbers_that_resemble_them(times):
    assert times({"date": [19700131, 19700201]}).tolist() == [30 * 86_400, 31 * 86_400]
    assert times({"time": [19700131, 19700201]}, sampling_rate=1).tolist() == [19700131, 19700201]
    assert times({"time": range(20240101, 20250101, 50)})[0] == 20240101
    with pytest.raises(ValueError, match=r"line 3.*not a date"):
        times({"date": [20240131, 20240231]})


@pytest.mark.parametrize("rate", [10**3, 10**6, 10**9])
def test_the_advice_on_unix_times_gives_the_right_seconds(times, rate):
    columns = {"timestamp": UNIX.astype(np.int64) * rate + rate // 4}
    with pytest.raises(ValueError, match="2024-01-31") as refusal:
        times(columns)
    advised = float(re.search(r"sampling_rate=(\d+)", str(refusal.value))[1])
    assert_allclose(times(columns, sampling_rate=advised), UNIX + 0.25, rtol=0, atol=1e-6)


def test_a_wrong_or_mixed_unit_is_pointed_out(times):
    with pytest.warns(UserWarning, match="1000000 for microseconds"):
        times({"time": UNIX * 1e6}, sampling_rate=1000)
    with pytest.raises(ValueError, match="1000000 for microseconds"):
        times({"time_ms": UNIX * 1e6})
    with pytest.raises(ValueError, match="one unit"):
        times({"time": np.r_[UNIX[:20], UNIX[20:] * 1000]})


def test_another_column_of_times_is_named(times):
    with pytest.warns(UserWarning, match="only the times in 'time' and passed over 'sample'"):
        times({"time": [0.5, 1], "sample": [50, 100]})


def workbook(tmp_path, values, number_format, header="time", **options):
    book = openpyxl.Workbook()
    book.active.append([header])
    for row, value in enumerate(values, 2):
        book.active.cell(row, 1, value).number_format = number_format
    book.save(tmp_path / "a.xlsx")
    return read(tmp_path / "a.xlsx", **options)[0].times


@pytest.mark.parametrize("header", ["time", "Time (h)", "time_ms"])
@pytest.mark.parametrize("number_format", ["[h]:mm:ss", "[ss].00", "mm:ss.000", "h:mm:ss"])
def test_workbook_durations_are_seconds_in_full(tmp_path, number_format, header):
    seconds = np.array([0, 2.00025, 2.00031, 59.9999996, 100_000.5])
    found = workbook(tmp_path, (seconds / 86_400).tolist(), number_format, header)
    assert_allclose(found, seconds, rtol=0, atol=1e-8)


def test_workbook_dates_keep_their_fractions(tmp_path):
    dates = [datetime(2024, 1, 31, 0, 0, s, micro) for s, micro in [(0, 0), (1, 7000), (1, 7400)]]
    found = workbook(tmp_path, dates, "yyyy-mm-dd hh:mm:ss") - 1706659200
    assert_allclose(found, [0, 1.007, 1.0074], rtol=0, atol=2e-6)


@pytest.mark.parametrize("options", [{}, {"decimal": ","}])
def test_only_a_workbooks_text_has_a_decimal_mark(tmp_path, options):
    found = workbook(tmp_path, [1.125, "2,5", 750], "General", **options)
    assert found.tolist() == [1.125, 2.5, 750]
