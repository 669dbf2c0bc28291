"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave.

`mix` is None for the paper's model, and numba then compiles the fast scans alone.
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import kernel
from .curvature import information, mixed_information
from .row import Array, Mix, Row
from .scan import Totals, backward, forward
from .step import lasso_step, smooth_step
from .sweep import sweep

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
LEAST_DAMPING = 1e-12


class Objective(NamedTuple):
    """The log-likelihood less `penalty`, with each of the first `pieces` entries >= floor."""

    beta: float  # The decay, or the slowest of them.
    pieces: int
    floor: float
    rate: float  # The receiver's mean rate. Poisson at this rate is always a feasible start.
    guard: float
    ridge: float
    lasso: float
    scale: Array
    metric: Array  # Each coordinate's curvature were the row Poisson, which scales the damping.


@kernel
def penalty(objective: Objective, theta: Array) -> float:
    """The sum of guard alpha^2 / 2 + ridge z^2 / 2 + lasso |z|, where z = scale alpha."""
    total = 0.0
    for j in range(objective.pieces, len(theta)):
        z = abs(objective.scale[j] * theta[j])
        total += objective.guard * theta[j] ** 2 / 2
        total += objective.ridge * z**2 / 2 + objective.lasso * z
    return total


@kernel
def maximise(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, tolerance: float, rival: float
) -> tuple[float, bool]:
    """Damped proximal Newton on `theta`, in place. Return the value and whether it converged.

    It stops after a step that promised less than `tolerance`. A step that promises far too little
    to reach `rival` is the last too, and is taken unchecked: the result is then only a rough start.
    """
    p = len(theta)
    gradient, step, curvature = np.empty(p), np.empty(p), np.empty((p, p))
    levels = np.empty(len(row.level))
    value, totals = _feasible_start(row, mix, objective, theta, gradient)
    band, damping, outdated = 0.0, LEAST_DAMPING, True
    for _ in range(MAX_ITERATIONS):
        if mix is None:
            backward(row, theta[0], objective.beta, totals, gradient, False)
        if outdated:
            _curvature(row, mix, objective, theta, band, curvature)
        slope, length = _propose(objective, theta, gradient, curvature, damping, step)
        if math.isnan(slope):
            damping *= 100
            continue
        promise = slope / 2 * (1 + damping)
        if promise < (rival - value) / 8:
            _move(objective, theta, 1.0, step, theta)
            return value + slope / 2, True

        for q in range(len(levels)):
            levels[q] = row.level[q]
        settled = promise < tolerance
        t, reached, totals, kinked = _search(
            row, mix, objective, theta, step, gradient, levels, value, slope, settled
        )
        gained = reached - value
        if gained >= 0:
            value = reached
            _move(objective, theta, t, step, theta)
        if settled or not gained > 0:
            return value, settled
        outdated = t < 1 or abs(gained / slope - 0.5) > 0.03  # Keep a Hessian that predicts well.
        if kinked:  # Widen the band to the move just made, and damp towards a step that long.
            band = min(max(band, _mean_distance(levels, row.level)), objective.rate)
            damping = damping / 2 + (1 / t - 1) * slope / length / 4
        else:
            band, damping = band / 2, max(damping / 4, LEAST_DAMPING)
    return value, False


@kernel
def _value(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """A sweep writes the gradient on its way. A forward scan leaves that to a backward one."""
    if mix is None:
        totals = forward(row, theta, objective.beta)
    else:
        totals = sweep(row, mix, theta, gradient, gradient[:0])
    return totals[0] - penalty(objective, theta), totals


@kernel
def _curvature(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, band: float, out: Array
) -> None:
    if mix is None:
        information(row, theta[0], objective.beta, band, out)
    else:
        mixed_information(row, mix, band, out)


@kernel
def _propose(
    objective: Objective,
    theta: Array,
    gradient: Array,
    curvature: Array,
    damping: float,
    step: Array,
) -> tuple[float, float]:
    """Write the Newton step. Return its slope, NaN if there is none, and its squared length.

    An inhibition that already silences the row acts through the logarithm of its depth. So it is
    measured relative to itself; in absolute terms, the least damping would freeze it.
    """
    p, pieces = len(theta), objective.pieces
    h, g, lasso, metric = curvature.copy(), gradient.copy(), np.zeros(p), objective.metric.copy()
    lowest = np.empty(pieces)
    for j in range(p):
        if j < pieces:
            lowest[j] = objective.floor - theta[j]
        else:
            ridge = objective.guard + objective.ridge * objective.scale[j] ** 2
            g[j] -= ridge * theta[j]
            h[j, j] += ridge
            lasso[j] = objective.lasso * objective.scale[j]
            metric[j] /= max(-theta[j] / objective.rate, 1.0) ** 2
        h[j, j] += damping * metric[j]
    if objective.lasso > 0:
        lasso_step(h, g, lowest, theta, lasso, step)
    elif not smooth_step(h, g, lowest, step):
        return math.nan, math.nan
    slope = length = 0.0
    for j in range(p):
        slope += g[j] * step[j] - lasso[j] * (abs(theta[j] + step[j]) - abs(theta[j]))
        length += metric[j] * step[j] ** 2
    return slope, length


@kernel
def _search(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, step: Array, gradient: Array,
    levels: Array, value: float, slope: float, settled: bool,
) -> tuple[float, float, Totals, bool]:  # fmt: skip
    """Shorten the step until it gains enough.

    Return its length, the value and totals there, and whether a feasible step fell short.
    """
    trial, t, kinked = np.empty(len(theta)), 1.0, False
    for attempt in range(MAX_BACKTRACKS):
        _move(objective, theta, t, step, trial)
        reached, totals = _value(row, mix, objective, trial, gradient)
        enough = reached >= value + 0.1 * t * slope or (settled and reached > -math.inf)
        if enough or attempt == MAX_BACKTRACKS - 1:
            break
        kinked = reached > -math.inf
        t *= _backtrack(levels, row.level, t * slope, reached - value)
    return t, reached, totals, kinked


@kernel
def _move(objective: Objective, theta: Array, t: float, step: Array, out: Array) -> None:
    for j in range(len(theta)):
        out[j] = theta[j] + t * step[j]
    for b in range(objective.pieces):
        out[b] = max(out[b], objective.floor)


@kernel
def _feasible_start(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """Move `theta` towards Poisson until every event is possible, and return its value."""
    _move(objective, theta, 0.0, theta, theta)
    start, rate = _value(row, mix, objective, theta, gradient), objective.rate
    if start[0] > -math.inf:
        return start
    worst = row.level.min()
    kept = (rate - min(max(-worst / 5, rate / 1000), rate / 2)) / (rate - worst)
    for j in range(len(theta)):
        theta[j] = kept * theta[j] + (1 - kept) * rate * (j < objective.pieces)
    return _value(row, mix, objective, theta, gradient)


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
