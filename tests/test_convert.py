import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hawkes_inhib import Events


def test_dataframe_round_trip_keeps_order_and_empty_processes():
    events = Events.from_trains([[1, 3], [], [2]], end=5, labels=["z", 7, "007"])
    frame = events.to_dataframe()
    assert frame.to_dict("list") == {"time": [1, 2, 3], "process": ["z", "007", "z"]}
    again = Events.from_dataframe(frame, end=5)
    assert again.labels == events.labels
    assert_array_equal(again.marks, events.marks)


def test_dataframe_labels_are_sorted_and_durations_become_seconds():
    frame = pd.DataFrame({"t": pd.to_timedelta([500, 250, 750], "ms"), "unit": [10.0, 2.0, 10.0]})
    events = Events.from_dataframe(frame, time="t", process="unit")
    assert (events.labels, events.times.tolist()) == ((2, 10), [0.25, 0.5, 0.75])
    assert Events.from_dataframe(frame, time="t", process=None).d == 1


def test_dataframe_dates_count_from_1970():
    frame = pd.DataFrame({"time": pd.to_datetime(["1970-01-01 01:00:02+01:00"]), "process": "a"})
    assert Events.from_dataframe(frame).times.tolist() == [2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [1.0], "unit": [1]}, "give process="),
        ({"time": [1.0, 2.0], "process": ["a", None]}, "row 1 is missing"),
        ({"time": [1.0, np.nan], "process": "a"}, "finite"),
        ({"time": pd.to_datetime(["2024-01-01", None]), "process": "a"}, "finite"),
    ],
)
def test_bad_dataframes_are_refused(columns, message):
    with pytest.raises(ValueError, match=message):
        Events.from_dataframe(pd.DataFrame(columns))


def test_tick_timestamps():
    hawkes = pytest.importorskip("tick.hawkes")
    simulation = hawkes.SimuHawkesExpKernels(
        np.full((2, 2), 0.2), 1.0, baseline=[0.5, 1.0], end_time=20, seed=1, verbose=False
    )
    simulation.simulate()
    events = Events.from_trains(simulation.timestamps, end=simulation.end_time)
    assert len(events) == simulation.n_total_jumps > 0
    for ours, theirs in zip(events.trains, simulation.timestamps, strict=True):
        assert_array_equal(ours, theirs)


def test_neo_trains_in_any_unit():
    neo = pytest.importorskip("neo")
    a = neo.SpikeTrain([1500, 2500], units="ms", t_start=1000, t_stop=4000, name="a")
    b = neo.SpikeTrain([2.0], units="s", t_start=1, t_stop=4, name="b")
    events = Events.from_neo([a, b])
    assert (events.labels, events.start, events.end) == (("a", "b"), 1, 4)
    assert_allclose(events.times, [1.5, 2, 2.5])
    assert Events.from_neo([a, a]).labels == (0, 1)
    with pytest.raises(ValueError, match="t_stop"):
        Events.from_neo([a, neo.SpikeTrain([2.0], units="s", t_stop=9)])
    with pytest.raises(ValueError, match="list of"):
        Events.from_neo(a)


def test_pynapple_group():
    nap = pytest.importorskip("pynapple")
    units = {3: nap.Ts(np.array([1.0, 6.0])), 8: nap.Ts(np.array([2.0, 7.0]))}
    events = Events.from_pynapple(nap.TsGroup(units, time_support=nap.IntervalSet(0.5, 9)))
    assert (events.labels, events.start, events.end) == ((3, 8), 0.5, 9)
    assert events.times.tolist() == [1, 2, 6, 7]

    group = nap.TsGroup(units, time_support=nap.IntervalSet([0, 5], [3, 9]))
    trials = Events.from_pynapple(group)
    assert [(t.times.tolist(), t.start, t.end) for t in trials] == [([1, 2], 0, 3), ([6, 7], 5, 9)]
    with pytest.raises(ValueError, match="TsGroup"):
        Events.from_pynapple(units[3])


@pytest.mark.parametrize(("stop", "unit"), [(0.7003, "s"), (1234.567, "s"), (700.3, "ms")])
def test_neo_rounds_t_stop_to_each_trains_precision(stop, unit):
    neo = pytest.importorskip("neo")
    trains = [neo.SpikeTrain(np.array([stop], k), units=unit, t_stop=stop) for k in ("f4", "f8")]
    events = Events.from_neo(trains)
    assert events.counts.tolist() == [1, 1]
    assert events.end == pytest.approx(stop / (1000 if unit == "ms" else 1))
    with pytest.raises(ValueError, match="t_stop"):
        Events.from_neo([trains[0], neo.SpikeTrain([], units=unit, t_stop=stop * 1.0001)])


def test_spikeinterface_sorting_segments_and_analyzer():
    si = pytest.importorskip("spikeinterface.core")
    segment = {"b": np.array([100, 1500]), "a": np.array([500]), "c": np.array([], dtype=int)}
    events = Events.from_spikeinterface(si.NumpySorting.from_unit_dict(segment, 1000))
    assert (events.labels, events.end) == (("b", "a", "c"), 1.5)
    assert [train.tolist() for train in events.trains] == [[0.1, 1.5], [0.5], []]

    sorting = si.NumpySorting.from_unit_dict([segment, segment], 1000)
    recording = si.generate_recording(2, 1000.0, [2.0, 3.0], seed=0)
    analyzer = si.create_sorting_analyzer(sorting.select_units(["b", "a"]), recording, sparse=False)
    assert [trial.end for trial in Events.from_spikeinterface(analyzer)] == pytest.approx([2, 3])
    recording.shift_times(10, segment_index=1)
    sorting.register_recording(recording)
    trials = Events.from_spikeinterface(sorting)
    assert_allclose([(trial.start, trial.end) for trial in trials], [(0, 2), (10, 13)])
    assert_allclose(trials[1].times, [10.1, 10.5, 11.5])
    with pytest.raises(ValueError, match="SpikeInterface sorting"):
        Events.from_spikeinterface(recording)
