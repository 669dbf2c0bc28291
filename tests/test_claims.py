"""What a fit claims: directions, headlines, advice that ends, error bars and forecasts."""

import re

import hidden_causes as causes
import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib import report
from hawkes_inhib.diagnostics.score_tests import LINK
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PAIR = BIVARIATE["Scenario 1"]
SHARED = [causes.source, causes.heavy_shocks, causes.switch, causes.missed, causes.late_starts]


def fits(kind, draws, **options):
    rngs = map(np.random.default_rng, range(draws))
    return [hi.fit(kind(rng), n_jobs=1, warn=False, **options) for rng in rngs]


def analysed(kind, **options):
    return report.analyse(kind(np.random.default_rng(0)), n_jobs=1, **options)


@pytest.mark.parametrize("kind", SHARED)
def test_a_shared_cause_makes_significant_edges_but_few_directed_ones(kind):
    results = fits(kind, 12)
    assert np.mean([result.significant().sum() for result in results]) > 14
    assert np.mean([result.directed().sum() for result in results]) < 0.8


@pytest.mark.parametrize(("kernel", "draws"), [("exponential", 20), ("multiscale", 3)])
def test_real_edges_are_directed(kernel, draws):
    found = np.mean([result.directed() for result in fits(causes.chain, draws, kernel=kernel)], 0)
    assert min(found[1, 0], found[2, 1]) >= 0.9
    assert found.sum() - found[1, 0] - found[2, 1] < 0.4


def test_the_papers_network_keeps_many_edges():
    cross = (TEN.alpha != 0) & ~np.eye(10, dtype=bool)
    results = fits(lambda rng: TEN.simulate(n_events=20_000, seed=rng), 5)
    assert np.mean([result.directed()[cross] for result in results]) > 0.4


def test_an_edge_whose_reverse_was_ruled_out_has_no_direction():
    (result,) = fits(causes.source, 1, support=np.tri(4))
    assert result.significant()[1, 0] and not result.directed().any()


def link_fails(result):
    return any(cause.alternative == LINK for cause in hi.diagnose(result).causes())


@pytest.mark.parametrize("kind", SHARED[1:])
def test_the_general_test_finds_a_hidden_cause(kind):
    assert np.mean([link_fails(result) for result in fits(kind, 10)]) >= 0.7


def test_the_general_test_passes_true_models():
    results = fits(lambda rng: causes.CHAIN.simulate(end=500, seed=rng), 100)
    assert sum(map(link_fails, results)) <= 4


def test_the_best_headline_says_what_was_checked_and_counts_directions():
    headline = report.verdict(analysed(causes.chain))[0]
    assert re.fullmatch(
        "No misfit was found.*time scales.*over time.*2 of 2 have a direction.", headline
    )


def test_symmetric_pairs_come_first_in_the_headline():
    assert report.verdict(analysed(causes.source))[0].startswith(
        "A shared cause would look the same"
    )


def test_a_failed_general_test_is_doubted_and_explained():
    analysis = analysed(causes.heavy_shocks)
    assert analysis.doubted
    assert "from missed events" in " ".join(report.summary(analysis))


@pytest.mark.parametrize(
    ("kind", "name"), [(causes.late_starts, "start late"), (causes.dip, "dip")]
)
def test_the_cause_is_named(kind, name):
    assert name in report.verdict(analysed(kind))[0]


def test_trials_of_rare_bursts_do_not_start_late():
    model = hi.Hawkes([0.05], [[4.5]], 5)
    assert not hi.screen([model.simulate(end=40, seed=k) for k in range(200)])


def followed(data):
    """The options of each step, until no flag is advised."""
    steps = [{}]
    while True:
        advice = " ".join(report.summary(report.analyse(data, n_jobs=1, **steps[-1]))[2:])
        flags = dict(re.findall(r"--(\w+) (auto|multiscale|[\d.e+\- ]*\d)", advice))
        if not flags:
            return steps, advice
        for name, text in flags.items():
            if text[0].isdigit():
                flags[name] = [*map(float, text.split())] if name == "beta" else int(text)
        assert steps[-1] | flags not in steps and len(steps) <= 4
        steps.append(steps[-1] | flags)


@pytest.mark.parametrize("kind", [*SHARED, causes.gains, causes.dip, causes.regular_units])
def test_advice_ends(kind):
    steps, last = followed(kind(np.random.default_rng(0)))
    assert len(steps) <= 5
    assert kind is not causes.regular_units or "No option is left" in last


@pytest.mark.parametrize(
    ("name", "options"),
    [("usgs/earthquakes.csv", {"process": "net"}), ("nwb/A8604-211122.nwb", {})],
)
def test_advice_ends_on_real_recordings(name, options, outside):
    assert len(followed(hi.read(outside(f"recordings/{name}"), **options))[0]) <= 5


def test_multiscale_weights_stop_at_the_longest_lag_in_the_data():
    truth = hi.MultiscaleHawkes([2], [[[1.0]], [[-0.1]]], [2, 0.02], softness=0.5)
    trials = [truth.simulate(end=3, seed=k) for k in range(1500)]
    result = hi.fit(trials, kernel="multiscale", beta=[2, 0.02], softness=0.5, strength=0.01)
    lags = np.linspace(0, 3, 3001)
    (edge,) = result.edges().itertuples()
    assert result.model.weights[0, 0] < 0 < edge.weight and edge.max_lag == 3
    assert edge.weight == pytest.approx(np.trapezoid(result.model.kernel(lags).ravel(), lags), 1e-4)


def test_intervals_cover_baselines_decays_and_weights():
    results = fits(lambda rng: PAIR.simulate(n_events=3000, seed=rng), 300)
    for name, error in {"mu": "mu_se", "beta": "beta_se", "weights": "weight_se"}.items():
        z = [(getattr(r.model, name) - getattr(PAIR, name)) / getattr(r, error) for r in results]
        assert 0.92 <= np.mean(np.abs(z) < 1.96) <= 0.97, name


def test_a_decay_with_no_signal_has_no_error_bar():
    events = hi.Hawkes([1, 1], [[0, 0], [2, 0]], 4).simulate(end=1000, seed=0)
    result = hi.fit(events)
    assert np.isinf(result.beta_se).tolist() == [True, False]
    assert re.search(r"decay 0 +[\d.e+-]+ +not determined", result.summary())
    assert hi.fit(events, beta=4).beta_se.tolist() == [0, 0]


@pytest.mark.parametrize(
    "options",
    [{}, {"baseline": 3}, {"penalty": "ridge"}, {"penalty": "lasso"}, {"kernel": "multiscale"}],
)
def test_every_kind_of_fit_has_a_summary_and_a_forecast(options):
    events = PAIR.simulate(end=400, seed=0)
    result = hi.fit(events, **options)
    table = result.summary()
    assert f"AIC {result.aic:.2f}" in table and "weight 1 -> 0" in table and "nan" not in table
    assert repr(table) == str(table)
    means = [fit.forecast(events, 20, n=300, seed=0).mean for fit in (result, result.model)]
    assert means[0] == pytest.approx(means[1], rel=0.1)


def test_aic_counts_the_parameters():
    result = hi.fit(PAIR.simulate(end=400, seed=0), support=[[1, 1], [0, 1]], baseline=2)
    assert result.aic == pytest.approx(2 * (4 + 3 + 2) - 2 * result.log_likelihood)
    assert result.mu_se.shape == (2, 2)


def test_forecasts_from_a_short_recording_cover():
    covered = []
    for seed in range(60):
        past = PAIR.simulate(n_events=240, seed=seed)
        result = hi.fit(past)
        futures = PAIR.forecast(past, 100, n=20, seed=seed).counts
        ends = [
            fit.forecast(past, 100, n=150, seed=0).interval(0.9) for fit in (result, result.model)
        ]
        covered.append([np.mean((low <= futures) & (futures <= high)) for low, high in ends])
    with_error, without = np.mean(covered, axis=0)
    assert without < 0.82 and 0.86 <= with_error <= 0.96


def test_futures_that_explode_are_counted():
    past = hi.Hawkes([0.3], [[0.9]], 1).simulate(n_events=150, seed=1)
    with pytest.warns(UserWarning, match="futures exploded"):
        forecast = hi.fit(past).forecast(past, 500, n=250, seed=0)
    assert 0 < forecast.exploded < 100 and "exploded" in repr(forecast)
    assert forecast.mean[0] == forecast.counts[: -forecast.exploded].mean()
    assert forecast.counts[-1, 0] > forecast.counts[: -forecast.exploded].max()
