"""Covariates and sizes of events, against their definitions and by simulation."""

import dataclasses
import json
import pickle
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import hawkes_inhib as hi
from hawkes_inhib import covariates, report
from hawkes_inhib.cli import main
from hawkes_inhib.fitting.problem import information, row_problem, scan_of
from hawkes_inhib.kernels.solver.objective import backward, forward
from hawkes_inhib.model.base import floored

pytestmark = pytest.mark.filterwarnings("ignore::hawkes_inhib.FitWarning")
POOL = [np.linspace(0, 2, 50), np.linspace(1, 2, 20)]
DRIVEN = {"coefficients": [[0.8, 0], [-0.5, 0.6]], "covariates": ["x", "y"]}
SIZED = {"growth": 1.2, "sizes": POOL}
ALPHA = np.array([[1.0, 0], [1.5, -2]])
ONE = hi.Hawkes([1.5, 2], ALPHA, 3, **DRIVEN, **SIZED)
PAIRED = [0.5 * ALPHA, ALPHA, -0.1 * ALPHA.T, 0.1 * ALPHA], [6, 6, 1, 1]
MODELS = [
    ONE,
    ONE.replace(mu=[[1, 2], [-0.2, 3]], edges=[0, 1.3], period=3),
    hi.MultiscaleHawkes([1, 1], *PAIRED, softness=0.7, **DRIVEN, **SIZED),
]


def table(end, seed=0, step=0.5):
    times = np.arange(0, end, step)
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(len(times), 2)), times, ["x", "y"])


def drawn(model=ONE, end=1000, seed=0):
    return model.simulate(end=end, covariates=table(end + 50, seed), seed=seed)


def by_definition(model, events, t):
    whole = events.with_history_counted()
    means = np.array([np.exp(model.growth * seen).mean() for seen in POOL])
    amplitudes = np.exp(model.growth * whole.sizes) / means[whole.marks]
    held = events.covariates.values[np.searchsorted(events.covariates.times, t, "right") - 1]
    total = model.baseline(t) + held @ model.coefficients.T
    lags = np.subtract.outer(t, whole.times)
    for k, (jumps, decays) in enumerate(zip(model.jumps, model.decays, strict=True)):
        w = amplitudes if k % 2 or len(model.decays) == 1 else 1
        for i in range(2):
            fading = np.exp(-decays[i] * np.where(lags > 0, lags, np.inf))
            total[:, i] += fading @ (w * jumps[i, whole.marks])
    return floored(total, model.softness)


@pytest.mark.parametrize("model", MODELS)
def test_the_likelihood_is_that_of_quadrature(model):
    events = drawn(model, 20).window(6.2, history=True)
    cuts = np.union1d(events.times, np.r_[6.2, np.arange(63, 201) / 10])
    grids = [np.linspace(a, b, 801) for a, b in pairwise(cuts)]
    t = np.concatenate([(grid[1:] + grid[:-1]) / 2 for grid in grids])
    integral = np.concatenate([np.diff(grid) for grid in grids]) @ by_definition(model, events, t)
    rates = by_definition(model, events, events.times)
    np.testing.assert_allclose(model.intensity(events, events.times), rates, atol=1e-10)
    expected = np.log(rates[np.arange(len(events)), events.marks]).sum() - integral.sum()
    assert model.log_likelihood(events) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("model", MODELS)
def test_the_gradient_and_the_hessian_match_finite_differences(model):
    timeline = model.timeline([drawn(model, 60), drawn(model, 30, seed=1)])
    decays, softness = tuple(model.decays[:, 1]), model.softness[1]
    problem = row_problem(timeline, 1, np.ones(2, bool), decays, softness)
    scan, theta = scan_of(problem), model.theta(1)

    def slope(h):
        return backward(scan, theta + h, forward(scan, theta + h, 0.0))

    steps = 1e-6 * np.eye(len(theta))
    values = [[forward(scan, theta + s * h, 0.0).log_likelihood for s in (1, -1)] for h in steps]
    np.testing.assert_allclose(slope(0), -np.diff(values).ravel() / 2e-6, atol=1e-5)
    numeric = np.array([(slope(-h) - slope(h)) / 2e-6 for h in steps])
    scale = np.sqrt(np.outer(np.diag(numeric), np.diag(numeric)))
    assert np.max(np.abs(information(problem, theta) - numeric) / scale) < (
        0.05 if softness else 1e-4
    )


@pytest.mark.parametrize("model", MODELS)
def test_simulations_pass_the_test_of_their_own_model(model):
    past = drawn(model, 2000).window(end=5)
    events = model.simulate(end=2000, history=past, seed=1)
    assert hi.goodness_of_fit(model, events).p_values.min() > 0.01
    assert hi.goodness_of_fit(model.replace(growth=-1), events).p_values.min() < 0.01
    assert all(np.isin(events.sizes[events.marks == j], POOL[j]).all() for j in range(2))


def test_levels_of_a_category_are_a_piecewise_baseline():
    events = hi.Hawkes([[1, 2], [3, 1]], ALPHA, 3, edges=[0, 200]).simulate(end=500, seed=0)
    state = pd.Series(["a", "b", "b"], [0, 200, 500], name="state")
    pieces = hi.fit(events, baseline=[200])
    result = hi.fit(events.replace(covariates=covariates.levels(state)))
    assert result.log_likelihood == pytest.approx(pieces.log_likelihood, abs=1e-3)
    assert np.isinf(result.coefficients_se).sum(axis=1).tolist() == [1, 1]
    assert "reference" in result.summary()


def test_a_covariates_unit_and_offset_do_not_matter():
    events = drawn().replace(sizes=None)
    plain, moved = (
        hi.fit(events.replace(covariates=a * table(1050) + b)) for a, b in [(1, 0), (1e-3, 5)]
    )
    assert moved.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-3)
    assert moved.model.coefficients / 1e3 == pytest.approx(plain.model.coefficients, abs=2e-3)
    assert moved.coefficients_se / 1e3 == pytest.approx(plain.coefficients_se, rel=0.02)


def test_the_growth_is_found_in_any_unit():
    events = drawn(end=4000)
    assert hi.fit(events).model.growth == pytest.approx(1.2, abs=0.15)
    other = hi.fit(events.replace(sizes=500 - 100 * events.sizes))
    assert other.model.growth == pytest.approx(-0.012, abs=0.0015)


MAGNITUDES = [np.random.default_rng(0).exponential(0.43, 2000)]


def sized_fits(alpha, growth, draws):
    truth = hi.Hawkes([1], [[alpha]], 2, growth=growth, sizes=MAGNITUDES)
    return [hi.fit(truth.simulate(n_events=1000, seed=seed), n_jobs=1) for seed in range(draws)]


def test_the_error_of_the_growth_has_the_right_size():
    fits = sized_fits(1, 1.5, 100)
    z = [(fit.model.growth - 1.5) / fit.growth_se for fit in fits]
    assert 0.8 < np.sqrt(np.mean(np.square(z))) < 1.2
    assert f"{fits[0].growth_se:.4g}" in fits[0].summary().splitlines()[-3]
    fixed = hi.fit(fits[0].timeline.trials, growth=fits[0].model.growth)
    assert fixed.growth_se == 0 and fixed.aic == pytest.approx(fits[0].aic - 2, abs=0.01)
    with pytest.raises(ValueError, match="no standard error"):
        _ = hi.fit(fits[0].timeline.trials, penalty="ridge", strength=0.1).growth_se


def test_the_search_for_a_growth_makes_no_false_edges():
    """Tests that took the growth as known found an edge in 9% of such draws."""
    fits = sized_fits(0, 0, 200)
    assert np.mean([fit.significant().any() for fit in fits]) <= 0.05
    assert all(np.isinf(fit.growth_se) for fit in fits if not fit.significant().any())


def test_coefficients_are_covered_and_true_models_pass():
    truth = hi.Hawkes([2.5, 3], ALPHA, 3, **DRIVEN)
    results = [hi.fit(drawn(truth, 250, seed), n_jobs=1) for seed in range(100)]
    z = [(r.model.coefficients - truth.coefficients) / r.coefficients_se for r in results]
    assert 0.92 <= np.mean(np.abs(z) < 1.96) <= 0.98
    assert np.mean([r.coefficients_p_values[0, 0] < 0.001 for r in results]) > 0.9
    assert np.mean([hi.diagnose(r).p_value < 0.05 for r in results]) <= 0.08


def test_a_measured_cause_leaves_no_false_edges():
    rng = np.random.default_rng(0)
    position = pd.Series(np.abs(np.arange(12_000) / 100 % 2 - 1), np.arange(12_000) / 20, name="x")
    fields = 0.5 + 10 * np.exp(-(((position.values[:, None] - [0.2, 0.3, 0.7, 0.8]) / 0.15) ** 2))
    frames = [np.repeat(position.index, rng.poisson(rate / 20)) for rate in fields.T]
    events = hi.Events.from_trains([t + rng.random(len(t)) / 20 for t in frames], 600, start=0)
    assert hi.fit(events).significant().sum() > 8
    assert (
        hi.fit(events.replace(covariates=covariates.bumps(position, 14))).significant().sum() <= 1
    )


@pytest.mark.parametrize(
    "options",
    [{"penalty": "lasso"}, {"penalty": "ridge"}, {"kernel": "multiscale"}, {"baseline": 2}],
)
def test_every_kind_of_fit_takes_both(options, tmp_path):
    *train, test = drawn(end=900).blocks(3, history=True)
    result = hi.fit(train, **options)
    assert result.converged.all() and result.coefficients_p_values[0, 0] < 1e-6
    bare = [t.window(history=False).replace(sizes=None, covariates=None) for t in train]
    scores = [hi.held_out_score(r.model, test, train) for r in (result, hi.fit(bare, **options))]
    assert scores[0].bits_per_event > scores[1].bits_per_event + 0.03
    assert hi.diagnose(result).p_value > 0.001 and "growth" in result.summary()
    expected = ONE.forecast(test, 10, n=200, seed=0).mean
    assert result.forecast(test, 10, n=200, seed=0).mean == pytest.approx(expected, rel=0.2)
    result.model.save(path := tmp_path / "model.json")
    assert json.loads(path.read_text())["version"] == 4
    for copy in hi.load(path), pickle.loads(pickle.dumps(result)).model:
        assert copy.log_likelihood(test) == result.model.log_likelihood(test)


def test_sizes_and_covariates_follow_every_cut():
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 100, 300)
    events = hi.Events(times, rng.integers(3, size=300), 100, sizes=times, covariates=table(100))
    later = events.window(30, history=True)
    cuts = [events, later, later.history, later.with_history_counted(), *events.blocks(3)]
    cuts += [later.select([2, 0]), later.drop_repeats(0.5), *events.split_at_gaps(1)]
    for cut in cuts:
        assert (cut.sizes == cut.times).all() and cut.covariates is events.covariates
    jittered = events.jitter(1, seed=0)
    assert np.abs(jittered.sizes - jittered.times).max() <= 0.5
    whole = drawn(end=100)
    (trial,) = whole.trials([20.2], [50])
    assert ONE.log_likelihood(trial) == pytest.approx(ONE.log_likelihood(whole.window(20.2, 50)))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"covariates": table(10).mask(table(10) > 1)}, "missing"),
        ({"covariates": table(5)}, "do not cover"),
        ({"covariates": table(10).iloc[1:]}, "do not cover"),
        ({"covariates": table(10).iloc[::-1]}, "times that rise"),
        ({"covariates": table(10).assign(x="a")}, "must hold numbers"),
        ({"covariates": np.ones(5)}, "pandas"),
        ({"sizes": [1]}, "one for each"),
        ({"sizes": [1, np.nan]}, "finite"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        hi.Events([1, 2], [0, 0], 10).replace(**change)


def test_what_a_model_needs_is_named():
    events = drawn(end=20)
    for call, cause in [
        (lambda: ONE.log_likelihood(events.replace(covariates=None)), "'x' is needed"),
        (lambda: ONE.log_likelihood(events.replace(sizes=None)), "sizes of events are needed"),
        (lambda: ONE.forecast(events, 100), "do not cover"),
        (lambda: ONE.simulate(n_events=1000, covariates=table(10)), "too soon"),
        (lambda: covariates.bumps(table(1000), 500), "too large for memory"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


def test_copies_keep_both():
    events = drawn(end=20)
    assert dataclasses.replace(ONE).log_likelihood(events) == ONE.log_likelihood(events)
    with pytest.raises(ValueError, match="positive"):
        hi.Hawkes([-1], [[0]], 1, coefficients=[[]])


def test_the_ways_to_make_columns():
    signal = table(10).x
    pynapple = SimpleNamespace(time_support=None, as_series=lambda: signal)
    assert (covariates.lags(pynapple, [0, 1.5]).iloc[3:, 1] == signal.values[:-3]).all()
    assert covariates.bumps(table(10), 3).sum(axis=1).tolist() == pytest.approx([1] * 20)
    assert covariates.bumps(20_000 + signal / 10, 8).columns.is_unique
    joined = covariates.join(signal, covariates.since([1.2, 1.6], [0, 0.5, 2], 0, 10))
    assert joined.loc[1.6].tolist() == [signal[1.5], 2, 0] and joined.loc[2.5].tolist()[1:] == [
        0,
        2,
    ]


def test_the_command_takes_both(tmp_path, capsys):
    drawn().to_dataframe().to_csv(tmp_path / "events.csv", index=False)
    table(1050).assign(day=np.tile(["a", "b"], 1050)).to_csv(tmp_path / "z.csv", index_label="time")
    words = ["fit", str(tmp_path / "events.csv"), "--size", "size", "--out", str(tmp_path / "out")]
    assert main([*words, "--covariates", str(tmp_path / "z.csv")]) == 0
    assert "No misfit was found" in capsys.readouterr().out
    model = hi.load(tmp_path / "out/model.json")
    assert model.covariates == ("x", "y", "day a", "day b") and model.growth > 0.8
    assert (tmp_path / "out/covariates.pdf").exists()


def test_advice_suggests_covariates_for_a_shared_cause():
    import hidden_causes

    analysis = report.analyse(hidden_causes.source(np.random.default_rng(0)))
    assert "--covariates" in " ".join(report.summary(analysis))


def test_a_fit_that_can_explode_says_so():
    events = hi.Hawkes([1], [[1.2]], 1).simulate(n_events=2000, seed=0)
    with pytest.warns(hi.FitWarning, match="forecasts can explode"):
        hi.fit(events)
    held_back = hi.Hawkes([1, 1], [[1.3, -2], [1, 0]], [1, 5]).replace(alpha=[[1.3, -2], [5, 0]])
    assert "explode" not in hi.fit(held_back.simulate(n_events=5000, seed=0)).advice
