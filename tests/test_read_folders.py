"""Folders of text files, Parquet's layouts, footers, and the limits on size."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import savemat
from test_read_recordings import trains

from hawkes_inhib.readers import guards, read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A, B = [0.5, 2.0, 3.5], [1.25]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            (folder / name).write_text(content)
        else:
            pytest.importorskip("pyarrow")
            pd.DataFrame(content).to_parquet(folder / name)
    return folder


@pytest.mark.parametrize(
    ("a", "b", "silent"),
    [
        ("0.5\n2\n3.5\n", "1.25", ""),
        ("0.5 2 3.5", "1.25\n", "\n"),
        ("cell 2\n0.5\n2\n3.5", "cell 10\n1.25", "cell 11"),
        ("time_ms\n500\n2000\n3500", "time_ms\n1250", "time_ms\n"),
        ("Time;Size\n0,5;1\n2;7\n3,5;1\n\nEnd of file", "Time;Size\n1,25;3", "Time;Size"),
    ],
)
def test_a_text_file_for_each_process(tmp_path, a, b, silent):
    others = {"README.txt": "1 rat", "about.txt": "Spikes.\nOf a rat.", "x.csv": "1,2", ".a": "3"}
    write(tmp_path, {"cell10.txt": b, "cell2.txt": a, "cell11.TXT": silent} | others)
    with pytest.warns(UserWarning, match="passed over 'README.txt', 'about.txt', 'x.csv'"):
        found = trains(read(tmp_path))
    assert list(found.items()) == [("cell2", A), ("cell10", B), ("cell11", [])]


@pytest.mark.parametrize(
    ("b", "message"),
    [
        ("1\nx\n2", "2.txt, line 2: 'x'"),
        ("time,unit\n1,a\n2,b", "2.txt: column 'unit' names several"),
        ("time_ms\n1\n2", "could each be the time"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, b, message):
    with pytest.raises(ValueError, match=message):
        read(write(tmp_path, {"1.txt": "0.5\n2", "2.txt": b}))


def test_a_real_folder(outside):
    (events,) = read(outside("tissue/oxt"), sampling_rate=1000)
    same = np.load(outside("tissue/oxt.npz"))
    assert events.labels == tuple(f"cell{k}" for k in range(41))
    assert np.array_equal(events.counts, np.bincount(same["marks"]))
    assert np.allclose(events.times, np.sort(same["times"]))


LISTS = {"spike_times": [None, A, [], B]}
FOUR = [[], A, [], B]


@pytest.mark.parametrize(
    ("frame", "labels"),
    [
        (pd.DataFrame(LISTS), [0, 1, 2, 3]),
        (pd.DataFrame(LISTS, pd.RangeIndex(5, 9, name="unit_id")), [5, 6, 7, 8]),
        (pd.DataFrame(LISTS, list("abcd")), "abcd"),
        (pd.DataFrame({"id": [3, 5, 8, 9], "area": list("xxyy"), "train": FOUR}), [3, 5, 8, 9]),
        (pd.DataFrame(LISTS | {"unit": list("abcd"), "shape": [[[1.0]]] * 4, "amp": FOUR}), "abcd"),
        (pd.DataFrame({"time": A + B, "unit": pd.Categorical([*"bbbd"], [*"abcd"])}), "abcd"),
    ],
)
def test_parquet_keeps_silent_processes(tmp_path, frame, labels):
    found = trains(read(write(tmp_path, {"a.bin": frame}) / "a.bin"))
    assert found == dict(zip(labels, FOUR, strict=True))


def test_parquet_lists_by_trial_and_with_padding(tmp_path):
    def load(frame, **options):
        return [trains([t]) for t in read(write(tmp_path, {"a.pq": frame}) / "a.pq", **options)]

    both = [{"a": A, "b": []}, {"a": [], "b": B}]
    assert load({"trial": [1, 1, 2], "unit": [*"abb"], "times": [A, [], B]}) == both
    assert load({"times": [A, B], "units": [["a"] * 3, ["b"]]}) == both
    assert load({"times": [A, [*B, 0, 0]]}, padded=True) == [{0: A, 1: B}]
    with pytest.raises(ValueError, match=r"line 2.*differ in length"):
        load({"times": [A, B], "units": [["a"] * 3, []]})


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        (
            {"unit=007/0": {"time": A}, "unit=7/0": {"time": B}, "unit=a%2Fb/0": {"time": []}},
            {7: B, "007": A, "a/b": []},
        ),
        ({"unit1.parq": {"time": A}, "unit2.parq": {"time": B}}, {"unit1": A, "unit2": B}),
        ({"cell_a/x": {"time": A}, "cell_b/x": {"time": B}}, {"cell_a": A, "cell_b": B}),
        (
            {"0": {"time": [2], "unit": [1]}, "1": {"Unit": ["x"], "size": [0.5], "Time": B}},
            {1: [2], "x": B},
        ),
        ({"0": {"times": [[1, 2]]}, "1": {"times": [A, []]}}, {0: [1, 2], 1: A, 2: []}),
    ],
)
def test_parquet_folders(tmp_path, files, expected):
    assert trains(read(write(tmp_path, files | {"_SUCCESS": ""}))) == expected


def test_a_parquet_file_that_lacks_a_column_is_named(tmp_path):
    write(tmp_path, {"a.pq": {"time": A}, "b.pq": {"time": B, "unit": ["x"]}})
    with pytest.raises(ValueError, match=r"a\.pq, line 1: column 'unit' is empty"):
        read(tmp_path)


TABLES = ["time,unit\n0.5,a\n1.25,b\n2,a\n3.5,a\n", "unit,time\na,0.5\nb,1.25\na,2\na,3.5\n"]


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "footer",
    [
        "Total,4",
        "(4 rows)",
        "# end",
        "Exported on 1 May by the rig\nAll rights reserved\nDo not edit\nPage 1 of 1\nThe end",
        "\nWell Information\nWell,A1,A2,A3\nDose,1,2,3",
        "\nSettings\nDate,Operator,Room",
        "\nUnits,2\nSpikes,4",
        "\nunit,count\na,3\nb,1",
        "Mean,1.8\nMax,3.5",
    ],
)
def test_a_footer_is_skipped(tmp_path, table, footer):
    with pytest.warns(UserWarning, match="skipped a footer"):
        assert trains(read(write(tmp_path, {"a": table + footer}) / "a")) == {"a": A, "b": B}


@pytest.mark.parametrize(
    "content",
    [
        TABLES[0] + "oops,a",
        TABLES[0] + "NaN,c",
        TABLES[1] + "\nb,",
        TABLES[0] + "\nThe second day\n4,a",
        TABLES[1] + "\n" + TABLES[1],
    ],
)
def test_a_damaged_row_or_a_second_table_is_no_footer(tmp_path, content):
    with pytest.raises(ValueError, match=r"line [67]"):
        read(write(tmp_path, {"a": content}) / "a")


def test_a_padded_matrix_keeps_its_silent_rows_above_a_footer(tmp_path):
    write(tmp_path, {"a": "a,0.5,2,3.5\nb,1.25\nc\n\nSorted by hand"})
    assert trains(read(tmp_path / "a", padded=True)) == {"a": A, "b": B, "c": []}


@pytest.mark.parametrize("between", ["", "\n", "\nSecond probe\n"])
@pytest.mark.parametrize("name", ["cell {}", "cell {}:", "spikes {}"])
def test_rows_with_new_labels_are_no_footer(tmp_path, name, between):
    rows = [f"{name.format(k)},{k}.5\n" for k in range(6)]
    write(tmp_path, {"a": "".join([*rows[:4], between, *rows[4:]])})
    assert len(read(tmp_path / "a", layout="rows")[0]) == 6


def test_limits_are_checked_before_a_small_file_is_unpacked(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for row in [["time"], *([k] for k in range(20))]:
        book.active.append(row)
    book.active["XFD1"] = "far"
    book.save(tmp_path / "a.xlsx")
    savemat(tmp_path / "a.mat", {"t": np.zeros(10**5)}, do_compression=True)
    wide = "time" + ",x" * 500 + "\n1,2" * 500
    write(tmp_path, {"a.pq": {"times": [np.zeros(200_000)]}, "a.csv": wide})
    for what in ("events", "cells", "bytes of arrays"):
        monkeypatch.setitem(guards.LIMITS, what, 10**5)
    for name in ("a.xlsx", "a.mat", "a.pq", "a.csv"):
        assert (tmp_path / name).stat().st_size < 10**4
        with pytest.raises(ValueError, match=rf"^{name}: [\d,]+ [a-z ]+ exceed the limit"):
            read(tmp_path / name)
