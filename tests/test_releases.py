"""What was written or saved with an earlier release still works."""

import json
import pickle
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from fixtures.release_0_2.make import DAILY, answers

import hawkes_inhib as hi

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
