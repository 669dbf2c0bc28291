import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib.studies import multiscale

STEPPED = hi.Hawkes([[1, 2], [6, 1], [2, 2]], [[-3, 0], [4, 0]], 10, edges=[0, 1, 1.5])
TRIALS = [STEPPED.simulate(end=3, seed=seed).shift(7.3 * seed) for seed in range(400)]


def test_the_last_piece_has_no_end_and_a_period_follows_the_clock():
    assert STEPPED.baseline([0, 1, 1.49, 1e6])[:, 0].tolist() == [1, 6, 6, 2]
    daily = STEPPED.replace(alpha=np.zeros((2, 2)), period=2)
    quiet = hi.Events.from_trains([[], []], 15.25, start=11.25)
    assert daily.intensity(quiet, [11.3, 12.5])[:, 0].tolist() == [6, 1]
    assert daily.compensator(quiet, 15.25)[0, 0] == pytest.approx(2 * (1 + 3 + 1))


def test_an_event_at_a_trials_start_has_the_first_piece():
    trial = hi.Events([0.0], [0], 3, start=0, labels=[0, 1])
    assert STEPPED.log_likelihood([trial, trial]) == pytest.approx(
        2 * STEPPED.log_likelihood(trial)
    )


@pytest.mark.parametrize("baseline", ["auto", 6, [1, 1.5], [0, 1, 1.5, 3]])
def test_the_levels_are_recovered(baseline):
    result = hi.fit(TRIALS, baseline=baseline)
    assert result.log_likelihood == pytest.approx(result.model.log_likelihood(TRIALS))
    t = [0.5, 1.25, 2.7]
    np.testing.assert_allclose(result.model.baseline(t), STEPPED.baseline(t), rtol=0.25)
    assert (result.significant() == (STEPPED.alpha != 0)).all()
    assert not hi.goodness_of_fit(result.model, TRIALS).rejected().any()


def test_standard_errors_allow_for_the_pieces():
    result = hi.fit(TRIALS, baseline=[1, 1.5])
    x = np.concatenate([getattr(result.model, name).ravel() for name in ("mu", "alpha", "beta")])

    def slope(at):
        model = STEPPED.replace(mu=at[:6].reshape(3, 2), alpha=at[6:10].reshape(2, 2), beta=at[10:])
        return np.concatenate([g.ravel() for g in model.gradient(TRIALS)])

    hessian = [(slope(x - h) - slope(x + h)) / 2e-7 for h in 1e-7 * np.eye(12)]
    expected = np.sqrt(np.diag(np.linalg.inv(hessian)))[6:10]
    np.testing.assert_allclose(result.alpha_se.ravel(), expected, rtol=1e-3)


def test_a_stimulus_makes_no_false_edges():
    table = multiscale.stimulus_study(replications=8, seed=0)
    auto, constant = table.loc["auto"], table.loc["constant"]
    assert constant["false edges"] > 50
    assert auto["true edge found"] == 1 and auto["false edges"] <= 1
    assert 0.92 <= auto["coverage"] <= 0.975


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso"}, {"kernel": "multiscale"}])
def test_a_daily_rhythm(options):
    truth = STEPPED.replace(edges=[0, 8, 16], period=24)
    events = truth.simulate(end=24 * 40, seed=0).window(start=5)
    result = hi.fit(events, period=24, warn=False, **options)
    np.testing.assert_allclose(result.model.pieces.edges[:3], [0, 8, 16], atol=0.3)
    assert result.model.weights[1, 0] == pytest.approx(0.4, abs=0.08)


def test_a_lasso_on_one_drifting_recording():
    events = STEPPED.replace(edges=[0, 300, 500]).simulate(end=900, seed=0).shift(50)
    result = hi.fit(events, baseline="auto", penalty="lasso", warn=False)
    assert result.model.pieces.period is None
    assert result.model.baseline(400)[0, 0] == pytest.approx(6, rel=0.15)
    assert hi.edge_stability(result, events)[1, 0] == 1


def test_a_piece_with_no_events_sits_on_its_floor():
    trials = [hi.Events(np.random.default_rng(k).uniform(0, 1, 9), [0] * 9, 2) for k in range(50)]
    result = hi.fit(trials, baseline=2, beta=1e3, warn=False)
    assert result.on_bound[0] and result.converged[0] and np.isfinite(result.alpha_se).all()


@pytest.mark.parametrize("end", [30, 3000])
def test_steady_data_get_one_piece(end):
    bursty = hi.Hawkes([1, 1], [[3, 1], [1, 3]], 6)
    trials = [bursty.simulate(end=end + 10, seed=seed).window(10) for seed in range(3000 // end)]
    assert hi.fit(trials, baseline="auto", warn=False).model.mu.shape == (2,)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"baseline": "smooth"}, "baseline must"),
        ({"baseline": 0}, "baseline must"),
        ({"baseline": [2, 1]}, "must rise"),
        ({"baseline": [0, 30], "period": 24}, "beyond period"),
        ({"baseline": [500, 600]}, "trial's start"),
        ({"baseline": 2000}, "at most"),
        ({"period": -1}, "period must"),
        ({"period": 1e-9}, "unit"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        hi.fit(TRIALS, **options)


@pytest.mark.parametrize("blocks", [6, 10, 20])
def test_the_steps_of_one_recording_are_not_taken_for_noise(blocks):
    mu, edges = [[1] * 2, [5] * 2] * (blocks // 2), np.arange(blocks) * 400 / blocks
    events = hi.Hawkes(mu, [[0, 0], [4, 0]], 10, edges=edges).simulate(end=400, seed=1)
    result = hi.fit(events, baseline="auto", warn=False)
    assert result.model.pieces.count == pytest.approx(blocks, abs=2)
    assert result.significant().tolist() == [[False, False], [True, False]]
