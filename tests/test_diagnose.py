import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN

WEIGHTS = np.array([[0.3, 0.2], [0.25, -0.2]])
DELAYED = hi.MultiscaleHawkes([1, 1], [4 * WEIGHTS, -4 * WEIGHTS], [2, 4])
DAY = 86_400


def check(data, **options):
    return hi.diagnose(hi.fit(data, n_jobs=1, warn=False, **options))


def poisson(d):
    return hi.Hawkes(np.ones(d), np.zeros((d, d)), 1)


@pytest.mark.parametrize(
    ("draw", "options"),
    [
        (lambda rng: poisson(4).simulate(n_events=400, seed=rng), {}),
        (lambda rng: BIVARIATE["Scenario 3"].simulate(n_events=1000, seed=rng), {}),
        (lambda rng: [hi.Hawkes([2], [[1.6]], 2).simulate(end=4, seed=rng) for _ in range(40)], {}),
        (
            lambda rng: BIVARIATE["Scenario 1"].simulate(n_events=1500, seed=rng),
            {"penalty": "lasso", "strength": 3},
        ),
    ],
    ids=["Poisson", "often at zero", "trials", "lasso"],
)
def test_true_models_are_seldom_rejected(draw, options):
    rng = np.random.default_rng(0)
    assert sum(check(draw(rng), **options).p_value < 0.05 for _ in range(40)) <= 5


def test_a_delay_is_named_and_shows_at_short_lags():
    found = check(DELAYED.simulate(n_events=15_000, seed=0))
    assert found.causes()[0].alternative == "time scales" and found.p_value < 1e-6
    table = found.by_lag(0, 0).query("high < 0.1")
    assert table.observed.sum() < 0.95 * table.expected.sum()
    assert len(plots.diagnosis(found, Figure().subplots(1, 2))) == 2
    assert pickle.loads(pickle.dumps(found)).table().equals(found.table())


@pytest.mark.parametrize(("step", "end"), [(0.3, 2000), (0.03, 200_000)])
def test_the_size_of_a_drift_is_its_share_of_the_rate(step, end):
    mu = [[1 - step, 1], [1 + step, 1]]
    events = hi.Hawkes(mu, np.zeros((2, 2)), 1, edges=[0, end / 2]).simulate(end=end, seed=0)
    found = check(events, beta=1)
    (cause, *_) = found.causes()
    assert (cause.alternative, cause.processes) == ("drift", [0])
    assert cause.size == pytest.approx(step, rel=0.4)
    assert ("small" in repr(found)) == (step < 0.05)


def test_expected_counts_are_those_of_the_compensator():
    events = TEN.simulate(n_events=3000, seed=0)
    found = check(events)
    table = found.by_time(3)
    edges = np.append(table.low, events.end)
    exact = np.diff(found.result.model.compensator(events, edges)[:, 3])
    np.testing.assert_allclose(table.expected, exact, rtol=0.03)
    assert table.observed.tolist() == np.histogram(events.trains[3], edges)[0].tolist()


@pytest.mark.parametrize(
    ("alternative", "busy", "cell"),
    [
        ("minute of the hour", lambda when: when.minute == 30, 30),
        ("time of day", lambda when: when.hour == 9, 9),
        ("day of the week", lambda when: when.day_of_week == 5, 5),
        ("day of the month", lambda when: when.day == 15, 14),
        ("month of the year", lambda when: when.month == 12, 11),
    ],
)
def test_each_cycle_is_read_on_the_local_clock(alternative, busy, cell):
    rng = np.random.default_rng(0)
    times = 1.6e9 + rng.uniform(0, 1500 * DAY, 12_000)
    when = pd.to_datetime(times, unit="s", utc=True).tz_convert("America/New_York")
    kept = times[busy(when) | (rng.random(len(times)) < 0.3)]
    found = check(hi.Events(kept, 0 * kept, start=1.6e9, zone="America/New_York"), beta=1)
    assert found.causes()[0].alternative == alternative
    table = found.by_time(0, alternative)
    assert (table.observed / table.expected).argmax() == cell


def test_an_edge_outside_the_support_is_named():
    events = BIVARIATE["Scenario 2"].simulate(n_events=3000, seed=0)
    row = check(events, support=np.eye(2)).table().iloc[0]
    assert (row.process, row.alternative, row.source) == (1, "missing edges", 0)


def test_a_process_with_few_events_is_said_to_be_unchecked():
    found = check(hi.Events.from_trains([[1, 2, 3], []], 4, labels=["a", "b"]))
    assert found.unchecked == ["a", "b"] and found.table().empty and "not checked" in repr(found)


def test_a_history_acts_on_the_rates_and_is_not_tested():
    events = BIVARIATE["Scenario 2"].simulate(end=2000, seed=0)
    crowded = np.r_[events.trains[0], np.linspace(0, 900, 3000)]
    later = hi.Events.from_trains([crowded, events.trains[1]], 2000).window(1000, history=True)
    found = check(later)
    assert found.p_value > 0.01 and found.by_time(0).observed.sum() == later.counts[0]


def test_points_may_fill_their_last_chunk_exactly(monkeypatch):
    result = hi.fit(hi.Hawkes([1], [[1]], 2).simulate(n_events=100, seed=0), warn=False)
    monkeypatch.setattr("hawkes_inhib.diagnostics.sample.CHUNK", 1)
    assert 0 < hi.diagnose(result).p_value <= 1
