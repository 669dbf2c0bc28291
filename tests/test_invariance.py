"""What must not change a result, for each kind of fit, on seeded random models."""

import pickle

import numpy as np
import pytest

import hawkes_inhib as hi

KINDS = {
    "plain": {},
    "ridge": {"penalty": "ridge", "strength": 1},
    "lasso": {"penalty": "lasso", "strength": 1},
    "pieces": {"baseline": 3},
    "multiscale": {"kernel": "multiscale", "beta": [8, 1], "softness": 0.3, "strength": 1},
}
each_kind = pytest.mark.parametrize("options", KINDS.values(), ids=KINDS)
each_seed = pytest.mark.parametrize("seed", range(3))


def draw(seed, d=3, end=500):
    """A stable model in which each process acts on itself, so that its decay is determined."""
    rng = np.random.default_rng(seed)
    weights = rng.uniform(-0.3, 0.25, (d, d)) * (rng.random((d, d)) < 0.6)
    np.fill_diagonal(weights, rng.choice([-0.4, 0.4], d))
    beta = rng.uniform(2, 6, d)
    truth = hi.Hawkes(rng.uniform(1, 2, d), weights * beta[:, None], beta)
    return truth, truth.simulate(end=end, seed=rng)


def fit(data, **options):
    return hi.fit(data, n_jobs=1, warn=False, progress=False, **options)


@each_kind
@each_seed
def test_the_order_of_events_and_of_labels(seed, options):
    _, events = draw(seed)
    shuffle = np.random.default_rng(seed).permutation(len(events))
    order = [2, 0, 1]
    mixed = hi.Events(events.times[shuffle], events.marks[shuffle], events.end).select(order)
    here, there = fit(events, **options), fit(mixed, **options)
    assert there.log_likelihood == pytest.approx(here.log_likelihood, abs=0.1)
    expected = here.model.weights[np.ix_(order, order)]
    np.testing.assert_allclose(there.model.weights, expected, atol=0.005)


@each_kind
@each_seed
@pytest.mark.parametrize(("unit", "zero"), [(1e3, 0), (1, 1.7e9), (1e-4, -5)])
def test_the_unit_and_the_zero_of_time(seed, options, unit, zero):
    _, events = draw(seed)
    moved = hi.Events(events.times * unit + zero, events.marks, 500 * unit + zero, start=zero)
    rates = {name: np.divide(options[name], unit) for name in ("beta", "softness") & options.keys()}
    here, there = fit(events, **options), fit(moved, **options | rates)
    gain = there.log_likelihood + len(events) * np.log(unit) - here.log_likelihood
    assert gain == pytest.approx(0, abs=0.1)
    np.testing.assert_allclose(there.model.weights, here.model.weights, atol=0.005)


@each_kind
@each_seed
def test_cutting_with_a_history(seed, options):
    _, events = draw(seed)
    pieces = events.split(np.random.default_rng(seed).uniform(0, 500, 4), history=True)
    whole = fit(events, **options)
    assert whole.model.log_likelihood(pieces) == pytest.approx(whole.log_likelihood, abs=1e-3)
    np.testing.assert_allclose(fit(pieces, **options).model.weights, whole.model.weights, atol=0.01)


@each_kind
def test_saving_and_loading(options, tmp_path):
    _, events = draw(0)
    result = fit(events, **options)
    result.model.save(tmp_path / "model.json")
    for copy in (hi.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(result)).model):
        assert copy.log_likelihood(events) == result.model.log_likelihood(events)
        futures = [m.simulate(end=510, history=events, seed=0) for m in (copy, result.model)]
        assert futures[0].times.tolist() == futures[1].times.tolist()


@pytest.mark.parametrize("penalty", [None, "ridge", "lasso"])
def test_a_cold_or_a_warm_start(penalty):
    """At fixed decays there is one maximum. A fault that shows in 1 fit of 75 needs many fits."""
    truth = hi.Hawkes([1, 1.5], [[-1.3, 0.25], [0, 0.3]], [3, 1])
    options = {"beta": truth.beta, "penalty": penalty, "strength": penalty and 0.3}
    gaps = []
    for seed in range(600 if penalty == "lasso" else 100):
        events = truth.simulate(end=150, seed=seed)
        cold, warm = fit(events, **options), fit(events, start=truth, **options)
        gaps.append(abs(cold.log_likelihood - warm.log_likelihood))
    assert max(gaps) < 0.15
