"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave.

This is Newton's method with a backtracking line search. It has two additions, for the two places
where the paper's likelihood is not smooth. Events near a zero of the intensity get a relaxed
`barrier`. Restart times make kinks, so after a step that falls short, the Hessian is smoothed over
a width, and damped. Without the damping, refractory neurons take half as many scans again;
without the smoothing, dense ridge fits take a fifth more.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compile import helper, kernel, pasted
from ..hessian import Approximation
from ..likelihood import Totals
from ..row import Array
from .barrier import LOWERING, first_threshold, lowest, towards_poisson
from .objective import AnyScan, Objective, backward, forward, information, is_runaway, penalty
from .step import Step, newton_step

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
ARMIJO = 0.1  # A step must gain this share of what its slope predicts.
LEAST_DAMPING = 1e-12
# The Hessian is a sample of about so many points for each parameter, counting 200 parameters at
# least. With all points, it is most of the cost of 300 processes; with fewer, steps are poor.
SAMPLES, INEXACT_SAMPLES = 60, 15
# After so many iterations the sample grows. A small one misses a source with a handful of events,
# whose steps then overshoot for ever.
PATIENCE = 8
# A solve that gains under ten tolerances in so many iterations is caught on a kink, and ends. Rows
# of 300 sources would otherwise run to the limit, and take thirty times as long.
STALL = 25
# A Hessian is kept while a step gains half its slope, as predicted, to within this share of it.
# A new one at every step makes a fifth more work.
TRUSTED = 0.15
DEEPENINGS = 30  # Steps that a runaway inhibition may still take, each with much the same gain.


class Accuracy(NamedTuple):
    """When a solve ends: with the first step that is predicted to gain under the `tolerance`."""

    tolerance: float
    # An inexact solve takes that step unchecked and keeps its barrier, so that its value is only
    # an estimate. That serves to compare decays.
    exact: bool
    # The best gain over Poisson at any other decay. Far below it, an inexact solve ends sooner,
    # which saves a seventh of the work.
    incumbent: float = 0.0


class Optimum(NamedTuple):
    """Where a solve ended. After an exact one, its scan is that of `theta`."""

    theta: Array
    value: float  # The log-likelihood less the penalty.
    compensator: float
    converged: bool


class Iterate(NamedTuple):
    """A theta that has been scanned."""

    theta: Array
    value: float
    totals: Totals


@kernel
def maximise(scan: AnyScan, objective: Objective, start: Array, accuracy: Accuracy) -> Optimum:
    """Climb from `start`, at which some events may be impossible."""
    tolerance, exact, _ = accuracy
    rate = objective.rate
    samples = (SAMPLES if exact else INEXACT_SAMPLES) * max(len(start), 200)
    min_weight = objective.pieces * objective.metric[0] / samples
    threshold = first_threshold(objective, exact)
    here = _scanned(scan, objective, _moved(objective, start, 0.0, start), threshold)
    least = lowest(scan.underlying)
    if exact and 0 < least < threshold:  # A warm start has shown how low the barrier must be.
        threshold = least / 2
        here = _scanned(scan, objective, here.theta, threshold)
    elif threshold > 0 and least < (0 if exact else -2 * threshold):
        # Far below 0 the parabola swamps all else, and a deep refractory period never recovers.
        theta = towards_poisson(objective, here.theta, least, threshold if exact else -threshold)
        here = _scanned(scan, objective, theta, threshold)

    hessian = np.zeros((0, 0))
    outdated = True
    width = 0.0
    damping = LEAST_DAMPING
    converged = False
    earlier = -math.inf
    for iteration in range(MAX_ITERATIONS):
        gradient = backward(scan, here.theta, here.totals)
        if outdated:
            if iteration >= PATIENCE:
                min_weight /= 4
            hessian = information(scan, here.theta, Approximation(threshold, width, min_weight))
            outdated = False
        step = newton_step(objective, here.theta, gradient, hessian, damping)
        if math.isnan(step.slope):
            damping *= 100
            continue
        # Half the squared Newton decrement. Damping shrinks it by about 1 + damping.
        predicted = step.slope / 2 * (1 + damping)
        gain = here.value - objective.poisson_value
        if not exact and _near_enough(objective, accuracy, here.theta, step, gain, predicted):
            theta = _moved(objective, here.theta, 1.0, step.direction)
            return Optimum(theta, here.value + step.slope / 2, here.totals.compensator, True)
        converged = exact and predicted < tolerance

        before = scan.underlying.copy()
        t = 1.0
        for _ in range(MAX_BACKTRACKS):
            theta = _moved(objective, here.theta, t, step.direction)
            there = _scanned(scan, objective, theta, threshold)
            gained = there.value - here.value
            if gained >= ARMIJO * t * step.slope or converged:
                break
            t *= _shrink(t * step.slope, gained)
        if t < 1:  # Smooth over the move just made, and damp towards a step of that length.
            width = min(max(width, _mean_distance(before, scan.underlying)), rate)
            damping = damping / 2 + (1 / t - 1) * step.slope / step.length / 4
        else:
            width /= 2
            damping = max(damping / 4, LEAST_DAMPING)
        outdated = t < 1 or abs(gained - step.slope / 2) > TRUSTED * step.slope

        # Near the optimum, lower the barrier if any event is still under it.
        stuck = not gained > 0
        if not stuck:
            here = there
        least = lowest(before if stuck else scan.underlying)
        if iteration % STALL == STALL - 1:
            stuck |= here.value - earlier < 10 * tolerance
            earlier = here.value
        lower = (
            exact
            and least < threshold
            and threshold > 0
            and (stuck or predicted < max(tolerance, 1.0))
        )
        if lower:
            threshold /= LOWERING
            outdated = True
            converged = False
            earlier = -math.inf
        if lower or stuck:
            here = _scanned(scan, objective, here.theta, threshold)
        if converged or (stuck and not lower):
            break

    least = lowest(scan.underlying)
    if exact and least < threshold and threshold > 0:  # Out of iterations. Return a true value.
        theta = towards_poisson(objective, here.theta, least, threshold)
        here = _scanned(scan, objective, theta, 0.0)
        converged = False
    return Optimum(here.theta, here.value, here.totals.compensator, converged)


@pasted
def _scanned(scan: AnyScan, objective: Objective, theta: Array, threshold: float) -> Iterate:
    totals = forward(scan, theta, threshold)
    value = totals.log_likelihood - penalty(objective.ridge, objective.lasso, theta)
    return Iterate(theta, value, totals)


@pasted
def _shrink(slope: float, gained: float) -> float:
    """The share of a failed step to try next: to the top of its parabola, within safe limits."""
    top = slope / (2 * (slope - gained))
    return min(top, 0.7) if top > 0.1 else 0.1


@helper
def _moved(objective: Objective, theta: Array, t: float, direction: Array) -> Array:
    """theta + t direction, with no baseline under its bound."""
    out = theta.copy()
    for j in range(len(theta)):
        out[j] += t * direction[j]
        if j < objective.pieces and out[j] < objective.mu_min:
            out[j] = objective.mu_min
    return out


@pasted
def _near_enough(
    objective: Objective,
    accuracy: Accuracy,
    theta: Array,
    step: Step,
    gain: float,
    predicted: float,
) -> bool:
    """Whether an inexact solve may end with this step.

    Not while an inhibition that silences the row is deepening fast, and the incumbent is within
    its reach. It gains like a logarithm, far more in all than one step predicts, so stopping
    would hide the best decay of a neuron with a hard refractory period.
    """
    tolerance, _, incumbent = accuracy
    if predicted > tolerance / 10 and gain + DEEPENINGS * predicted > incumbent:
        for j in range(len(theta)):
            change = step.direction[j]
            if is_runaway(objective, j, theta[j] + change) and change < -0.15 * abs(theta[j]):
                return False
    return predicted < max(tolerance, gain / 50, (incumbent - gain) / 4)


@pasted
def _mean_distance(before: Array, after: Array) -> float:
    total = 0.0
    for q in range(len(before)):
        total += abs(before[q] - after[q])
    return total / len(before)
