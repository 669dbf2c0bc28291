"""The solver's rules that save work. It is counted in scans of the likelihood, and never timed."""

import numba
import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.fitting import solve
from hawkes_inhib.kernels.solver import newton
from hawkes_inhib.studies import turtle
from hawkes_inhib.studies.scenarios import BIVARIATE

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


def test_damping_saves_scans_on_refractory_neurons(scans, outside):
    with np.load(outside("wiring/ren20.npz")) as file:
        events = hi.Events(file["times"][:30_000], file["marks"][:30_000], start=0)
    support = np.zeros((20, 20), bool)
    support[::4] = True
    options = {"support": support}

    def undamped(objective, theta, gradient, hessian, damping):
        return compiled_step(objective, theta, gradient, hessian, 1e-12)

    assert 1.2 * scans(events, options) < scans(events, options, newton_step=undamped)


def test_smoothing_saves_scans_in_a_dense_ridge_fit(scans, outside):
    outside("turtle")
    support = np.zeros((223, 223), bool)
    support[::20] = True
    events, options = turtle.load()[0][0], {"penalty": "ridge", "strength": 0.1, "support": support}
    assert scans(events, options) < scans(events, options, _mean_distance=lambda *_: 0.0)


def test_a_deepening_inhibition_is_followed_to_the_best_decay(outside):
    with np.load(outside("wiring/mat50.npz")) as file:
        events = hi.Events(file["times"][:200_000], file["marks"][:200_000], start=0)
    support = np.zeros((50, 50), bool)
    support[45] = True
    found, lesser = (hi.fit(events, support=support, beta=b, warn=False) for b in (None, 126))
    assert found.model.beta[45] > 1000
    assert found.log_likelihood > lesser.log_likelihood + 2
