"""Dates that are spread over columns, and their zones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from hawkes_inhib.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

WHEN = pd.date_range("2024-01-30 00:05:07.25", periods=40, freq="7919125ms")
YMD = {"year": "%Y", "month": "%m", "day": "%d"}
HMS = {"hour": "%H", "minute": "%M", "second": "%S"}
DATE = {"date": "%Y-%m-%d"}


def unix(when):
    return np.array([moment.timestamp() for moment in when])


@pytest.fixture
def load(tmp_path):
    def load(columns, header=True, when=WHEN, **options):
        """A column is a list of values, or a format in which to write `when`."""
        frame = pd.DataFrame(
            {k: when.strftime(v) if isinstance(v, str) else v for k, v in columns.items()}
        )
        frame.to_csv(tmp_path / "a.csv", index=False, header=header)
        (events,) = read(tmp_path / "a.csv", **options)
        return events

    return load


@pytest.mark.parametrize(
    ("columns", "options", "precision"),
    [
        (YMD, {}, "D"),
        (YMD | HMS, {}, "s"),
        (YMD | HMS, {"time": "second"}, "s"),
        (YMD | HMS, {"time": "year"}, "s"),
        (YMD | HMS | {"ms": WHEN.microsecond // 1000}, {}, "ms"),
        ({"sec": "%S.%f", "min": "%M", "hr": "%H", "Day": "%d", "Mon": "%b", "Yr": "%y"}, {}, "ms"),
        ({"YYYY": "%Y", "MM": "%m", "DD": "%d", "hh": "%H", "mm": "%M"}, {}, "min"),
        ({"year": "%Y", "doy": "%j", "hour": "%H"}, {}, "h"),
        (dict(zip("abcefg", [*YMD.values(), *HMS.values()], strict=True)), {"time": "g"}, "s"),
        (YMD | HMS, {"header": False}, "s"),
        (YMD | {"time": "%H:%M:%S"}, {}, "s"),
        (YMD | {"dep_time": 100 * WHEN.hour + WHEN.minute}, {}, "min"),
        (YMD | {"hour": "%H", "minute": "%M", "time": "%S"}, {}, "s"),
        ({f"in_{k}": v for k, v in (HMS | YMD).items()}, {"time": "in_minute"}, "s"),
        (YMD | {"day": "%a", "date": "%d", "time": "%T"}, {"process": ""}, "s"),
        (DATE | HMS, {}, "s"),
        (DATE | {"hour": "%H"}, {}, "h"),
        (DATE | {"hour": "%I", "minute": "%M", "AM/PM": "%p"}, {}, "min"),
        (DATE | {"time": "%I:%M %p"}, {}, "min"),
        (
            {
                k: [f"{float(x):e}" for x in WHEN.strftime(v)]
                for k, v in (YMD | {"t": "%H%M"}).items()
            },
            {},
            "min",
        ),
        (DATE | {"time": "%H%M"}, {}, "min"),
        (DATE | {"time": 100.0 * WHEN.hour + WHEN.minute}, {}, "min"),
        (DATE | {"HHMM": "%H%M", "seconds": "%S"}, {}, "s"),
        (DATE | {"time": "%H:%M:%S", "usec": "%f"}, {}, "ms"),
        (DATE | {"arrival time": "%H:%M"}, {}, "min"),
        (DATE | {"time": unix(WHEN) % 86_400}, {}, "ms"),
        (DATE | {"time (h)": unix(WHEN) % 86_400 / 3600}, {}, "ms"),
        (
            {"End date": "%F", "End time": "%R", "Due date": "2030-%m-01"},
            {"time": "End time"},
            "min",
        ),
        ({"created_at": "%F %T"} | YMD | HMS, {"process": ""}, "s"),
        (DATE | {"hours": np.arange(40.0) + 0.5}, {}, "D"),
    ],
)
def test_the_parts_of_a_date_are_joined(load, columns, options, precision):
    events = load(columns, **options)
    assert events.d == 1 and events.zone is not None
    assert_allclose(events.times, unix(WHEN.floor(precision)), rtol=0, atol=1e-5)


def test_a_time_of_day_with_no_date(load):
    for columns in (HMS, {"Time (HHMMSS)": "%H%M%S"}):
        events = load(columns, when=WHEN[:9])
        assert events.zone is None and np.array_equal(events.times, unix(WHEN[:9]) % 86_400 // 1)
    assert load({"minute": [1, 95], "second": [30, 2]}).times.tolist() == [90, 5702]
    assert load({"date": ["1970-01-01", "1970-01-02"], "time": [5, 2400]}).end == 2 * 86_400


def test_columns_that_only_resemble_parts(load, tmp_path):
    seconds = WHEN.second + 0.5
    place = {name: np.linspace(1, 9, 40) for name in "ymd"}
    assert np.array_equal(load({"time": seconds} | place).times, np.sort(seconds))
    assert load({"ms": "%S", "s": [1, 2] * 20}, process="s").end < 0.06
    assert load(DATE | {"time": seconds, "trial": [1] * 40}).end == seconds.max()


def test_a_matlab_date_vector(tmp_path):
    savemat(tmp_path / "a.mat", {"v": [[1970, 1, 2, 0, 1, s] for s in (1.5, 2.0, 3.0)]})
    assert read(tmp_path / "a.mat")[0].times.tolist() == [86_461.5, 86_462, 86_463]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (YMD | {"day": [31] * 40}, "'2024-2-31' is not a date"),
        (YMD | HMS | {"minute": [*WHEN.minute[:-1], 99]}, "line 41: '99' is no minute"),
        (YMD | HMS | {"hour": ["", *WHEN.hour[1:]]}, "line 2: .*hour"),
        (DATE | {"time": [*WHEN.strftime("%H%M")[:-1], 9999]}, "line 41: '9999'"),
        ({"month": "%m", "day": "%d"} | HMS, "missing year"),
        (DATE | {"time": "%H.%M"}, "unknown unit"),
    ],
)
def test_a_faulty_part_is_refused(load, columns, message):
    with pytest.raises(ValueError, match=message):
        load(columns)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        (DATE | HMS, {"time": "date", "process": ""}, "give time='hour'"),
        (DATE | {"arrival": "%T"}, {}, "give time='arrival'"),
        ({"time": 100 * WHEN.hour + WHEN.minute}, {}, "name it HHMM"),
        ({"month": "%m", "hour": "%H"}, {"time": "hour", "process": ""}, "alone"),
    ],
)
def test_a_part_that_is_read_alone_is_pointed_out(load, columns, options, message):
    with pytest.warns(UserWarning, match=message):
        load(columns, **options)


NOONS = pd.date_range("2024-03-28 12:00", periods=6, tz="Europe/Berlin")  # Summer time begins.


@pytest.mark.parametrize(
    "columns",
    [
        {"time": "%FT%T%z"},
        {"time": "%F %T %Z"},
        {"time": "%F %T Europe/Berlin"},
        {"time": "%FT%T%z[Europe/Berlin]"},
        {"time": "%a %b %d %T %z %Y"},
        DATE | {"time": "%T%z"},
        YMD | HMS | {"utc_offset": "%z"},
        DATE | {"time": "%R", "tz": "Europe/Berlin"},
    ],
)
def test_the_local_clock_is_kept(load, columns):
    events = load(columns, when=NOONS)
    assert np.array_equal(events.times, unix(NOONS))
    assert set(events.zone.local(events.times) % 86_400) == {12 * 3600}


def test_the_zones_of_typed_dates(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"time": NOONS}).to_parquet(tmp_path / "a.parquet")
    pd.DataFrame({"time": NOONS.tz_localize(None)}).to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.parquet", "a.xlsx"):
        trials = read(tmp_path / name, max_gap=23.5 * 3600)
        assert {t % 86_400 for e in trials for t in e.zone.local(e.times)} == {12 * 3600}


def test_zones_that_are_mixed_unknown_or_absent(load):
    with pytest.warns(UserWarning, match="several time zones"):
        mixed = load({"time": [f"2024-01-0{k} 12:00+0{k % 2}:00" for k in range(1, 9)]})
    assert mixed.zone.offsets == (0,)
    with pytest.raises(ValueError, match="'IST' is no known time zone"):
        load({"time": "%F %T IST"})
    assert load({"time": unix(WHEN)}).zone == mixed.zone
    assert load({"time": [0.5, 2]}).zone is None
