"""Solve one row's problem: by Newton's method, or for a lasso by that method on working sets."""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats
from ..kernels.solver.newton import maximise
from ..kernels.solver.objective import backward, decay_gradient, forward, penalty
from .problem import RowProblem, objective, on_itself, scan_of, score_sd

MAX_ROUNDS = 100
# A working set at most doubles, or takes so many terms. Letting in all that qualify takes four
# times as long on the turtle's neurons, most of which qualify until the first few are in.
NEW_TERMS = 40
DENSE = 0.6  # A set with more than this share of the terms takes them all.
LOG_STEP = 1e-5  # In log beta, for a difference of the penalty.


class Solution(NamedTuple):
    """The best theta of a `RowProblem`."""

    theta: Floats
    gain: float  # The penalised log-likelihood, above that of a Poisson process.
    converged: bool
    slope: float = math.nan  # The derivative of the gain in the log of one decay, if asked for.
    log_likelihood: float = math.nan  # If it is already known.
    x: float = math.nan  # The log of the decay, within a search for that.


def solve(problem: RowProblem, start: Floats | None = None, slope: bool = False) -> Solution:
    """Maximise from `start`, or from a Poisson process."""
    if not problem.n:
        gain = -problem.least_rate * problem.timeline.duration
        return Solution(_constant(problem, problem.least_rate), gain, True, 0.0)
    if problem.uses_closed_form and not len(problem.sources):
        return Solution(_constant(problem, problem.rate), 0.0, True, 0.0)
    start = _constant(problem, problem.poisson_rates) if start is None else start
    tolerance = problem.precision.tolerance
    if problem.penalty.kind == "lasso" and problem.penalty.strength:
        solution = _on_working_sets(problem, start, tolerance)
        if not slope:
            return solution
        scan = scan_of(problem, d_decays=True)
        compensator = forward(scan, solution.theta, 0.0).compensator
    else:
        scan = scan_of(problem, d_decays=slope)
        terms = objective(problem)
        theta, value, compensator, converged = maximise(scan, terms, start, tolerance)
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
    """The exact log-likelihood of a solution, with no penalty taken off."""
    if not math.isnan(solution.log_likelihood):
        return solution.log_likelihood
    if problem.softness:
        used = problem.layout.columns(problem.layout.unpack(solution.theta)[1] != 0)
        return forward(scan_of(problem, used, exact=True), solution.theta[used], 0.0).log_likelihood
    return solution.gain + problem.poisson_value + penalty_at(problem, solution.theta)


def _constant(problem: RowProblem, rates: Floats | float) -> Floats:
    """The theta of a Poisson process."""
    if c := problem.softness:
        rates = np.where(rates >= c, rates, c * (1 + np.log(rates / c)))
    return problem.layout.pack(rates, 0)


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
    working[: problem.layout.jumps.start] = True
    precision = tolerance if theta[problem.layout.jumps].any() else 1.0
    for _ in range(MAX_ROUNDS):
        # A term much like those in the set has a small score, however much it would gain.
        working |= working.mean() > DENSE
        columns = np.flatnonzero(working)
        precision = tolerance if working.all() else max(precision, tolerance)
        ridge, lasso, metric = whole.ridge[columns], whole.lasso[columns], whole.metric[columns]
        few = whole._replace(ridge=ridge, lasso=lasso, metric=metric)
        scan = everything if working.all() else scan_of(problem, columns)
        optimum = maximise(scan, few, theta[columns], precision)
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
