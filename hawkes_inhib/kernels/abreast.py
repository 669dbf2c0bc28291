"""The paper's log-likelihood and its whole gradient, for four rows abreast.

The mathematics is that of `scan`. Every table has a column for each row, and a chunk of steps is
taken forwards and then backwards, as in `sweep`. A fit cannot use this: its rows part ways.
"""

import math

import numpy as np

from .compile import inlined, kernel
from .exp import SHORT, TINY, decay_if
from .lanes import WIDTH, filled, if_positive, least, load, most, store
from .row import Array, Index

CHUNK = 512
RUN = 16  # Restarts under one logarithm. Each is less than 1e17 times as deep as mu.
# Rows of `sums`. The last two make the derivative in beta, and DRIFT carries it between chunks.
STATE, SCRATCH, PAUSED, EXCITED, LOGS, PRODUCT, INVERSES, DRIFT, UNDECAYED, CARRIED = range(10)


@kernel
def abreast(
    gaps: Array, marks: Index, own: tuple[Index, ...], duration: float,
    theta: Array, beta: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """Return the log-likelihoods, and their derivatives in theta and in beta."""
    mu, jumps = theta[0], theta.copy()
    gradient, counts, fresh = np.zeros_like(theta), np.zeros_like(theta), np.zeros_like(theta)
    shape, sums = (CHUNK, WIDTH), np.zeros((CARRIED + 1, WIDTH))
    keep, area, state = np.empty(shape), np.empty(shape), np.empty(shape)
    seen = np.zeros(WIDTH, dtype=np.int64)
    jumps[0], sums[PRODUCT] = 0.0, 1.0
    for begin in range(0, len(gaps), CHUNK):
        part = slice(begin, begin + CHUNK)
        if _forward(gaps[part], marks[part], mu, beta, jumps, keep, area, state, sums):
            _pause(gaps[part], mu, beta, area, state, sums)
        for i in range(WIDTH):
            seen[i] += _events(i, own[i][seen[i] :], begin, mu[i], keep, area, state, sums)
        _backward(gaps[part], marks[part], keep, area, state, counts, fresh, gradient, sums)
    values, d_beta = np.empty(WIDTH), np.empty(WIDTH)
    for i in range(WIDTH):
        active = duration - sums[PAUSED, i]
        compensator = mu[i] * active + sums[EXCITED, i]
        values[i] = sums[LOGS, i] + math.log(sums[PRODUCT, i]) - compensator
        gradient[0, i] = sums[INVERSES, i] - active
        undecayed = mu[i] * duration + sums[UNDECAYED, i]
        d_beta[i] = (compensator - undecayed) / beta[i] - sums[CARRIED, i]
    return values, gradient, d_beta


@kernel
def _forward(
    gaps: Array, marks: Index, mu: Array, decays: Array, jumps: Array,
    keep: Array, area: Array, state: Array, sums: Array,
) -> bool:  # fmt: skip
    """Fill `keep`, `area` and `state`, and sum as if no step paused. Return whether any does."""
    beta, longest = load(decays, 0), SHORT / decays.max()
    s, floor, reach = load(sums, STATE), -1.0 * load(mu, 0), 1.0 / beta
    lowest, excited, undecayed = s, load(sums, EXCITED), load(sums, UNDECAYED)
    for c in range(len(marks)):
        kept, lost = decay_if(gaps[c] > longest, beta * gaps[c])
        kept = kept if marks[c] else filled(0.0)  # A trial's end.
        store(keep, c, kept)
        store(area, c, lost * reach)
        store(state, c, s)
        lowest = least(lowest, s)
        excited += most(s, floor) * (lost * reach)
        undecayed += most(s, floor) * gaps[c]
        s = s * kept + load(jumps, marks[c])
    store(sums, STATE, s)
    store(sums, SCRATCH, lowest - floor)
    store(sums, EXCITED, excited)
    store(sums, UNDECAYED, undecayed)
    return bool(sums[SCRATCH].min() < 0)


@kernel
def _pause(gaps: Array, mu: Array, decays: Array, area: Array, state: Array, sums: Array) -> None:
    """Take the time that lambda* is negative out of `area` and the sums."""
    floor, reach = -1.0 * load(mu, 0), 1.0 / load(decays, 0)
    for first in range(0, len(gaps), RUN):
        paused, excited, depths = load(sums, PAUSED), load(sums, EXCITED), filled(1.0)
        for c in range(first, min(first + RUN, len(gaps))):
            s = load(state, c)
            depth = most(s * (1.0 / floor), 1.0)
            weight = most(load(area, c) - (reach - reach / depth), 0.0)
            excited += s * weight - most(s, floor) * load(area, c)
            paused += gaps[c] - if_positive(weight, gaps[c])
            depths *= most(if_positive(weight, depth), 1.0)
            store(area, c, weight)
        store(sums, PAUSED, paused)
        store(sums, EXCITED, excited)
        store(sums, SCRATCH, depths)
        for i in range(WIDTH):
            sums[PAUSED, i] += math.log(sums[SCRATCH, i]) / decays[i]


@inlined
def _events(
    i: int, own: Index, begin: int, mu: float, keep: Array, area: Array, state: Array, sums: Array
) -> int:
    """Count row i's events in this chunk, each as a point of negative area."""
    q, product, inverses = 0, sums[PRODUCT, i], sums[INVERSES, i]
    while q < len(own) and own[q] < begin + CHUNK:
        c = np.uint64(own[q] - begin)
        intensity = mu + state[c, i] * keep[c, i]
        area[c, i] -= keep[c, i] * (1 / intensity)
        product, inverses, q = product * max(intensity, 0.0), inverses + 1 / intensity, q + 1
        if not 1e-100 < product < 1e100:
            sums[LOGS, i] += math.log(product) if product > 0 else -math.inf
            product = 1.0
    sums[PRODUCT, i], sums[INVERSES, i] = product, inverses
    return q


@kernel
def _backward(
    gaps: Array, marks: Index, keep: Array, area: Array, state: Array,
    counts: Array, fresh: Array, gradient: Array, sums: Array,
) -> None:  # fmt: skip
    """An event of the chunk takes the adjoint at its time. Earlier ones act by their `counts`."""
    carried, zero = load(sums, CARRIED), filled(0.0)
    adjoint, drift, left = zero, zero, filled(1.0)
    for back in range(len(marks)):
        c = np.uint64(len(marks) - 1 - back)
        mark, kept, moment = marks[c], load(keep, c), load(state, c) * gaps[c]
        store(gradient, mark, load(gradient, mark) + adjoint)
        store(fresh, mark, load(fresh, mark) + left)
        adjoint, left = adjoint * kept - load(area, c), left * kept + TINY
        carried += moment * adjoint
        drift += moment * left
    store(sums, CARRIED, carried + load(sums, DRIFT) * adjoint)
    store(sums, DRIFT, load(sums, DRIFT) * left + drift)
    for j in range(len(counts)):
        store(gradient, j, load(gradient, j) + load(counts, j) * adjoint)
        store(counts, j, load(counts, j) * left + load(fresh, j) + TINY)
        store(fresh, j, zero)
