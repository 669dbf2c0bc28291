"""What every cut of a trial keeps: its history, its origin and its local clock."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import hawkes_inhib as hi
from hawkes_inhib.fitting.problem import information, row_problem, score_sd
from hawkes_inhib.model.timeline import Timeline

PAPERS = hi.Hawkes([1, 2], [[-2, 0.6], [0.5, -0.5]], [1.5, 0.7])
SEVERAL = hi.MultiscaleHawkes([2, 1], [[[-9, 0], [-3, 1]], [[0.5, 0], [1, 0]]], [12, 1], 0.5)
MODELS = [
    PAPERS,
    PAPERS.replace(mu=[[1, 2], [3, 1]], edges=[0, 50]),
    PAPERS.replace(mu=[[1, 2], [3, 1]], edges=[0, 3], period=7),
    SEVERAL,
    SEVERAL.replace(softness=0),
]
EVENTS = PAPERS.simulate(end=400, seed=0)
LATER = EVENTS.window(80, history=True)
DAY = 86_400


@pytest.mark.parametrize("model", MODELS)
def test_the_parts_of_a_recording_add_up_to_the_whole(model):
    events = model.simulate(end=300, seed=1)
    parts = events.split([events.times[5], 40, 40.001, 170], history=True)
    assert model.log_likelihood(parts) == pytest.approx(model.log_likelihood(events), rel=1e-10)
    for ours, whole in zip(model.gradient(parts), model.gradient(events), strict=True):
        np.testing.assert_allclose(ours, whole, rtol=1e-7, atol=1e-7)
    last, t = parts[-1], np.linspace(170, 300, 9)
    np.testing.assert_allclose(model.intensity(last, t), model.intensity(events, t), atol=1e-9)
    growth = model.compensator(events, t) - model.compensator(events, 170)
    np.testing.assert_allclose(model.compensator(last, t), growth, atol=1e-8)
    joined, whole = (hi.goodness_of_fit(model, data) for data in (parts, events))
    np.testing.assert_allclose(joined.residuals_total, whole.residuals_total, atol=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"support": np.eye(2, dtype=bool)},
        {"baseline": [0, 150]},
        {"penalty": "lasso", "strength": 2},
        {"kernel": "multiscale", "beta": [4, 1], "softness": 0.5, "strength": 1},
    ],
)
def test_fitting_the_parts_is_fitting_the_whole(options):
    parts = EVENTS.blocks(3, history=True)
    cut, whole = (hi.fit(data, warn=False, **options) for data in (parts, EVENTS))
    assert cut.log_likelihood == pytest.approx(whole.log_likelihood, abs=0.05)
    np.testing.assert_allclose(cut.model.weights, whole.model.weights, atol=0.02)


def test_the_information_and_the_scale_of_a_penalty_leave_out_the_history():
    timelines = map(Timeline, (EVENTS.blocks(4, history=True), EVENTS))
    cut, whole = (row_problem(t, 0, np.ones(2, bool), (1.5,)) for t in timelines)
    np.testing.assert_allclose(score_sd(cut), score_sd(whole))
    theta = PAPERS.theta(0)
    np.testing.assert_allclose(information(cut, theta), information(whole, theta))


def test_an_event_at_the_start_goes_to_the_history():
    later = hi.Events([0.0, 1.0], [0, 0], 2).window(0, history=True)
    expected = np.log(1 + np.exp(-1)) - 2 - (1 - np.exp(-2)) - (1 - np.exp(-1))
    model = hi.Hawkes([1], [[1]], 1)
    for events in (later, later.shift(5)):
        score = hi.held_out_score(model, events, later)
        assert (len(events), score.nats_per_event) == (1, pytest.approx(expected))


@pytest.mark.parametrize(
    "change",
    [
        lambda e: e.window(100),
        lambda e: e.window(end=100),
        lambda e: e.blocks(2)[1],
        lambda e: e.trials([90], [95])[0],
        lambda e: e.split_at_gaps(2.0)[0],
        lambda e: e.select([1, 0]),
        lambda e: e.shift(-80),
        lambda e: e.jitter(1e-3, 0),
        lambda e: e.drop_repeats(0),
        lambda e: pickle.loads(pickle.dumps(e)),
    ],
)
def test_no_method_drops_a_history(change):
    assert len(change(LATER).history) >= len(EVENTS) - len(LATER)


def test_what_cannot_keep_a_history_says_so():
    with pytest.warns(UserWarning, match="history"):
        LATER.to_dataframe()
    with pytest.raises(ValueError, match="history"):
        hi.resample([LATER], [[0]])
    assert LATER.window(history=False).history is None


def test_per_event_results_cover_only_the_counted_events():
    np.testing.assert_allclose(
        PAPERS.restart_times(LATER), PAPERS.restart_times(EVENTS)[-len(LATER) :]
    )
    early = hi.identifiability(PAPERS, EVENTS.window(end=80)).active
    late = hi.identifiability(PAPERS, LATER).active
    assert (early + late == hi.identifiability(PAPERS, EVENTS).active).all()


@pytest.mark.parametrize(
    "cut", [lambda e: e.split(e.start + 4), lambda e: e.blocks(4), lambda e: e.split_at_gaps(0.7)]
)
def test_time_since_the_trials_start_survives_a_cut(cut):
    truth = hi.Hawkes([[5], [50]], [[0]], 1, edges=[0, 6])
    trials = [truth.simulate(end=9, seed=k).shift(20 * k) for k in range(40)]
    model = hi.fit([part for t in trials for part in cut(t)], baseline=[0, 6], warn=False).model
    np.testing.assert_allclose(model.mu, truth.mu, rtol=0.25)


def test_a_daily_period_follows_daylight_saving(tmp_path):
    truth = hi.Hawkes(
        np.array([[4], [60], [4]]) / DAY, [[0]], 1, edges=[0, 28_800, 61_200], period=DAY
    )
    clock = pd.to_timedelta(truth.simulate(end=364 * DAY, seed=0).times, unit="s")
    when = (pd.Timestamp("2024-01-01") + clock).tz_localize("Europe/Berlin", "NaT", "NaT").dropna()
    events = hi.Events.from_dataframe(pd.DataFrame({"time": when}), start=when[0], process=None)
    result = hi.fit(events, period=DAY, warn=False)
    np.testing.assert_allclose(result.model.pieces.edges, truth.pieces.edges, atol=300)
    assert not result.significant().any()
    result.model.save(tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["version"] == 3
    saved = hi.load(tmp_path / "model.json")
    assert saved.log_likelihood(events) == pytest.approx(result.log_likelihood)


def test_an_infinite_period_is_saved_as_strict_json(tmp_path):
    path = tmp_path / "model.json"
    MODELS[1].replace(period=np.inf).save(path)
    text = path.read_text()
    assert json.loads(text, parse_constant=pytest.fail)["version"] == 2
    for saved in (text, text.replace("1e999", "Infinity")):
        path.write_text(saved)
        assert hi.load(path).pieces.period == np.inf


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (EVENTS, {"baseline": 10**9}, "at most"),
        (EVENTS, {"baseline": 300, "period": 0.001}, "pieces times"),
        (EVENTS, {"baseline": True}, "baseline must"),
        (hi.Events(np.arange(1.0, 5001), range(5000)), {"kernel": "multiscale"}, "limit"),
    ],
)
def test_limits_are_checked_first(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        hi.fit(data, **options)
