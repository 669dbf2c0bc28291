import numpy as np
import pytest
import reference
from scipy.optimize import minimize

import hawkes_inhib as hi
from hawkes_inhib.fitting import cross_validation
from hawkes_inhib.fitting.cross_validation import folds
from hawkes_inhib.fitting.decay_search import best_decay, decay_range
from hawkes_inhib.fitting.inference import without
from hawkes_inhib.fitting.jobs import solve_jobs
from hawkes_inhib.fitting.problem import SELF_SHARE, Penalty, information, row_problem, scan_of
from hawkes_inhib.fitting.solve import solve
from hawkes_inhib.kernels.hessian import Approximation
from hawkes_inhib.kernels.likelihood import backward, forward
from hawkes_inhib.kernels.solver import newton
from hawkes_inhib.model.timeline import Timeline
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN, sparse_network

MODEL = BIVARIATE["Scenario 1"]
EVENTS = MODEL.simulate(end=500, seed=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_hessian_matches_finite_differences(seed):
    model, events = reference.random_case(seed, n=900 if seed == 0 else 80)
    trials, d = [events, events], model.d
    problem = row_problem(Timeline(trials), 0, np.ones(d, bool), (model.beta[0],))
    theta = model.theta(0)[problem.columns]
    scan = scan_of(problem)

    def slope(h):
        return backward(scan, theta + h, forward(scan, theta + h, 0.0))

    numeric = [(slope(-h) - slope(h)) / 2e-7 for h in 1e-7 * np.eye(len(theta))]
    np.testing.assert_allclose(information(problem, theta), numeric, rtol=1e-4, atol=1e-4)


def test_a_sampled_hessian_is_near_the_exact_one():
    events = sparse_network(10, 0).simulate(n_events=100_000, seed=0)
    problem = row_problem(Timeline(events), 0, np.ones(10, bool), (10.0,))
    theta = solve(problem).theta
    exact = information(problem, theta)
    rough = information(problem, theta, Approximation(0.0, 0.0, problem.n / 3))
    scale = np.sqrt(np.outer(np.diag(exact), np.diag(exact)))
    assert 0 < np.max(np.abs(rough - exact) / scale) < 0.15


def test_an_event_at_a_zero_of_the_intensity_leaves_the_hessian_finite():
    for gap in np.linspace(0.01, 2, 400):
        events = hi.Events.from_trains([[1, 1 + gap]], 5)
        problem = row_problem(Timeline(events), 0, np.ones(1, bool), (1.3,))
        theta = np.array([0.7, -0.7 * np.exp(1.3 * gap)])
        barrier = Approximation(0.01, 0.0, np.inf)
        assert np.isfinite(information(problem, theta, barrier)).all()


@pytest.mark.parametrize("penalty", [Penalty(), Penalty("ridge", 0.5), Penalty("lasso", 1.5)])
def test_the_slope_in_the_decay_is_that_of_the_profile(penalty):
    problem = row_problem(Timeline(EVENTS), 0, np.ones(2, bool), penalty=penalty)
    below, above = (solve(problem.at(2 * np.exp(h))) for h in (-0.02, 0.02))
    slope = solve(problem.at(2.0), below.theta, slope=True).slope
    assert slope == pytest.approx((above.gain - below.gain) / 0.04, rel=0.01)


def test_a_solve_does_not_depend_on_the_solves_before_it():
    problem = row_problem(Timeline(EVENTS), 0, np.ones(2, bool), (5.0,), 0.0, Penalty("ridge", 1))
    first = solve(problem, slope=True)
    solve(problem.at(50.0))
    np.testing.assert_equal(solve(problem, slope=True), first)


def test_leaving_out_an_edge_is_fitting_without_it():
    full = hi.fit(EVENTS, beta=5)
    (left_out,) = solve_jobs([without(full._fitted_row(0), 0)], full.timeline, 1, None)
    reduced = hi.fit(EVENTS, beta=5, support=[[False, True], [True, True]])
    assert left_out.log_likelihood == pytest.approx(reduced.row_likelihoods[0], abs=2e-3)


def test_one_fold_chooses_the_decays_of_a_long_recording_as_well_as_five(monkeypatch):
    truth = sparse_network(20, seed=0)
    train, test = (truth.simulate(end=600, seed=seed) for seed in (1, 2))
    monkeypatch.setattr(cross_validation, "PILOT_ROWS", (4, 4))
    five = hi.fit(train, penalty="lasso", warn=False).model
    monkeypatch.setattr("hawkes_inhib.model.timeline.LONG", 0)
    one = hi.fit(train, penalty="lasso", warn=False).model
    assert (one.beta != five.beta).any()
    bits = [hi.held_out_score(model, test, train).bits_per_event for model in (one, five)]
    assert bits[0] > 0.98 * bits[1] > 0


def test_a_process_that_fires_only_in_the_first_fold_is_not_judged_by_that_fold(monkeypatch):
    early = EVENTS.trains[0][EVENTS.trains[0] < 90]
    events = hi.Events.from_trains([early, EVENTS.trains[1]], 500)
    monkeypatch.setattr(cross_validation, "PILOT_ROWS", (1, 1))
    usual = hi.fit(events, penalty="lasso", warn=False).model
    monkeypatch.setattr("hawkes_inhib.model.timeline.LONG", 0)
    assert hi.fit(events, penalty="lasso", warn=False).model.beta[0] == usual.beta[0]


@pytest.mark.parametrize("truth", BIVARIATE.values())
def test_a_general_optimiser_finds_nothing_better(truth):
    events = truth.simulate(n_events=3000, seed=1)
    result = hi.fit(events)
    assert result.converged.all()
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(events), abs=1e-7)

    def loss(x):
        valid = min(*x[:2], *x[-2:]) > 0
        return -reference.unflatten(x, 2).log_likelihood(events) if valid else np.inf

    for start in (truth, result.model):
        found = minimize(loss, reference.flatten(start), method="Nelder-Mead")
        assert -found.fun < result.log_likelihood + 1e-4


@pytest.mark.parametrize("seed", range(20))
def test_the_decay_search_beats_a_dense_grid(seed):
    rng = np.random.default_rng(seed)
    beta, weights = np.exp(rng.uniform(-1, 3, 3)), rng.uniform(-0.5, 0.3, (3, 3)) * rng.random()
    events = hi.Hawkes(np.ones(3), weights * beta[:, None], beta).simulate(n_events=900, seed=rng)
    problem = row_problem(Timeline(events), 0, np.ones(3, bool))
    dense = max(solve(problem.at(b)).gain for b in np.geomspace(*decay_range(problem), 50))
    assert best_decay(problem)[1].gain > dense - 1e-3


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso"}, {"penalty": "ridge", "strength": 1}])
@pytest.mark.parametrize(("unit", "origin"), [(1e6, 0), (1 / 86400, 0), (1, 1.57e9)])
def test_the_unit_and_origin_of_time_do_not_matter(unit, origin, options):
    moved = hi.Events(EVENTS.times * unit + origin, EVENTS.marks, 500 * unit + origin, start=origin)
    there, here = (reference.flatten(hi.fit(e, **options).model) for e in (moved, EVENTS))
    np.testing.assert_allclose(there * unit, here, rtol=1e-4)


def test_the_result_does_not_depend_on_n_jobs():
    events = TEN.simulate(n_events=3000, seed=0)
    for options in ({}, {"penalty": "lasso"}):
        one, two = (hi.fit(events, n_jobs=n, warn=False, **options).model for n in (1, 2))
        assert (reference.flatten(one) == reference.flatten(two)).all()
    assert newton.maximise.nopython_signatures
    assert newton.maximise.targetoptions["nogil"]


def test_a_fixed_support_and_fixed_decays_on_pooled_trials_with_ties():
    drawn = [TEN.simulate(end=100, seed=seed) for seed in range(6)]
    trials = [hi.Events(e.times.round(2), e.marks, 100) for e in drawn]
    support = TEN.alpha != 0
    result = hi.fit(trials, support=support, beta=TEN.beta, warn=False)
    assert (result.model.beta == TEN.beta).all()
    assert ((result.model.alpha != 0) == support).all()
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(trials))
    d_mu, d_alpha, _ = result.model.gradient(trials)
    assert max(np.abs(d_mu).max(), np.abs(d_alpha[support]).max()) < 0.02


def test_an_empty_support_gives_poisson_processes():
    model = hi.fit(EVENTS, support=np.zeros((2, 2), bool)).model
    np.testing.assert_allclose(model.mu, EVENTS.counts / 500)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_penalised_fits_meet_their_optimality_conditions(penalty):
    events = TEN.simulate(end=300, seed=2)
    model = hi.fit(events, beta=2.5, penalty=penalty, strength=1.5).model
    counting = hi.Hawkes(np.ones(10), np.eye(10), 2.5)
    variances = counting.intensity(events, np.linspace(0, 300, 200_000)).var(axis=0)
    sd = np.sqrt(300 * variances / (events.counts / 300)[:, None])
    score, z = model.gradient(events)[1] / sd / 1.5, model.alpha * sd
    if penalty == "ridge":
        np.testing.assert_allclose(score, z, atol=0.02)
    else:
        score /= np.where(np.eye(10), SELF_SHARE, 1)
        assert 20 < np.sum(z == 0) < 90
        assert np.abs(score).max() < 1.04
        np.testing.assert_allclose(score[z != 0], np.sign(z[z != 0]), atol=0.04)


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_cross_validation_beats_the_plain_fit_on_thin_data(penalty):
    truth = sparse_network(20, seed=0)
    train, test = truth.simulate(end=30, seed=1), truth.simulate(end=100, seed=2)
    plain, penalised = (hi.fit(train, penalty=p, warn=False).model for p in (None, penalty))
    scores = [hi.held_out_score(m, test, train).bits_per_event for m in (plain, penalised, truth)]
    assert scores[0] < 0 < scores[1] < scores[2]


@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_cross_validation_leaves_a_strong_signal_alone(penalty):
    events = hi.Hawkes([0.01], [[900]], 1000).simulate(n_events=5000, seed=0)
    result = hi.fit(events, penalty=penalty, warn=False)
    assert result.model.weights[0, 0] == pytest.approx(0.9, abs=0.1)


@pytest.mark.parametrize("n_trials", [1, 3, 5, 12])
def test_folds_hold_every_event_once(n_trials):
    parts = folds([EVENTS] * n_trials)
    assert len(parts) == 5
    assert sum(len(piece) for part in parts for piece in part) == n_trials * len(EVENTS)


def test_integer_times_with_ties():
    def in_ticks(per_second):
        return hi.Events((EVENTS.times * per_second).round().astype(int), EVENTS.marks)

    fine, exact = hi.fit(in_ticks(2000)).model, hi.fit(EVENTS).model
    np.testing.assert_allclose(fine.beta * 2000, exact.beta, rtol=0.05)
    assert (hi.fit(in_ticks(2), warn=False).model.beta <= 1).all()  # No faster than the clock.


@pytest.mark.parametrize("penalty", [None, "lasso", "ridge"])
@pytest.mark.parametrize(
    "trains",
    [
        [EVENTS.trains[0], []],
        [EVENTS.trains[0], [3.0]],
        [[0.0], [0.0]],
        [[500.0]],
        [np.arange(0, 500, 25), [7, 7, 7]],
        [*MODEL.simulate(n_events=20, seed=0).trains, []],
    ],
)
def test_thin_data_give_a_finite_fit_and_one_warning(trains, penalty):
    events = hi.Events.from_trains(trains, 500, start=0)
    with pytest.warns(hi.FitWarning, match="Too few events.*pool more trials") as caught:
        result = hi.fit(events, penalty=penalty)
    assert len(caught) == 1
    assert result.few_events[-1]
    assert "too few events" in repr(result)
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(events))
    if penalty is None:
        assert not result.converged[-1]
        assert np.isinf(result.alpha_se[-1]).all()
        assert not result.significant()[-1].any()


def test_a_hard_refractory_period_is_on_a_bound():
    times = np.cumsum(1 + np.random.default_rng(0).exponential(size=300))
    with pytest.warns(hi.FitWarning, match="On a bound"):
        assert hi.fit(hi.Events.from_trains([times])).on_bound[0]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"penalty": "l1"}, "penalty must be"),
        ({"strength": 1}, "needs penalty"),
        ({"penalty": "lasso", "strength": -1}, "strength must"),
        ({"beta": [1, 2, 3]}, "beta must"),
        ({"beta": 0}, "beta must be positive"),
        ({"support": np.ones(2)}, "support must have shape"),
        ({"support": MODEL.alpha}, "True and False"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        hi.fit(EVENTS, **options)


@pytest.mark.parametrize("data", [[], hi.Events.from_trains([[], []], 1)])
def test_no_events_at_all(data):
    with pytest.raises(ValueError, match="no events"):
        hi.fit(data)
