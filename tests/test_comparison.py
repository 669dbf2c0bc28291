import numpy as np
import pytest
import reference

import hawkes_inhib as hi
from hawkes_inhib.model.timeline import Timeline
from hawkes_inhib.studies import comparison, disagreements

EXCITING = hi.Hawkes([1, 0.5], [[1, 0.5], [2, 1]], [3, 6])
EVENTS = EXCITING.simulate(n_events=20_000, seed=0)


@pytest.mark.parametrize("scale", [1, 1.5])  # At 1.5, some events are impossible.
def test_the_gradient_of_approx(scale):
    model, events = reference.random_case(3)
    loss = comparison.approx_loss(Timeline(events), 0)
    x = np.array([model.mu[0], *(scale * model.alpha[0]), model.beta[0]])
    numeric = [(loss(x + h)[0] - loss(x - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(x))]
    np.testing.assert_allclose(loss(x)[1], numeric, rtol=1e-5)


def test_approx_is_the_mle_without_inhibition():
    model, diverged = comparison.approx(EVENTS)
    assert not diverged
    np.testing.assert_allclose(model.alpha, hi.fit(EVENTS).model.alpha, rtol=0.01)


def test_approx_reports_that_it_diverges():
    mostly_silent = hi.Hawkes([5], [[-500]], [1])
    assert comparison.approx(mostly_silent.simulate(n_events=1000, seed=0)).diverged


def test_least_squares_come_back_in_our_parameters():
    pytest.importorskip("tick")
    model = comparison.best_least_squares(EVENTS, EXCITING)
    np.testing.assert_allclose(model.alpha, EXCITING.alpha, atol=0.15)
    areas = (comparison.grid_least_squares(EVENTS, EXCITING) / EXCITING.beta).sum(axis=2)
    np.testing.assert_allclose(areas, EXCITING.weights, atol=0.05)


def test_an_early_stop_is_on_the_way_to_approx():
    early, late = disagreements.early_approx(EVENTS, [2, 500])
    converged = comparison.approx(EVENTS).model
    np.testing.assert_allclose(late.alpha, converged.alpha, rtol=0.02)
    assert not np.allclose(early.alpha, converged.alpha, rtol=0.2)


def test_misread_decays_are_a_narrow_table_read_as_one_line():
    beta = np.array([1.0, 2, 3, 4])
    line = [*np.repeat(beta, 2), -1, -1]
    assert disagreements.misread_decays(beta, -1).tolist() == [
        line[k : k + 4] for k in (0, 2, 4, 6)
    ]
