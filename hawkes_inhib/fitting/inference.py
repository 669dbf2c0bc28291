"""Standard errors and edge p-values from one recording."""

import math
from functools import cache

import numpy as np

from .._util.checks import Bools, Floats
from ..model.timeline import Timeline
from .decay_search import decay_range
from .problem import Problem

NUDGE = 1e-7  # The relative step in beta of a central difference of the analytic gradient.
NO_SIGNAL = 0.001  # A row with no smaller p-value has not shown what its decay is.
BEYOND_DOUBT = 12  # A z that needs no likelihood ratio to open the gate.
USUAL_SQUARE = 1.2  # A mean z^2 up to this is left alone, or intervals would cover too often.
TOLERANCE = 1e-3  # Of the fit without an edge, per z^2. The step that ends it leaves far less.


def infer_row(
    task: tuple[int, Bools, Floats, float, bool, Floats], timeline: Timeline, searched: bool
) -> Floats:
    """One row's standard errors and p-values, with an entry for every source."""
    i, support, theta, beta, free_decay, bias = task
    problem = Problem(timeline, i, support, None)
    errors, p_values = np.where(support, np.inf, 0.0), np.ones(len(support))
    theta, sources = theta[problem.columns], problem.sources
    hessian = problem.information(beta, theta)
    se = standard_errors(problem, theta, beta, hessian, bool(free_decay))
    errors[sources] = se[problem.pieces :]
    p_values[sources] = edge_p_values(problem, theta, beta, hessian, se, bias[sources], searched)
    if searched and problem.pieces > 1 and len(sources) and p_values.min() > NO_SIGNAL:
        # The decay then fits noise, and what the pieces leave over. Widen the errors to match.
        z = theta[problem.pieces :] / errors[sources]
        errors *= math.sqrt(max(np.mean(z**2) / USUAL_SQUARE, 1))
    return np.array([errors, p_values])


def standard_errors(
    problem: Problem, theta: Floats, beta: float, hessian: Floats, free_decay: bool
) -> Floats:
    """Invert the row's observed information, beta included if it was free. inf if singular."""
    p = len(theta)
    curvature = np.empty((p + free_decay, p + free_decay))
    if free_decay:
        below, above = np.empty((2, p + 1))
        problem.scan(beta * (1 - NUDGE), theta, below)
        problem.scan(beta * (1 + NUDGE), theta, above)
        curvature[-1] = curvature[:, -1] = (below - above) / (2 * NUDGE * beta)
    curvature[:p, :p] = hessian

    errors, free = np.full(p, np.inf), np.diag(curvature) != 0
    free[: problem.pieces] &= ~problem.on_floor(theta)  # A parameter on its bound is held there.
    informed = np.flatnonzero(free)
    block = curvature[np.ix_(informed, informed)]
    scale = np.sqrt(np.abs(np.diag(block)))
    if block.size and np.isfinite(block).all():
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        if values[0] > 1e-12:
            kept = informed < p
            errors[informed[kept]] = (np.sqrt(vectors**2 @ (1 / values)) / scale)[kept]
    return errors


def rounding_bias(timeline: Timeline, beta: Floats) -> Floats:
    """How far rounded times pull each alpha down, in standard errors, were the row Poisson.

    The compensator counts a kernel from lag 0, but the events in its first half tick become ties
    and feel nothing. That looks like a brief inhibition.
    """
    coincidences = np.outer(timeline.counts, timeline.counts / timeline.duration)
    return timeline.resolution * np.sqrt(coincidences * beta[:, None] / 2)


def edge_p_values(
    problem: Problem,
    theta: Floats,
    beta: float,
    hessian: Floats,
    errors: Floats,
    bias: Floats,
    searched: bool,
) -> Floats:
    """Two-sided p-values for one row's alphas, none smaller than the row's gate.

    They are Wald tests, except for an inhibition that can all but silence the process, where the
    likelihood is far from quadratic and its ratio is used. An inhibition must also clear twice its
    rounding `bias`.

    With no signal, the search picks the decay that best fits noise, and Wald tests are too liberal.
    So the strongest edge must first show that the row has a signal at all. Its likelihood ratio is
    deflated for the bias of order p / (beta T) at slow decays, and compared with the maximum over
    all decays by Rice's formula. Scores at decays e^x apart have correlation sech(x / 2), which
    gives the constant.
    """
    alpha, allowance = theta[problem.pieces :], 2 * bias * (theta[problem.pieces :] < 0)
    if not len(alpha):
        return alpha
    best, wald = problem.scan(beta, theta)[0], np.abs(alpha / errors[problem.pieces :])

    @cache
    def likelihood_z(j: int) -> float:
        # The restarts and silences of a deep inhibition shape the whole Hessian, so begin afresh.
        known, tolerance = hessian * (alpha[j] >= -problem.rate), TOLERANCE * max(wald[j] ** 2, 10)
        reduced = problem.value_without(problem.pieces + j, beta, theta, known, tolerance)
        return math.sqrt(2 * max(best - reduced, 0))

    z = wald.copy()
    for j in np.flatnonzero(alpha < -problem.rate * np.where(z > 2, 0.5, 1)).tolist():
        z[j] = likelihood_z(j)
    z = np.maximum(z - allowance, 0)

    strongest = int(np.argmax(z))
    ratio = z[strongest] ** 2
    if z[strongest] < BEYOND_DOUBT:
        ratio = max(likelihood_z(strongest) - allowance[strongest], 0) ** 2
    ratio /= 1 + 2 * len(theta) / (beta * problem.timeline.duration)
    gate = math.erfc(math.sqrt(ratio / 2))
    if searched:
        slowest, fastest = decay_range(problem)
        gate += math.log(fastest / slowest) / (2 * math.pi) * math.exp(-ratio / 2)
    return np.maximum([math.erfc(value / math.sqrt(2)) for value in z], min(gate, 1))
