import numpy as np
import pytest
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import BIVARIATE, COUNTER_EXAMPLE, TEN


def with_alphas(alphas):
    return [hi.Hawkes([1, 1], alpha, 1) for alpha in alphas]


def test_thresholding_drops_the_smallest_share():
    model = hi.Hawkes([1, 1], [[-4, 3], [1, -2]], [100, 1])
    assert hi.threshold_support(model, 0.1).all()
    assert hi.threshold_support(model, 0.35).tolist() == [[True, True], [False, False]]
    by_weight = hi.threshold_support(model, 0.1, by_weight=True)
    assert by_weight.tolist() == [[False, False], [True, True]]


def test_epsilon_is_chosen_on_the_validation_data():
    truth = BIVARIATE["Scenario 1"]
    train, validation = (truth.simulate(n_events=5000, seed=seed) for seed in (0, 1))
    epsilon, result = hi.mle_epsilon(train, validation, [0.9, 0.01, 0.5], warn=False)
    assert epsilon == 0.01
    assert result.support.all()


def test_the_empirical_interval_uses_the_papers_order_statistics():
    ranks = np.arange(1, 201)[:, None, None]  # At 95%, the ends are the 5th and the 195th.
    models = with_alphas(ranks - np.array([[4.5, 5.5], [194.5, 195.5]]))
    assert hi.empirical_support(models).tolist() == [[True, False], [False, True]]
    assert hi.empirical_support(models[:20]).tolist() == [[False, False], [True, True]]


def test_the_student_test_and_its_normality_check():
    alphas = np.random.default_rng(0).normal([[0, 1], [-1, 0]], 1, (30, 2, 2))
    alphas[:, 1, 1], alphas[0, 0, 0] = 0, 50
    test = hi.student_support(with_alphas(alphas))
    assert test.support.tolist() == [[False, True], [True, False]]
    assert test.p_values[0, 1] == pytest.approx(stats.ttest_1samp(alphas[:, 0, 1], 0).pvalue)
    assert (test.normality < 0.001).tolist() == [[True, False], [False, False]]


def test_the_median_resists_one_wild_fit():
    models = [hi.Hawkes([1], [[1]], beta) for beta in (2, 3, 79)]
    assert (hi.aggregate(models).beta, hi.aggregate(models, "mean").beta) == (3, 28)


def test_strong_edges_are_stable_and_false_ones_are_not():
    events = TEN.simulate(n_events=10_000, seed=0)
    result = hi.fit(events, penalty="lasso", strength=1.5, beta=TEN.beta)
    stability = hi.edge_stability(result, events)
    assert stability[np.abs(TEN.weights) > 0.3].min() == 1
    assert stability[(TEN.alpha == 0) & (result.model.alpha != 0)].mean() < 0.7


def test_resampling_joins_trials_end_to_end():
    trials = [hi.Events.from_trains([[k + 0.5], []], k + 1, start=k) for k in range(3)]
    trials[2] = hi.Events.from_trains([[], [4]], 4, start=2)
    (joined,) = hi.resample(trials, [[2, 0]])
    assert (joined.times.tolist(), joined.marks.tolist(), joined.end) == ([2, 2.5], [1, 0], 3)
    assert (np.sort(hi.draw_trials(3, 7, seed=0)) == [0, 1, 2]).all()
    with pytest.raises(ValueError, match="trial numbers from 0 to 2"):
        hi.resample(trials, [[1, 3]])


def test_identifiability_conditions_by_hand():
    alpha = np.zeros((3, 3))
    alpha[0, 0] = -np.exp(2.5)  # Process 0 pauses for 2.5 after it fires.
    events = hi.Events([1, 2, 3, 4, 5, 20, 20, 21], [0, 2, 1, 1, 0, 1, 2, 0])
    check = hi.identifiability(hi.Hawkes(np.ones(3), alpha, 1), events)
    assert check.active[0].tolist() == [0, 2, 1]
    assert check.followed[0].tolist() == [0, 2, 0]
    assert check.witnesses[0].tolist() == [0, 1, 0]
    assert not check.holds


def test_identifiability_of_the_papers_models():
    assert hi.identifiability(TEN, TEN.simulate(n_events=3000, seed=0)).holds
    events = COUNTER_EXAMPLE.simulate(n_events=3000, seed=0)
    assert not hi.identifiability(COUNTER_EXAMPLE, events).holds
