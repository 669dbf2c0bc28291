"""The design behind each notebook's published results, and what its parameters may be."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from .._util import checks
from .turtle import KEPT, ODD_NEURON

SIMULATED = {"replications": 25, "n_events": 5000}
MODEL = {"mu": None, "alpha": None, "beta": None}  # None stands for the paper's value.
SELECTION = {"epsilons": [0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4], "level": 0.05}
TURTLE = {"neurons": KEPT, "resamples": 20, "network": 60}
OTHERS = {"other_recordings": True}
# These repeat the notebooks' defaults, as a reader who edits a default must still be told that
# the run is not the published one. A test keeps the two in step.
PUBLISHED: dict[str, dict[str, Any]] = {
    "00_method": {"replications": 25, "end": 300},
    "00_tour": {"n_events": 5000},
    "01_model": {**SIMULATED, "mu": None, "alpha": None, "decays": None, "scenario": 3},
    "02_identifiability": {**SIMULATED, **MODEL, "d": 4},
    "03_two_dimensions": {**SIMULATED, **MODEL, **SELECTION},
    "04_ten_dimensions": {**SIMULATED, **MODEL, **SELECTION, "d": None, "grid_replications": 1},
    "05_misspecification": {**SIMULATED, **MODEL, "gamma": [2, 4, 6, 8], "short_events": 200},
    "06_one_recording": {**SIMULATED, "batches": 8},
    "07_neurons_audit": {
        **TURTLE,
        "penalty": "ridge",
        "strength": 0.1,
        "thresholds": [0.4, 0.6, 0.9],
        "side_studies": True,
    },
    "08_neurons_lasso": {**TURTLE, **OTHERS, "penalty": "lasso"},
    "10_synapses": {**OTHERS, "recorded": 30, "seconds": 1200, "neurons": KEPT},
    "11_multiscale": {**OTHERS, "long_events": 50_000, "replications": 25, "neurons": KEPT},
    "12_earthquakes": {**OTHERS, "first_year": 2009, "futures": 1000},
    "13_covariates": {"n_lags": 15, "n_bumps": 24, "cells": 31},
}
FREE = (
    "seed",
    "side_studies",
    "with_nemos",
)  # These leave the design as it is, unless it lists them.


def changes(notebook: str, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that take a run away from the notebook's published design."""
    published = PUBLISHED.get(notebook, {})
    return {
        name: value
        for name, value in parameters.items()
        if name in published and not np.array_equal(np.array(value, object), published[name])
    }


def check(notebook: str, parameters: Mapping[str, Any]) -> None:
    """Raise a ValueError that names the first bad parameter. `scenarios` checks the models."""
    if notebook not in PUBLISHED:
        return
    unchecked = {"seed": parameters.get("seed", 0)} | changes(notebook, parameters)
    for name, value in unchecked.items():
        if isinstance(value, str) and name != "penalty":
            raise ValueError(f"{name} must not be text; got {value!r}")
        if name in RULES:
            RULES[name](name, value)


def _whole(name: str, value: Any, least: int, most: float = np.inf) -> None:
    if checks.count(name, value, least) > most:
        raise ValueError(f"{name} must be from {least} to {most}; got {value!r}")


def _shares(name: str, values: Any) -> None:
    shares = checks.floats(name, values)
    if shares.ndim != 1 or not shares.size or not np.all((shares >= 0) & (shares < 1)):
        raise ValueError(f"{name} must be a list of numbers in [0, 1); got {values!r}")


def _penalty(name: str, value: Any) -> None:
    if value not in ("ridge", "lasso"):
        raise ValueError(f'{name} must be "ridge" or "lasso"; got {value!r}')


RULES: dict[str, Callable[[str, Any], Any]] = {
    **dict.fromkeys(["seed", "grid_replications"], partial(_whole, least=0)),
    **dict.fromkeys(
        ["n_events", "short_events", "batches", "d", "n_lags"], partial(_whole, least=1)
    ),
    **dict.fromkeys(["replications", "resamples", "network", "recorded"], partial(_whole, least=2)),
    **dict.fromkeys(["long_events", "futures"], partial(_whole, least=10)),
    **dict.fromkeys(["end", "seconds", "strength"], checks.positive_number),
    **dict.fromkeys(["epsilons", "thresholds"], _shares),
    **dict.fromkeys(["n_bumps", "cells"], partial(_whole, least=4)),
    "level": checks.share,
    "penalty": _penalty,
    "scenario": partial(_whole, least=1, most=3),
    "neurons": partial(_whole, least=ODD_NEURON + 1, most=KEPT),
    "first_year": partial(_whole, least=2008, most=2015),
}
