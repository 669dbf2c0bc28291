import tracemalloc

import numpy as np
import pytest
from scipy import stats

import hawkes_inhib as hi
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN

MODEL = BIVARIATE["Scenario 3"]


def test_residuals_are_steps_of_the_compensator():
    events = MODEL.simulate(end=300, seed=0)
    test, clock = hi.goodness_of_fit(MODEL, events), MODEL.compensator(events, events.times)
    np.testing.assert_allclose(np.cumsum(test.residuals[1]), clock[events.marks == 1, 1])
    np.testing.assert_allclose(np.cumsum(test.residuals_total), clock.sum(axis=1))
    assert test.p_total == pytest.approx(stats.kstest(test.residuals_total, "expon").pvalue)


def test_many_short_trials_give_uniform_p_values():
    rng = np.random.default_rng(0)
    samples = ([MODEL.simulate(end=3, seed=rng) for _ in range(60)] for _ in range(50))
    p = [hi.goodness_of_fit(MODEL, trials).p_values[0] for trials in samples]
    assert stats.kstest(p, "uniform").pvalue > 0.01


def test_only_the_wrong_row_is_rejected():
    wrong = hi.Hawkes(MODEL.mu * [1, 1.5], MODEL.alpha, MODEL.beta)
    test = hi.goodness_of_fit(wrong, MODEL.simulate(n_events=3000, seed=0))
    assert test.rejected().tolist() == [False, True, True]


def test_a_silent_process_gets_the_chance_of_its_silence():
    poisson = hi.Hawkes([1, 0.5], np.zeros((2, 2)), 1)
    test = hi.goodness_of_fit(poisson, hi.Events.from_trains([[1, 2], []], 4))
    assert test.p_values[1] == pytest.approx(np.exp(-2))


@pytest.mark.parametrize("seed", range(5))
def test_benjamini_hochberg_matches_scipy(seed):
    p = np.random.default_rng(seed).random(40) ** (1 + seed)
    assert (hi.benjamini_hochberg(p, 0.1) == (stats.false_discovery_control(p) <= 0.1)).all()


def test_the_held_out_score_by_hand():
    model = hi.Hawkes([2], [[-2 * np.e]], [1])  # Silent for one second after an event.
    train, test = hi.Events.from_trains([[1, 2, 3]], 3), hi.Events.from_trains([[1, 1.5]], 1.5)
    score = hi.held_out_score(model, test, train)
    nats = np.log(0.99 * 2 + 0.01) + np.log(0.01) - 0.99 * (2 - 1.5)
    assert (score.bits_per_event, score.impossible) == pytest.approx((nats / 2 / np.log(2), 0.5))


def test_a_long_final_silence_is_rejected():
    events = MODEL.simulate(end=1000, seed=0)
    lost = hi.Events.from_trains([events.trains[0], events.trains[1][:-50]], 1000)
    assert hi.goodness_of_fit(MODEL, lost).p_values[1] < 1e-10
    assert hi.goodness_of_fit(MODEL, hi.Events.from_trains(events.trains, 1100)).p_total < 1e-10


@pytest.mark.parametrize(
    "slip",
    [
        lambda events: hi.goodness_of_fit(events, events),
        lambda events: hi.diagnose(MODEL),
        lambda events: hi.held_out_score(hi.fit(events), events, events),
        lambda events: hi.threshold_support(hi.fit(events), 0.1),
        lambda events: hi.identifiability(MODEL, [events]),
        lambda events: MODEL.restart_times([events]),
        lambda events: MODEL.simulate(end=1, seed=1.5),
        lambda events: events.select(np.array([True, False])),
        lambda events: hi.Events.from_trains(np.ma.masked_equal([[1, 0]], 0)),
        lambda events: hi.Events.from_trains(5),
    ],
)
def test_common_slips_are_value_errors(slip):
    with pytest.raises(ValueError, match=r"must|mask"):
        slip(MODEL.simulate(end=1000, seed=0))


def test_the_test_and_the_score_do_not_depend_on_the_threads():
    events = TEN.simulate(n_events=30_000, seed=0)
    one, two = (hi.goodness_of_fit(TEN, events, n_jobs=n) for n in (1, 2))
    assert (one.residuals_total == two.residuals_total).all()
    assert one.residuals_total.sum() == pytest.approx(TEN.compensator(events, events.end).sum())
    scores = [hi.held_out_score(TEN, events, events, n_jobs=n).bits for n in (1, 2)]
    assert (scores[0] == scores[1]).all()


def test_given_a_result_the_test_allows_for_the_error_of_its_estimate():
    rng, rejected = np.random.default_rng(0), np.zeros(2)
    for _ in range(60):
        result = hi.fit(MODEL.simulate(n_events=500, seed=rng), n_jobs=1, warn=False)
        fresh = MODEL.simulate(n_events=1500, seed=rng)
        rejected += [hi.goodness_of_fit(x, fresh).rejected().any() for x in (result, result.model)]
    assert rejected[0] <= 6 < rejected[1]
    wrong = hi.Hawkes(MODEL.mu * [1, 2], MODEL.alpha, MODEL.beta).simulate(n_events=1500, seed=0)
    assert hi.goodness_of_fit(result, wrong).rejected()[1]


@pytest.mark.parametrize("judge", [hi.goodness_of_fit, hi.held_out_score])
def test_one_scan_is_in_memory_at_a_time(judge):
    model = hi.Hawkes([1.0, 1.0], [[0.2, -0.3], [0.3, 0.0]], 2.0)
    early, late = model.simulate(end=40_000, seed=0).split(39_000, history=True)
    judge(model, late, train=early)  # Import and compile first.
    tracemalloc.start()
    judge(model, late, train=early)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 70 * len(early)  # Bytes: a scan takes 32 for each event, and the timeline 20.
