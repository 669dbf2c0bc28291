"""Simulation of kernels that we do not fit: a decay for each pair of processes, and power laws."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats
from ..events import Events
from .hawkes import Hawkes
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
    """Simulate exponential kernels with a decay for each pair of processes.

    The kernel from j to i is `alpha[i, j] exp(-beta[i, j] t)`, and the intensity is cut at 0. The
    simulation starts at time 0, with no earlier events.

    Parameters
    ----------
    mu : array_like of shape (d,)
        The positive baselines, in events per unit of time.
    alpha : array_like of shape (d, d)
        The jumps, of either sign. `alpha[i, j]` is the effect of j on i.
    beta : array_like of shape (d, d)
        The positive decay of each effect, per unit of time.
    end : float, optional
        The time at which to stop. Give exactly one of `end` and `n_events`.
    n_events : int, optional
        The number of new events, over all processes, after which to stop. The window then ends at
        the last of them.
    seed : int or numpy.random.Generator, optional
        The source of randomness. By default the result differs from call to call.
    max_events : int, default 5000000
        The most events that a simulation to `end` may have. It does not limit `n_events`.

    Returns
    -------
    Events
        The simulated recording, with processes labelled from 0.

    Raises
    ------
    ValueError
        If a simulation to `end` passes `max_events`, as it may when the model is explosive.

    Examples
    --------
    Process 1 is excited slowly by process 0, and inhibits itself briefly.

    >>> import hawkes_inhib as hi
    >>> alpha, beta = [[0, 0], [0.5, -5]], [[1, 1], [1, 20]]
    >>> events = hi.simulate_exponential([1, 1], alpha, beta, n_events=200, seed=0)
    >>> len(events), events.labels
    (200, (0, 1))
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
    """Simulate kernels that fade as a power of the lag.

    The kernel from j to i is `alpha[i, j] beta[i, j] / (1 + beta[i, j] t)^(1 + gamma)`, and the
    intensity is cut at 0. The simulation starts at time 0, with no earlier events. Its cost is
    linear in the number of events.

    Parameters
    ----------
    mu : array_like of shape (d,)
        The positive baselines, in events per unit of time.
    alpha : array_like of shape (d, d)
        The sizes of the effects, of either sign and with no unit. `alpha[i, j]` is for the effect
        of j on i, whose kernel has the area `alpha[i, j] / gamma`.
    beta : array_like of shape (d, d)
        The inverse of each kernel's time scale. It must be positive.
    gamma : float
        The positive exponent. The smaller it is, the longer the tail.
    end : float, optional
        The time at which to stop. Give exactly one of `end` and `n_events`.
    n_events : int, optional
        The number of new events, over all processes, after which to stop. The window then ends at
        the last of them.
    seed : int or numpy.random.Generator, optional
        The source of randomness. By default the result differs from call to call.
    max_events : int, default 5000000
        The most events that a simulation to `end` may have. It does not limit `n_events`.

    Returns
    -------
    Events
        The simulated recording, with processes labelled from 0.

    Raises
    ------
    ValueError
        If a simulation to `end` passes `max_events`, as it may when the model is explosive.

    Examples
    --------
    One process excites itself, with a kernel of area 0.5.

    >>> import hawkes_inhib as hi
    >>> events = hi.simulate_power_law([1], [[0.5]], [[2]], gamma=1, end=100, seed=0)
    >>> events.d, events.duration
    (1, 100.0)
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
    poisson = Hawkes(mu, np.zeros((d, d)), beta=1)  # It gives the baselines, and the cut at 0.
    return Simulator(poisson, by_source, decays.transpose(0, 2, 1).ravel(), None, None)
