"""Simulation of kernels that we do not fit: a decay for each pair of processes, and power laws."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats
from ..events import Events
from .simulation import MAX_EVENTS, Seed, Simulator


def simulate_exponential(
    mu: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    *,
    end: float | None = None,
    n_events: int | None = None,
    seed: Seed = None,
    max_events: int = MAX_EVENTS,
) -> Events:
    """Simulate h_ij(t) = alpha_ij exp(-beta_ij t), with a full matrix of decays.

    The keywords are as in `Hawkes.simulate`.
    """
    mu, alpha, beta = _checked(mu, alpha, beta)
    return _simulator(mu, alpha[None], beta[None]).simulate(end, n_events, seed, max_events)


def simulate_power_law(
    mu: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    gamma: float,
    *,
    end: float | None = None,
    n_events: int | None = None,
    seed: Seed = None,
    max_events: int = MAX_EVENTS,
) -> Events:
    """Simulate h_ij(t) = alpha_ij beta_ij / (1 + beta_ij t)^(1 + gamma).

    The keywords are as in `Hawkes.simulate`. The time is linear in the number of events.
    """
    mu, alpha, beta = _checked(mu, alpha, beta)
    weights, rates = power_law_mixture(checks.positive_number("gamma", gamma))
    jumps = np.multiply.outer(weights, alpha * beta)
    decays = np.multiply.outer(rates, beta)
    return _simulator(mu, jumps, decays).simulate(end, n_events, seed, max_events)


def power_law_mixture(gamma: float) -> tuple[Floats, Floats]:
    """Weights w and rates u such that sum(w exp(-u t)) is (1 + t)^-(1 + gamma), within 1e-12.

    The power law is the Laplace transform of a Gamma(1 + gamma) density. This is the trapezoid
    rule for that integral in log u, where it converges geometrically.
    """
    shape = 1 + gamma
    spacing = min(0.2, 0.5 / math.sqrt(shape))
    logs = math.log(shape) + np.arange(-40, 4, spacing)
    weights = spacing * np.exp(shape * logs - np.exp(logs) - math.lgamma(shape))
    kept = weights > 1e-15 * np.minimum(np.exp(logs), 1)  # Negligible in height and in area.
    return weights[kept], np.exp(logs[kept])


def _checked(mu: ArrayLike, alpha: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats, Floats]:
    mu, alpha = checks.baselines_and_jumps(mu, alpha)
    beta = checks.positive("beta", beta)
    if beta.shape != alpha.shape:
        raise ValueError(f"beta must have the shape of alpha, {alpha.shape}; got {beta.shape}")
    return mu, alpha, beta


def _simulator(mu: Floats, jumps: Floats, decays: Floats) -> Simulator:
    """Give each term [m, i, j] of each kernel a component of its own, which only j moves."""
    d = len(mu)
    by_source = np.einsum("mij,jk->kmji", jumps, np.eye(d)).reshape(d, -1)
    return Simulator(mu, by_source, decays.transpose(0, 2, 1).ravel())
