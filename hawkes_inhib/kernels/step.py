"""The step that maximises g'step - step'H step / 2 - lasso'|theta + step|, with mu >= floor."""

import numpy as np

from .compile import kernel
from .linear import solve_in_place
from .row import Array

MAX_SWEEPS = 500


@kernel
def smooth_step(h: Array, g: Array, lowest: float, step: Array) -> bool:
    """Without a lasso. `lowest` bounds `step[0]`. Overwrites `h`; False if it is singular."""
    sides = np.zeros((2, len(g)))
    for j in range(len(g)):
        sides[0, j] = g[j]
    sides[1, 0] = 1.0
    if not solve_in_place(h, sides):
        return False
    multiplier = max(lowest - sides[0, 0], 0.0) / sides[1, 0]
    for j in range(len(g)):
        step[j] = sides[0, j] + multiplier * sides[1, j]
    return True


@kernel
def lasso_step(h: Array, g: Array, lowest: float, theta: Array, lasso: Array, step: Array) -> None:
    """By coordinate ascent, which gives exact zeros.

    Every source is correlated with the baseline, which would slow the ascent. So mu is first
    solved out, and held at its floor in a second round only if it ends up below.
    """
    p = len(g)
    reduced, slope = np.empty((p, p)), np.empty(p)
    for i in range(p):
        share = h[i, 0] / h[0, 0]
        step[i], slope[i] = 0.0, g[i] - share * g[0]
        for j in range(p):
            reduced[i, j] = h[i, j] - share * h[0, j]
    _ascend(reduced, slope, theta, lasso, step)
    free = g[0]
    for j in range(1, p):
        free -= h[0, j] * step[j]
    step[0] = max(free / h[0, 0], lowest)
    if step[0] == lowest:
        for i in range(p):
            slope[i] = g[i]
            for j in range(p):
                slope[i] -= h[i, j] * step[j]
        _ascend(h, slope, theta, lasso, step)


@kernel
def _ascend(h: Array, slope: Array, theta: Array, lasso: Array, step: Array) -> None:
    total = 0.0
    for _ in range(MAX_SWEEPS):
        moved = 0.0
        for j in range(1, len(step)):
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
