import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import reference
from scipy.integrate import quad

import hawkes_inhib as hi
from hawkes_inhib import plots
from hawkes_inhib.fitting.problem import information, row_problem
from hawkes_inhib.model.timeline import Timeline
from hawkes_inhib.studies.scenarios import TEN

# Refractory, then bursty; and an effect that peaks after a delay.
BURSTY = hi.MultiscaleHawkes(
    [2, 1], [[[-30, 0], [-8, 0]], [[4, 0], [8, 0]]], [40, 10], softness=0.5, labels="ab"
)


def random_case(seed, n=30):
    """Kernels that cross 0 twice, in turn with each floor, near-equal decays and each baseline."""
    rng = np.random.default_rng(seed)
    d, beta = rng.integers(1, 4), np.array([40, 8, 1.5, 1.5 * (1 + 10.0 ** -rng.integers(2, 9))])
    alpha = np.array([25, -14, 40, -37])[:, None, None] * rng.uniform(0.7, 1, (4, 1, 1)) ** [
        [[1]],
        [[1]],
        [[0]],
        [[0]],
    ]
    alpha = alpha * rng.choice([-1, 1, 0.3], (d, d)) / d
    varying = [{}, {"edges": [0, 0.4, 3]}, {"edges": [0, 0.3, 0.9], "period": 1.7}][seed % 3]
    mu = rng.uniform(0.3, 1.5, (3, d) if varying else d)
    softness = rng.choice([0.02, 0.5, 5], d) * (seed % 2)
    model = hi.MultiscaleHawkes(
        mu, alpha, np.outer(beta, rng.uniform(0.8, 1.2, d)), softness, **varying
    )
    times = 2 + np.cumsum(rng.exponential(0.5, n) * (rng.random(n) > 0.2))
    events = hi.Events(times, rng.integers(d, size=n), times[-1] + 3, start=2, labels=range(d))
    while True:
        kept = model.intensity(events, events.times)[np.arange(len(events)), events.marks] > 1e-3
        if kept.all():
            return model, events
        events = hi.Events(
            events.times[kept], events.marks[kept], events.end, start=2, labels=range(d)
        )


@pytest.mark.parametrize("seed", range(18))
def test_the_likelihood_and_compensator_match_quadrature(seed):
    model, events = random_case(seed)
    t = [events.end, (events.start + events.end) / 2]
    expected = np.array(
        [[reference.general_compensator(model, events, i, u)[0] for i in range(model.d)] for u in t]
    )
    np.testing.assert_allclose(model.compensator(events, t), expected, rtol=1e-9, atol=1e-9)
    logs = sum(
        np.log(reference.general_intensity(model, events, i, train)).sum()
        for i, train in enumerate(events.trains)
    )
    assert model.log_likelihood(events) == pytest.approx(
        logs - expected[0].sum(), rel=1e-9, abs=1e-8
    )


@pytest.mark.parametrize("softness", [0, 0.3])
def test_three_crossings_in_one_gap(softness):
    model = hi.MultiscaleHawkes([1], [[[-90]], [[45]], [[-8]]], [50, 10, 1], softness)
    events = hi.Events([0.5], [0], 9)
    expected, crossings = reference.general_compensator(model, events, 0, 9)
    assert crossings == 3
    assert model.compensator(events, 9)[0, 0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_gradient_matches_finite_differences(seed):
    model, events = random_case(seed, n=200)
    trials, rng = [events, events], np.random.default_rng(seed)
    for name, slope in zip(["mu", "alpha", "beta"], model.gradient(trials), strict=True):
        h = 1e-6 * rng.normal(size=slope.shape)
        up, down = (
            model.replace(**{name: getattr(model, name) + x}).log_likelihood(trials)
            for x in (h, -h)
        )
        assert np.sum(slope * h) == pytest.approx((up - down) / 2, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_one_decay_and_a_hard_cut_is_the_papers_model(seed):
    plain, events = reference.random_case(seed, n=600)
    same, t = hi.MultiscaleHawkes(plain.mu, [plain.alpha], [plain.beta]), events.times
    assert same.log_likelihood(events) == pytest.approx(plain.log_likelihood(events), rel=1e-12)
    np.testing.assert_allclose(same.compensator(events, t), plain.compensator(events, t), atol=1e-9)
    for ours, theirs in zip(same.gradient(events), plain.gradient(events), strict=True):
        np.testing.assert_allclose(ours.ravel(), theirs.ravel(), rtol=1e-8, atol=1e-8)
    assert same.stability_radius == pytest.approx(plain.stability_radius)
    assert (same.simulate(end=50, seed=0).times == plain.simulate(end=50, seed=0).times).all()


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"softness": 0},
        {"mu": [-3, 1], "softness": 3},
        {"mu": [[1, 4], [5, 1]], "edges": [0, 1], "period": 3},
    ],
)
def test_simulations_pass_time_rescaling(changes):
    model = BURSTY.replace(**changes)
    events = model.simulate(n_events=30_000, seed=0)
    assert not hi.goodness_of_fit(model, events).rejected(0.01).any()
    assert hi.goodness_of_fit(model.replace(beta=[40, 13]), events).rejected().any()


def test_weights_and_stability():
    np.testing.assert_allclose(BURSTY.weights, [[-0.35, 0], [0.6, 0]])
    positive = quad(lambda t: BURSTY.kernel(t)[0, 0, 0], np.log(7.5) / 30, 10)[0]
    assert BURSTY.stability_radius == pytest.approx(positive)


def test_a_soft_floor_leaves_no_event_impossible():
    events = hi.Events([1, 1.001], [0, 0], 2, labels="ab")
    hard, soft = (hi.held_out_score(BURSTY.replace(softness=c), events, events) for c in (0, 0.01))
    assert (hard.impossible, soft.impossible) == (0.5, 0)
    assert np.isfinite(BURSTY.replace(softness=0.01).log_likelihood(events))


@pytest.fixture(scope="module")
def bursts():
    train = BURSTY.simulate(n_events=8000, seed=0)
    return train, hi.fit(train, kernel="multiscale", warn=False)


def test_the_fit_finds_a_kernel_that_changes_sign(bursts):
    (train, result), test = bursts, BURSTY.simulate(n_events=8000, seed=1)
    assert result.converged.all()
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(train), rel=1e-10)
    assert np.sign(result.model.kernel([0.02, 0.15])[:, 0, 0]).tolist() == [-1, 1]
    models = hi.fit(train, warn=False).model, result.model, BURSTY
    plain, ours, best = (hi.held_out_score(m, test, train).bits_per_event for m in models)
    assert best - ours < (best - plain) / 3
    edges = result.edges()
    np.testing.assert_allclose(edges.filter(like="weight_").sum(axis=1), edges.weight)
    assert hi.edge_stability(result, train)[1, 0] == 1
    assert len(plots.kernels(result.model).lines) > 2 and "decays" in repr(result)


def test_the_unit_of_time_and_the_threads_do_not_matter(bursts):
    train, result = bursts
    slow = hi.Events(train.times * 1024, train.marks, labels="ab")
    model = hi.fit(slow, kernel="multiscale", n_jobs=1, warn=False).model
    np.testing.assert_allclose(model.beta * 1024, result.model.beta)
    np.testing.assert_allclose(model.weights, result.model.weights, atol=1e-4)


@pytest.mark.parametrize("softness", [0, 0.5])
def test_given_settings_are_kept_and_the_optimum_is_reached(softness):
    truth = BURSTY.replace(softness=softness)
    events = truth.simulate(n_events=8000, seed=2)
    result = hi.fit(events, kernel="multiscale", beta=[40, 10], softness=softness, strength=0)
    model = result.model
    assert (model.beta == truth.beta).all() and (model.softness == softness).all()
    assert 0 < result.log_likelihood - truth.log_likelihood(events) < 15
    assert np.abs(model.gradient(events)[1]).max() < 0.5


def test_one_decay_reaches_the_papers_optimum():
    events = TEN.simulate(n_events=5000, seed=0)
    options = {"penalty": "lasso", "strength": 1, "warn": False}
    plain = hi.fit(events, beta=TEN.beta, **options)
    same = hi.fit(events, kernel="multiscale", beta=[TEN.beta], softness=0, **options)
    np.testing.assert_allclose(same.model.weights, plain.model.weights, atol=2e-3)


def test_saved_models_come_back_exactly(tmp_path):
    varying = hi.Hawkes([[1], [2]], [[0.5]], 3, edges=[0, 1], period=24)
    for model in (BURSTY, varying):
        model.save(tmp_path / "model.json")
        assert json.loads((tmp_path / "model.json").read_text())["version"] == 2
        for copy in (hi.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
            assert type(copy) is type(model)
            np.testing.assert_equal(vars(copy), vars(model))


def test_a_version_1_file_of_the_first_release_opens_and_is_written_alike(tmp_path):
    path = Path(__file__).parent / "fixtures/model_version_1.json"
    model = hi.load(path)
    assert reference.flatten(model).tolist() == [0.5, 1 / 3, -1.9, 3, 0, 1.5, 5, 8]
    model.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == path.read_text()


EVENTS = BURSTY.simulate(n_events=50, seed=0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BURSTY.restart_times(EVENTS), "paper's model"),
        (lambda: hi.identifiability(BURSTY, EVENTS), "paper's model"),
        (lambda: hi.threshold_support(BURSTY, 0.1), "paper's model"),
        (lambda: hi.aggregate([BURSTY]), "one decay"),
        (lambda: BURSTY.replace(beta=[1, 2, 3]), "beta must"),
        (lambda: BURSTY.replace(alpha=np.eye(2)), "alpha shape"),
        (lambda: BURSTY.replace(softness=-1), "softness must"),
        (lambda: BURSTY.replace(mu=[-1, 1], softness=0), "must be positive"),
        (lambda: hi.fit(EVENTS, kernel="power"), "kernel must"),
        (lambda: hi.fit(EVENTS, softness=1), "multiscale"),
        (lambda: hi.fit(EVENTS, beta=1, start=BURSTY), "start must"),
    ],
)
def test_what_does_not_apply_says_so(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@pytest.mark.parametrize("trains", [[[1.0, 2.0, 2.0, 7.0], []], [[5.0]], [EVENTS.trains[0], [3.0]]])
def test_thin_data_give_a_finite_fit(trains):
    events = hi.Events.from_trains(trains, 50, start=0)
    result = hi.fit(events, kernel="multiscale", warn=False)
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(events))


def test_a_softness_of_the_mean_rate_has_curvature_at_the_poisson_start():
    events = BURSTY.simulate(end=100, seed=0)
    rate = events.counts[0] / 100
    problem = row_problem(Timeline(events), 0, np.ones(2, bool), (1.0,), rate)
    hessian = information(problem, np.array([rate, 0, 0]))
    assert hessian[0, 0] == pytest.approx(100 / rate)


def test_one_newton_step_gives_the_stability_of_full_refits(monkeypatch):
    events = TEN.simulate(n_events=20_000, seed=0)
    result = hi.fit(events, kernel="multiscale", beta=[6, 2], softness=0.3, strength=1.5)
    full, kept = hi.edge_stability(result, events), result.model.weights != 0
    monkeypatch.setattr("hawkes_inhib.model.timeline.LONG", 0)
    quick = hi.edge_stability(result, events)
    assert full[kept].min() < 0.6
    assert 0 < np.abs(quick - full)[kept].mean() < 0.03


def test_a_long_last_step_along_a_flat_direction_is_checked():
    ticks = [
        [35, 85, 111, 217],
        [18, 24, 63, 117, 126, 160, 162, 196, 201, 222, 225, 250, 271, 274, 281, 289],
        [57, 63, 132, 134, 149, 160, 164, 182, 201],
        [14, 33, 52, 67, 79, 94, 103, 126, 137, 182, 185],
    ]
    events = hi.Events.from_trains([np.divide(t, 20) for t in ticks], 14.5087)
    result = hi.fit(events, kernel="multiscale", beta=[8, 1], softness=0.1, strength=0, warn=False)
    poisson = events.counts * (np.log(events.counts / events.duration) - 1)
    assert (result.row_likelihoods > poisson).all()
