"""The rules that save work in Newton's method. It is counted in scans, and never timed."""

import numba
import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.fitting import decay_search, jobs, solve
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
            patch.setattr(jobs, "_bounds", lambda job, timeline: None)
            for name in ("_first", "_line_search"):
                patch.setattr(newton, name, getattr(newton, name).py_func)
            for name, part in ({"_scanned": scanned, "newton_step": compiled_step} | parts).items():
                patch.setattr(newton, name, part)
            hi.fit(events, n_jobs=1, warn=False, **options)
        return len(calls)

    return count


@pytest.fixture(autouse=True, scope="module")
def compiled():
    """Compile before any part is replaced."""
    hi.fit(BIVARIATE["Scenario 1"].simulate(n_events=200, seed=0), penalty="ridge", strength=1)


def unsmoothed(*arguments, real=newton._after):
    return real(*arguments)._replace(width=0.0)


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
    assert 1.1 * scans(events, options) < scans(events, options, _after=unsmoothed)


def test_smoothing_saves_scans_in_a_dense_ridge_fit(scans, outside):
    outside("turtle")
    support = np.zeros((223, 223), bool)
    support[::20] = True
    events, options = turtle.load()[0][0], {"penalty": "ridge", "strength": 0.1, "support": support}
    assert scans(events, options) < scans(events, options, _after=unsmoothed)


def test_bumps_of_noise_are_not_climbed(scans, monkeypatch):
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(0, 500, 1000)) for _ in range(100)]
    for i in range(4):  # A weak echo of the last process.
        trains[i] = np.sort(np.append(trains[i], trains[-1][i::8] + rng.exponential(0.1, 125)))
    events = hi.Events.from_trains(trains, 505)
    options = {"support": np.arange(100)[:, None] + np.zeros(100) < 4}
    fewer = scans(events, options)
    monkeypatch.setattr(jobs, "_bounds", lambda job, timeline: None)
    found = hi.fit(events, warn=False, **options).log_likelihood
    monkeypatch.setattr(decay_search, "_height", lambda problem, gain: gain)
    assert fewer < scans(events, options)
    assert found == pytest.approx(hi.fit(events, warn=False, **options).log_likelihood, abs=1e-3)


def test_a_sampled_hessian_sees_the_brief_times_at_which_a_fast_decay_acts():
    rng = np.random.default_rng(0)
    events = hi.Events.from_trains([rng.uniform(0, 5000, 4000) for _ in range(5)], 5000)
    problem = row_problem(Timeline(events), 0, np.ones(5, bool), (10_000.0, 1.0), softness=2.0)
    theta = problem.layout.pack(0.5, 0)
    sampled = np.diag(information(problem, theta, Approximation(0.0, 0.0, 20_000.0)))
    assert sampled == pytest.approx(np.diag(information(problem, theta)), rel=0.35)
