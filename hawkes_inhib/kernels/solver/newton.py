"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave.

This is Newton's method with a backtracking line search. It has two additions, for the two places
where the paper's likelihood is not smooth.

The longer a recording, the nearer some event comes to a zero of the intensity, where its logarithm
cuts every Newton step short; fits of 100 processes then take twice as long. So a relaxed *barrier*
continues the logarithm as a parabola below a *threshold*, which is lowered until no event lies
under it.

Restart times make kinks, so after a step that falls short, the Hessian is smoothed over a width,
and damped. Without the damping, refractory neurons take half as many scans again; without the
smoothing, rows with few events stop several nats short.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compile import helper, inline_source, kernel
from ..hessian import Approximation
from ..likelihood import Totals
from ..row import Array
from .objective import AnyScan, Objective, backward, forward, information, penalty
from .step import Step, newton_step

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
ARMIJO = 0.1  # A step must gain this share of what its slope predicts.
MIN_DAMPING = 1e-12
# As a share of the row's mean rate. A high one allows long steps, and a low one saves lowering.
FIRST_THRESHOLD, LOWERING = 0.02, 10.0
# The Hessian is a sample of about so many points for each parameter, counting `MIN_P` of those at
# least. With all points, it is most of the cost of 300 processes; with fewer, steps are poor.
SAMPLES, MIN_P = 60.0, 200
# After so many iterations the sample grows. A small one misses a source with a handful of events,
# whose steps then overshoot for ever.
PATIENCE = 8
# A solve that gains under ten tolerances in so many iterations is caught on a kink, and ends. Rows
# of 300 sources would otherwise run to the limit, and take thirty times as long.
STALL = 25
# A Hessian is kept while a step gains half its slope, as predicted, to within this share of it.
# A new one at every step makes a fifth more work.
TRUSTED = 0.15


class Optimum(NamedTuple):
    """Where a solve ended. Its scan is that of `theta`."""

    theta: Array
    value: float  # The log-likelihood less the penalty.
    compensator: float
    converged: bool


class Iterate(NamedTuple):
    """A theta that has been scanned, with the barrier at this `threshold`."""

    theta: Array
    threshold: float
    value: float
    totals: Totals
    least: float  # The least lambda* at any own event.


class Caution(NamedTuple):
    """How far the next step departs from Newton's."""

    width: float  # That of `Approximation`.
    damping: float


@kernel
def maximise(scan: AnyScan, objective: Objective, start: Array, tolerance: float) -> Optimum:
    """Climb from `start`, until a step is predicted to gain under the `tolerance`."""
    here = _first(scan, objective, start)
    points = SAMPLES * max(len(start), MIN_P)
    caution = Caution(0.0, MIN_DAMPING)
    hessian = np.zeros((0, 0))
    outdated = True
    earlier = -math.inf  # The value, up to `STALL` iterations ago.
    for iteration in range(MAX_ITERATIONS):
        gradient = backward(scan, here.theta, here.totals)
        if outdated:
            points *= 4 if iteration >= PATIENCE else 1
            how = Approximation(here.threshold, caution.width, points)
            hessian = information(scan, here.theta, how)
            outdated = False
        step = newton_step(objective, here.theta, gradient, hessian, caution.damping)
        if math.isnan(step.slope):
            caution = Caution(caution.width, 100 * caution.damping)
            continue
        # Half the squared Newton decrement. Damping shrinks it by about 1 + damping.
        predicted = step.slope / 2 * (1 + caution.damping)
        converged = predicted < tolerance

        before = scan.underlying.copy()
        there, t = _line_search(scan, objective, here, step, converged)
        caution = _after(caution, step, t, before, scan.underlying, objective.rate)
        gained = there.value - here.value
        outdated = t < 1 or abs(gained - step.slope / 2) > TRUSTED * step.slope
        stuck = not gained > 0
        here = here if stuck else there
        if iteration % STALL == STALL - 1:
            stuck |= here.value - earlier < 10 * tolerance
            earlier = here.value

        # Near the optimum, lower the barrier if any event is still under it.
        lower = _is_under(here) and (stuck or predicted < max(tolerance, 1.0))
        if lower or stuck:
            threshold = here.threshold / (LOWERING if lower else 1)
            here = _scanned(scan, objective, here.theta, threshold)
        if lower:
            outdated = True
            earlier = -math.inf
        elif converged or stuck:
            return Optimum(here.theta, here.value, here.totals.compensator, converged)

    if _is_under(here):  # Out of iterations. Return a true value.
        theta = _towards_poisson(objective, here.theta, here.least, here.threshold)
        here = _scanned(scan, objective, theta, 0.0)
    return Optimum(here.theta, here.value, here.totals.compensator, False)


@inline_source
def _first(scan: AnyScan, objective: Objective, start: Array) -> Iterate:
    """Scan `start`, at which some events may be impossible, and choose the first threshold."""
    threshold = 0.0 if objective.is_soft else FIRST_THRESHOLD * objective.rate
    here = _scanned(scan, objective, _moved(objective, start, 0.0, start), threshold)
    if not _is_under(here) or here.least == 0:
        return here
    theta = here.theta
    if here.least > 0:  # A warm start has shown how low the barrier must be.
        threshold = here.least / 2
    else:  # Far below 0 the parabola swamps all else, and a deep refractory period never recovers.
        theta = _towards_poisson(objective, theta, here.least, threshold)
    return _scanned(scan, objective, theta, threshold)


@inline_source
def _line_search(
    scan: AnyScan, objective: Objective, here: Iterate, step: Step, is_last: bool
) -> tuple[Iterate, float]:
    """Shorten the step until it gains enough. Return where it leads, and the share of it taken."""
    t = 1.0
    for _ in range(MAX_BACKTRACKS):
        theta = _moved(objective, here.theta, t, step.direction)
        there = _scanned(scan, objective, theta, here.threshold)
        gained = there.value - here.value
        if gained >= ARMIJO * t * step.slope or is_last:
            break
        top = t * step.slope / (2 * (t * step.slope - gained))  # Of the parabola.
        t *= min(top, 0.7) if top > 0.1 else 0.1
    return there, t


@inline_source
def _after(
    caution: Caution, step: Step, t: float, before: Array, after: Array, rate: float
) -> Caution:
    """Relax after a full step. After a shortened one, smooth over it, and damp towards its length.

    `before` and `after` hold lambda* at the row's events.
    """
    if t == 1:
        return Caution(caution.width / 2, max(caution.damping / 4, MIN_DAMPING))
    distance = 0.0
    for q in range(len(before)):
        distance += abs(before[q] - after[q])
    width = min(max(caution.width, distance / len(before)), rate)
    return Caution(width, caution.damping / 2 + (1 / t - 1) * step.slope / step.length / 4)


@inline_source
def _is_under(here: Iterate) -> bool:
    return here.threshold > 0 and here.least < here.threshold


@inline_source
def _scanned(scan: AnyScan, objective: Objective, theta: Array, threshold: float) -> Iterate:
    totals = forward(scan, theta, threshold)
    value = totals.log_likelihood - penalty(objective.ridge, objective.lasso, theta)
    return Iterate(theta, threshold, value, totals, _lowest(scan.underlying))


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
def _lowest(underlying: Array) -> float:
    """The least lambda* at any own event."""
    least = math.inf
    for value in underlying:
        least = value if value < least else least
    return least


@helper
def _towards_poisson(objective: Objective, theta: Array, least: float, wanted: float) -> Array:
    """Mix theta with the Poisson fit, just enough to lift the `least` lambda* to `wanted`."""
    kept = (objective.rate - wanted) / (objective.rate - least)
    mixed = theta.copy()
    for j in range(len(theta)):
        mixed[j] *= kept
    for b in range(objective.pieces):
        mixed[b] += (1 - kept) * objective.rate
    return mixed
