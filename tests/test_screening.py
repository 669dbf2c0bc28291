"""Flawed recordings are named, their remedies work, and sound recordings raise no alarm."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hawkes_inhib as hi
from hawkes_inhib import screening

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def steady(seed=0, d=3, rate=6, end=300):
    rng = np.random.default_rng(seed)
    return [np.sort(rng.uniform(0, end, rng.poisson(rate * end))) for _ in range(d)]


def without(trains, *spans):
    return [t[~np.any([(a < t) & (t < b) for a, b in spans], axis=0)] for t in trains]


def events_of(trains, end=None):
    return hi.Events.from_trains(trains, end, start=min(0, *(t.min(initial=0) for t in trains)))


def scaled(events, unit):
    return hi.Events(
        events.times * unit, events.marks, events.end * unit, start=events.start * unit
    )


def kinds(data):
    return [finding.kind for finding in screening.screen(data)]


def remedied(events, tmp_path):
    """The trials from the one finding's keywords, which its Python call must also give."""
    (finding,) = screening.screen(events)
    keywords = {k: float(v) for k, v in re.findall(r"(\w+)=([-+.\de]+\d|\d)", finding.message)}
    events.to_dataframe().to_csv(tmp_path / "a.csv", index=False)
    trials = hi.read(tmp_path / "a.csv", **{"start": events.start, "end": events.end} | keywords)
    called = eval(finding.message.split("call ")[-1], {"events": events})
    assert [len(t) for t in trials] == [len(t) for t in hi.events.as_trials(called)]
    assert not screening.screen(trials)
    return trials


SILENCES = {
    "dropouts": (without(steady(), (50, 58), (200, 230)), None, 262),
    "nights": ([np.r_[t[t < 100], t[t > 100] + 5e4] for t in steady()], None, 300),
    "duty cycle": ([t[t % 10 < 6] for t in steady()], 300, 180),
    "late start": ([t + 60 for t in steady()], None, 300),
    "early end": (steady(), 340, 300),
    "placeholders": ([np.r_[-999, t, 9999, 99_999] for t in steady()], None, 300),
    "zeros among dates": ([np.r_[0, 0, t + 1.7e9] for t in steady()], None, 300),
    "overflow": ([np.where(t > 200, t - 1000, t) for t in steady()], None, 300),
}


@pytest.mark.parametrize("name", SILENCES)
def test_a_silence_is_named_and_its_remedy_leaves_no_false_edge(name, tmp_path):
    trains, end, recorded = SILENCES[name]
    events = events_of(trains, end)
    assert [kinds(scaled(events, unit)) for unit in (1e-4, 1, 1e3)] == [["silence"]] * 3
    trials = remedied(events, tmp_path)
    assert sum(trial.duration for trial in trials) == pytest.approx(recorded, rel=0.01)
    assert not hi.fit(trials, n_jobs=1).significant(0.01).any()


def test_a_silence_is_placed():
    trials = [events_of(steady(k, end=20), 20) for k in range(9)]
    trials[4] = events_of(without(steady(4, end=20), (5, 15)), 20)
    (finding,) = screening.screen(trials)
    assert re.search(r"silence.* from 4\.\d+ to 15\.\d+ in trial 5 of 9.*max_gap=", finding.message)


def test_a_window_too_long_for_every_trial():
    (finding,) = screening.screen([events_of(steady(k, end=3), 10) for k in range(30)])
    assert float(re.search(r"end=([\d.]+)", finding.message)[1]) == pytest.approx(3, abs=0.1)


def test_a_change_of_unit_is_not_just_cut():
    events = events_of([np.where(t > 200, 1000 * t, t) for t in steady()])
    (finding,) = screening.screen(events)
    assert "change of unit" in finding.message and "max_gap" not in finding.message
    kept = eval(finding.message.split("call ")[-1], {"events": events})
    assert kept.end == pytest.approx(200, abs=0.5) and not kinds(kept)


def hawkes(mu, alpha, beta, tick=None):
    def draw(seed):
        drawn = hi.Hawkes(mu, alpha, beta).simulate(n_events=3000, seed=seed)
        return events_of([np.round(t / tick) * tick for t in drawn.trains]) if tick else drawn

    return draw


def rhythm(seed):
    (t,) = steady(seed, 1, 800, 8)
    return events_of([t[np.random.default_rng(seed).uniform(-1, 1, len(t)) < np.sin(6.28 * t)]])


def bursting_neuron(seed):
    (t,) = steady(seed, 1, 1, 1500)
    return events_of(
        [np.r_[t, t[::3] + np.random.default_rng(seed).normal(4e-3, 5e-4, len(t[::3]))]]
    )


SOUND = {
    "near critical": hawkes([0.01], [[4.75]], 5),
    "fast excitation": hawkes([0.1], [[200]], 1000),
    "fast excitation, sampled": hawkes([0.1], [[200]], 1000, 1 / 30_000),
    "fast excitation, rounded": hawkes([0.1], [[200]], 1000, 1e-3),
    "whole seconds": hawkes([1, 1], np.eye(2), 5, 1),
    "a rare, deep inhibition": hawkes([10, 0.02], [[0, -1e4], [0, 0]], 1),
    "rhythm": rhythm,
    "bursting neuron": bursting_neuron,
    "stimulus": lambda s: [events_of(without(steady(s + k, end=6), (2, 5)), 6) for k in range(20)],
    "binned response": lambda s: [
        events_of([np.r_[*steady(s + k, 1, 5, 1), [0.5] * 4].round(1)], 1) for k in range(50)
    ],
    "periodic": lambda s: events_of([np.arange(1.0, 300), *steady(s)]),
    "few events": lambda s: events_of(steady(s, 2, 1, s + 1), s + 1),
}


@pytest.mark.parametrize("name", SOUND)
def test_no_false_alarm(name):
    assert [kinds(SOUND[name](seed)) for seed in range(10)] == [[]] * 10


@pytest.mark.parametrize("name", ["ren20", "spycon_long", "spycon_tiny", "tspe_ba7"])
def test_no_alarm_on_simulated_neurons(outside, name):
    file = np.load(outside(f"wiring/{name}.npz"))
    assert not kinds(hi.Events(file["times"], file["marks"], file["end"]))


@pytest.mark.parametrize("samples", [[0], [3], [1, 2, 3, 4], range(12)])
def test_doubled_spikes_are_named_and_removed(samples, tmp_path):
    rng, (first, second) = np.random.default_rng(1), steady(d=2)
    second = np.sort(np.r_[second, first[::5] + rng.exponential(0.02, len(first[::5]))])
    first, second = (np.round(t * 30_000) for t in (first, second))
    again = second[::15] + rng.choice(samples, len(second[::15]))
    events = events_of([first / 30_000, np.r_[second, again] / 30_000])
    (finding,) = screening.screen(events)
    assert "of process 1 seem counted twice" in finding.message
    assert kinds(scaled(events, 1000)) == ["doubled"]
    (kept,) = remedied(events, tmp_path)
    assert_allclose(kept.counts, [len(first), len(second)], rtol=0.005)
    model = hi.fit(kept, n_jobs=1).model
    assert model.alpha[1, 0] / model.beta[1] == pytest.approx(0.2, abs=0.06)


@pytest.mark.parametrize("tick", [1 / 30_000, 1e-3, 0.25, 2])
@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_one_clock_is_no_finding_and_an_off_grid_event_does_not_hide_it(tick, origin):
    trains = [np.round(t / tick) * tick + origin for t in steady(rate=30)]
    trains[0][100] = trains[1][100] + 0.3 * tick
    events = hi.Events.from_trains(trains, start=origin)
    assert screening.coarsest_tick(events) == pytest.approx(tick, rel=0.01)
    assert not kinds(events)


def test_unrounded_times_are_left_alone():
    events = events_of([np.arange(1.0, 300), *steady()])
    assert screening.coarsest_tick(events) == 0
    assert np.array_equal(events.jitter().times, events.times)


CLOCKS = {  # The tick, from the time and the process.
    "in time": lambda t, j: np.where(t < 200, 1e-3, 0.1),
    "by process": lambda t, j: np.choose(j, [0.1, 1e-3, 0.025]),
    "single precision": lambda t, j: np.spacing(np.float32(t + 2**17 - 100)).astype(float),
}


@pytest.mark.parametrize("name", CLOCKS)
def test_each_event_gets_its_own_tick(name):
    drawn = events_of(steady(1))
    tick = CLOCKS[name](drawn.times, drawn.marks)
    events = hi.Events(np.round(drawn.times / tick) * tick, drawn.marks, 301)
    (found,) = screening.ticks([events])
    assert np.isclose(found, CLOCKS[name](events.times, events.marks)).mean() > 0.99
    assert screening.coarsest_tick([events]) == pytest.approx(tick.max())
    assert kinds(events) == ["clock"]

    (smooth,) = screening.dither([events])
    assert np.array_equal(smooth.times, events.jitter(seed=0).times)
    assert not kinds(smooth) and not hi.fit(smooth, n_jobs=1).significant(0.01).any()


def test_a_long_recording_is_judged_from_pieces():
    events = events_of(
        [np.where(t < 2700, t.round(4), t.round(2)) for t in steady(0, 10, 10, 3000)]
    )
    assert screening.coarsest_tick(events) == pytest.approx(0.01)
    assert kinds(events) == kinds(events.blocks(3000)) == kinds(events.blocks(7)) == ["clock"]


def padded(value, seed=0, end=300):
    trains = [t[: len(t) * (k + 1) // 3] * 3 / (k + 1) for k, t in enumerate(steady(seed, end=end))]
    longest = max(map(len, trains))
    return [np.r_[t, np.full(longest - len(t), t[-1] if value is None else value)] for t in trains]


@pytest.mark.parametrize("value", [0, -0.01, 320])
def test_padding_is_named_and_its_remedy_removes_it(value):
    events = events_of(padded(value))
    (finding,) = [found for found in screening.screen(events) if found.kind != "silence"]
    assert f"of processes 0, 1 are heaped at time {value}," in finding.message
    kept = eval(finding.message.split("call ")[-1], {"events": events})
    assert len(kept) == np.sum(events.times != value) and not kinds(kept)


def test_other_heaps_on_one_value(tmp_path):
    for value in (None, 150):
        assert remedied(events_of(padded(value)), tmp_path)[0].counts[0] < 700
    assert kinds([events_of(padded(0, seed, 0.5), 1.5) for seed in range(1, 12)]).count("heap")
    assert kinds(events_of([t.round(1) for t in padded(0)])) == ["heap"]
    with pytest.warns(hi.RecordingWarning, match="padded"):
        hi.fit(hi.Events.from_trains(np.array(padded(0, end=30))), n_jobs=1)


@pytest.mark.parametrize(("cycle", "where"), [(86_400, "midnight"), (3600, "00:00 past the hour")])
def test_times_heaped_on_the_local_clock(cycle, where):
    clock = hi.events.Zone((1.71e9,), (3600, 7200))
    times = steady(0, 1, 3e-5, 2e7)[0].round() + 1.7e9
    times[::10] -= clock.local(times[::10]) % cycle
    events = hi.Events(times, np.arange(len(times)) % 3, start=times.min(), zone=clock)
    (finding,) = screening.screen(events)
    assert f"about 10% of the times of processes 0, 1, 2 are heaped at {where}" in finding.message
    assert not kinds(events.replace(times=(times + 86_400) // cycle * cycle, end=1.7202e9))


def clustered(rng, end):
    return hi.Hawkes([0.3], [[0.05]], 0.1).simulate(end=end, seed=rng).times


@pytest.mark.parametrize(("tick", "nudge"), [(1, 1e-3), (60, 1), (0.001, 1e-6)])
@pytest.mark.parametrize("at_random", [False, True])
def test_ties_that_were_moved_apart_do_not_hide_the_clock(tick, nudge, at_random):
    rng = np.random.default_rng(0)
    ticks = np.floor(clustered(rng, 5000))
    rank = np.arange(len(ticks)) - np.searchsorted(ticks, ticks)
    moves = rng.random(len(ticks)) / 2 if at_random else rank / 2
    (finding,) = hi.screen(hi.Events.from_trains([tick * ticks + nudge * moves]))
    assert f"events.jitter({tick:g})" in finding.message
    assert not hi.screen(hi.Events.from_trains([tick * ticks]))


@pytest.mark.parametrize("tick", [60, 600])
def test_repeated_rows_show_through_a_coarse_clock(tick):
    rng = np.random.default_rng(0)
    times = np.sort(rng.uniform(0, 2e5, 1000)) // 1 * tick
    repeated = hi.Events.from_trains([np.repeat(times, rng.integers(1, 4, len(times)))], start=0)
    assert kinds(repeated) == ["doubled"]
    assert not kinds(hi.Events.from_trains([times], start=0))
