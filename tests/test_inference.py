import numpy as np
import pytest
import reference

import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN


def test_standard_errors_invert_the_full_hessian():
    events = BIVARIATE["Scenario 1"].simulate(n_events=4000, seed=0)
    result = hi.fit(events)
    x = reference.flatten(result.model)

    def slope(at):
        return np.concatenate([g.ravel() for g in reference.unflatten(at, 2).gradient(events)])

    hessian = [(slope(x - h) - slope(x + h)) / 2e-7 for h in 1e-7 * np.eye(8)]
    expected = np.sqrt(np.diag(np.linalg.inv(hessian)))[2:6]
    np.testing.assert_allclose(result.alpha_se.ravel(), expected, rtol=1e-3)
    assert (hi.fit(events, beta=result.model.beta).alpha_se < result.alpha_se).all()


def test_coverage_false_discoveries_and_power():
    real, rates = TEN.alpha != 0, []
    for seed in range(200):
        result = hi.fit(TEN.simulate(n_events=5000, seed=seed), n_jobs=1, warn=False)
        (low, high), found = result.confidence_intervals(), result.significant()
        covered = (low <= TEN.alpha) & (high >= TEN.alpha)
        rates.append([covered.mean(), found[~real].sum() / found.sum(), found[real].mean()])
    coverage, fdr, power = np.mean(rates, axis=0)
    assert 0.92 <= coverage <= 0.975
    assert fdr <= 0.05
    assert power >= 0.45


@pytest.mark.parametrize("n_events", [500, 5000])
def test_independent_processes_rarely_show_an_edge(n_events):
    null = hi.Hawkes(np.ones(5), np.zeros((5, 5)), 1)
    samples = (null.simulate(n_events=n_events, seed=seed) for seed in range(300))
    assert np.mean([hi.fit(e, n_jobs=1, warn=False).significant().any() for e in samples]) <= 0.06


def test_the_edge_table_names_source_and_target():
    truth = hi.Hawkes([1, 1], [[0, 0], [-2, 0]], 3, labels=["from", "to"])
    edges = hi.fit(truth.simulate(n_events=4000, seed=0), warn=False).edges()
    (edge,) = edges[edges.significant].itertuples()
    assert (edge.source, edge.target, len(edges)) == ("from", "to", 4)
    assert edge.alpha_low < -2 < edge.alpha_high


def test_a_penalised_fit_gives_no_error_bars():
    result = hi.fit(TEN.simulate(n_events=2000, seed=0), penalty="lasso", strength=2, warn=False)
    for ask in (lambda: result.alpha_se, result.significant, result.confidence_intervals):
        with pytest.raises(ValueError, match="Refit with no penalty on other data"):
            ask()
    assert list(result.edges()) == ["source", "target", "alpha", "weight", "beta"]
    assert len(result.edges()) == np.count_nonzero(result.model.alpha)


@pytest.mark.parametrize("depth", [100, 2000, 10_000])
def test_a_deep_inhibition_is_found(depth):
    events = hi.Hawkes([10, 10], [[0, -depth], [0, 0]], 100).simulate(n_events=5000, seed=0)
    assert hi.fit(events, warn=False).significant()[0, 1]


@pytest.mark.parametrize("end", [200, 1000])
def test_rounding_is_flagged_and_fakes_no_edges(end):
    null, alarms = hi.Hawkes(np.full(5, 5), np.zeros((5, 5)), 1), []
    for seed in range(20):
        drawn = null.simulate(end=end, seed=seed)
        rounded = hi.Events(drawn.times.round(3), drawn.marks, end)
        raw, smooth = (hi.fit(e, n_jobs=1, warn=False) for e in (rounded, rounded.jitter(1e-3, 0)))
        assert "jitter(0.001)" in raw.advice
        assert not smooth.flags["coarse clock"].any()
        alarms.append([raw.significant().any(), smooth.significant().any()])
    assert np.sum(alarms, axis=0).max() <= 3
