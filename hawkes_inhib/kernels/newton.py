"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave."""

import math

import numpy as np

from . import knee
from .compile import kernel
from .curvature import FEW_SOURCES
from .objective import Objective, curve, evaluate, move
from .row import Array, Mix, Row
from .scan import Totals, backward
from .step import lasso_step, smooth_step

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
LEAST_DAMPING = 1e-12
SAMPLES = (15.0, 60.0)  # Terms of the Hessian, per source: in a rough solve, and in an exact one.
STALL = 25  # Iterations. A solve ends, unconverged, if so many gain under ten times its tolerance.


@kernel
def maximise(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, curvature: Array,
    tolerance: float, rival: float,
) -> tuple[float, bool, float]:  # fmt: skip
    """Damped proximal Newton on `theta`, in place.

    Return the value, whether it converged, and the compensator of the scan that `row` is left with.

    It stops after a step that promised less than `tolerance`. `curvature` holds the Hessian of a
    similar problem to begin with, or zeros, and is left with the last one used.

    Given a `rival`, the solve is rough: its last step is unchecked, and may be any step that
    promises little beside the gain so far, or far too little to reach the rival.
    """
    gradient, step, levels = np.empty(len(theta)), np.empty(len(theta)), np.empty(len(row.level))
    rough, outdated = rival > -math.inf, curvature[0, 0] == 0
    value, totals = knee.start(row, mix, objective, theta, gradient, rough)
    band, damping, settled, earlier = 0.0, LEAST_DAMPING, False, value
    for iteration in range(1, MAX_ITERATIONS):
        if mix is None:
            backward(row, theta[0], objective.beta, totals, gradient, False)
        if outdated:
            # A solve that drags on is caught on kinks, which a sample of the Hessian would miss.
            samples = SAMPLES[int(tolerance < 0.01)] if iteration < STALL else math.inf
            curve(row, mix, objective, theta, band, samples, curvature)
        slope, length = _propose(objective, theta, gradient, curvature, damping, step)
        if math.isnan(slope):
            damping *= 100
            continue
        promise = slope / 2 * (1 + damping)
        settled = promise < tolerance and not rough
        short = length < min(100 * tolerance, len(row.own) / 100)
        if settled and short and objective.floor == -math.inf:  # A soft floor has no edge to cross.
            move(objective, theta, 1.0, step, theta)
            return value + slope / 2, True, totals[1]
        if rough and _far_enough(row, objective, theta, step, value, promise, tolerance, rival):
            if not _flattered(row, objective, value, rival):
                move(objective, theta, 1.0, step, theta)
                value, settled = value + slope / 2, True
                break
            (value, totals), outdated = knee.lower(row, mix, objective, theta, gradient), True
            continue

        for q in range(len(levels)):
            levels[q] = row.level[q]
        t, reached, totals, kinked = _search(
            row, mix, objective, theta, step, gradient, levels, value, slope, settled
        )
        gained = reached - value
        if gained >= 0:
            value = reached
            move(objective, theta, t, step, theta)
        # Keep a Hessian that predicts well, or nearly so if it is costly and only a sample anyway.
        outdated = t < 1 or abs(gained / slope - 0.5) > (0.15 if len(theta) > FEW_SOURCES else 0.05)
        if kinked:  # Widen the band to the move just made, and damp towards a step that long.
            band = min(max(band, _mean_distance(levels, row.level)), objective.rate)
            damping = damping / 2 + (1 / t - 1) * slope / length / 4
        else:
            band, damping = band / 2, max(damping / 4, LEAST_DAMPING)

        stalled = not gained > 0 or (iteration % STALL == 0 and value - earlier < 10 * tolerance)
        earlier = value if iteration % STALL == 0 else earlier
        if not rough and (promise < max(tolerance, 0.1) or stalled) and knee.binds(row):
            value, totals = knee.lower(row, mix, objective, theta, gradient)
            outdated, settled, earlier = True, False, -math.inf
        elif settled or stalled:
            break
    if not rough and knee.binds(row):  # Out of iterations.
        (value, totals), settled = knee.give_up(row, mix, objective, theta, gradient), False
    row.knee[0], row.knee[1] = 0.0, row.knee[0] * (not rough)
    return value, settled, totals[1]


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

    An inhibition that already silences the row acts through the logarithm of its depth. Unless a
    ridge holds it, it is measured relative to itself, or the least damping would freeze it.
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
            depth = max(-theta[j] / objective.rate, 1.0) if ridge == objective.guard else 1.0
            metric[j] /= objective.beta * depth**2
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

    Return its length, the value and totals there, and whether it fell short for any other reason
    than an event's intensity reaching 0.
    """
    trial, t, kinked = np.empty(len(theta)), 1.0, False
    for attempt in range(MAX_BACKTRACKS):
        move(objective, theta, t, step, trial)
        reached, totals = evaluate(row, mix, objective, trial, gradient)
        if reached >= value + 0.1 * t * slope or settled or attempt == MAX_BACKTRACKS - 1:
            break
        clear = knee.clearance(levels, row.level, row.knee[0])
        vertex, kinked = t * slope / (t * slope - reached + value) / 2, clear == 1
        t *= min(vertex if vertex > 0.1 else 0.1, 0.7) if kinked else min(max(clear, vertex), 0.9)
    return t, reached, totals, kinked


@kernel
def _far_enough(
    row: Row, objective: Objective, theta: Array, step: Array,
    value: float, promise: float, tolerance: float, rival: float,
) -> bool:  # fmt: skip
    """Whether a rough solve may end with this step.

    Not while a silencing inhibition grows fast and the rival is within its reach: it gains like a
    logarithm, far more in all than any one step promises, unless a ridge holds it.
    """
    within_reach = _gain(row, objective, value + promise) > 0.4 * _gain(row, objective, rival)
    if within_reach and promise > tolerance / 10 and not objective.ridge:
        for j in range(len(theta)):
            if theta[j] + step[j] < -objective.rate and step[j] < -0.3 * abs(theta[j]):
                return False
    return promise < max(tolerance, _gain(row, objective, value) / 50, (rival - value) / 4)


@kernel
def _flattered(row: Row, objective: Objective, value: float, rival: float) -> bool:
    """Whether a rough value is near the best, and owes a share of its gain to the knee."""
    gain = _gain(row, objective, value)
    return gain > 0.94 * _gain(row, objective, rival) and knee.excess(row) > max(0.015 * gain, 0.5)


@kernel
def _gain(row: Row, objective: Objective, value: float) -> float:
    """Above the value of a Poisson process."""
    return value - len(row.own) * (math.log(objective.rate) - 1)


@kernel
def _mean_distance(before: Array, after: Array) -> float:
    total = 0.0
    for q in range(len(before)):
        total += abs(before[q] - after[q])
    return total / len(before)
