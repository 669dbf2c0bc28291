"""The cases that the solver's heuristics are there for, each against an independent answer."""

import io
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from numba.core import event
from scipy.optimize import minimize

import hawkes_inhib as hi
from hawkes_inhib._util import progress
from hawkes_inhib.fitting.decay_search import decay_range
from hawkes_inhib.fitting.problem import Penalty, row_problem
from hawkes_inhib.fitting.solve import penalty_at, solve
from hawkes_inhib.model.timeline import Timeline

PAIR = hi.Hawkes([0.5, 1], [[-1.9, 3], [0, 1.5]], [5, 8])


def fitted(data, **options):
    return hi.fit(data, n_jobs=1, progress=False, warn=False, **options)


def first_row(data, **options):
    timeline = Timeline(data, **options)
    return row_problem(timeline, 0, np.ones(len(timeline.labels), bool))


def shortfall(data, result):
    """How far the first row's likelihood lies under the best on a dense grid of decays."""
    problem = first_row(data, pieces=result.model.pieces)
    gains = [solve(problem.at(beta)).gain for beta in np.geomspace(*decay_range(problem), 40)]
    return max(gains) + problem.poisson_value - result.row_likelihoods[0]


def left_to_gain(result, events):
    """What a general optimiser adds to a fit of fixed decays, by moving its mu and alpha."""
    model = result.model
    least = 1e-6 * events.counts / events.duration

    def loss(x):
        mu = x[: model.mu.size].reshape(model.mu.shape)
        alpha = x[model.mu.size :].reshape(model.alpha.shape)
        edges = model.pieces.edges if model.pieces.count > 1 else None
        moved = hi.Hawkes(mu, alpha, model.beta, edges=edges, period=model.pieces.period)
        d_mu, d_alpha, _ = moved.gradient(events)
        return -moved.log_likelihood(events), -np.append(d_mu, d_alpha)

    bounds = [(low, None) for low in np.broadcast_to(least, model.mu.shape).ravel()]
    bounds += [(None, None)] * model.alpha.size
    found = minimize(loss, np.append(model.mu, model.alpha), jac=True, bounds=bounds, method="TNC")
    return -found.fun - result.log_likelihood


def refractory(dead, n, seed=0):
    """A neuron that is silent for a `dead` time after each spike, beside a Poisson one."""
    rng = np.random.default_rng(seed)
    own = np.cumsum(dead + rng.exponential(1, n))
    return hi.Events.from_trains([own, rng.uniform(0, own[-1], n)])


@pytest.mark.parametrize("dead", [0.01, 0.05, 1])
def test_the_best_decay_of_a_hard_refractory_period(dead):
    events = refractory(dead, 400)
    result = fitted(events)
    assert result.converged[0]
    assert shortfall(events, result) < 0.01


@pytest.mark.parametrize("start", [[1, -1e4, -1e4], [1, 0, -1e20], [1, 0, -1e30]])
def test_a_start_that_puts_events_far_below_zero_intensity(start):
    """Without `towards_poisson` these take many more steps, and the deepest never recovers."""
    problem = first_row(refractory(0.05, 300)).at(300.0)
    solution = solve(problem, np.array(start))
    assert solution.converged
    assert solution.gain == pytest.approx(solve(problem).gain, abs=0.01)


def test_an_inhibition_that_silences_the_row_is_not_frozen_by_the_damping():
    """It needs a metric that is relative to the inhibition's depth."""
    problem = first_row(refractory(1, 300)).at(100.0)
    solution = solve(problem, np.array([1, -1e8, 0]))
    assert solution.converged
    assert solution.gain == pytest.approx(solve(problem).gain, abs=0.01)


def test_one_stray_event_in_a_refractory_period():
    """Its intensity is nearly 0, so the barrier has to be lowered."""
    times = refractory(1, 2000).trains[0]
    events = hi.Events.from_trains([np.append(times, times[1000] + 0.001)])
    result = fitted(events, beta=1)
    assert result.converged.all()
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(events), abs=1e-6)
    assert left_to_gain(result, events) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_slow_decay_and_a_small_baseline_make_sharp_restarts(seed):
    truth = hi.Hawkes([0.001, 1, 1], [[-0.2, 0.3, -0.25], [0, 0, 0], [0, 0, 0]], 0.1)
    events = truth.simulate(n_events=1500, seed=seed)
    result = fitted(events, beta=0.1)
    assert result.converged.all()
    assert left_to_gain(result, events) < 0.01


def test_a_source_with_one_event_under_a_soft_floor():
    """The Hessian's sample misses it, until the solver runs out of `PATIENCE`."""
    rng = np.random.default_rng(1)
    busy = rng.uniform(0, 30_000, 30_000)
    rare = rng.uniform(0, 30_000, 1)
    events = hi.Events.from_trains([np.append(busy, rare + 0.05), rare], end=30_001)
    problem = first_row(events)._replace(decays=(100.0, 10.0, 1.0), softness=8.0)
    assert solve(problem).converged


def test_a_weak_lasso_on_neighbouring_decays():
    """Coordinate ascent alone stops short of a point that the fit with no penalty supplies."""
    events = PAIR.simulate(n_events=1500, seed=0)
    free = first_row(events)._replace(decays=(10.0, 7.0, 5.0, 3.5, 2.5))
    lasso = free._replace(penalty=Penalty("lasso", 1e-4))
    rival = solve(free)
    solution = solve(lasso)
    assert solution.converged
    assert solution.gain > rival.gain - penalty_at(lasso, rival.theta) - 0.01


def test_several_pieces_of_the_baseline_on_their_bound():
    mu = [[3], [1e-9], [1e-9], [2], [1e-9], [1e-9]]
    truth = hi.Hawkes(mu, [[1.2]], 2, edges=range(6), period=6)
    events = truth.simulate(end=200, seed=0)
    result = fitted(events, beta=1.5, baseline=6, period=6)
    assert result.converged.all()
    assert np.sum(result.model.mu < 1e-5) >= 2
    assert left_to_gain(result, events) < 1e-3


@pytest.mark.parametrize("seed", range(3))
def test_a_stimulus_does_not_hide_the_best_decay(seed):
    mu = [[1, 1], [40, 30], [2, 2]]
    truth = hi.Hawkes(mu, [[-8, 6], [0, 0]], 40, edges=[0, 1, 1.5])
    trials = [truth.simulate(end=3, seed=[seed, k]) for k in range(30)]
    result = fitted(trials, baseline="auto")
    assert result.model.pieces.count >= 3
    assert shortfall(trials, result) < 0.01


@pytest.mark.parametrize("seed", [0, 38])
def test_the_highest_of_several_low_peaks(seed):
    """One needs a second peak to be climbed, and both need each start to be `_carried`."""
    events = hi.Events.from_trains(list(np.random.default_rng(seed).uniform(0, 200, (3, 200))))
    assert shortfall(events, fitted(events)) < 0.01


@pytest.mark.parametrize("seed", [0, 2, 6])
def test_noise_at_very_slow_decays_does_not_beat_a_weak_true_one(seed):
    truth = hi.Hawkes(np.ones(6), np.diag([1.2, 0, 0, 0, 0, 0]), 10)
    assert 1 < fitted(truth.simulate(n_events=900, seed=seed)).model.beta[0] < 100


def test_no_decay_is_faster_than_the_tick_of_the_clock():
    events = PAIR.simulate(n_events=1500, seed=0)
    rounded = hi.Events(np.round(2 * events.times) / 2, events.marks)
    assert fitted(rounded).model.beta.max() < 2.001


def test_the_ladder_reaches_a_process_that_answers_sooner_than_it_repeats():
    rng = np.random.default_rng(0)
    calls = np.cumsum(1 + rng.exponential(1, 400))
    events = hi.Events.from_trains([calls, calls + rng.exponential(0.1, 400)])
    assert fitted(events, kernel="multiscale").model.beta.max() > 2 / np.diff(calls).min()


def event_log(sequences, rng):
    """Cases that go through six steps in order. Two steps are rare, and none is ever undone."""
    shares = np.array([1, 0.9, 0.01, 0.8, 0.01, 1])
    cases = []
    for _ in range(sequences):
        steps = np.flatnonzero(rng.random(6) < shares)
        times = np.cumsum(rng.lognormal(0, 1, len(steps)))
        cases.append(hi.Events(times, steps, times[-1], start=0, labels=range(6)))
    return cases


def test_an_event_log_with_rare_types_and_transitions_that_never_occur():
    rng = np.random.default_rng(0)
    train = event_log(300, rng)
    test = event_log(300, rng)
    result = fitted(train, kernel="multiscale")
    assert result.converged.all()
    poisson = fitted(train, support=np.zeros((6, 6)))
    score, flat = (hi.held_out_score(each.model, test, train) for each in (result, poisson))
    assert score.nats_per_event > flat.nats_per_event > -np.inf
    # Under the weak penalty that suits the others, a rare type's next event is all but impossible.
    for trial in test:
        rates = result.model.intensity(trial, trial.times)[np.arange(len(trial)), trial.marks]
        assert rates.min() > 1e-6


PAPERS_MODEL = """
import hawkes_inhib as hi

truth = hi.Hawkes([0.5, 1], [[-1.9, 3], [0, 1.5]], [5, 8])
events = truth.simulate(n_events=150, seed=0)
result = hi.fit(events, n_jobs=1, progress=False, warn=False)
numbers = {
    "times": events.times.tolist(),
    "likelihood": truth.log_likelihood(events),
    "gradient": [x for part in truth.gradient(events) for x in part.ravel().tolist()],
    "maximum": result.log_likelihood,
    "edges": result.edges()[["alpha", "beta", "alpha_se", "p_value"]].to_numpy().tolist(),
    "goodness": hi.goodness_of_fit(truth, events).p_values.tolist(),
}
"""


def test_the_papers_model_runs_as_plain_python():
    code = f"{PAPERS_MODEL}\nimport json\nprint(json.dumps(numbers))"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error", "-c", code]
    plain = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert plain.stderr == ""
    compiled = {}
    exec(PAPERS_MODEL, compiled)
    found = json.loads(plain.stdout)
    for name, expected in compiled["numbers"].items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-6, err_msg=name)


def test_compiling_is_mentioned_once_and_left_out_of_the_time_left(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(progress._COMPILER, "_said", False)
    monkeypatch.setattr(progress._COMPILER, "seconds", 0.0)
    monkeypatch.setattr(sys, "stderr", log := io.StringIO())

    def work():
        for _ in range(3):
            # A kernel compiles another that it calls.
            with event.trigger_event("numba:compile", data=None):
                clock.now += 100
                with event.trigger_event("numba:compile", data=None):
                    clock.now += 100
            clock.now += 10
            yield

    list(progress.tracked(work(), 3, "Fitting"))
    assert log.getvalue().splitlines() == [progress.COMPILING, "Fitting: 1 of 3, about 20 s left"]


def test_the_ladder_reaches_a_quick_answer_although_no_type_repeats():
    rng = np.random.default_rng(0)
    times = np.cumsum([1, 0.01, 1] * rng.lognormal(0, 0.3, (60, 3)), axis=1)
    cases = [hi.Events(t, [0, 1, 2], t[-1], start=0) for t in times]
    model = hi.fit(cases, kernel="multiscale", strength=1, softness=1, warn=False).model
    assert model.beta.max() > 30
