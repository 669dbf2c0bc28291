"""What was written or saved with an earlier release still works."""

import ast
import dataclasses
import json
import pickle
import re
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from fixtures.release_0_2.make import DAILY, answers
from fixtures.signatures import interface

import hawkes_inhib as hi
from hawkes_inhib import report

FIXTURES = Path(__file__).parent / "fixtures"
ANSWERS = json.loads((FIXTURES / "release_0_2/answers.json").read_text())
HOMES = {  # Where release 0.2 defined each name of its __all__.
    "events": "Events",
    "fitting": "FitWarning fit",
    "fitting.result": "FitResult",
    "goodness": "GoodnessOfFit goodness_of_fit",
    "identifiability": "identifiability",
    "model": "Hawkes",
    "multiple_testing": "benjamini_hochberg",
    "multiscale": "MultiscaleHawkes load",
    "readers": "read",
    "resampling": "draw_trials resample",
    "scoring": "held_out_score",
    "screening": "screen",
    "screening.finding": "RecordingWarning",
    "selection": "aggregate diagonal_support edge_stability empirical_support mle_epsilon "
    "student_support threshold_support",
    "simulation": "simulate_exponential simulate_power_law",
    "synaptic": "synapses",
    "synaptic.result": "Synapses",
}


def opened(name):
    return pickle.loads((FIXTURES / f"release_0_2/{name}.pickle").read_bytes())


@pytest.mark.parametrize("module", HOMES)
def test_names_import_from_their_old_modules(module):
    for name in HOMES[module].split():
        assert name in hi.__all__
        assert getattr(import_module(f"hawkes_inhib.{module}"), name) is getattr(hi, name)


@pytest.mark.parametrize("name", ANSWERS)
def test_a_pickle_gives_the_answers_that_it_gave_then(name):
    old = opened(name)
    for thing in (old, pickle.loads(pickle.dumps(old))):
        assert type(thing).__name__ in repr(thing) or "Hawkes fit" in repr(thing)
        found = answers(thing, opened("events"))
        for key, expected in ANSWERS[name].items():
            rtol = 0.01 if key == "p" else 1e-6  # An edge's test may refit its row, less precisely.
            np.testing.assert_allclose(found[key], expected, rtol=rtol, err_msg=key)


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.startswith("fit")])
def test_a_pickled_fit_still_has_its_data(name):
    result = opened(name)
    trials = result.timeline.trials
    assert sum(map(result.model.log_likelihood, trials)) == pytest.approx(result.log_likelihood)
    assert hi.diagnose(result).p_value > 0.001  # Each model can follow its data.


def test_a_pickled_multiscale_fit_gets_tests_of_its_edges():
    result = opened("fit_multiscale")
    settings = {"kernel": "multiscale", "beta": [8, 1], "softness": 1, "strength": 1}
    fresh = hi.fit(result.timeline.trials, **settings)
    assert result.significant()[0, 1]
    np.testing.assert_allclose(result.p_values, fresh.p_values, rtol=1e-6)


def test_a_pickled_lasso_has_the_stability_of_a_new_one():
    result = opened("fit_lasso")
    trials = result.timeline.trials
    fresh = hi.fit(trials, penalty="lasso", strength=1)
    stability = hi.edge_stability(result, trials)
    assert stability[0, 1] == 1
    np.testing.assert_array_equal(stability, hi.edge_stability(fresh, trials))


def test_pickled_events_are_fitted_like_new_ones():
    old = opened("events")
    new = hi.Events(old.times, old.marks, old.end, start=old.start, labels=old.labels)
    found, expected = (hi.fit(events, baseline=2, warn=False) for events in (old, new))
    assert found.log_likelihood == expected.log_likelihood


LOCAL = hi.MultiscaleHawkes(
    [[1, -0.5], [2, 1]], [[[-3, 1], [0, 2]]], [8], 0.5, ["a", "b"],
    edges=[0, 28800], period=86400, local=True,
)  # fmt: skip


@pytest.mark.parametrize(("version", "expected"), [(2, DAILY), (3, LOCAL)])
def test_a_saved_model_opens_and_is_written_alike(version, expected, tmp_path):
    path = FIXTURES / f"model_version_{version}.json"
    model = hi.load(path)
    assert type(model) is type(expected)
    np.testing.assert_equal(vars(model), vars(expected))
    model.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


def parameters(signature):
    """The names of the positional ones, and the default of each, or None if it has none."""
    given = ast.parse(f"def f{re.sub('<.*?>', '...', signature)}: pass").body[0].args
    positional = [argument.arg for argument in given.args]
    defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults + given.kw_defaults
    names = positional + [argument.arg for argument in given.kwonlyargs]
    return positional, {n: d and ast.unparse(d) for n, d in zip(names, defaults, strict=True)}


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4"])
def test_every_released_name_takes_every_released_call(release):
    """The exceptions took the solver's own objects, and are listed in docs/upgrading.md."""
    released = json.loads((FIXTURES / f"released/{release}.json").read_text())
    now = interface()
    for name, signature in released.items():
        if release == "0.2" and name.endswith(("Hawkes.integrals", "Synapses.collect")):
            continue
        assert name in now
        if signature:
            (old_order, old), (order, new) = parameters(signature), parameters(now[name])
            assert order[: len(old_order)] == old_order, name
            assert all(key in new and old[key] in (None, new[key]) for key in old), name
            assert all(new[key] is not None for key in new.keys() - old.keys()), name


def bursting():
    """Ten stretches of 10, each with a burst in its first 2."""
    rng = np.random.default_rng(0)
    bursts = 10 * np.arange(10)[:, None] + rng.uniform(0, 2, (10, 12))
    return hi.Events.from_trains([np.append(rng.uniform(0, 100, 60), bursts)], 100)


STEPPED = {"baseline": [0, 2], "beta": 5, "support": [[0]]}


def test_a_baseline_on_blocks_names_the_change_that_gives_each_meaning():
    blocks = bursting().blocks(10)
    with pytest.warns(UserWarning, match=r"piece.replace\(origin=None\)"):
        warned = hi.fit(blocks, **STEPPED).model
    with pytest.warns(UserWarning, match="release 0.2"):
        warned.log_likelihood(blocks[3].shift(7))
    with warnings.catch_warnings(action="error"):
        old = hi.fit([block.replace(origin=None) for block in blocks], **STEPPED).model
        kept = hi.fit([block.replace(origin=block.origin) for block in blocks], **STEPPED).model
    early = np.sum(bursting().times % 10 <= 2)
    assert old.mu.ravel() == pytest.approx([early / 20, (180 - early) / 80], rel=1e-3)
    assert kept.mu.tolist() == warned.mu.tolist()


def test_a_window_after_the_last_edge_counts_from_its_own_start():
    late = bursting().window(50)
    with pytest.warns(UserWarning, match="each piece's own start"):
        model = hi.fit(late, **STEPPED).model
    assert model.mu.tolist() == hi.fit(late.replace(origin=None), **STEPPED).model.mu.tolist()


@pytest.mark.parametrize("options", [{}, {"penalty": "lasso"}, {"kernel": "multiscale"}])
def test_the_cuts_that_the_package_makes_itself_draw_no_warning(options):
    trials = bursting().trials(range(0, 100, 50), range(50, 101, 50))
    with warnings.catch_warnings(record=True, action="always") as caught:
        report.analyse(trials, baseline=[0, 2], **options).diagnosis.table()
    assert [w for w in caught if "origin" in str(w.message)] == []


@pytest.mark.parametrize("replace", [dataclasses.replace, hi.Events.replace])
def test_an_earlier_start_takes_the_origin_with_it(replace):
    moved = replace(bursting(), start=-1.0)
    assert (moved.start, moved.origin) == (-1, -1)
