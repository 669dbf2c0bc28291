"""Our results on the authors' own realisations and estimates, and on the turtle recording."""

import numpy as np
import pytest

import hawkes_inhib as hi
from hawkes_inhib import parallel
from hawkes_inhib.studies import comparison, disagreements, synthetic, turtle
from hawkes_inhib.studies.run import printed
from hawkes_inhib.studies.scenarios import BIVARIATE, TEN

MODELS = dict(zip(["scenario1", "scenario2", "scenario3"], BIVARIATE.values(), strict=True))
MODELS["ten"] = TEN
TRUE_ROWS = {
    "scenario1": [0.492, 0.438, 0.430],
    "scenario2": [0.535, 0.468, 0.479],
    "ten": [0.437, 0.608, 0.435, 0.517, 0.534, 0.45, 0.43, 0.47, 0.533, 0.509, 0.464],
}


def realisations(saved, part):
    return list(map(hi.Events, saved[f"{part}_times"], saved[f"{part}_marks"]))


@pytest.mark.parametrize("name", MODELS)
def test_we_reach_the_authors_likelihood(name, outside):
    saved = np.load(outside(f"authors/{name}.npz"))
    for key in ("mu", "alpha", "beta"):
        assert (saved[key] == getattr(MODELS[name], key)).all()
    estimates = map(hi.Hawkes, saved["mle_mu"], saved["mle_alpha"], saved["mle_beta"])
    for events, theirs in zip(realisations(saved, "train"), estimates, strict=True):
        result = hi.fit(events, warn=False)
        assert result.converged.all()
        assert result.log_likelihood > theirs.log_likelihood(events) - 1e-3


def test_the_far_maximum_of_the_decay_is_found(outside):
    events = realisations(np.load(outside("authors/scenario2.npz")), "train")[21]
    assert hi.fit(events).model.beta[0] == pytest.approx(78, abs=1)


@pytest.mark.parametrize("name", TRUE_ROWS)
def test_the_true_rows_of_the_tables(name, outside):
    samples = realisations(np.load(outside(f"authors/{name}.npz")), "test")
    tests = [hi.goodness_of_fit(MODELS[name], events) for events in samples]
    means = np.mean([[*test.p_values, test.p_total] for test in tests], axis=0)
    np.testing.assert_allclose(means, TRUE_ROWS[name], atol=0.01)


def test_false_and_missed_edges_in_ten_dimensions(outside):
    samples = realisations(np.load(outside("authors/ten.npz")), "train")
    models, real = [hi.fit(events, warn=False).model for events in samples], TEN.alpha != 0
    supports = hi.student_support(models).support, hi.empirical_support(models)
    assert [(np.sum(s & ~real), np.sum(~s & real)) for s in supports] == [(2, 0), (0, 12)]


def test_misread_decays_come_closer_to_the_printed_least_squares(outside):
    pytest.importorskip("tick")
    saved, paper = np.load(outside("authors/ten.npz")), printed("ten_dimensions_p_values")
    train, test, gaps = realisations(saved, "train"), realisations(saved, "test"), []
    for told in (None, disagreements.misread_decays(TEN.beta, TEN.beta)):
        fits = parallel.run(comparison.least_squares, train, TEN.beta, 1000, told, n_jobs=1)
        p = synthetic.p_values(hi.aggregate(fits, "mean"), test).mean()
        gaps.append((p - paper.loc["Lst-sq"]).iloc[:6].abs().max())  # The rows within the table.
    assert gaps[1] < gaps[0] / 2


def test_the_turtle_split_and_the_score_of_the_authors_estimate(outside):
    outside("turtle")
    (train, test), saved = turtle.load(), np.load(outside("authors/turtle_cfe.npz"))
    assert train[0].labels == tuple(saved["neurons"])
    assert (train[0].d, sum(map(len, train)), sum(map(len, test))) == (223, 87_531, 49_209)
    score = hi.held_out_score(hi.Hawkes(saved["mu"], saved["alpha"], saved["beta"]), test, train)
    assert (round(score.bits_per_event, 3), round(score.impossible, 3)) == (0.775, 0.030)
