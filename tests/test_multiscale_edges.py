"""Edge tests and kernel bands, for either kernel."""

import pickle
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.stats import chi2

import hawkes_inhib as hi
from hawkes_inhib import plots, report
from hawkes_inhib.fitting import refit
from hawkes_inhib.report.verdict import verdict

# Process 0 excites 1 after a delay, and 1 all but silences 2.
BUMP = np.array([[0, 0, 0], [2.0, 0, 0], [0, 0, 0]])
SILENCE = np.array([[0, 0, 0], [0, 0, 0], [0, -8.0, 0]])
TRUTH = hi.MultiscaleHawkes([1, 1, 2], [BUMP, SILENCE - BUMP], [2, 4])
LAGS = np.geomspace(0.05, 3, 8)


def quick_fit(data, **options):
    """As if the search had chosen settings that are far off. The tests must not inherit them."""
    settings = {"beta": [0.5], "softness": 8, "strength": 2} | options
    result = hi.fit(data, kernel="multiscale", n_jobs=1, warn=False, **settings)
    return replace(result, decays_estimated=True)


@pytest.fixture(scope="module")
def result():
    return quick_fit(TRUTH.simulate(n_events=5000, seed=0))


def test_the_true_edges_are_found_and_their_kernels_covered(result):
    assert (result.significant(0.01) == TRUTH.jumps.any(axis=0)).all()
    low, high = result.kernel_bands(LAGS)
    assert low.shape == high.shape == (len(LAGS), 3, 3)
    assert np.mean((low <= TRUTH.kernel(LAGS)) & (TRUTH.kernel(LAGS) <= high)) > 0.85
    assert low[3, 1, 0] > 0 > high[3, 2, 1]


def test_absent_edges_have_uniform_p_values():
    poisson = hi.Hawkes([1, 1, 1], np.zeros((3, 3)), 1)
    samples = [poisson.simulate(n_events=1800, seed=seed) for seed in range(25)]
    p_values = np.array([quick_fit(events, softness=0).p_values for events in samples])
    assert np.mean(p_values < 0.05) < 0.09 and 0.38 < np.mean(p_values < 0.5) < 0.6


def test_at_given_decays_the_test_agrees_with_a_likelihood_ratio():
    events = hi.Hawkes([1, 1], [[0, 0], [0.2, 0]], 3).simulate(n_events=5000, seed=1)
    options = {"kernel": "multiscale", "beta": [6, 1], "softness": 0.1, "warn": False}
    whole = hi.fit(events, strength=0, **options)
    reduced = hi.fit(events, strength=0, support=[[1, 1], [0, 1]], **options)
    # Wald's statistic lies somewhat under the ratio for an excitation.
    statistic = chi2.isf(hi.fit(events, strength=50, **options).p_values[1, 0], 2)
    assert statistic == pytest.approx(2 * (whole.log_likelihood - reduced.log_likelihood), rel=0.25)
    assert reduced.p_values[1, 0] == 1 and not np.any(np.array(reduced.kernel_bands(1))[..., 1, 0])


def test_a_row_with_few_events_has_no_test_and_says_so():
    truth = hi.Hawkes([1, 0.02], [[1, 0], [0, 0]], 3)
    result = quick_fit(truth.simulate(n_events=2000, seed=0), strength=0.1)
    with pytest.warns(UserWarning, match=r"not tested. Too few events in 1 of 2 rows \(1\)"):
        edges = result.edges()
    assert result.untested["too few events"].tolist() == [False, True]
    assert (edges.tested == (edges.target == 0)).all() and not edges.tested.all()
    assert (edges.p_value.isna() == ~edges.tested).all() and (result.p_values[1] == 1).all()
    assert np.isinf(result.kernel_bands(LAGS)[1][:, 1]).all()
    legend = plots.kernels(result, [(1, 0)], Figure().subplots()).get_legend()
    assert "no band" in legend.get_texts()[0].get_text()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("penalty", ["lasso", "ridge"])
def test_the_verdict_counts_the_tests_and_names_what_is_left_out(penalty):
    events = hi.Hawkes([1, 0.02], [[1, 0], [0, 0]], 3).simulate(n_events=1500, seed=0)
    settings = {"beta": [6, 1], "softness": 0.1, "strength": 3, "penalty": penalty}
    text = " ".join(verdict(report.analyse(events, kernel="multiscale", n_jobs=1, **settings)))
    assert re.search("1 of 2 (possible edges|pairs)", text)
    assert "edges into 1 of 2 processes were not tested" in text
    assert "no p-values" not in text


def test_rows_beyond_the_budget_say_so(result, monkeypatch):
    monkeypatch.setattr(refit, "MAX_WORK", 10_000)
    fresh = replace(result)
    with pytest.warns(UserWarning, match="Too long in 2 of 3 rows"):
        assert fresh.tested.sum() == 3


def test_the_bands_of_one_decay_allow_for_its_error():
    truth = hi.Hawkes([1], [[1.5]], 3)
    fits = [hi.fit(truth.simulate(n_events=2000, seed=seed), n_jobs=1) for seed in range(250)]
    t = [0, 0.3, 1]
    spread = np.std([fit.model.kernel(t) for fit in fits], axis=0)
    widths = np.mean([np.ptp(fit.kernel_bands(t), axis=0) for fit in fits], axis=0)
    np.testing.assert_allclose(widths / (2 * 1.96), spread, rtol=0.15)
    np.testing.assert_allclose(
        np.ravel(fits[0].kernel_bands(0)), np.ravel(fits[0].confidence_intervals())
    )


def test_bands_refuse_what_they_cannot_do(result):
    lasso = hi.fit(result.timeline.trials, penalty="lasso", strength=2, warn=False)
    with pytest.raises(ValueError, match="not valid after a lasso"):
        lasso.kernel_bands(LAGS)
    with pytest.raises(ValueError, match="0 or more"):
        result.kernel_bands([-1])
    with pytest.raises(ValueError, match="use kernel_bands"):
        result.confidence_intervals()
    assert not plots.kernels(lasso, ax=Figure().subplots()).collections
    assert len(plots.kernels(result, [(1, 0), (2, 1)], Figure().subplots()).collections) == 2


def test_the_table_prints_narrow_and_keeps_its_columns(result):
    for fit in (result, hi.fit(result.timeline.trials, warn=False)):
        edges = pickle.loads(pickle.dumps(fit.edges()))
        assert (
            isinstance(edges, pd.DataFrame) and edges.significant.sum() == fit.significant().sum()
        )
        for text in (repr(edges), edges.to_string(), repr(edges[edges.significant])):
            assert max(map(len, text.splitlines())) <= 80 and "p_value" in text
            assert not {"weight_1", "alpha_low"} & set(text.splitlines()[0].split())
    edges = result.edges()
    assert "beta_1" in edges.to_csv() and "beta_1" in edges[["source", "beta_1"]].to_string()
