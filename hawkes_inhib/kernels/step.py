"""The step that maximises g'step - step'H step / 2 - lasso'|theta + step|.

The first coordinates are baselines, whose steps may be no less than `lowest`.
"""

import numpy as np

from .compile import kernel
from .linear import solve_in_place
from .row import Array

MAX_SWEEPS = 500


@kernel
def smooth_step(h: Array, g: Array, lowest: Array, step: Array) -> bool:
    """Without a lasso. Overwrites `h`; False if it is singular."""
    sides, multipliers = np.zeros((1 + len(lowest), len(g))), np.zeros(len(lowest))
    for j in range(len(g)):
        sides[0, j] = g[j]
    for b in range(len(lowest)):
        sides[1 + b, b] = 1.0
    if not solve_in_place(h, sides):
        return False
    for j in range(len(g)):
        step[j] = sides[0, j]
    for _ in range(1 + 20 * (len(lowest) - 1)):  # Each bound in turn pushes just hard enough.
        for b in range(len(lowest)):
            push = max((lowest[b] - step[b]) / sides[1 + b, b], -multipliers[b])
            multipliers[b] += push
            for j in range(len(g) * (push != 0)):
                step[j] += push * sides[1 + b, j]
    return True


@kernel
def lasso_step(h: Array, g: Array, lowest: Array, theta: Array, lasso: Array, step: Array) -> None:
    """By coordinate ascent, which gives exact zeros.

    Every source is correlated with the baselines, which would slow the ascent. So they are solved
    out first, which is simple as no two overlap. One that ends too low is held in the next round.
    """
    p, pieces = len(g), len(lowest)
    reduced, slope, held = np.empty((p, p)), np.zeros(p), np.zeros(pieces, dtype=np.bool_)
    for j in range(p):
        step[j] = 0.0
    for _ in range(pieces + 1):
        for i in range(pieces, p):
            slope[i] = g[i]
            for j in range(p):
                reduced[i, j] = h[i, j]
            for b in range(pieces):
                share = 0.0 if held[b] else h[i, b] / h[b, b]
                slope[i] -= h[i, b] * lowest[b] if held[b] else share * g[b]
                for j in range(p):
                    reduced[i, j] -= share * h[b, j]
            for j in range(pieces, p):
                slope[i] -= reduced[i, j] * step[j]
        _ascend(reduced, slope, theta, lasso, pieces, step)
        again = False
        for b in range(pieces):
            free = g[b]
            for j in range(pieces, p):
                free -= h[b, j] * step[j]
            again |= not held[b] and free / h[b, b] < lowest[b]
            held[b] |= free / h[b, b] < lowest[b]
            step[b] = lowest[b] if held[b] else free / h[b, b]
        if not again:
            return


@kernel
def _ascend(h: Array, slope: Array, theta: Array, lasso: Array, first: int, step: Array) -> None:
    total = 0.0
    for _ in range(MAX_SWEEPS):
        moved = 0.0
        for j in range(first, len(step)):
            if h[j, j] <= 0:
                continue
            target = (theta[j] + step[j]) * h[j, j] + slope[j]
            shrunk = np.sign(target) * max(abs(target) - lasso[j], 0.0) / h[j, j]
            change = shrunk - theta[j] - step[j]
            if change != 0:
                step[j] = shrunk - theta[j]
                moved += h[j, j] * change**2
                for i in range(len(slope)):
                    slope[i] -= h[j, i] * change
        total += moved
        if moved <= 1e-6 * total:
            return
