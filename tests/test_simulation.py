import numpy as np
import pytest
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib.model.simulation import power_law_mixture
from hawkes_inhib.studies import scenarios
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN


@pytest.mark.parametrize("model", [*BIVARIATE.values(), TEN])
def test_simulation_passes_time_rescaling(model):
    test = hi.goodness_of_fit(model, model.simulate(n_events=50_000, seed=0))
    assert min(*test.p_values, test.p_total) > 1e-3


def rescaled_p_values(events, mu, kernel):
    """Integrate the intensity, summed over the whole past, by the midpoint rule."""
    edges, nodes = np.append(0, events.times), (np.arange(40) + 0.5) / 40
    areas = np.empty((len(events), len(mu)))
    for k, width in enumerate(np.diff(edges)):
        lags = (edges[k] + width * nodes)[:, None] - events.times[:k]
        for i in range(len(mu)):
            level = mu[i] + kernel(i, events.marks[:k], lags).sum(axis=1)
            areas[k, i] = width * np.maximum(level, 0).mean()
    clocks = [np.cumsum(areas[:, i])[events.marks == i] for i in range(len(mu))]
    return [stats.kstest(np.diff(clock, prepend=0), "expon").pvalue for clock in clocks]


def test_a_matrix_of_decays_passes_time_rescaling():
    mu, alpha, beta = scenarios.EXAMPLE
    events = hi.simulate_exponential(mu, alpha, beta, n_events=1500, seed=0)

    def kernel(decays):
        return lambda i, j, t: alpha[i, j] * np.exp(-decays[i, j] * t)

    assert min(rescaled_p_values(events, mu, kernel(beta))) > 0.01
    assert min(rescaled_p_values(events, mu, kernel(beta.T))) < 1e-3


def test_a_power_law_passes_time_rescaling():
    mu, alpha, beta = np.ones(2), np.array([[-2, 1.5], [1, -3]]), np.array([[1, 2], [0.1, 1]])
    events = hi.simulate_power_law(mu, alpha, beta, 2, n_events=1500, seed=0)

    def kernel(gamma):
        return lambda i, j, t: alpha[i, j] * beta[i, j] / (1 + beta[i, j] * t) ** (1 + gamma)

    assert min(rescaled_p_values(events, mu, kernel(2))) > 0.01
    assert min(rescaled_p_values(events, mu, kernel(1))) < 1e-3


@pytest.mark.parametrize("gamma", [0.05, 0.5, 2, 8, 100])
def test_the_mixture_is_the_power_law(gamma):
    t = np.append(0, np.geomspace(1e-4, 1e8, 300))
    weights, rates = power_law_mixture(gamma)
    error = np.exp(-np.outer(t, rates)) @ weights - (1 + t) ** -(1 + gamma)
    assert np.abs(error).max() < 1e-12


def test_seeds_and_stopping_rules():
    short, long = TEN.simulate(n_events=5000, seed=3), TEN.simulate(end=1000, seed=3)
    assert (len(short), short.end, long.end) == (5000, short.times[-1], 1000)
    assert (short.times == long.times[:5000]).all()
    assert TEN.simulate(n_events=1, seed=4).end != short.times[0]
    assert len(TEN.simulate(end=1e-9, seed=0)) == 0


@pytest.mark.parametrize("stop", [{}, {"end": 1, "n_events": 1}, {"end": -1}, {"n_events": 0.5}])
def test_bad_stopping_rules(stop):
    with pytest.raises(ValueError, match=r"end|n_events"):
        TEN.simulate(**stop)


def test_an_explosion_is_an_error():
    with pytest.raises(ValueError, match=r"5,000,000 events.*explosive"):
        hi.Hawkes([1], [[3]], [1]).simulate(end=100, seed=0)
