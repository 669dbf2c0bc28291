"""The step s that maximises the quadratic model g's - s'Hs / 2 - lasso'|theta + s|.

The first coordinates are the baseline's pieces, which must stay above a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compile import helper, inline_source, kernel
from ..linear import solve_in_place
from ..row import Array
from .objective import Objective, is_runaway

MAX_ROUNDS = 20  # Of guessing which baselines lie on their bound. Two are nearly always enough.
MAX_SWEEPS, SLOW_SWEEPS = 300, 60


class Step(NamedTuple):
    """A proposed change of theta."""

    direction: Array
    slope: float  # Of the objective along it: the Newton decrement, squared. NaN for no step.
    length: float  # Squared, in the metric of the damping.


@helper
def newton_step(
    objective: Objective, theta: Array, gradient: Array, hessian: Array, damping: float
) -> Step:
    """The step from the log-likelihood's `gradient` and information, with Levenberg's `damping`."""
    p = len(theta)
    pieces = objective.pieces
    g = np.empty(p)
    diagonal = np.empty(p)
    metric = objective.metric.copy()
    for j in range(p):
        # A runaway is measured relative to itself, or the least damping would freeze it. With a
        # ridge, that would inflate the damping, and weak ridge fits would take thrice as long.
        if is_runaway(objective, j, theta[j]):
            metric[j] *= (objective.rate / theta[j]) ** 2
        g[j] = gradient[j] - objective.ridge[j] * theta[j]
        diagonal[j] = hessian[j, j] + objective.ridge[j] + damping * metric[j]

    s = np.zeros(p)
    held = np.zeros(pieces)  # 1 for a baseline that is held on its bound.
    for b in range(pieces):
        held[b] = theta[b] <= objective.mu_min
    for _ in range(MAX_ROUNDS):
        for b in range(pieces):
            s[b] = objective.mu_min - theta[b] if held[b] else g[b] / diagonal[b]
        reduced, side = _without_baselines(hessian, diagonal, g, s, held)
        if not _solve_jumps(reduced, side, theta[pieces:], objective.lasso[pieces:], s[pieces:]):
            return Step(s, math.nan, math.nan)
        changed = False
        for b in range(pieces):
            free = g[b]
            for j in range(pieces, p):
                free -= hessian[b, j] * s[j]
            free /= diagonal[b]
            too_low = theta[b] + free < objective.mu_min
            s[b] = objective.mu_min - theta[b] if too_low else free
            changed |= too_low != (held[b] > 0)
            held[b] = too_low
        if not changed:
            break

    slope = length = 0.0
    for j in range(p):
        slope += g[j] * s[j] - objective.lasso[j] * (abs(theta[j] + s[j]) - abs(theta[j]))
        length += metric[j] * s[j] ** 2
    return Step(s, slope, length)


@kernel
def undamped_step(objective: Objective, theta: Array, gradient: Array, hessian: Array) -> Array:
    """One plain step, for callers in Python."""
    return newton_step(objective, theta, gradient, hessian, 0.0).direction


@inline_source
def _without_baselines(
    hessian: Array, diagonal: Array, g: Array, s: Array, held: Array
) -> tuple[Array, Array]:
    """The model for the jumps alone (a Schur complement), which is simple as no two pieces overlap.

    `s` holds the step that each baseline would take if the jumps stayed as they are.
    """
    pieces = len(held)
    m = len(g) - pieces
    reduced = np.empty((m, m))
    side = np.empty(m)
    for i in range(m):
        row = hessian[pieces + i, pieces:]
        for j in range(m):
            reduced[i, j] = row[j]
        reduced[i, i] = diagonal[pieces + i]
        side[i] = g[pieces + i]
        for b in range(pieces):
            cross = hessian[b, pieces:]
            side[i] -= cross[i] * s[b]
            if not held[b]:
                share = cross[i] / diagonal[b]
                for j in range(m):
                    reduced[i, j] -= share * cross[j]
    return reduced, side


@inline_source
def _solve_jumps(h: Array, g: Array, theta: Array, lasso: Array, s: Array) -> bool:
    """Write the step to `s`: by Cholesky, or under a lasso by coordinate ascent. Spoils h, g."""
    smooth = True
    for j in range(len(s)):
        s[j] = 0.0
        smooth &= lasso[j] == 0
    if smooth:
        if len(s) and not solve_in_place(h, g):
            return False
        for j in range(len(s)):
            s[j] = g[j]
        return True

    total = 0.0
    for sweep in range(MAX_SWEEPS):
        if sweep >= SLOW_SWEEPS and sweep % 2 == 0:
            _step_on_support(h, g, theta, lasso, s)
        gained = 0.0
        for j in range(len(s)):
            if h[j, j] <= 0:
                continue
            pull = (theta[j] + s[j]) * h[j, j] + g[j]
            excess = abs(pull) - lasso[j]
            best = math.copysign(excess, pull) / h[j, j] if excess > 0 else 0.0
            change = best - theta[j] - s[j]
            if change != 0:
                s[j] = best - theta[j]
                gained += h[j, j] * change**2
                for i in range(len(g)):
                    g[i] -= h[j, i] * change
        total += gained
        if gained <= 1e-7 * total:
            break
    return True


@inline_source
def _step_on_support(h: Array, g: Array, theta: Array, lasso: Array, s: Array) -> None:
    """Solve for the non-zero jumps with their signs held, and go until the first of them is 0.

    Neighbouring decays are so alike that, under a weak lasso, coordinate ascent alone crawls.
    """
    support = np.zeros(len(s), dtype=np.uint32)
    m = 0
    for j in range(len(s)):
        if theta[j] + s[j] != 0:
            support[m] = j
            m += 1
    matrix = np.empty((m, m))
    move = np.empty(m)
    for a in range(m):
        j = support[a]
        move[a] = g[j] - math.copysign(lasso[j], theta[j] + s[j])
        for b in range(m):
            matrix[a, b] = h[j, support[b]]
    if m == 0 or not solve_in_place(matrix, move):
        return
    t = 1.0
    for a in range(m):
        to_zero = -(theta[support[a]] + s[support[a]]) / move[a]
        if 0 < to_zero < t:
            t = to_zero
    for a in range(m):
        s[support[a]] += t * move[a]
        for i in range(len(g)):
            g[i] -= h[support[a], i] * t * move[a]
