"""Columns of trains, Parquet, MATLAB's layouts, and ALF revisions."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from test_read_recordings import trains

from hawkes_inhib.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

A, B, C = [0.5, 2.0, 3.5], [1.25], [0.75, 4.0]
LONG = [np.sort(np.random.default_rng(n).uniform(0, 9, n)).round(4).tolist() for n in (9, 30, 20)]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("labels", [["Unit 1", "Unit 2", "Unit 5"], ["CA1", "x", "y"], [3, 7, 12]])
def test_a_column_per_process(tmp_path, labels, index):
    frame = pd.DataFrame(dict(zip(labels, map(pd.Series, LONG), strict=True)))
    frame.to_csv(tmp_path / "a.csv", index=index)
    frame.to_csv(tmp_path / "b.csv", index=index, sep=";", decimal=",", na_rep="NaN")
    frame.to_excel(tmp_path / "a.xlsx", index=index)
    for name in ("a.csv", "b.csv", "a.xlsx"):
        with pytest.raises(ValueError, match="padded="):
            read(tmp_path / name)
        assert trains(read(tmp_path / name, padded=True)) == dict(zip(labels, LONG, strict=True))


def test_the_layout_can_be_given(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0.5,1.25\n2,\n3.5,\n")
    with pytest.warns(UserWarning, match="layout='columns'"):
        assert read(tmp_path / "a.csv", padded=True)[0].d == 3
    assert trains(read(tmp_path / "a.csv", layout="columns")) == {"x": A, "y": B}
    (tmp_path / "a.csv").write_text("x,x\n0.5,1.25\n")
    with pytest.raises(ValueError, match="column 1 has no label of its own"):
        read(tmp_path / "a.csv", layout="columns")


NOON = pd.Timestamp("2024-01-31 12:00", tz="Europe/Paris")
SECONDS, WHO = pd.to_timedelta([0.5, 1.25, 2, 3.5], "s"), ["a", "b", "a", "a"]


@pytest.mark.parametrize(
    ("frame", "origin"),
    [
        (pd.DataFrame({"time_ms": [500, 1250, 2000, 3500], "unit": pd.Categorical(WHO)}), 0),
        (pd.DataFrame({"time": SECONDS, "unit": [w.encode() for w in WHO]}, [9, 4, 7, 1]), 0),
        (pd.DataFrame({"time": NOON + SECONDS, "unit": WHO}).set_index("time"), NOON.timestamp()),
        (pd.DataFrame({"date": 19700102, "time": (NOON + SECONDS).time, "unit": WHO}), 129_600),
        (pd.DataFrame({"unit": ["a", "b"], "spike_times": [A, B]}), 0),
    ],
)
def test_parquet(tmp_path, frame, origin):
    pytest.importorskip("pyarrow")
    frame.to_parquet(tmp_path / "a.parquet")
    (events,) = read(tmp_path / "a.parquet")
    assert trains([events.shift(-origin)]) == {"a": A, "b": B}


def test_parquet_columns_gaps_and_missing_library(tmp_path, monkeypatch):
    pytest.importorskip("pyarrow")
    path = tmp_path / "a.parquet"
    pd.DataFrame({"cell 1": pd.Series(A), "cell 2": pd.Series(B)}).to_parquet(path)
    assert trains(read(path, padded=True)) == {"cell 1": A, "cell 2": B}
    pd.DataFrame({"time": A, "unit": ["a", None, "b"]}).to_parquet(path)
    with pytest.raises(ValueError, match="line 2: column 'unit' is empty"):
        read(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match=r"\[parquet\]"):
        read(path)


def cells(*rows):
    array = np.empty((len(rows), len(rows[0])), dtype=object)
    for i, j in np.ndindex(array.shape):
        value = rows[i][j]
        array[i, j] = np.array([value], dtype=float) if isinstance(value, list) else value
    return array


def structs(**fields):
    array = np.empty((1, len(fields["times"])), dtype=[(name, object) for name in fields])
    for name, values in fields.items():
        array[name] = cells(values)
    return array


@pytest.fixture(params=["7", "7.3"])
def mat(request, tmp_path):
    def load(variables, **options):
        path = tmp_path / "a.mat"
        path.unlink(missing_ok=True)
        if request.param == "7":
            savemat(path, variables)
        else:
            pytest.importorskip("hdf5storage").savemat(
                str(path), variables, store_python_metadata=False
            )
        return read(path, **options)

    return load


UNITS = structs(times=[A, B, []], id=[[4], [9], [2]], name=["p", "q", "r"], shape=[C, C, C])
PARALLEL = {"spike_times": np.array([*A, *B]), "spike_clusters": np.array([4, 4, 4, 9])}
MATRIX = np.column_stack([[4, 4, 4, 9], [*A, *B]])


@pytest.mark.parametrize(
    ("variables", "options", "expected"),
    [
        ({"spks": MATRIX, "log": structs(times=[C, B])}, {}, {4: A, 9: B}),
        ({"units": UNITS, "stim": np.array(C)}, {}, {1: A, 2: B, 3: []}),
        ({"units": UNITS}, {"variable": "units", "process": "id"}, {4: A, 9: B, 2: []}),
        (
            {"units": UNITS},
            {"time": "units.times", "process": "units.name"},
            {"p": A, "q": B, "r": []},
        ),
        ({"s": cells([{"t": np.array(A)}, {"t": np.array(B)}])}, {}, {1: A, 2: B}),
        ({"s": cells([cells([A, B])])}, {}, {1: A, 2: B}),
        ({"s": cells([cells([A, B]), cells([C])])}, {}, {"1.1": A, "1.2": B, 2: C}),
        (PARALLEL | {"xy": np.ones((3, 2))}, {}, {4: A, 9: B}),
        (
            {"x": MATRIX[:, 1], "y": cells([*"aaab"])},
            {"time": "x", "process": "y"},
            {"a": A, "b": B},
        ),
        ({"spikes_ms": cells([[500, 2000, 3500], [1250]])}, {}, {1: A, 2: B}),
        (
            {"m": pd.concat(map(pd.Series, LONG), axis=1).to_numpy()},
            {"padded": True},
            dict(enumerate(LONG, 1)),
        ),
    ],
)
def test_matlab_layouts(mat, variables, options, expected):
    assert trains(mat(variables, **options)) == expected


@pytest.mark.parametrize("array", [cells([A, B], [C, []]), cells([cells([A, B]), cells([C, []])])])
def test_matlab_cells_by_process_and_trial(mat, array):
    with pytest.raises(ValueError, match=r"2 by 2.*trial='1'"):
        mat({"s": array})
    assert [trains([t]) for t in mat({"s": array}, trial="1")] == [{1: A, 2: B}, {1: C, 2: []}]
    assert [trains([t]) for t in mat({"s": array}, trial="2")] == [{1: A, 2: C}, {1: B, 2: []}]
    assert mat({"s": array}, trial="")[0].labels == ("1.1", "1.2", "2.1", "2.2")


def test_matlab_names_what_it_passes_over_and_what_does_not_pair(mat):
    with pytest.warns(UserWarning, match="read only 'spks' and passed over 'text', 'wave'"):
        mat({"spks": MATRIX, "text": "hello", "wave": np.ones((2, 2, 2))})
    with pytest.raises(ValueError, match="'x' has 3, 'y' has 2"):
        mat({"x": np.array(A), "y": np.array(C)}, time="x", process="y")


@pytest.mark.parametrize("n", [1, 3])
def test_cell_explorer(mat, n):
    times = [A, B, []][:n]
    spikes = {
        "ts": cells([[30_000 * t for t in train] for train in times]),
        "times": cells([np.reshape(train, (-1, 1)) for train in times]),
        "UID": np.arange(1.0, n + 1)[None],
        "cluID": np.array([[12.0, 4, 7][:n]]),
        "amplitudes": cells(times),
        "timeWaveform": cells([LONG[1]] * n),
        "spindices": MATRIX[:, ::-1],
        "sr": 30_000.0,
        "processinginfo": {"date": HANDLE, "function": "loadSpikes"},
    }
    assert trains(mat({"spikes": spikes})) == dict(zip([12, 4, 7], times, strict=False))
    assert mat({"spikes": spikes}, process="UID")[0].labels == (1, 2, 3)[:n]


HANDLE = np.array([[0xDD000000, 2, 1, 1, 1, 1]], dtype=np.uint32).T  # Stands for an object.


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"s": {"x": HANDLE}}, {}),
        ({"s": {"times": HANDLE, "depth": np.array(A)}}, {}),
        ({"s": {"times": np.array(A), "unit": HANDLE}}, {}),
        ({"s": {"times": cells([A, HANDLE])}}, {}),
        ({"s": structs(times=[HANDLE, HANDLE], id=[[1], [2]])}, {}),
        ({"s": {"table": HANDLE, "x": np.array(A)}}, {"time": "s.table.t"}),
    ],
)
def test_a_matlab_object_is_never_taken_for_numbers(mat, variables, options):
    with pytest.raises(ValueError, match="MATLAB object"):
        mat(variables, **options)


def test_matlab_times_that_are_not_seconds(mat):
    (events,) = mat({"t": 719_529 + np.array([1.25, 1.5, 2])})
    assert events.times.tolist() == [108_000, 129_600, 172_800]
    for times, rate in [([15_000, 60_000, 105_000], 30_000), ([5e4, 2e5, 350_000.5], 1000)]:
        with pytest.warns(UserWarning, match="sampling_rate="):
            mat({"s": cells([times])})
        assert mat({"s": cells([times])}, sampling_rate=rate)[0].times[0] == times[0] / rate


def test_matlab_7_3_without_its_library(tmp_path, monkeypatch):
    (tmp_path / "a.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    monkeypatch.setitem(sys.modules, "hdf5storage", None)
    with pytest.raises(ValueError, match=r"\[matlab\]"):
        read(tmp_path / "a.mat")


def test_alf_revisions_and_timescales(tmp_path):
    def save(name, values):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / name, values)

    save("spikes.clusters.npy", [1, 1])
    save("spikes.times_ephysClock.npy", [7.5, 8])
    assert trains(read(tmp_path)) == {1: [7.5, 8]}
    save("spikes.times_bpod.npy", [9.5, 10])
    with pytest.raises(ValueError, match="give the path of one"):
        read(tmp_path)
    assert trains(read(tmp_path / "spikes.times_bpod.npy")) == {1: [9.5, 10]}
    save("spikes.times.npy", C)
    save("#2023-01-01#/spikes.clusters.npy", [1, 2])
    assert trains(read(tmp_path)) == {1: C[:1], 2: C[1:]}
    save("#2024-01-01#/spikes.times.npy", A)
    save("#2024-01-01#/spikes.clusters.npy", [5, 5, 5])
    with pytest.warns(UserWarning, match="times '#2024-01-01#/.*passed over 'spikes.times.npy'"):
        assert trains(read(tmp_path)) == {5: A}
    assert trains(read(tmp_path / "#2023-01-01#")) == {1: C[:1], 2: C[1:]}
    assert trains(read(tmp_path / "spikes.times.npy")) == {1: C}
