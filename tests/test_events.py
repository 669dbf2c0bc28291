import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hawkes_inhib import Events
from hawkes_inhib.events import as_trials


@pytest.fixture
def events():
    return Events.from_trains([[0, 2, 5], [2, 7.5], []], end=10, labels=["a", "b", "c"])


def trains(events):
    return [train.tolist() for train in events.trains]


def test_integer_unsorted_and_tied_times_are_put_in_order():
    events = Events([3, 1, 3, 3], [1, 0, 0, 1])
    assert events.times.dtype == np.float64
    assert (events.times.tolist(), events.marks.tolist()) == ([1, 3, 3, 3], [0, 0, 1, 1])
    assert (events.start, events.end, events.labels) == (0, 3, (0, 1))


def test_an_empty_process_and_an_event_at_the_start_are_kept(events):
    assert trains(events) == [[0, 2, 5], [2, 7.5], []]
    assert events.counts.tolist() == [3, 2, 0]


def test_unix_times_keep_their_precision_and_start_at_the_first_event():
    times = 1.57e9 + np.array([0.001, 0.002, 60.0])
    with pytest.warns(UserWarning, match="starts at the first event"):
        events = Events.from_trains([times])
    assert_array_equal(events.times, times)
    assert events.start == times[0]


def test_events_do_not_change_with_their_input():
    times = np.array([1.0, 2.0])
    events = Events(times, [0, 0])
    times[0] = 9
    assert events.times[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        events.times[0] = 9


@pytest.mark.parametrize(
    ("times", "marks", "keywords", "message"),
    [
        ([1, np.nan], [0, 0], {}, "finite"),
        ([1, np.inf], [0, 0], {}, "finite"),
        (["x"], [0], {}, "real numbers"),
        ([1, 2], [0], {}, "one length"),
        ([[1, 2]], [[0, 0]], {}, "vectors"),
        ([1, 2], [0, 0.5], {}, "whole numbers"),
        ([1, 2], [0, -1], {}, "whole numbers"),
        ([1, 2], [0, 1], {"labels": ["a"]}, "from 0 to 0"),
        ([1, 2], [0, 1], {"labels": ["a", "a"]}, "must differ"),
        ([1, 2], [0, 0], {"end": 1.5}, "outside the window"),
        ([1, 2], [0, 0], {"start": 1.5}, "outside the window"),
        ([-1, 2], [0, 0], {}, "give start="),
        ([1], [0], {"start": 1, "end": 1}, "start < end"),
        ([1], [0], {"end": np.nan}, "finite"),
        ([], [], {}, "no events"),
    ],
)
def test_bad_input_is_refused(times, marks, keywords, message):
    with pytest.raises(ValueError, match=message):
        Events(times, marks, **keywords)


def test_a_bare_train_is_refused_with_the_remedy():
    with pytest.raises(ValueError, match=r"pass \[times\]"):
        Events.from_trains([1.0, 2.0])


def test_window_is_open_on_the_left_except_at_the_start(events):
    assert trains(events.window(2, 7.5)) == [[5], [7.5], []]
    assert trains(events.window(end=2)) == [[0, 2], [2], []]
    with pytest.raises(ValueError, match="not a part"):
        events.window(5, 11)


def test_split_and_blocks_give_each_event_to_one_piece(events):
    assert [piece.times.tolist() for piece in events.split([5, 2])] == [[0, 2, 2], [5], [7.5]]
    blocks = events.blocks(4)
    assert [len(block) for block in blocks] == [3, 1, 1, 0]
    assert_allclose([block.duration for block in blocks], 2.5)


def test_trials_restart_the_clock(events):
    first, second = events.trials([1, 4], [3, 8])
    assert (trains(first), first.start, first.end) == ([[1], [1], []], 0, 2)
    assert trains(second) == [[1], [3.5], []]
    with pytest.raises(ValueError, match="pair up"):
        events.trials([1, 4], [3])


def test_select_keeps_the_order_asked_for_and_the_window(events):
    chosen = events.select(["c", "a"])
    assert (chosen.labels, trains(chosen), chosen.end) == (("c", "a"), [[], [0, 2, 5]], 10)
    with pytest.raises(ValueError, match="no process is labelled 'z'"):
        events.select(["z"])


def test_split_at_gaps_keeps_every_event_and_cuts_the_edges():
    events = Events([20, 21, 22, 50, 51, 80], [0] * 6, end=100, start=0)
    pieces = events.split_at_gaps(10)
    assert [(p.start, p.end, len(p)) for p in pieces] == [(19, 23, 3), (49, 52, 2), (79, 81, 1)]
    assert events.split_at_gaps(30) == [events]
    with pytest.raises(ValueError, match="max_gap must be positive"):
        events.split_at_gaps(0)


def test_drop_repeats_looks_within_each_process():
    events = Events.from_trains([[1, 1, 1.1, 1.5], [1.05]], end=2)
    assert trains(events.drop_repeats(0.1)) == [[1, 1.5], [1.05]]
    assert trains(events.drop_repeats(0)) == [[1, 1.1, 1.5], [1.05]]
    with pytest.raises(ValueError, match="0 or more"):
        events.drop_repeats(-1)


def test_jitter_takes_one_tick_or_one_per_event(events):
    moved = events.jitter([0, 0, 0, 0, 1], seed=0).times - events.times
    assert not moved[:4].any() and 0 < abs(moved[4]) < 0.5
    for tick in (0, [1, 2], [-1] * 5):
        with pytest.raises(ValueError, match="tick must be"):
            events.jitter(tick)


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning) as caught:
        Events.from_trains([1e9 + np.arange(3)])
    assert caught[0].filename == __file__


def test_trials_must_share_their_labels(events):
    assert as_trials(events) == [events]
    with pytest.raises(ValueError, match="same processes"):
        as_trials([events, events.select(["a"])])
