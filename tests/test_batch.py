"""The pass over eight rows, the survey and the quadrature, each against a plainer computation."""

import numpy as np
import pytest
import reference

import hawkes_inhib as hi
from hawkes_inhib.fitting.precision import Use
from hawkes_inhib.fitting.problem import row_problem, scan_of
from hawkes_inhib.fitting.survey import Survey
from hawkes_inhib.kernels import batch
from hawkes_inhib.kernels.solver.objective import backward, forward
from hawkes_inhib.model.layout import Layout
from hawkes_inhib.model.timeline import Timeline


def scanned(model, data):
    room = batch.Batch(Timeline(data).row(0), model.d)
    room.clear()
    lanes = slice(model.d)
    room.sums[batch.MU, lanes] = model.mu
    room.sums[batch.BETA, lanes] = model.beta
    room.sums[batch.THRESHOLD, lanes] = 1e-9
    room.sums[batch.RECEIVER, lanes] = 1 + np.arange(model.d)
    room.jumps[1:, lanes] = model.alpha.T
    room.scan()
    return room.sums[:, lanes], room.gradient[1:, lanes].T


@pytest.mark.parametrize("seed", range(4))
def test_the_pass_gives_the_likelihood_of_quadrature(seed):
    model, events = reference.random_case(seed)
    value = scanned(model, events)[0][batch.VALUE].sum()
    assert value == pytest.approx(reference.log_likelihood(model, events), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_the_pass_agrees_with_the_plain_scan_on_ties_trials_and_histories(seed):
    model, events = reference.random_case(seed, n=400)
    trials = [events, events.window(events.end / 3, history=True), events]
    sums, d_alpha = scanned(model, trials)
    expected = model.gradient(trials)
    assert sums[batch.VALUE].sum() == pytest.approx(model.log_likelihood(trials), rel=1e-10)
    found = sums[batch.D_MU], d_alpha, sums[batch.D_X] / model.beta
    for ours, plain in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-7, atol=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_the_survey_holds_the_moments_of_the_decayed_counts(seed):
    _, whole = reference.random_case(seed, n=80)
    events = whole.window(whole.end / 4, history=True)
    survey = Survey(Timeline(events), 0.0, 1.0, 0.0)
    beta = np.exp(survey.ladder[-1])

    def counts(t):
        lags = np.subtract.outer(t, whole.times)
        return (
            beta * np.exp(-beta * np.where(lags > 0, lags, np.inf)) @ np.eye(whole.d)[whole.marks]
        )

    edges = np.unique([events.start, *events.times, events.end])
    nodes, weights = np.polynomial.legendre.leggauss(40)
    t = (edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2).ravel()
    weights = np.outer(np.diff(edges), weights / 2).ravel()
    mean = weights @ counts(t) / events.duration
    centred = counts(t) - mean
    scores = np.eye(whole.d)[events.marks].T @ (counts(events.times) - mean)
    np.testing.assert_allclose(survey.means[-1], mean)
    np.testing.assert_allclose(survey.grams[-1], centred.T * weights @ centred, atol=1e-7)
    np.testing.assert_allclose(survey.scores[-1], scores, atol=1e-7)


@pytest.mark.parametrize(("use", "error"), [(Use.COMPARISON, 1e-3), (Use.FIT, 1e-6)])
def test_the_solvers_quadrature_is_near_the_exact_compensator(use, error):
    rng = np.random.default_rng(0)
    bursty = [np.cumsum(rng.lognormal(-3, 2, 500)) for _ in range(3)]
    events = hi.Events.from_trains(bursty)
    trials = [events, events.window(events.end / 2, history=True)]
    problem = row_problem(Timeline(trials), 0, np.ones(3, bool), (300.0, 20.0, 1.0), 50.0, use=use)
    theta = problem.layout.pack(1.0, rng.normal(0, 1, (3, 3)) * [[10], [1], [0.1]])
    rough, exact = scan_of(problem), scan_of(problem, exact=True)
    assert rough.panels.counts.max() > 20
    totals = [forward(scan, theta, 0.0) for scan in (rough, exact)]
    assert totals[0].compensator == pytest.approx(totals[1].compensator, rel=error)
    np.testing.assert_allclose(rough.underlying, exact.underlying, rtol=1e-9)
    gradients = [backward(scan, theta, totals[0]) for scan in (rough, exact)]
    np.testing.assert_allclose(*gradients, rtol=10 * error, atol=10 * error)


def test_a_layout_finds_what_it_packed():
    layout = Layout(pieces=2, decays=3, sources=4)
    jumps = np.arange(12.0).reshape(3, 4)
    theta = layout.pack([-1, -2], jumps)
    np.testing.assert_equal(layout.unpack(theta), ([-1, -2], jumps))
    assert theta[layout.edge(1)].tolist() == [1, 5, 9]
    assert theta[layout.columns(jumps > 9)].tolist() == [-1, -2, 10, 11]
