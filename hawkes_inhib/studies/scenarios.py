"""The parameters of the paper's simulations."""

import numpy as np

from ..model import Hawkes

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
