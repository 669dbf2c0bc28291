import io
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import linalg, stats

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.studies import event_logs

INHIBITED = hi.Hawkes([3, 2], [[0.7, -1], [0.8, -0.5]], [1, 1.5], labels=["a", "b"])
PAST = INHIBITED.simulate(end=20, seed=0)
BURST = hi.Events([1, 4.2, 4.5, 4.8, 4.9, 5], [1, 0, 0, 1, 0, 0], 5)


def linear_mean(model, events, horizon):
    """With no inhibition, the means of the components x and the counts N solve
    x' = -beta x + alpha lambda and N' = lambda, where lambda = mu + the sum of x over decays.
    """
    d, size = model.d, model.decays.size
    jumps, decays = model.jumps.reshape(size, d), model.decays.ravel()
    rate = np.hstack([np.tile(np.eye(d), size // d), np.zeros((d, d)), model.mu[:, None]])
    drift = np.vstack([jumps @ rate, rate, np.zeros(size + d + 1)])
    drift[:size, :size] -= np.diag(decays)
    fading = np.exp(-np.outer(decays, events.end - events.times))
    x = np.sum(jumps[:, events.marks] * fading, axis=1)
    return (linalg.expm(drift * horizon) @ [*x, *np.zeros(d), 1])[size:-1]


@pytest.mark.parametrize(
    "model",
    [
        hi.Hawkes([0.5, 1], [[0.6, 0.1], [0.9, 0.3]], [1, 2]),
        hi.Hawkes([0.5, 1], [[1.2, 0.1], [0.9, 0.3]], [1, 2]),  # Unstable, but not for long.
        hi.MultiscaleHawkes(
            [0.5, 1], [[[2, 0], [1, 1]], [[0.1, 0.1], [0.3, 0]]], [[6, 5], [1, 0.5]]
        ),
    ],
)
def test_the_mean_is_the_closed_form_without_inhibition(model):
    forecast = model.forecast(BURST, 2, n=4000, seed=0)
    for step in (20, 100):
        counts, lead = forecast.paths[:, step], forecast.times[step] - BURST.end
        error = counts.mean(axis=0) - linear_mean(model, BURST, lead)
        assert (np.abs(error) < 3.5 * stats.sem(counts)).all()
    from_nothing = linear_mean(model, BURST.window(2, 3), 2)
    assert (forecast.mean - from_nothing > 20 * stats.sem(forecast.counts)).all()


def test_poisson_counts_get_poisson_intervals():
    forecast = hi.Hawkes([4, 0.005], np.zeros((2, 2)), 1).forecast(BURST, 5, n=4000, seed=0)
    expected = stats.poisson.interval(0.8, [20, 0.025])
    np.testing.assert_array_equal(forecast.interval(0.8), expected)


def test_rolling_forecasts_are_calibrated_under_inhibition():
    whole, rng = INHIBITED.simulate(end=1510, seed=1), np.random.default_rng(2)
    covered, ranks, blind_ranks = [], [], []
    blind = INHIBITED.forecast(whole.window(end=1e-9), 2, n=99, seed=rng)
    for now in range(10, 1510, 5):
        forecast = INHIBITED.forecast(whole.window(end=now), 2, n=99, seed=rng)
        seen, (low, high) = whole.window(now, now + 2).counts, forecast.interval(0.9)
        covered.append((low <= seen) & (seen <= high))
        for kept, counts in [(ranks, forecast.counts), (blind_ranks, blind.counts)]:
            below, ties = np.sum(counts[:, 0] < seen[0]), np.sum(counts[:, 0] == seen[0])
            kept.append((below + rng.random() * (ties + 1)) / 100)  # Uniform, despite ties.
    assert 0.87 < np.mean(covered) < 0.97  # Whole numbers cover a little over their level.
    assert stats.kstest(ranks, "uniform").pvalue > 0.01
    assert stats.kstest(blind_ranks, "uniform").pvalue < 1e-3


def test_the_baseline_goes_on_from_the_origin():
    model = hi.Hawkes([[1e-9], [50], [1e-9]], [[0]], 1, edges=[0, 10, 11])
    past = hi.Events([], [], 109, start=100, labels=[0]).window(105)
    forecast = model.forecast(past, 4, n=200, seed=0)
    assert forecast.paths[:, 25].max() == 0
    assert (forecast.paths[:, 50] == forecast.counts).all()
    assert forecast.mean == pytest.approx([50], abs=2)


def test_office_hours_follow_the_local_clock_into_summer_time():
    hours = {"edges": [0, 9 * 3600, 17 * 3600], "period": 86_400, "local": True}
    model = hi.Hawkes([[1e-12], [0.01], [1e-12]], [[0]], 1, **hours)
    now = pd.Timestamp("2024-03-30", tz="Europe/Berlin").timestamp()
    past = hi.Events([now], [0], now, start=now - 1, zone="Europe/Berlin")
    later = model.simulate(end=now + 3 * 86_400, history=past, seed=0)
    dates = pd.to_datetime(later.times, unit="s", utc=True).tz_convert("Europe/Berlin")
    assert set(dates.hour) == set(range(9, 17))
    assert set(dates.day) == {30, 31, 1}


def test_a_forecast_is_seeded_and_its_first_future_is_a_simulation():
    one, two = (INHIBITED.forecast(PAST, 3, n=20, seed=5) for _ in range(2))
    assert (pickle.loads(pickle.dumps(one)).paths == two.paths).all()
    assert (one.counts[0] == INHIBITED.simulate(end=23, history=PAST, seed=5).counts).all()
    table = one.table(0.5)
    assert table.index.tolist() == ["a", "b", "all"]
    assert table["mean"].tolist() == pytest.approx([*one.mean, one.mean.sum()])
    assert table.high.tolist()[:2] == one.interval(0.5).high.tolist()


@pytest.mark.parametrize("horizon", [12, 1000])
def test_an_explosion_is_an_error_however_far_it_gets(horizon):
    with pytest.raises(ValueError, match="explosive"):
        hi.Hawkes([1], [[1.5]], [1]).forecast(BURST.select(0), horizon, seed=0, max_events=100_000)


def test_a_stable_model_may_pass_the_limit_over_all_its_futures():
    assert INHIBITED.forecast(PAST, 3, n=50, seed=0, max_events=200).counts.sum() > 200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"horizon": 0}, "horizon must be positive"),
        ({"horizon": np.inf}, "horizon must be finite"),
        ({"n": 0}, "n must be a whole number"),
        ({"events": None}, "one Events"),
        ({"events": BURST}, "label their processes differently"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        INHIBITED.forecast(**{"events": PAST, "horizon": 1} | arguments)


@pytest.mark.parametrize("process", [None, 1])
def test_the_plot_joins_the_past_to_its_futures(process):
    forecast = INHIBITED.forecast(PAST.window(14, 15, history=True), 4, n=50, seed=0)
    ax = plots.forecast(forecast, process, Figure().subplots(), observed=PAST)
    ends = {line.get_label(): line.get_ydata()[-1] for line in ax.lines}
    shown = slice(None) if process is None else process
    assert ends["past"] == PAST.window(11, 15).counts[shown].sum()
    assert ends["observed"] == PAST.window(11, 19).counts[shown].sum()
    assert ends["mean"] == pytest.approx(ends["past"] + forecast.mean[shown].sum())
    ax.figure.savefig(io.BytesIO(), format="png")
    with pytest.raises(ValueError, match="must go on from 15"):
        plots.forecast(forecast, ax=ax, observed=PAST.window(end=15))


def test_the_benchmarks_are_cut_as_published(outside):
    outside("benchmarks/SanJac_catalog.csv")
    outside("benchmarks/taxi.npz")
    days = event_logs.san_jacinto().day
    start, cut, end = map(event_logs.new_year, (2009, 2016, 2018))
    rate = days.between(start, cut).sum() / (cut - start)
    poisson = np.log(rate) - rate * (end - cut) / days.between(cut, end).sum()
    assert poisson == pytest.approx(event_logs.published("SanJac")["Poisson"], abs=0.002)
    train, test = event_logs.taxi()
    assert (len(train), len(test)) == (1400, 400)
    assert all(len(s.history) == 1 and s.end == s.times[-1] for s in test)


def test_the_bootstrap_error_of_equal_blocks_is_that_of_a_mean():
    nats = np.random.default_rng(0).normal(size=200)
    error = event_logs.bootstrap_error(nats, np.full(200, 5), seed=0)
    assert error == pytest.approx(stats.sem(nats / 5), rel=0.05)
