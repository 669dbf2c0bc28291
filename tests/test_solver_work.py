"""The solver's rules that save work. It is counted in scans of the likelihood, and never timed."""

import numba
import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.fitting import decay_search, solve
from hawkes_inhib.fitting.problem import information, row_problem
from hawkes_inhib.kernels.hessian import Approximation
from hawkes_inhib.kernels.solver import newton
from hawkes_inhib.model.timeline import Timeline
from hawkes_inhib.studies import turtle
from hawkes_inhib.studies.scenarios import BIVARIATE, sparse_network

STEP = newton.newton_step
compiled_step = numba.njit(lambda *arguments: STEP(*arguments))


@pytest.fixture
def scans(monkeypatch):
    """Count the scans of a fit, with Newton's loop run as Python and any of its parts replaced."""

    def count(events, options, **parts):
        calls = []

        def scanned(*arguments, real=newton._scanned.py_func):
            calls.append(1)
            return real(*arguments)

        with monkeypatch.context() as patch:
            patch.setattr(solve, "maximise", newton.maximise.py_func)
            for name, part in ({"_scanned": scanned, "newton_step": compiled_step} | parts).items():
                patch.setattr(newton, name, part)
            hi.fit(events, n_jobs=1, warn=False, **options)
        return len(calls)

    return count


@pytest.fixture(autouse=True, scope="module")
def compiled():
    """Compile before any part is replaced."""
    hi.fit(BIVARIATE["Scenario 1"].simulate(n_events=200, seed=0), penalty="ridge", strength=1)


def undamped(objective, theta, gradient, hessian, damping):
    return compiled_step(objective, theta, gradient, hessian, 1e-12)


def test_damping_saves_scans_on_simulated_dead_times(scans):
    rng = np.random.default_rng(2)
    trains = [np.cumsum(0.01 + rng.exponential(0.2, 3000)) for _ in range(20)]
    events = hi.Events.from_trains([train[train < 300] for train in trains], 300)
    assert 1.1 * scans(events, {}) < scans(events, {}, newton_step=undamped)


def test_damping_saves_scans_on_refractory_neurons(scans, outside):
    with np.load(outside("wiring/ren20.npz")) as file:
        events = hi.Events(file["times"][:30_000], file["marks"][:30_000], start=0)
    support = np.zeros((20, 20), bool)
    support[::4] = True
    options = {"support": support}
    assert 1.2 * scans(events, options) < scans(events, options, newton_step=undamped)


def test_smoothing_saves_scans_in_a_simulated_dense_ridge_fit(scans):
    events = sparse_network(100, seed=0).simulate(end=5, seed=0)
    support = np.zeros((100, 100), bool)
    support[::16] = True
    options = {"penalty": "ridge", "strength": 0.1, "support": support}
    assert 1.1 * scans(events, options) < scans(events, options, _mean_distance=lambda *_: 0.0)


def test_smoothing_saves_scans_in_a_dense_ridge_fit(scans, outside):
    outside("turtle")
    support = np.zeros((223, 223), bool)
    support[::20] = True
    events, options = turtle.load()[0][0], {"penalty": "ridge", "strength": 0.1, "support": support}
    assert scans(events, options) < scans(events, options, _mean_distance=lambda *_: 0.0)


def mat50(outside, n_events):
    with np.load(outside("wiring/mat50.npz")) as file:
        return hi.Events(file["times"][:n_events], file["marks"][:n_events], start=0)


def searched_and_fixed(events, row, beta):
    """Two fits of one row: with its decay searched for, and at this one."""
    support = np.zeros((events.d, events.d), bool)
    support[row] = True
    return [hi.fit(events, support=support, beta=b, warn=False) for b in (None, beta)]


def test_a_simulated_dead_time_is_followed_to_the_best_decay():
    """The rule decides only between peaks of much the same height, so the draw is a chosen one."""
    rng = np.random.default_rng(2)
    own = np.cumsum(0.004 + rng.exponential(0.2, 3000))
    others = [rng.uniform(0, own[-1], 3000) for _ in range(19)]
    echoes = own[rng.random(3000) < 0.08]  # These follow process 1, which makes the slower peak.
    others[0] = np.append(others[0], echoes - rng.exponential(0.03, len(echoes)))
    events = hi.Events.from_trains([np.sort(t[t > 0]) for t in [own, *others]], own[-1])
    found, lesser = searched_and_fixed(events, row=0, beta=238)
    assert found.model.beta[0] > 1000
    assert found.log_likelihood > lesser.log_likelihood + 3


def test_a_deepening_inhibition_is_followed_to_the_best_decay(outside):
    found, lesser = searched_and_fixed(mat50(outside, 200_000), row=45, beta=126)
    assert found.model.beta[45] > 1000
    assert found.log_likelihood > lesser.log_likelihood + 2


def test_the_survey_does_not_stride_over_a_simulated_narrow_peak():
    """A slow echo makes a broad peak. One at a nearly fixed delay makes a narrow, higher one."""
    rng = np.random.default_rng(2)
    own, slow, fast = (rng.uniform(0, 1000, 5000) for _ in range(3))
    own = np.append(own, slow[:2000] + rng.exponential(0.5, 2000))
    own = np.append(own, fast[:480] + 0.02 * rng.uniform(0.8, 1, 480))
    events = hi.Events.from_trains([np.sort(t[t < 1000]) for t in (own, slow, fast)], 1000)
    found, lesser = searched_and_fixed(events, row=0, beta=2)
    assert found.model.beta[0] > 10
    assert found.log_likelihood > lesser.log_likelihood + 3


def test_the_survey_does_not_stride_over_a_second_peak(outside):
    found, lesser = searched_and_fixed(mat50(outside, 150_000), row=6, beta=3.7)
    assert found.log_likelihood > lesser.log_likelihood + 10


def test_bumps_of_noise_are_not_climbed(scans, monkeypatch):
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(0, 500, 1000)) for _ in range(100)]
    for i in range(4):  # A weak echo of the last process.
        trains[i] = np.sort(np.append(trains[i], trains[-1][i::8] + rng.exponential(0.1, 125)))
    events = hi.Events.from_trains(trains, 505)
    options = {"support": np.arange(100)[:, None] + np.zeros(100) < 4}
    fewer = scans(events, options)
    found = hi.fit(events, warn=False, **options).log_likelihood
    monkeypatch.setattr(decay_search, "_height", lambda problem, gain: gain)
    assert fewer < scans(events, options)
    assert found == pytest.approx(hi.fit(events, warn=False, **options).log_likelihood, abs=1e-3)


def test_a_sampled_hessian_at_a_fast_decay_sees_every_source():
    rng = np.random.default_rng(0)
    events = hi.Events.from_trains([np.sort(rng.uniform(0, 500, 4000)) for _ in range(200)], 500)
    problem = row_problem(Timeline(events), 0, np.ones(200, bool), (10_000.0,))
    theta = np.append(problem.rate, np.zeros(200))
    one_in_ten = Approximation(0.0, 0.0, 10 / problem.rate**2)
    sampled = np.diag(information(problem, theta, one_in_ten))
    assert sampled == pytest.approx(np.diag(information(problem, theta)), rel=0.01, abs=1e-5)
