"""When units were observed, which are kept, and what they are called."""

from datetime import UTC, datetime

import numpy as np
import pytest

from hawkes_inhib.readers import read

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SPIKES = np.arange(0.5, 10)


@pytest.fixture
def nwb(tmp_path):
    pynwb = pytest.importorskip("pynwb")

    def write(invalid=(), trials=(), places=("",), **columns):
        """Three units in each place, which fire once a second for 10 s."""
        file = pynwb.NWBFile("test", "test", datetime(2024, 1, 31, tzinfo=UTC))
        for shift, place in enumerate(places):
            units = pynwb.misc.Units(name="units")
            for name in columns.keys() - {"id", "obs_intervals"}:
                units.add_column(name, name)
            for j in range(3):
                units.add_unit(spike_times=SPIKES + shift, **{k: v[j] for k, v in columns.items()})
            if place:
                file.create_processing_module(place, place).add(units)
            else:
                file.units = units
        for a, b in invalid:
            file.add_invalid_time_interval(float(a), float(b))
        for a, b in trials:
            file.add_trial(float(a), float(b))
        with pynwb.NWBHDF5IO(tmp_path / "a.nwb", "w") as io:
            io.write(file)
        return tmp_path / "a.nwb"

    return write


def spans(trials):
    return [(trial.start, trial.end, len(trial) // trial.d) for trial in trials]


def observed(*units):
    return [np.array(intervals, dtype=float) for intervals in units]


def test_invalid_times_are_cut_out_of_the_session_and_its_trials(nwb):
    path = nwb(invalid=[(6, 7), (2, 4), (3, 5), (9, 20)], trials=[(1, 8), (3, 4)])
    with pytest.warns(UserWarning, match=r"cut out 4\.5 of 9\.5 s.*15 events"):
        assert spans(read(path)) == [(0, 2, 2), (5, 6, 1), (7, 9, 2)]
    assert spans(read(path, trial="trials")) == [(0, 1, 1), (4, 5, 1), (6, 7, 1)]
    with pytest.raises(ValueError, match="every event as invalid"):
        read(path, start=2, end=4)


def test_a_piece_of_a_trial_keeps_the_trials_origin(nwb):
    path = nwb(invalid=[(3, 4)], trials=[(1, 5), (6, 9)])
    assert [(t.origin, t.start) for t in read(path)] == [(0, 0), (0, 4)]
    assert [(t.origin, t.start) for t in read(path, trial="trials")] == [(0, 0), (0, 3), (0, 0)]
    pieces = read(path, trial="trials", max_gap=0.9)
    assert len(pieces) == 6 and {piece.origin for piece in pieces} == {0}


def test_only_time_observed_in_all_kept_units_is_read(nwb):
    seen = observed([[0, 2], [2, 4], [6, 12]], [[1, 9]], [[0, 1]])
    path = nwb(obs_intervals=seen, quality=["good", "good", "noise"], trials=[(3, 8)])
    with pytest.warns(UserWarning, match="kept the 6 of 12 s"):
        assert spans(read(path)) == [(1, 4, 3), (6, 9, 3)]
    assert spans(read(path, start=0, end=7)) == [(1, 4, 3), (6, 7, 1)]
    assert spans(read(path, trial="trials")) == [(0, 1, 1), (3, 5, 2)]


def test_units_never_observed_together(nwb):
    path = nwb(obs_intervals=observed([[0, 4]], [[5, 9]], [[0, 9]]))
    with pytest.raises(ValueError, match="start=0 and end=4"):
        read(path)
    trials = read(path, start=0, end=4)
    assert (trials[0].labels, spans(trials)) == ((0, 2), [(0, 4, 4)])


def test_tables_in_processing_modules(nwb):
    with pytest.warns(UserWarning, match="passed over 'ecephys/units'"):
        assert read(nwb(places=["", "ecephys"]))[0].end == 9.5
    path = nwb(places=["left", "right"])
    with pytest.raises(ValueError, match=r"'left/units', 'right/units'.*variable="):
        read(path)
    assert read(path, variable="right/units")[0].end == 10.5


@pytest.mark.parametrize(
    "columns",
    [
        {"Quality": [b"Good", b"noise", b"mua"]},
        {"quality": [0.9, 0.1, 0.5], "KS2_label": ["good", "noise", "mua"]},
        {"group": ["shank0"] * 3, "cluster_group": ["good ", "noise", ""], "KSLabel": ["good"] * 3},
    ],
)
def test_curation_under_its_usual_names(nwb, columns):
    path = nwb(**columns)
    assert (read(path)[0].labels, read(path, keep=["good"])[0].labels) == ((0, 2), (0,))


def test_names_and_repeated_ids_never_merge_units(nwb):
    path = nwb(id=[4, 4, 5], unit_name=["7", "", "x"], quality=["good", "mua", "good"])
    with pytest.warns(UserWarning, match="process='unit_name'"):
        assert read(path)[0].labels == ("4 (row 0)", "4 (row 1)", 5)
    assert read(path, process="unit_name")[0].labels == (7, "id 4", "x")
    assert read(path, process="unit_name", keep=["good"])[0].labels == (7, "x")
    with pytest.raises(ValueError, match=r"process= from.*'unit_name'"):
        read(path, process="name")


@pytest.fixture
def phy(tmp_path):
    def write(times=(10, 20, 30, 40), **tables):
        np.save(tmp_path / "spike_times.npy", times)
        np.save(tmp_path / "spike_clusters.npy", [0, 1, 2, 2])
        (tmp_path / "params.py").write_text("sample_rate = 10\n")
        for name, text in tables.items():
            (tmp_path / f"cluster_{name}.tsv").write_text(
                text.replace(" ", "\t").replace("|", "\n")
            )
        return tmp_path

    return write


def test_phy_names_from_spikeinterface(phy):
    path = phy(si_unit_ids="cluster_id si_unit_id|0 A|1 A|2 12")
    with pytest.warns(UserWarning, match="process='si_unit_id'"):
        assert read(path)[0].labels == (0, 1, 2)
    assert read(path, process="si_unit_id")[0].labels == ("A (id 0)", "A (id 1)", 12)


@pytest.mark.parametrize(
    "stale",
    [
        {"info": "id group n_spikes|0 noise 5|1 good 1|2 good 2"},
        {"group": "cluster_id group|0 noise|1 good|40 good"},
    ],
)
def test_phy_labels_of_an_earlier_sorting_are_passed_over(phy, stale):
    path = phy(KSLabel="cluster_id KSLabel|0 good|1 mua|2 good", **stale)
    with pytest.warns(UserWarning, match="earlier sorting"):
        assert read(path, keep=["good"])[0].labels == (0, 2)


def test_phy_prefers_its_own_groups_to_other_columns(phy):
    path = phy(info="id quality label group|0 good x noise|1 mua y good|2 good z ")
    assert read(path, keep=["good"])[0].labels == (1,)


def test_phy_rows_with_blank_or_repeated_ids(phy):
    with pytest.warns(UserWarning, match="line 3: skipped"):
        assert read(phy(group="Cluster_ID Group|0 Noise| good|0 Noise"))[0].labels == (1, 2)
    with pytest.raises(ValueError, match="line 3: cluster 0 repeats"):
        read(phy(group="cluster_id group|0 noise|0 good"))


def test_an_overflowed_counter(phy):
    samples = np.array([-20, -10, 10, 20])
    assert np.ptp(read(phy((samples + 2**32).astype(np.uint32)))[0].times) == pytest.approx(4)
    with pytest.warns(UserWarning, match="overflows at spike 3"):
        read(phy((samples + 2**31).astype(np.int32)))
