"""Rerunning notebooks, and the cache of long fits."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from reference import flatten

import hawkes_inhib as hi
from hawkes_inhib.studies import cache, neurons, synthetic, turtle, verdicts
from hawkes_inhib.studies.run import STAND_IN, Run, default_folder
from hawkes_inhib.studies.scenarios import BIVARIATE

launch = pytest.importorskip("hawkes_inhib.studies.launch")
MODEL = BIVARIATE["Scenario 1"]
EVENTS = MODEL.simulate(n_events=500, seed=0)


@pytest.fixture(autouse=True)
def entries(tmp_path, monkeypatch):
    monkeypatch.setenv("HAWKES_INHIB_CACHE", str(tmp_path / "cache"))
    return lambda: sorted((tmp_path / "cache").rglob("output.pkl"))


def test_parameters_are_typed_and_checked():
    script = launch.find("03")
    values = launch.parameters(script, ["seed=4", "output=1"], "test")
    assert values.items() >= {"seed": 4, "replications": 3, "n_events": 600, "output": "1"}.items()
    assert launch.parameters(script, ["mu=[1, 2]"], None)["mu"] == [1, 2]
    for wrong in ("sed=4", "seed", "seed=four"):
        with pytest.raises(ValueError, match="seed"):
            launch.parameters(script, [wrong], None)


def test_a_shared_number_still_names_the_tour():
    assert [launch.find(name).stem for name in ("00", "method")] == ["00_tour", "00_method"]


def test_a_rerun_gets_its_own_folder():
    one, two = (default_folder("03", {"seed": seed}) for seed in (1, 2))
    assert (one != two, one.parent.name) == (True, "runs")


def test_a_stand_in_is_marked_recorded_and_kept_apart(tmp_path):
    run, figure = Run("x", str(tmp_path), stand_in=True, seed=7), Figure()
    run.figure(figure, "plot")
    assert figure.get_suptitle() == STAND_IN
    assert [path.name for path in tmp_path.iterdir()] == ["stand-in"]
    record = json.loads((tmp_path / "stand-in/provenance/x.json").read_text())
    assert (record["parameters"], record["files"]) == ({"seed": 7}, ["plot.pdf", "plot.png"])
    assert record["versions"]["numpy"] == np.__version__
    assert record["versions"]["hawkes-inhib"] == hi.__version__
    assert "stand-in/plot.pdf" in launch.make_rule(tmp_path / "x.ipynb", "x", tmp_path)


def test_the_cache_is_keyed_by_data_options_and_code(entries, monkeypatch):
    first, seconds = cache.cached_fit(EVENTS)
    assert EVENTS.trains  # What the data have computed since is no part of the key.
    again, same_seconds = cache.cached_fit(EVENTS)
    assert (same_seconds, repr(again), len(entries())) == (seconds, repr(first), 1)
    assert (again.alpha_se == first.alpha_se).all()
    cache.cached_fit(EVENTS, beta=5)
    cache.cached_fit(EVENTS.window(end=100))
    monkeypatch.setattr(cache, "_code", lambda: b"edited")
    cache.cached_fit(EVENTS)
    assert len(entries()) == 4


def test_a_damaged_entry_is_computed_again(entries):
    first, _ = cache.cached_fit(EVENTS, penalty="lasso")
    (entry,) = entries()
    entry.write_bytes(entry.read_bytes()[:100])
    assert (
        flatten(cache.cached_fit(EVENTS, penalty="lasso")[0].model) == flatten(first.model)
    ).all()


def test_a_silent_neuron_counts_as_zero_and_is_not_tested():
    train, test = turtle.stand_in(14, seed=0)
    fits, odd = neurons.Fits(train, penalty="ridge", strength=1), turtle.ODD_NEURON
    average = fits.average()
    assert average.beta[odd] == fits.models[7].beta[odd]
    np.testing.assert_allclose(average.alpha[odd], fits.models[7].alpha[odd] / 10)
    assert not hi.empirical_support(fits.models)[odd].any()
    assert fits.empirical_support_where_active()[odd].all()
    assert neurons.trial_p_values(average, test)[odd + 1].count() == 1


def test_the_same_seed_gives_the_same_tables():
    one, two = (synthetic.Study(MODEL, 3, 500, 0) for _ in range(2))
    pd.testing.assert_frame_equal(one.p_values(), two.p_values(), check_exact=True)
    assert one.train[0].end not in (one.train[1].end, one.test[0].end)


def test_verdicts_near_a_limit_and_under_conventions():
    assert [verdicts.below(x, 10) for x in (8, 9.5, 10.5, 12, np.nan)] == [
        "holds", "marginal", "marginal", "does not hold", "skipped",
    ]  # fmt: skip
    assert [verdicts.above(0.08, 0.05, se) for se in (0.01, 0.02)] == ["holds", "marginal"]
    assert verdicts.every(True, "marginal") == "marginal"
    assert verdicts.every("marginal", False) == verdicts.under_conventions(False, False)
    assert verdicts.under_conventions(True, False) == "depends on a convention"


def test_claims_take_one_verdict_or_two(tmp_path):
    claims = ("a", np.False_, "why", "marginal", "near"), ("b", "skipped", "nan")
    assert Run("x", str(tmp_path)).claims("x", *claims).to_numpy().tolist() == [
        ["does not hold", "why", "marginal", "near"],
        ["skipped", "its method was not run", "", ""],
    ]


def test_a_study_without_tick_leaves_its_rows_empty(monkeypatch):
    monkeypatch.setitem(sys.modules, "tick", None)
    monkeypatch.setitem(sys.modules, "tick.hawkes", None)
    study = synthetic.Study(MODEL, 3, 500, 0)
    assert study.skipped == ["Lst-sq", "Grid-lst-sq"]
    for table in (study.errors().alpha, study.p_values().ours.droplevel("test")):
        assert set(table.index[table.isna()]) == {"Lst-sq"}
