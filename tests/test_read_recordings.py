import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.io import savemat

from hawkes_inhib.readers import read
from hawkes_inhib.screening import screen

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

PAIRS = np.array([[7, 0.5], [3, 1.0], [7, 2.0]])
TRAINS = {3: [1.0], 7: [0.5, 2.0]}


def trains(trials):
    (events,) = trials
    return {label: t.tolist() for label, t in zip(events.labels, events.trains, strict=True)}


@pytest.fixture
def phy(tmp_path):
    np.save(tmp_path / "spike_times.npy", np.array([[500], [1000], [2000]], dtype=np.uint64))
    np.save(tmp_path / "spike_clusters.npy", np.array([7, 3, 7], dtype=np.int32))
    params = "dat_path = 'D:\\Zoë'\r\nraise SystemExit\r\nsample_rate = 1000.  # Hz\r\n"
    (tmp_path / "params.py").write_bytes(params.encode("cp1252"))
    return tmp_path


def test_phy_rate_comes_from_params_without_running_it(phy):
    assert trains(read(phy)) == trains(read(phy / "spike_times.npy")) == TRAINS
    with pytest.warns(UserWarning, match=r"params\.py gives 1000"):
        assert trains(read(phy, sampling_rate=500))[3] == [2.0]
    (phy / "params.py").write_text("sample_rate = 30 * 1000\n")
    with pytest.raises(ValueError, match="sampling_rate="):
        read(phy)


def test_phy_before_curation_has_only_templates(phy):
    (phy / "spike_clusters.npy").rename(phy / "spike_templates.npy")
    assert trains(read(phy)) == TRAINS


def test_phy_curation(phy):
    (phy / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n3\tgood\n7\tmua\n")
    assert trains(read(phy)) == TRAINS
    assert trains(read(phy, keep=["Good"])) == {3: [1.0]}
    (phy / "cluster_group.tsv").write_text("cluster_id\tgroup\n3\tnoise\n")
    with pytest.warns(UserWarning, match="kept 1 unsorted clusters and left out 1 noise"):
        assert trains(read(phy)) == {7: [0.5, 2.0]}
    with pytest.raises(ValueError, match="keep= from 'noise', 'unsorted'"):
        read(phy, keep=["good"])


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        (np.array([1, 2]), "has 3 spikes but"),
        (np.array([1, 2, 2.5]), "whole numbers"),
        (np.ones((3, 2)), "one number per spike"),
        (np.array([1, 2, {}], dtype=object), "cannot read"),
    ],
)
def test_bad_cluster_files_are_refused(phy, clusters, message):
    np.save(phy / "spike_clusters.npy", clusters)
    with pytest.raises(ValueError, match=message):
        read(phy)


@pytest.mark.parametrize("name", ["spikes.{}.npy", "_ibl_spikes.{}.1f2e.npy"])
def test_alf(tmp_path, name):
    np.save(tmp_path / name.format("times"), PAIRS[:, 1])
    with pytest.raises(ValueError, match=r"spikes\.clusters\.npy is missing"):
        read(tmp_path)
    np.save(tmp_path / name.format("clusters"), PAIRS[:, 0])
    assert trains(read(tmp_path)) == TRAINS


@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"spks": PAIRS, "rate": 1.0, "note": "text"}, {}),
        ({"spks": PAIRS[:, ::-1]}, {}),
        ({"spks": PAIRS.T}, {}),
        ({"data": {"spks": PAIRS}}, {}),
        ({"a": PAIRS * 2, "b": PAIRS}, {"variable": "b"}),
        ({"spks": PAIRS * [1, 10]}, {"time": "2", "sampling_rate": 10}),
    ],
)
def test_matlab_matrix(tmp_path, variables, options):
    savemat(tmp_path / "a.mat", variables)
    assert trains(read(tmp_path / "a.mat", **options)) == TRAINS


@pytest.mark.parametrize(
    ("array", "padded"),
    [
        (np.array([np.array([0.5, 2]), np.array([]), np.array([1])], dtype=object), False),
        (np.array([[0.5, 0, 2], [0, 0, 0], [1, np.nan, 0]]), True),
    ],
)
def test_matlab_trains_are_numbered_from_1(tmp_path, array, padded):
    savemat(tmp_path / "a.mat", {"trains": array})
    assert trains(read(tmp_path / "a.mat", padded=padded)) == {1: [0.5, 2], 2: [], 3: [1]}


@pytest.mark.parametrize(
    ("variables", "message"),
    [
        ({"a": PAIRS, "b": PAIRS}, "'a', 'b'.*variable="),
        ({"a": PAIRS * [1, 10]}, "time="),
        ({"a": np.ones((4, 5))}, "padded="),
        ({"a": np.vstack([PAIRS, [3, np.nan]])}, "line 4"),
        ({"a": np.array(["x", "y"], dtype=object)}, "time vectors"),
        ({"a": "text"}, "no matrix"),
    ],
)
def test_bad_matlab_files_are_refused(tmp_path, variables, message):
    savemat(tmp_path / "a.mat", variables)
    with pytest.raises(ValueError, match=message):
        read(tmp_path / "a.mat")


@pytest.fixture(scope="module")
def nwb(tmp_path_factory):
    pynwb = pytest.importorskip("pynwb")
    file = pynwb.NWBFile("test", "test", datetime(2024, 1, 31, tzinfo=UTC))
    file.add_unit_column("quality", "curation")
    for unit, times in {**TRAINS, 9: [1.5]}.items():
        quality = "good" if unit in TRAINS else "noise"
        file.add_unit(id=unit, spike_times=times, obs_intervals=[[0.0, 5.0]], quality=quality)
    file.add_trial(0.0, 0.75)
    file.add_trial(1.5, 3.0)
    path = tmp_path_factory.mktemp("nwb") / "a.nwb"
    with pynwb.NWBHDF5IO(path, "w") as io:
        io.write(file)
    return path


def test_nwb_units_and_their_window(nwb):
    trials = read(nwb)
    assert (trains(trials), trials[0].end) == (TRAINS, 5)


def test_nwb_cut_by_trials(nwb):
    with pytest.warns(UserWarning, match="left out 1 events in no trial"):
        trials = read(nwb, trial="trials")
    assert [(trial.times.tolist(), trial.end) for trial in trials] == [([0.5], 0.75), ([0.5], 1.5)]
    with pytest.raises(ValueError, match="trial= from 'trials'"):
        read(nwb, trial="epochs")


def test_nwb_without_pynwb(nwb, monkeypatch):
    monkeypatch.setitem(sys.modules, "pynwb", None)
    with pytest.raises(ValueError, match="pip install pynwb"):
        read(nwb)


def test_files_cut_short_are_refused_in_one_line(phy, nwb):
    savemat(phy / "a.mat", {"spks": PAIRS})
    (phy / "a.nwb").write_bytes(nwb.read_bytes())
    (phy / "a.xlsx").write_bytes(b"PK\3\4" * 10)
    for path in (phy / name for name in ("a.mat", "a.nwb", "a.xlsx", "spike_times.npy")):
        path.write_bytes(path.read_bytes()[:-12])
        with pytest.raises(ValueError, match=rf"\A.*{path.name}.*cut short.*\Z"):
            read(path)


def test_paths_with_nothing_to_read(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv"):
        read(tmp_path / "absent.csv")
    with pytest.raises(ValueError, match="neither"):
        read(tmp_path)


def test_import_loads_no_format_library():
    code = "import sys, hawkes_inhib.readers; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "scipy.io", "openpyxl", "pynwb", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("name", "options", "processes", "count"),
    [
        ("ibl", {}, 289, 124_905),
        ("phy", {"sampling_rate": 30_000}, 15, 94_565),
        ("nwb/A8604-211122.nwb", {}, 3, 21_354),
        ("aplysia/Jan1312da04spks.mat", {}, 102, 12_503),
        ("usgs/earthquakes.csv", {"process": "net"}, 12, 1_707),
        ("turtle-wide/trial1.csv", {"padded": True}, 250, 14_517),
    ],
)
def test_real_recordings_load_whole(outside, name, options, processes, count):
    if name.endswith(".nwb"):
        pytest.importorskip("pynwb")
    (events,) = read(outside(f"recordings/{name}"), **options)
    assert (events.d, len(events), screen(events)) == (processes, count, [])
