"""The parameters of the paper's simulations, and those of a reader who changes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._util import checks
from .._util.checks import Floats
from ..model import Hawkes

PowerLaw = tuple[Floats, Floats, Floats, float]  # mu, alpha, beta and gamma.

# Section 3.1: mu, alpha and a full matrix of decays.
EXAMPLE = (
    np.array([0.5, 1.0]),
    np.array([[-1.9, 3.0], [0.9, -0.7]]),
    np.array([[2.0, 20.0], [3.0, 2.0]]),
)

COUNTER_EXAMPLE = Hawkes([1e5, 0.1], [[1.0, 1.0], [-1e6, -1e6]], [1.0, 1e-5])

BIVARIATE = {
    "Scenario 1": Hawkes([0.5, 1.0], [[-1.9, 3.0], [1.2, 1.5]], [5.0, 8.0]),
    "Scenario 2": Hawkes([0.7, 1.0], [[0.2, 0.0], [-0.6, 1.2]], [3.0, 2.0]),
    "Scenario 3": Hawkes([1.2, 1.0], [[-1.0, 0.1], [0.0, -0.8]], [0.3, 0.5]),
}

# The paper shows these only as a picture; the values are those of the authors' repository.
TEN = Hawkes(
    mu=[1.0, 1.3, 1.2, 0.8, 0.5, 0.3, 1.1, 1.0, 0.3, 1.5],
    alpha=[
        [0.5, 0, 0.2, -0.8, 0.5, 0.7, 0, 0, 0, 0],
        [1.0, -0.1, -0.2, 0, 0.2, 0, 0, 0, 0, 0],
        [0.2, -0.9, 0.7, 0.1, -0.1, 0.3, 0, 0, 0, 0],
        [-0.4, 0, 1.2, -0.8, 0.2, 0.2, 0, 0, 0, 0],
        [1.2, 0.3, 0, 0, 0.7, 0, 0, 0, 0, 0],
        [0, -0.1, 1.0, -0.8, 0.1, 0.2, 0, 0, 0, 0],
        [0, 0, 0, 0, 0, 0.5, -0.1, -0.2, -0.1, 0],
        [0, 0, 0, 0, 0, 0, 0, 0.5, 0.5, 0],
        [0, 0, 0, 0, 0, 0.3, 0.3, 0.5, -0.1, 0],
        [0, 0, 0, 0, 0, 0, 0, 0, 0.4, 0.6],
    ],
    beta=[6.0, 3.0, 2.2, 3.6, 6.0, 1.4, 2.4, 2.0, 1.6, 2.4],
)

# Power-law kernels: mu and alpha, then each scenario's beta and gamma.
POWER_LAW_MU, POWER_LAW_ALPHA = np.ones(2), np.array([[0.1, 1.5], [1.0, -0.5]])
POWER_LAWS = {
    **{f"gamma = {g}": (np.array([[1.0, 1.1], [1.2, 1.0]]), float(g)) for g in (2, 4, 6, 8)},
    "beta": (np.array([[1.0, 2.0], [0.1, 1.0]]), 4.0),
}


def sparse_network(d: int, seed: int, inputs: int = 5) -> Hawkes:
    """A network on the turtle's scale: a few spikes a second, and decays of 10 to 40 per second.

    Each neuron acts on itself and hears `inputs` others; 40% of these effects inhibit.
    """
    rng = np.random.default_rng(seed)
    weights = np.zeros((d, d))
    inputs = min(inputs, d - 1)
    for i in range(d):
        sources = [i, *rng.choice(np.delete(np.arange(d), i), inputs, replace=False)]
        signs = np.where(rng.random(inputs + 1) < 0.4, -1, 1)
        weights[i, sources] = signs * rng.uniform(0.08, 0.2, inputs + 1)
    beta = rng.uniform(10, 40, d)
    return Hawkes(rng.lognormal(1.4, 0.6, d), weights * beta[:, None], beta)


def changed(model: Hawkes, mu: Any = None, alpha: Any = None, beta: Any = None) -> Hawkes:
    """The model with those parameters that are given in place of its own. It must be stable."""
    new = Hawkes(_given(mu, model.mu), _given(alpha, model.alpha), _given(beta, model.beta))
    _require_stable(new.weights, "alpha / beta")
    return new


def bivariate(mu: Any = None, alpha: Any = None, beta: Any = None) -> dict[str, Hawkes]:
    """The three scenarios, each `changed`. With all three parameters given, they are one model."""
    n_given = sum(value is not None for value in (mu, alpha, beta))
    if n_given == 3:
        models = {"Your model": changed(BIVARIATE["Scenario 1"], mu, alpha, beta)}
    else:
        suffix = ", changed" if n_given else ""
        models = {name + suffix: changed(m, mu, alpha, beta) for name, m in BIVARIATE.items()}
    if any(model.d != 2 for model in models.values()):
        raise ValueError("mu must have 2 entries here; notebook 04 takes any number of processes")
    return models


def example(mu: Any = None, alpha: Any = None, decays: Any = None) -> tuple[Floats, Floats, Floats]:
    """The paper's first example, with those parameters that are given in place of its own."""
    mu, alpha = checks.baselines_and_jumps(_given(mu, EXAMPLE[0]), _given(alpha, EXAMPLE[1]))
    decays = _for_each_pair("decays", _given(decays, EXAMPLE[2]), len(mu))
    _require_stable(alpha / decays, "alpha / decays")
    return mu, alpha, decays


def power_laws(
    gamma: Any, mu: Any = None, alpha: Any = None, beta: Any = None
) -> dict[str, PowerLaw]:
    """A scenario for each `gamma`, then scenario "beta" if the rest of the model is the paper's."""
    gammas = checks.positive("gamma", gamma)
    if gammas.ndim > 1 or not gammas.size:
        raise ValueError(f"gamma must be a list of positive numbers; got {gamma!r}")
    is_papers = mu is None and alpha is None and beta is None
    mu, alpha = checks.baselines_and_jumps(_given(mu, POWER_LAW_MU), _given(alpha, POWER_LAW_ALPHA))
    beta = _for_each_pair("beta", _given(beta, POWER_LAWS["gamma = 2"][0]), len(mu))
    _require_stable(alpha / gammas.min(), f"alpha / gamma at gamma = {gammas.min():g}")
    laws = {f"gamma = {g:g}": (mu, alpha, beta, float(g)) for g in gammas.flat}
    if is_papers:
        laws["beta"] = (mu, alpha, *POWER_LAWS["beta"])
    return laws


def parameter_table(scenarios: Mapping[str, Hawkes | PowerLaw]) -> pd.DataFrame:
    """A row for each scenario, and a column for each parameter, with indices counted from 1."""
    rows: dict[str, dict[str, float]] = {}
    for scenario, model in scenarios.items():
        arrays = (model.mu, model.alpha, model.beta) if isinstance(model, Hawkes) else model
        separator = "" if len(arrays[0]) < 10 else "_"
        rows[scenario] = {
            f"{name}_{separator.join(str(k + 1) for k in index)}".rstrip("_"): value
            for name, array in zip(["mu", "alpha", "beta", "gamma"], arrays, strict=False)
            for index, value in np.ndenumerate(array)
        }
    return pd.DataFrame(rows).T.rename_axis("scenario")


def stability_radius(areas: Floats) -> float:
    """That of any model whose kernels have these signed areas, and each keep one sign."""
    return Hawkes(np.ones(len(areas)), areas, 1).stability_radius


def _given(value: Any, default: Floats) -> Any:
    return default if value is None else value


def _for_each_pair(name: str, value: Any, d: int) -> Floats:
    decays = checks.positive(name, value)
    if decays.shape not in [(), (d, d)]:
        raise ValueError(f"{name} must be one number or have shape ({d}, {d}); got {decays.shape}")
    return decays * np.ones((d, d))


def _require_stable(areas: Floats, formula: str) -> None:
    """The paper's condition. Without it, a simulation's events can pile up in a single burst."""
    radius = stability_radius(areas)
    if radius >= 1:
        raise ValueError(
            f"this model may explode: the positive part of {formula} has a spectral radius of "
            f"{radius:.3g}, and a stable model needs one below 1. Make the excitation weaker"
        )
