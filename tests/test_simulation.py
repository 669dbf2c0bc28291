import importlib
import itertools

import numpy as np
import pytest
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib.events.zone import Zone
from hawkes_inhib.model.pairwise import power_law_mixture
from hawkes_inhib.model.pieces import Pieces
from hawkes_inhib.model.simulation import components_at_end, pieces_from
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


def test_the_old_path_holds_the_other_simulators():
    old = importlib.import_module("hawkes_inhib.simulation")
    assert old.simulate_exponential is hi.simulate_exponential
    assert old.simulate_power_law is hi.simulate_power_law
    assert old.power_law_mixture is power_law_mixture


SOFT = hi.MultiscaleHawkes(
    mu=[[1, -0.5], [3, 2]],
    alpha=[[[-6, 2], [3, -4]], [[0.3, -0.4], [0.5, 0.1]]],
    beta=[[8, 6], [1, 0.7]],
    softness=[0.5, 1],
    labels=["a", "b"],
    edges=[0, 1.3],
    period=2.1,
)


def test_seeds_give_the_events_of_release_0_2():
    assert TEN.simulate(n_events=9000, seed=1).end == pytest.approx(711.1453656392821, rel=1e-12)
    assert SOFT.simulate(n_events=900, seed=1).end == pytest.approx(324.61315758466696, rel=1e-12)


def test_the_state_is_the_sum_over_the_whole_past():
    events, rng = TEN.simulate(end=100, seed=0), np.random.default_rng(0)
    jumps, decays = rng.normal(size=(10, 30)), rng.choice([0.01, 1, 7.5], 30)
    fading = np.exp(-np.outer(events.end - events.times, decays))
    expected = np.sum(jumps[events.marks] * fading, axis=0)
    np.testing.assert_allclose(
        components_at_end(events, jumps, decays, np.ones(len(events))), expected, rtol=1e-10
    )


@pytest.mark.parametrize("period", [2.1, None])
def test_short_runs_joined_end_to_end_pass_time_rescaling(period):
    model = SOFT.replace(period=period, edges=[0, 1.3 if period else 150])
    events = model.simulate(end=0.4, seed=0)
    for k in range(1, 1000):
        events = model.simulate(end=events.end + 0.4, history=events, seed=k)
    test = hi.goodness_of_fit(model, events.with_history_counted())
    assert min(*test.p_values, test.p_total) > 0.01


def test_a_continuation_keeps_its_past_its_clock_and_its_labels():
    past = hi.Events([11, 14, 15], [0, 1, 1], 15, start=10, labels="xy", origin=4, zone="UTC")
    recent, model = past.window(12, history=True), SOFT.replace(labels=None)
    later = model.simulate(n_events=7, history=recent, seed=0)
    assert (len(later), later.start, later.end) == (7, 15, later.times[-1])
    assert (later.labels, later.origin, later.zone) == (("x", "y"), 4, past.zone)
    assert later.history.times.tolist() == [11, 14, 15]
    assert (later.times == model.simulate(n_events=7, history=past, seed=0).times).all()


def test_no_new_event_ties_with_the_last_of_the_history():
    past = hi.Events([1.7e9], [0], 1.7e9, start=1.7e9 - 1)
    later = hi.Hawkes([1], [[1e9]], [2e9]).simulate(n_events=3, history=past, seed=0)
    assert later.times[0] > past.end


@pytest.mark.parametrize(
    "pieces",
    [
        Pieces((0, 3600, 9000, 50_000), 86_400, local=True),
        Pieces((0, 3600, 9000), 86_400),
        Pieces((0, 1.7e9 + 5000), np.inf, local=True),
        Pieces((0, 100, 5000, 1e6)),
    ],
)
def test_simulation_and_likelihood_agree_on_the_pieces(pieces):
    start, end, origin = 1.7e9, 1.7e9 + 400 * 86_400, 1.7e9 - 200
    zone = Zone.of("Europe/Berlin", start, end)
    walk = pieces_from(start, pieces, pieces.clock(origin, zone))
    kinds, ends = np.array(list(itertools.islice(walk, 3000))).T
    starts, expected = pieces.switches(start, end, origin, zone)
    t = np.arange(start + 1, end, 50)
    found = kinds[np.searchsorted(ends, t)]
    assert (found == expected[np.searchsorted(starts, t) - 1]).all()


@pytest.mark.parametrize(
    ("history", "message"),
    [
        (hi.Events([1], [0], 2), "2 processes, the history 1"),
        (hi.Events([1], [0], 2, labels="ba"), "label their processes differently"),
        (hi.Events([1], [0], 9, labels="ab"), "end must be after 9"),
        ([hi.Events([1], [0], 2, labels="ab")], "one Events"),
    ],
)
def test_bad_histories(history, message):
    with pytest.raises(ValueError, match=message):
        SOFT.simulate(end=5, history=history)
