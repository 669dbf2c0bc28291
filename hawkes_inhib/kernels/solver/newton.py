"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave.

This is Newton's method with a backtracking line search. It has two additions, for the two places
where the paper's likelihood is not smooth. Events near a zero of the intensity get a relaxed
`barrier`. Restart times make kinks, so after a step that falls short, the Hessian is smoothed over
a width, and damped.
"""

import math
from typing import NamedTuple

from ..compile import helper, kernel, pasted
from ..hessian import Approximation
from ..likelihood import Totals
from ..row import Array
from .barrier import FIRST_THRESHOLD, LOWERING, lowest, towards_poisson
from .objective import AnyScan, Objective, backward, forward, information, penalty
from .step import Step, newton_step

MAX_ITERATIONS = 300
MAX_HALVINGS = 40
LEAST_DAMPING = 1e-12
# The Hessian is a sample of about so many points for each parameter, counting 100 parameters at
# least. With all its points, a long recording spends most of its time there.
SAMPLES = 30
# A Hessian is kept while steps gain within this share of their slope of what it predicts.
TRUSTED = 0.05


class Accuracy(NamedTuple):
    """When a solve ends: with the first step that is predicted to gain under the `tolerance`."""

    tolerance: float
    # An inexact solve takes that step unchecked and keeps its barrier, so that its value is only
    # an estimate. That serves to compare decays, at half the cost.
    exact: bool


class Optimum(NamedTuple):
    """Where a solve ended. After an exact one, its scan is that of `theta`."""

    theta: Array
    value: float  # The log-likelihood less the penalty.
    compensator: float
    converged: bool


class Point(NamedTuple):
    """A theta that has been scanned."""

    theta: Array
    value: float
    totals: Totals


@kernel
def maximise(scan: AnyScan, objective: Objective, start: Array, accuracy: Accuracy) -> Optimum:
    """Climb from `start`, at which some events may be impossible."""
    tolerance, exact = accuracy
    rate = objective.rate
    threshold = FIRST_THRESHOLD * rate if objective.mu_min > -math.inf else 0.0
    min_weight = len(scan.underlying) / rate**2 / (SAMPLES * max(len(start), 100))
    theta = _moved(objective, start, 0.0, start)
    here = _scanned(scan, objective, theta, 0.0 if exact else threshold)
    least = lowest(scan.underlying)
    if exact and least > 0:
        threshold = min(threshold, least / 2)  # A warm start needs no lowering.
    elif threshold > 0 and (exact or least < -2 * threshold):
        theta = towards_poisson(objective, theta, least, threshold if exact else -threshold)
        here = _scanned(scan, objective, theta, threshold)

    width = 0.0
    damping = LEAST_DAMPING
    hessian = information(scan, here.theta, Approximation(threshold, width, min_weight))
    outdated = False
    converged = False
    for _ in range(MAX_ITERATIONS):
        gradient = backward(scan, here.theta, here.totals)
        if outdated:
            hessian = information(scan, here.theta, Approximation(threshold, width, min_weight))
            outdated = False
        step = newton_step(objective, here.theta, gradient, hessian, damping)
        if math.isnan(step.slope):
            damping *= 100
            continue
        predicted = step.slope / 2 * (1 + damping)
        converged = predicted < tolerance
        if converged and not exact and not _deepens(here.theta, step, rate, predicted, tolerance):
            theta = _moved(objective, here.theta, 1.0, step.direction)
            return Optimum(theta, here.value + step.slope / 2, here.totals.compensator, True)

        before = scan.underlying.copy()
        t = 1.0
        for _ in range(MAX_HALVINGS):
            theta = _moved(objective, here.theta, t, step.direction)
            there = _scanned(scan, objective, theta, threshold)
            if there.value >= here.value + 0.1 * t * step.slope or (converged and exact):
                break
            t /= 2
        gained = there.value - here.value
        if t < 1:  # Smooth over the move just made, and damp towards a step of that length.
            width = min(max(width, _mean_distance(before, scan.underlying)), rate)
            damping = damping / 2 + (1 / t - 1) * step.slope / step.length / 4
        else:
            width /= 2
            damping = max(damping / 4, LEAST_DAMPING)
        outdated = t < 1 or abs(gained / step.slope - 0.5) > TRUSTED
        stuck = not gained > 0
        here = _scanned(scan, objective, here.theta, threshold) if stuck else there

        binds = exact and threshold > 0 and lowest(scan.underlying) < threshold
        if binds and (stuck or predicted < max(tolerance, 0.1)):
            threshold /= LOWERING
            here = _scanned(scan, objective, here.theta, threshold)
            outdated = True
            converged = False
        elif stuck or (converged and exact):
            break

    least = lowest(scan.underlying)
    if exact and threshold > 0 and least < threshold:  # Out of iterations. Return a true value.
        here = _scanned(
            scan, objective, towards_poisson(objective, here.theta, least, threshold), 0.0
        )
    return Optimum(here.theta, here.value, here.totals.compensator, converged)


@pasted
def _scanned(scan: AnyScan, objective: Objective, theta: Array, threshold: float) -> Point:
    totals = forward(scan, theta, threshold)
    value = totals.log_likelihood - penalty(objective.ridge, objective.lasso, theta)
    return Point(theta, value, totals)


@helper
def _moved(objective: Objective, theta: Array, t: float, direction: Array) -> Array:
    """theta + t direction, with no baseline under its bound."""
    out = theta.copy()
    for j in range(len(theta)):
        out[j] += t * direction[j]
        if j < objective.pieces and out[j] < objective.mu_min:
            out[j] = objective.mu_min
    return out


@helper
def _deepens(theta: Array, step: Step, rate: float, predicted: float, tolerance: float) -> bool:
    """Whether an inhibition that silences the row is still growing fast.

    It gains like a logarithm, far more in all than any one step predicts. An inexact solve that
    stopped there would hide the best decay of a neuron with a hard refractory period.
    """
    for j in range(len(theta)):
        change = step.direction[j]
        if theta[j] + change < -rate and change < -0.3 * abs(theta[j]):
            return predicted > tolerance / 10
    return False


@helper
def _mean_distance(before: Array, after: Array) -> float:
    total = 0.0
    for q in range(len(before)):
        total += abs(before[q] - after[q])
    return total / len(before)
