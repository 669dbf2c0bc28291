"""A fit ends on the highest peak of each row's likelihood, or else says that it did not."""

import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.fitting import bfgs, jobs, peaks
from hawkes_inhib.kernels.solver.newton import Optimum, maximise
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN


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


@pytest.mark.parametrize("seed", range(3))
def test_a_fast_peak_beyond_a_deep_valley(seed):
    """As in mat50: a shared slow rhythm makes one peak, and a quick synapse a higher one."""
    rng = np.random.default_rng(seed)
    clock = np.arange(0, 2000, 0.01)
    rate = np.exp(0.25 * np.convolve(rng.normal(size=len(clock)), np.ones(60) / 60**0.5, "same"))
    trains = [np.repeat(clock, rng.poisson(0.08 * rate)) for _ in range(8)]
    trains = [train + rng.uniform(0, 0.01, len(train)) for train in trains]
    causes = trains[1][rng.random(len(trains[1])) < 0.09]
    trains[0] = np.append(trains[0], causes + rng.gamma(2, 0.002, len(causes)))
    events = hi.Events.from_trains(trains)
    profile = [searched_and_fixed(events, 0, beta)[1].log_likelihood for beta in (3, 20, 200)]
    found = searched_and_fixed(events, 0, 200)[0]
    assert found.converged[0]
    assert found.log_likelihood > max(profile) - 1e-3
    assert profile[2] > profile[0]


def test_the_three_rows_of_mat50_with_a_slow_lesser_peak(outside):
    whole = mat50(outside, None)
    events = whole.jitter(1e-4, seed=0)
    support = np.zeros((50, 50), bool)
    support[[14, 22, 30]] = True
    result = hi.fit(events, support=support, warn=False)
    assert (result.model.beta[[14, 22, 30]] > 100).all()


def test_a_peak_that_the_barrier_hides_at_first(outside):
    with np.load(outside("wiring/tspe_ba7.npz")) as file:
        events = hi.Events(file["times"], file["marks"])
    found, lesser = searched_and_fixed(events, row=97, beta=149)
    assert found.log_likelihood > lesser.log_likelihood + 50


@pytest.mark.parametrize("options", [{}, {"penalty": "ridge", "strength": 0.3}, {"beta": 2}])
@pytest.mark.parametrize("truth", [TEN, *BIVARIATE.values()])
def test_bfgs_and_newtons_method_reach_the_same_maxima(truth, options, monkeypatch):
    events = truth.simulate(n_events=3000, seed=3)
    with monkeypatch.context() as patch:
        patch.delattr(peaks, "best_decay")
        climbed = hi.fit(events, warn=False, **options)
    monkeypatch.setattr(jobs, "_bounds", lambda job, timeline: None)
    solved = hi.fit(events, warn=False, **options)
    assert climbed.converged.all()
    tolerance = 0.1 if "penalty" in options else 1e-3  # The ridge is not in the likelihood.
    assert climbed.row_likelihoods == pytest.approx(solved.row_likelihoods, abs=tolerance)


def test_a_climb_that_runs_out_of_scans_is_finished_by_newtons_method(monkeypatch):
    events = TEN.simulate(n_events=3000, seed=0)
    usual = hi.fit(events, warn=False)
    monkeypatch.setattr(bfgs, "MAX_SCANS", -9)
    cut_short = hi.fit(events, warn=False)
    assert cut_short.converged.all()
    assert cut_short.row_likelihoods == pytest.approx(usual.row_likelihoods, abs=1e-3)


def test_a_row_that_neither_method_finishes_is_not_called_converged(monkeypatch):
    events = TEN.simulate(n_events=3000, seed=0)
    monkeypatch.setattr(bfgs, "MAX_SCANS", -9)
    monkeypatch.setattr(
        "hawkes_inhib.fitting.solve.maximise", lambda *given: Optimum(*maximise(*given)[:3], False)
    )
    with pytest.warns(hi.FitWarning, match="Not converged in 10 of 10"):
        assert not hi.fit(events).converged.any()


def test_a_row_does_not_depend_on_the_rows_that_share_its_passes():
    events = TEN.simulate(n_events=30_000, seed=0)
    one, two = (hi.fit(events, n_jobs=n_jobs).model for n_jobs in (1, 2))
    np.testing.assert_array_equal(one.alpha, two.alpha)
    np.testing.assert_array_equal(one.beta, two.beta)
