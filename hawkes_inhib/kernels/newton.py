"""Maximise one row's penalised log-likelihood at a fixed decay, where it is concave."""

import math
from typing import NamedTuple

import numpy as np

from .compile import kernel
from .curvature import information
from .row import Array, Row
from .scan import Totals, backward, forward
from .step import lasso_step, smooth_step

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
LEAST_DAMPING = 1e-12


class Objective(NamedTuple):
    """The log-likelihood less `penalty`, over mu >= floor."""

    beta: float
    floor: float
    rate: float  # The receiver's mean rate. Poisson at this rate is always a feasible start.
    guard: float
    ridge: float
    lasso: float
    scale: Array
    counts: Array  # Of each source's events.


@kernel
def penalty(objective: Objective, theta: Array) -> float:
    """The sum of guard alpha^2 / 2 + ridge z^2 / 2 + lasso |z|, where z = scale alpha."""
    total = 0.0
    for j in range(1, len(theta)):
        z = abs(objective.scale[j] * theta[j])
        total += objective.guard * theta[j] ** 2 / 2
        total += objective.ridge * z**2 / 2 + objective.lasso * z
    return total


@kernel
def maximise(
    row: Row, objective: Objective, theta: Array, tolerance: float, rival: float
) -> tuple[float, bool]:
    """Damped proximal Newton on `theta`, in place. Return the value and whether it converged.

    It stops after a step that promised less than `tolerance`. A step that promises far too little
    to reach `rival` is the last too, and is taken unchecked: the result is then only a rough start.
    """
    beta, floor, rate, p = objective.beta, objective.floor, objective.rate, len(theta)
    ridge, lasso, metric = _weights(objective, len(row.own))
    gradient, step, trial = np.empty(p), np.empty(p), np.empty(p)
    curvature, h, levels = np.empty((p, p)), np.empty((p, p)), np.empty(len(row.level))
    value, totals = _feasible_start(row, objective, theta)
    band, damping, outdated = 0.0, LEAST_DAMPING, True
    for _ in range(MAX_ITERATIONS):
        backward(row, theta[0], beta, totals, gradient, False)
        if outdated:
            information(row, theta[0], beta, band, curvature)
        for i in range(p):
            gradient[i] -= ridge[i] * theta[i]
            for j in range(p):
                h[i, j] = curvature[i, j]
            h[i, i] += ridge[i] + damping * metric[i]
        if objective.lasso > 0:
            lasso_step(h, gradient, floor - theta[0], theta, lasso, step)
        elif not smooth_step(h, gradient, floor - theta[0], step):
            damping *= 100
            continue

        slope = length = 0.0
        for j in range(p):
            slope += gradient[j] * step[j] - lasso[j] * (abs(theta[j] + step[j]) - abs(theta[j]))
            length += metric[j] * step[j] ** 2
        promise = slope / 2 * (1 + damping)
        if promise < (rival - value) / 8:
            for j in range(p):
                theta[j] += step[j]
            return value + slope / 2, True
        settled = promise < tolerance

        for q in range(len(levels)):
            levels[q] = row.level[q]
        t, reached, kinked = 1.0, -math.inf, False
        for _ in range(MAX_BACKTRACKS):
            for j in range(p):
                trial[j] = theta[j] + t * step[j]
            trial[0] = max(trial[0], floor)
            reached, totals = _value(row, objective, trial)
            if reached >= value + 0.1 * t * slope or (settled and reached > -math.inf):
                break
            kinked = reached > -math.inf
            t *= _backtrack(levels, row.level, t * slope, reached - value)
        gained = reached - value
        if gained >= 0:
            value = reached
            for j in range(p):
                theta[j] = trial[j]
        if settled or not gained > 0:
            return value, settled
        # Keep the Hessian while it predicts the gain well.
        outdated = t < 1 or abs(gained / slope - 0.5) > 0.03
        if kinked:  # Widen the band to the move just made, and damp towards a step that long.
            band = min(max(band, _mean_distance(levels, row.level)), rate)
            damping = damping / 2 + (1 / t - 1) * slope / length / 4
        else:
            band, damping = band / 2, max(damping / 4, LEAST_DAMPING)
    return value, False


@kernel
def _value(row: Row, objective: Objective, theta: Array) -> tuple[float, Totals]:
    totals = forward(row, theta, objective.beta)
    return totals[0] - penalty(objective, theta), totals


@kernel
def _weights(objective: Objective, n: int) -> tuple[Array, Array, Array]:
    """By coordinate: the ridge, the lasso, and a typical curvature, which scales the damping."""
    p = len(objective.scale)
    ridge, lasso, metric = np.zeros(p), np.zeros(p), np.zeros(p)
    metric[0] = n / objective.rate**2
    for j in range(1, p):
        ridge[j] = objective.guard + objective.ridge * objective.scale[j] ** 2
        lasso[j] = objective.lasso * objective.scale[j]
        metric[j] = objective.counts[j] / (2 * objective.beta * objective.rate)
    return ridge, lasso, metric


@kernel
def _feasible_start(row: Row, objective: Objective, theta: Array) -> tuple[float, Totals]:
    """Move `theta` towards Poisson until every event is possible, and return its value."""
    theta[0] = max(theta[0], objective.floor)
    start, rate = _value(row, objective, theta), objective.rate
    if start[0] > -math.inf:
        return start
    worst = row.level.min()
    kept = (rate - min(max(-worst / 5, rate / 1000), rate / 2)) / (rate - worst)
    for j in range(len(theta)):
        theta[j] *= kept
    theta[0] += (1 - kept) * rate
    return _value(row, objective, theta)


@kernel
def _mean_distance(before: Array, after: Array) -> float:
    total = 0.0
    for q in range(len(before)):
        total += abs(before[q] - after[q])
    return total / len(before)


@kernel
def _backtrack(before: Array, after: Array, promised: float, gained: float) -> float:
    """The factor by which to shorten a step that failed."""
    if gained > -math.inf:
        return min(max(promised / (promised - gained) / 2, 0.1), 0.7)
    feasible = 1.0  # Intensities at events are linear in the step: stop short of the first zero.
    for q in range(len(before)):
        if after[q] <= 0:
            feasible = min(feasible, before[q] / (before[q] - after[q]))
    return 0.95 * feasible
