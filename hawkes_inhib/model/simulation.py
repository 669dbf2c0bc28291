"""Seeded simulation by thinning, for exponential and power-law kernels of either sign."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats, Label
from ..events import Events
from ..kernels.thinning import thin
from .pieces import CONSTANT, Pieces

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None
MAX_EVENTS = 5_000_000
LANES = 8
BATCH = 4096  # Candidates per compiled call, between which Ctrl-C is heard.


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

    The keywords are those of `Hawkes.simulate`.
    """
    mu, alpha, beta = _checked(mu, alpha, beta)
    return _simulate_pairs(mu, alpha[None], beta[None], end, n_events, seed, max_events)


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

    The keywords are those of `Hawkes.simulate`. The time is linear in the number of events.
    """
    mu, alpha, beta = _checked(mu, alpha, beta)
    weights, rates = power_law_mixture(checks.positive_number("gamma", gamma))
    jumps, decays = np.multiply.outer(weights, alpha * beta), np.multiply.outer(rates, beta)
    return _simulate_pairs(mu, jumps, decays, end, n_events, seed, max_events)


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


def simulate_components(
    mu: Floats,
    jumps: Floats,
    decays: Floats,
    end: float | None,
    n_events: int | None,
    seed: Seed,
    max_events: int,
    labels: Sequence[Label] | None = None,
    softness: Floats | float = 0.0,
    pieces: Pieces = CONSTANT,
) -> Events:
    """Run `kernels.thinning.thin` to the stopping point."""
    if (end is None) == (n_events is None):
        raise ValueError(f"give exactly one of end and n_events; got {end=}, {n_events=}")
    if n_events is None:
        horizon, limit = checks.positive_number("end", end), checks.count("max_events", max_events)
        room = limit + 1
    else:
        horizon, room = math.inf, checks.count("n_events", n_events)

    rng = checks.generator(seed)
    idle = -len(decays) % LANES  # Components that stay at 0, so that no loop has a scalar tail.
    levels, decays = np.array(mu, ndmin=2), np.pad(decays, (0, idle))
    floors = softness + np.zeros(levels.shape[1])
    jumps = np.ascontiguousarray(np.pad(jumps, [(0, 0), (0, idle)]))
    state, t, all_times, all_marks = np.zeros(len(decays)), 0.0, [], []
    for level, until in _stretches(levels, pieces):
        stop, batch = min(until, horizon), BATCH if until == math.inf else BATCH // 16
        while room and t <= stop:
            times, marks = np.empty(min(room, batch)), np.empty(min(room, batch), dtype=np.int64)
            waits, draws = rng.standard_exponential(batch), rng.random(batch)
            made, t = thin(level, floors, jumps, decays, state, t, stop, waits, draws, times, marks)
            all_times.append(times[:made].copy())
            all_marks.append(marks[:made].copy())
            room -= made
            if t == stop == math.inf:
                raise ValueError("the intensity is too small ever to give n_events; give end=")
        if not room or stop == horizon:
            break
        t = stop
    if n_events is None and not room:
        raise ValueError(
            f"the simulation passed the limit of max_events={limit:,} events by time {t:.6g} of "
            f"{horizon:g}. The model may be explosive (stability radius of 1 or more); if not, "
            "raise max_events"
        )
    names = checks.process_labels(labels, len(floors))
    return Events(np.concatenate(all_times), np.concatenate(all_marks), end, start=0, labels=names)


def _stretches(levels: Floats, pieces: Pieces) -> Iterator[tuple[Floats, float]]:
    """Each piece's baseline, and when it ends, from time 0 for ever."""
    period, origin = pieces.period or math.inf, 0.0
    for cycle in itertools.count(1):
        yield from zip(levels, origin + np.append(pieces.edges[1:], period), strict=True)
        origin = cycle * period


def _checked(mu: ArrayLike, alpha: ArrayLike, beta: ArrayLike) -> tuple[Floats, Floats, Floats]:
    mu, alpha = checks.baselines_and_jumps(mu, alpha)
    beta = checks.positive("beta", beta)
    if beta.shape != alpha.shape:
        raise ValueError(f"beta must have the shape of alpha, {alpha.shape}; got {beta.shape}")
    return mu, alpha, beta


def _simulate_pairs(
    mu: Floats,
    jumps: Floats,
    decays: Floats,
    end: float | None,
    n_events: int | None,
    seed: Seed,
    max_events: int,
) -> Events:
    """Give each term [m, i, j] of each kernel a component of its own, which only j moves."""
    d = len(mu)
    spread = np.einsum("mij,jk->kmji", jumps, np.eye(d)).reshape(d, -1)
    rates = decays.transpose(0, 2, 1).ravel()
    return simulate_components(mu, spread, rates, end, n_events, seed, max_events)
