import dataclasses
import json
import pickle

import numpy as np
import pytest
import reference

import hawkes_inhib as hi
from hawkes_inhib.kernels.exp import decay
from hawkes_inhib.studies.scenarios import BIVARIATE, COUNTER_EXAMPLE, TEN

MODEL = BIVARIATE["Scenario 1"]


def test_our_exponential_is_as_exact_as_the_library_one():
    x = np.concatenate([[0], np.geomspace(1e-300, 299, 3000), np.linspace(0, 5, 1000)])
    ours = np.array([decay(value) for value in x])
    np.testing.assert_allclose(ours, np.column_stack([np.exp(-x), -np.expm1(-x)]), rtol=1e-15)
    assert decay(np.inf) == decay(1e4) == (0, 1)


@pytest.mark.parametrize("seed", range(12))
def test_likelihood_matches_quadrature(seed):
    model, events = reference.random_case(seed)
    assert (np.diff(events.times) == 0).any()
    assert model.underlying_intensity(events, np.linspace(0, events.end, 500)).min() < 0
    assert model.log_likelihood(events) == pytest.approx(
        reference.log_likelihood(model, events), abs=1e-8
    )


def test_likelihood_keeps_its_digits_at_a_very_slow_decay():
    events = COUNTER_EXAMPLE.simulate(n_events=50, seed=0)
    expected = reference.log_likelihood(COUNTER_EXAMPLE, events)
    assert COUNTER_EXAMPLE.log_likelihood(events) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("seed", range(12))
def test_gradient_matches_finite_differences(seed):
    model, events = reference.random_case(seed, n=700 if seed == 0 else 60)
    trials, x = [events, events.window(end=events.end / 3)], reference.flatten(model)

    def value(at):
        return reference.unflatten(at, model.d).log_likelihood(trials)

    numeric = [(value(x + h) - value(x - h)) / 2e-7 for h in 1e-7 * np.eye(len(x))]
    analytic = np.concatenate([part.ravel() for part in model.gradient(trials)])
    np.testing.assert_allclose(analytic, numeric, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_intensity_and_compensator_match_their_definitions(seed):
    model, events = reference.random_case(seed, n=25)
    t = np.concatenate([np.linspace(events.end, 0, 7), events.times[::3]])
    for method, slow in [
        (model.underlying_intensity, reference.underlying),
        (model.compensator, reference.compensator),
    ]:
        expected = [[slow(model, events, i, u) for i in range(model.d)] for u in t]
        np.testing.assert_allclose(method(events, t), expected, atol=1e-10)
    assert model.intensity(events, t).min() >= 0


def test_restart_times_cover_the_three_cases():
    model = hi.Hawkes([1, 1], [[-np.e, 9], [0, 0]], 1)
    events = hi.Events([1.0, 3.0, 3.5], [0, 0, 1], end=9)
    np.testing.assert_allclose(model.restart_times(events), [[2, 1], [3.5, 3], [3.5, 3.5]])


def test_likelihood_matches_tick_without_inhibition():
    tick = pytest.importorskip("tick.hawkes")
    model = hi.Hawkes(TEN.mu, np.abs(TEN.alpha) / 2, 2.5)
    events = model.simulate(end=100, seed=1)
    peer = tick.ModelHawkesExpKernLogLik(2.5).fit(events.trains, events.end)
    loss = peer.loss(np.append(model.mu, model.weights))
    assert model.log_likelihood(events) == pytest.approx(-len(events) * loss - 10 * 100, rel=1e-11)


def test_trials_are_independent_and_keep_their_own_windows():
    trials = [MODEL.simulate(end=end, seed=end).shift(end) for end in (20, 50)]
    trials += [hi.Events.from_trains([[], []], 3), hi.Events.from_trains([[0], [0, 1]], 1)] * 2
    assert MODEL.log_likelihood(trials) == pytest.approx(sum(map(MODEL.log_likelihood, trials)))
    assert MODEL.log_likelihood(trials[2]) == -3 * MODEL.mu.sum()


def test_an_impossible_event_has_no_likelihood_and_no_gradient():
    events = hi.Events.from_trains([[1, 1.01, 1.02], []], 2)
    assert MODEL.log_likelihood(events) == -np.inf
    with pytest.raises(ValueError, match="intensity is 0"):
        MODEL.gradient(events)


def test_stability_radius_ignores_inhibition():
    assert hi.Hawkes([1, 1], [[-9, 1], [8, -9]], [2, 4]).stability_radius == pytest.approx(1)


@pytest.mark.parametrize(
    ("mu", "alpha", "beta", "cause"),
    [
        ([0], [[1]], [1], "mu must be positive"),
        ([1], [[1]], [-1], "beta must be positive"),
        ([1], [[np.nan]], [1], "alpha must be finite"),
        ([1, 1], [[1]], [1], "shape"),
        ([1, 1], np.eye(2), np.ones((2, 2)), "per receiving process"),
    ],
)
def test_bad_parameters_are_named(mu, alpha, beta, cause):
    with pytest.raises(ValueError, match=cause):
        hi.Hawkes(mu, alpha, beta)


def test_data_must_match_the_model():
    events = hi.Events.from_trains([[1], [2]], 3, labels="ab")
    with pytest.raises(ValueError, match="10 processes"):
        TEN.log_likelihood(events)
    with pytest.raises(ValueError, match="label"):
        hi.Hawkes(MODEL.mu, MODEL.alpha, MODEL.beta, labels="ba").log_likelihood(events)
    with pytest.raises(ValueError, match="outside the window"):
        MODEL.intensity(events, [4])


def test_models_are_immutable():
    for model in (MODEL, pickle.loads(pickle.dumps(MODEL))):
        with pytest.raises(ValueError, match="read-only"):
            model.alpha[0, 0] = 1
        with pytest.raises(AttributeError):
            model.mu = np.ones(2)


def test_a_saved_model_comes_back_exactly(tmp_path):
    model = hi.Hawkes([np.pi, 1e-300], MODEL.alpha / 7, [0.1, 3], labels=[7, "7 µ"])
    model.save(tmp_path / "model.json")
    loaded = hi.Hawkes.load(tmp_path / "model.json")
    assert (reference.flatten(loaded) == reference.flatten(model)).all()
    assert loaded.labels == (7, "7 µ")


def test_format_version_1_opens_and_others_are_refused(tmp_path):
    path = tmp_path / "model.json"
    saved = {"format": "hawkes_inhib.Hawkes", "version": 1, "labels": None}
    saved |= {"mu": [1.0], "beta": [3.0], "alpha": [[-2.0]]}
    path.write_text(json.dumps(saved))
    assert reference.flatten(hi.Hawkes.load(path)).tolist() == [1, -2, 3]
    for text, cause in [
        (json.dumps(saved | {"version": 99}), "format version 99.*upgrade"),
        ("{}", "lacks"),
        ("{", ""),
    ]:
        path.write_text(text)
        with pytest.raises(ValueError, match=f"cannot read .*{cause}"):
            hi.Hawkes.load(path)


def test_what_worked_on_the_first_release_still_does():
    assert dataclasses.replace(MODEL, beta=1).beta.tolist() == [1, 1]


@pytest.mark.parametrize(("d", "slowness"), [(1, 1), (6, 1), (9, 1e3)])
def test_the_papers_gradient_agrees_with_the_multiscale_one(d, slowness):
    rng = np.random.default_rng(d)
    beta = rng.uniform(1, 30, d) / slowness
    model = hi.Hawkes(np.ones(d), rng.uniform(-2, 0.6, (d, d)) * beta[:, None] / d, beta)
    trials = [model.simulate(n_events=n, seed=rng) for n in (1500, 3, 700)]
    general = hi.MultiscaleHawkes(model.mu, model.alpha[None], beta[None])
    for ours, theirs in zip(model.gradient(trials), general.gradient(trials), strict=True):
        np.testing.assert_allclose(ours.ravel(), theirs.ravel(), rtol=1e-7, atol=1e-7)


def test_many_deep_restarts_do_not_overflow():
    model, events = hi.Hawkes([1], [[-1e9]], 50), hi.Events.from_trains([np.arange(1.0, 601)], 601)
    pause, level = np.log(1e9) / 50, 1 - 1e9 * np.exp(-50)
    exact = 599 * np.log(level) - 1 - 600 * (1 - pause - level / 50)
    assert model.log_likelihood(events) == pytest.approx(exact, rel=1e-8)
