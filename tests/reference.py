"""Slow versions of the fast routines, straight from the definitions."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import hawkes_inhib as hi


def underlying(model, events, i, t):
    past = events.times < t
    fading = np.exp(-model.beta[i] * (t - events.times[past]))
    return model.mu[i] + model.alpha[i, events.marks[past]] @ fading


def compensator(model, events, i, t):
    """Quadrature between events, cut at the zeros that a root finder locates."""

    def level(u):
        return underlying(model, events, i, u)

    total = 0.0
    for a, b in pairwise(np.unique([events.start, *events.times[events.times < t], t])):
        just_after = np.nextafter(a, b)
        if level(b) > 0:
            restart = brentq(level, just_after, b, xtol=1e-14) if level(just_after) < 0 else a
            total += quad(level, restart, b, epsabs=1e-13, epsrel=1e-12)[0]
    return total


def log_likelihood(model, events):
    logs = [
        np.log(underlying(model, events, i, t))
        for t, i in zip(events.times, events.marks, strict=True)
    ]
    return sum(logs) - sum(compensator(model, events, i, events.end) for i in range(model.d))


def random_case(seed, n=60):
    """A strongly inhibited model, and events with ties to which it gives a finite likelihood."""
    rng = np.random.default_rng(seed)
    d = rng.integers(1, 5)
    alpha = rng.uniform(-5, 2, (d, d))
    alpha[0, 0] = -6
    model = hi.Hawkes(rng.uniform(0.5, 2, d), alpha, rng.uniform(2, 6, d))
    drawn = model.simulate(n_events=n, seed=rng)
    tied = rng.choice(n, n // 5, replace=False)
    events = hi.Events(
        np.append(drawn.times, drawn.times[tied]),
        np.append(drawn.marks, rng.integers(d, size=len(tied))),
        drawn.end + rng.random(),
        start=0,
        labels=range(d),
    )
    while True:
        pairs = zip(events.times, events.marks, strict=True)
        kept = np.array([underlying(model, events, i, t) > 0.01 for t, i in pairs])
        if kept.all():
            return model, events
        events = hi.Events(
            events.times[kept], events.marks[kept], events.end, start=0, labels=range(d)
        )


def flatten(model):
    return np.concatenate([model.mu, model.alpha.ravel(), model.beta])


def unflatten(x, d):
    return hi.Hawkes(x[:d], x[d:-d].reshape(d, d), x[-d:])


def general_underlying(model, events, i, t):
    """For any model. `t` is a vector, and an event at a time does not yet act then."""
    ago = np.subtract.outer(t, events.times)
    fading = np.exp(-np.multiply.outer(model.decays[:, i], np.maximum(ago, 0))) * (ago > 0)
    clock = t if model.pieces.period else t - events.origin
    return model.baseline(clock)[:, i] + np.einsum(
        "ktn,kn->t", fading, model.jumps[:, i, events.marks]
    )


def general_intensity(model, events, i, t):
    level, c = general_underlying(model, events, i, np.atleast_1d(t)), model.softness[i]
    return np.where(level > c, level, c * np.exp(np.minimum(level / c, 1) - 1) if c else 0)


def general_compensator(model, events, i, t):
    """Gauss's rule on fine panels, cut at events, edges and crossings. Also counts crossings."""

    def above(u):
        return general_underlying(model, events, i, np.atleast_1d(u)) - model.softness[i]

    nodes, weights = np.polynomial.legendre.leggauss(10)
    switches = model.pieces.switches(events.start, t)[0]
    total, most = 0.0, 0
    for a, b in pairwise(np.unique([*switches, *events.times[events.times < t], t])):
        grid = a + (b - a) * np.linspace(1e-6, 1 - 1e-12, 150) ** 2
        changes = np.flatnonzero(np.diff(above(grid) > 0))
        roots = [brentq(lambda u: above(u)[0], *grid[k : k + 2], xtol=1e-15) for k in changes]
        cuts, most = np.sort([a, *grid[1:-1], *roots, b]), max(most, len(roots))
        points = cuts[:-1, None] + np.outer(np.diff(cuts), (nodes + 1) / 2)
        values = general_intensity(model, events, i, points.ravel()).reshape(points.shape)
        total += np.diff(cuts) @ values @ weights / 2
    return total, most
