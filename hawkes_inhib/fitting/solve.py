"""Solve one row's problem: by Newton's method, or for a lasso by that method on working sets."""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats
from ..kernels.solver.newton import Accuracy, maximise
from ..kernels.solver.objective import backward, decay_gradient, forward, penalty
from .problem import RowProblem, objective, on_itself, scan_of, score_sd

# The gain in log-likelihood that the last Newton step may still predict.
TOLERANCE, PENALISED_TOLERANCE = 1e-5, 1e-3
SOFT_TOLERANCE = 1e-5  # Per event, from 1,000 events: Simpson's rule is no more precise.
# On a long recording: per event, and at most. Each digit more would cost minutes, and move no test.
LONG_TOLERANCE, LOOSEST = 1e-4, 0.2
TO_COMPARE = Accuracy(0.05, exact=True)  # Enough to compare settings by their held-out scores.
MAX_ROUNDS = 100
# A working set at most doubles, or takes so many terms. Letting in all that qualify takes four
# times as long on the turtle's neurons, most of which qualify until the first few are in.
NEW_TERMS = 40
LOG_STEP = 1e-5  # In log beta, for a difference of the penalty.


class Solution(NamedTuple):
    """The best theta of a `RowProblem`."""

    theta: Floats
    gain: float  # The penalised log-likelihood, above that of a Poisson process.
    converged: bool
    slope: float = math.nan  # The derivative of the gain in the log of one decay, if asked for.


def tolerance_of(problem: RowProblem) -> float:
    """That of a final fit."""
    if problem.softness:
        return SOFT_TOLERANCE * max(problem.n, 1000)
    if problem.timeline.is_long:
        return min(LONG_TOLERANCE * max(problem.n, 10), LOOSEST)
    return PENALISED_TOLERANCE if problem.penalty.kind else TOLERANCE


def solve(
    problem: RowProblem,
    start: Floats | None = None,
    accuracy: Accuracy | None = None,
    slope: bool = False,
) -> Solution:
    """Maximise from `start`, or from a Poisson process. The `slope` needs an exact solve."""
    if not problem.n:
        gain = -problem.least_rate * problem.timeline.duration
        return Solution(_constant(problem, problem.least_rate), gain, True, 0.0)
    if problem.is_papers and not len(problem.sources):
        return Solution(_constant(problem, problem.rate), 0.0, True, 0.0)
    start = _constant(problem, problem.poisson_rates) if start is None else start
    if accuracy is None:
        # At given decays and with no penalty, the gradient is what a user can check. A last step
        # with a Hessian that was kept leaves it several times larger than a new one would.
        alone = not slope and not problem.penalty.strength
        accuracy = Accuracy(tolerance_of(problem) / (5 if alone else 1), exact=True)
    if problem.penalty.kind == "lasso" and problem.penalty.strength:
        solution = _on_working_sets(problem, start, accuracy.tolerance)
        if not slope:
            return solution
        scan = scan_of(problem, d_decays=True)
        compensator = forward(scan, solution.theta, 0.0).compensator
    else:
        scan = scan_of(problem, d_decays=slope)
        terms = objective(problem)
        theta, value, compensator, converged = maximise(scan, terms, start, accuracy)
        solution = Solution(theta, value - terms.poisson_value, converged)
        if not slope:
            return solution

    # At an optimum, theta's own move with the decay adds nothing to the slope.
    theta = solution.theta
    beta = problem.decays[0]
    d_log_beta = beta * float(decay_gradient(scan, theta, compensator)[0])
    if problem.penalty.strength:
        nearby = problem.at(beta * math.exp(LOG_STEP))
        d_log_beta -= (penalty_at(nearby, theta) - penalty_at(problem, theta)) / LOG_STEP
    return solution._replace(slope=d_log_beta)


def penalty_at(problem: RowProblem, theta: Floats) -> float:
    """What the problem takes off the log-likelihood."""
    terms = objective(problem)
    return penalty(terms.ridge, terms.lasso, theta)


def log_likelihood(problem: RowProblem, solution: Solution) -> float:
    """The exact log-likelihood of an exact solution, with no penalty taken off."""
    if problem.softness:
        used = solution.theta != 0
        used[: problem.pieces] = True
        scan = scan_of(problem, np.flatnonzero(used), exact=True)
        return forward(scan, solution.theta[used], 0.0).log_likelihood
    return solution.gain + problem.poisson_value + penalty_at(problem, solution.theta)


def _constant(problem: RowProblem, rates: Floats | float) -> Floats:
    """The theta of a Poisson process."""
    theta = np.zeros(problem.size)
    theta[: problem.pieces] = rates
    if c := problem.softness:
        theta[: problem.pieces] = np.where(rates >= c, rates, c * (1 + np.log(rates / c)))
    return theta


def _on_working_sets(problem: RowProblem, start: Floats, tolerance: float) -> Solution:
    """Solve on a few terms, then let in those whose score exceeds their penalty, and so on.

    The solves scan only the events of the working set's sources. Each is followed by a look at all
    the other terms, as any move of theta can make one of them worth its penalty.
    """
    sd = score_sd(problem)
    whole = objective(problem, sd)
    everything = scan_of(problem)
    theta = start.copy()
    working = (theta != 0) | on_itself(problem)
    working[: problem.pieces] = True
    precision = tolerance if theta[problem.pieces :].any() else 1.0
    for _ in range(MAX_ROUNDS):
        columns = np.flatnonzero(working)
        precision = tolerance if working.all() else max(precision, tolerance)
        few = whole._replace(
            ridge=whole.ridge[columns], lasso=whole.lasso[columns], metric=whole.metric[columns]
        )
        scan = everything if working.all() else scan_of(problem, columns)
        optimum = maximise(scan, few, theta[columns], Accuracy(precision, exact=True))
        theta[columns] = optimum.theta
        solution = Solution(theta, optimum.value - problem.poisson_value, optimum.converged)
        if working.all():
            return solution

        gradient = backward(everything, theta, forward(everything, theta, 0.0))
        outside = np.flatnonzero(~working & (sd > 0))
        excess = np.abs(gradient[outside]) / sd[outside] - problem.penalty.strength
        # The gain that the other terms predict. While that is large, precision would be wasted.
        missing = np.sum(np.maximum(excess, 0) ** 2) / 2
        if missing < tolerance and precision == tolerance:
            return solution
        best = np.argsort(-excess)[: max(NEW_TERMS, len(columns))]
        working[outside[best[excess[best] > -0.2]]] = True  # Near misses save a round.
        precision = min(missing / 1000, 1.0)
    return solution._replace(converged=False)
