"""Columns that divide the events, times that start again, and a window for each trial."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from hawkes_inhib import cli
from hawkes_inhib.readers import read
from hawkes_inhib.readers.flags import READING

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def heard(source, **options):
    if isinstance(source, pd.DataFrame):
        source.to_csv("a.csv", index=False)
        source = "a.csv"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return read(source, **options), " ".join(str(w.message) for w in caught)


def as_the_command(*flags):
    arguments = cli._parser().parse_args(["fit", *flags, "a.csv", "--out", "out"])
    return read(arguments.file, **{name: getattr(arguments, name) for name in READING})


def grouped(name, values=(1, 2, 3), size=60):
    """Two units in each group, with the rows sorted by group and then by time."""
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 20, (len(values), size))).ravel()
    units = rng.integers(1, 3, len(times))
    return pd.DataFrame({name: np.repeat(values, size), "time": times, "unit": units})


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("Tetrode", "process='Tetrode,unit'"),
        ("shankID", "process='shankID,unit'"),
        ("Rec. session", "trial='Rec. session'"),
        ("block_no", "trial='block_no'"),
        ("fish_id", "process='fish_id,unit' or trial='fish_id'"),
    ],
)
def test_a_group_is_known_by_its_name_in_any_order(name, remedy):
    frame = grouped(name)
    for rows in (frame, frame.sort_values("time"), frame.sample(frac=1, random_state=0)):
        assert remedy in heard(rows)[1]


@pytest.mark.parametrize(("values", "size"), [((4, 9), 200), (range(300), 5)])
def test_a_group_under_any_name_is_known_by_its_restarts(values, size):
    frame = grouped("Sitzung", values, size)
    assert "trial='Sitzung'" in heard(frame)[1]
    assert "trial='Sitzung'" in heard(frame, process="")[1]
    trials, said = heard(frame, trial="Sitzung")
    assert len(trials) == len(values) and "pool" not in said


def test_text_divides_numbered_units():
    assert "'area'" in heard(grouped("area", ["CA1", "V1"]).sort_values("time"))[1]


@pytest.mark.parametrize("order", ["time", "unit", "newest", "shuffled", "amplitude"])
@pytest.mark.parametrize("size", [30, 3000])
def test_measurements_and_orders_raise_no_alarm(order, size):
    rng = np.random.default_rng(size)
    frame = pd.DataFrame({"time": np.sort(rng.uniform(0, 99, size))})
    frame["unit"] = rng.integers(3, size=size)
    frame["channel"] = frame["unit"] // 2
    frame["quality"] = np.where(frame["unit"] > 0, "good", "mua")
    frame["amplitude"] = rng.normal(80, 9, size)
    frame["width"] = rng.integers(5, 12, size)
    frame["n_channels"] = rng.integers(1, 4, size)
    frame["temperature"] = 20 + np.arange(size) * 3 // size
    frame["event_id"] = np.arange(size)
    frame["newest"] = -frame["time"]
    frame["shuffled"] = rng.random(size)
    said = heard(frame.sort_values([order, "time"]))[1]
    assert "pool" not in said


def test_rows_that_are_only_out_of_place_do_not_start_again():
    times = np.sort(np.random.default_rng(1).uniform(0, 99, 400))
    for order in (np.roll(times, 150), np.r_[times[1:], times[0]], times + np.tile([0.4, 0], 200)):
        assert "start again" not in heard(pd.DataFrame({"time": order}))[1]


def test_an_option_of_none_is_not_questioned():
    assert "unused" not in heard(grouped("channel"), process="")[1]
    assert "unused" not in heard(grouped("trial"), trial="")[1]


def test_several_columns_name_the_process_or_the_trial():
    frame = grouped("wire", (2, 10))
    (events,), said = heard(frame, process=["wire", "unit"])
    assert events.labels == ("2/1", "2/2", "10/1", "10/2") and "pool" not in said
    assert events.counts.tolist() == frame.groupby(["wire", "unit"]).size().tolist()
    assert as_the_command("--process", "wire, unit")[0].labels == events.labels
    assert len(read("a.csv", process="", trial=("wire", "unit"))) == 4
    with pytest.raises(ValueError, match="no column is named 'wires2'"):
        read("a.csv", process=["wires2", "unit"])


def test_a_name_may_hold_a_comma():
    (events,), _ = heard(grouped("wire, left"), process=["wire, left", "unit"])
    assert events.d == 6
    assert read("a.csv", process=["wire, left"])[0].d == 3
    assert as_the_command("--process", "wire, left")[0].d == 3
    assert as_the_command("--process", '"wire, left",unit')[0].d == 6


def test_several_columns_in_other_formats():
    pytest.importorskip("pyarrow")
    frame = grouped("wire")
    savemat("a.mat", {"spikes": frame.to_numpy()})
    frame.astype({"wire": "category"}).to_parquet("a.parquet")
    assert read("a.mat", time="2", process=["1", "3"])[0].d == 6
    assert read("a.parquet", process=["wire", "unit"])[0].d == 6


def test_times_that_start_again_are_named_in_any_format(tmp_path):
    frame = grouped("lap", range(8)).drop(columns="lap")
    savemat("a.mat", {"spikes": frame.to_numpy()})
    (tmp_path / "cells").mkdir()
    for unit, rows in frame.groupby("unit"):
        np.savetxt(f"cells/cell{unit}.txt", rows["time"])
    for source in (frame, frame.sort_values("unit", kind="stable"), "a.mat", "cells"):
        assert "start again in 14 places" in heard(source)[1]


def test_labels_are_not_times(tmp_path):
    labels = np.random.default_rng(2).integers(1, 9, 200)
    (tmp_path / "day").mkdir()
    np.savetxt("day/sorted.txt", labels, fmt="%d")
    for path in ("day", "day/sorted.txt"):
        with pytest.raises(ValueError, match=r"labels or counts.*time='1'"):
            read(path)
        assert len(read(path, time="1")[0]) == 200
    for coarse in (np.sort(labels), np.sort(labels)[::-1]):
        np.savetxt("days.txt", coarse, fmt="%d")
        assert len(read("days.txt")[0]) == 200


WINDOWS = pd.DataFrame(
    {"trial": [2, 1, 1, 2], "time": [6.5, 1.5, 2.5, 8.5], "from": [5, 1, 1, 5], "to": [9, 4, 4, 9]}
)


def edges(trials):
    return [(trial.start, trial.end) for trial in trials]


def test_each_trial_has_its_own_window():
    trials, said = heard(WINDOWS, start="from", end="to")
    assert edges(trials) == [(1, 4), (5, 9)] and not said
    assert edges(read("a.csv", start=[1, 5], end=np.array([4, 9]), process="")) == edges(trials)
    assert edges(as_the_command("--start", "1,5", "--end", "to", "--process", "")) == edges(trials)
    assert edges(read("a.csv", start=0, end="to", process="")) == [(0, 4), (0, 9)]
    trials, said = heard(WINDOWS, start="from", process="")
    assert edges(trials) == [(1, 2.5), (5, 8.5)] and "guessed" in said


def test_a_trial_with_its_own_window_may_be_silent():
    trials, said = heard(WINDOWS, start=[3, 5], end=[4, 9], process="")
    assert list(map(len, trials)) == [0, 2] and "left out 2 events" in said


def test_windows_have_the_unit_of_the_times_or_are_dates():
    frame = WINDOWS.rename(columns={"time": "time_ms", "to": "to (s)"})
    assert edges(heard(frame, start="from", end="to (s)")[0]) == [(0.001, 4), (0.005, 9)]
    dated = WINDOWS.assign(**{c: pd.to_datetime(WINDOWS[c], unit="D") for c in ("time", "to")})
    trials, _ = heard(dated, start=["1970-01-02", "1970-01-06"], end="to", process="")
    assert (np.array(edges(trials)) / 86_400).tolist() == [[1, 4], [5, 9]]
    assert read("a.csv", start="1970-01-01T00:00:00,5", process="")[0].start >= 0.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"end": [4, 9, 12]}, "one value for each of the 2 trials"),
        ({"end": "time"}, "one value for each"),
        ({"end": "until"}, "no column is named 'until'"),
        ({"end": "to", "trial": ""}, "no column numbers the trials"),
        ({"start": [1, 9], "end": [4, 5]}, "start < end"),
        ({"end": [4, np.nan]}, "end="),
    ],
)
def test_bad_windows_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        heard(WINDOWS, process="", **options)


def test_parts_that_were_listed_draw_no_advice_to_choose_them():
    frame = pd.DataFrame({"yr": 2020, "mon": 1, "dy": [1, 2, 3], "hh": 5, "mm": [7, 8, 9]})
    trials, said = heard(frame, time=list(frame))
    assert (np.diff(trials[0].times).tolist(), "time=" in said) == ([86_460] * 2, False)
