"""Second-order sums over the decayed counts x_j(t), without storing them.

Both loops hold the counts as `x * scale`, so that a step costs O(1) instead of O(p).
"""

import math

import numpy as np

from .compile import inlined, kernel
from .linear import add_gram
from .row import Array, Row

BLOCK = 256  # Outer products added at a time.
TINY = 1e-100


@inlined
def _rescale(x: Array, scale: float) -> None:
    for j in range(len(x)):
        x[j] = x[j] * scale if x[j] * scale > TINY else 0.0


@inlined
def _put(block: Array, column: int, x: Array, scale: float, weight: float) -> None:
    block[0, column] = weight
    for j in range(1, len(x)):
        block[j, column] = max(x[j] * scale * weight, TINY)


@kernel
def information(row: Row, mu: float, beta: float, band: float, out: Array) -> None:
    """After a finite `forward`, write minus the Hessian in theta.

    With x = (1, decayed counts), it is the sum of x x' / lambda^2 over own events and of
    x x' / (beta mu) over restart times.

    A slow decay or a small mu makes restarts few and sharp, so the Hessian says little about the
    steps nearby. A positive `band` spreads them over all the time that |lambda*| is below it.
    """
    gaps, marks, own, _, _, keep, area, state, _, level = row
    p, padded = len(out), (len(out) + 3) // 4 * 4
    block, total = np.empty((padded, BLOCK + 8)), np.zeros((padded, padded))
    block[p:] = 0.0
    x, scale = np.zeros(p), 1.0
    gathered, enough = 0.0, row.duration / (mu + level.mean()) / p if band else 0.0
    used = q = 0
    due = own[0] if len(own) else len(marks)
    for k in range(len(marks)):
        s = state[k]
        if mu + s < band:
            if s * beta * area[k] < mu + s < 0:
                slope = beta * mu + 2 * band / gaps[k]
                _put(block, used, x, -mu / s * scale, 1 / math.sqrt(slope))
                used += 1
            elif mu + s > -band:
                gathered += gaps[k] / (2 * band)
                if gathered > enough:  # One sample stands for several neighbouring steps.
                    _put(block, used, x, scale, math.sqrt(gathered))
                    used, gathered = used + 1, 0.0
        scale *= keep[k]
        if k == due:
            first = q
            while due == k:
                q += 1
                due = own[q] if q < len(own) else len(marks)
            _put(block, used, x, scale, math.sqrt(q - first) / level[first])
            used += 1
        if used >= BLOCK:
            add_gram(block, used, total)
            used = 0
        if scale < TINY:
            _rescale(x, scale)
            x[marks[k]], scale = x[marks[k]] + 1, 1.0
        else:  # Kept apart, or the test compiles to a select that triples the loop's latency.
            x[marks[k]] += 1 / scale
    add_gram(block, used, total)
    for i in range(p):
        for j in range(i + 1):
            out[i, j] = out[j, i] = total[i, j]


@kernel
def spread(row: Row, p: int, beta: float) -> Array:
    """For each source, the root of the integral of (x_j - its mean)^2 over all trials."""
    x, first, second = np.zeros(p), np.zeros(p), np.zeros(p)
    begin = np.uint64(0)
    for end in row.ends:
        scale = 1.0
        for k in range(begin, np.uint64(end)):
            scale *= row.keep[k]
            j = row.marks[k]
            first[j] += 1
            second[j] += 2 * x[j] * scale + 1
            if scale < TINY:
                _rescale(x, scale)
                x[j], scale = x[j] + 1, 1.0
            else:
                x[j] += 1 / scale
        scale *= 1 - beta * row.area[end]
        for j in range(p):  # Take off what would have come after the trial's end.
            first[j] -= x[j] * scale
            second[j] -= (x[j] * scale) ** 2
            x[j] = 0.0
        begin = np.uint64(end + 1)
    for j in range(1, p):
        x[j] = math.sqrt(max(second[j] / (2 * beta) - (first[j] / beta) ** 2 / row.duration, 0.0))
    return x
