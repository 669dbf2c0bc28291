"""Standard errors and edge p-values from one recording."""

import math

import numpy as np

from ..checks import Floats
from ..kernels import scan
from ..kernels.curvature import information
from ..kernels.row import set_decay
from ..timeline import Timeline
from .decay_search import decay_range
from .problem import Problem

NUDGE = 1e-7  # The relative step in beta of a central difference of the analytic gradient.


def standard_errors(problem: Problem, theta: Floats, beta: float, free_decay: bool) -> Floats:
    """Invert the row's observed information, beta included if it was free. inf if singular."""
    p = len(theta)
    curvature = np.empty((p + free_decay, p + free_decay))
    if free_decay:
        below, above = (_gradient(problem, theta, beta * (1 + h)) for h in (-NUDGE, NUDGE))
        curvature[-1] = curvature[:, -1] = (below - above) / (2 * NUDGE * beta)
    _gradient(problem, theta, beta)
    fixed = np.empty((p, p))
    information(problem.row, theta[0], beta, 0.0, fixed)
    curvature[:p, :p] = fixed

    errors = np.full(p, np.inf)
    informed = np.flatnonzero(np.diag(curvature) != 0)
    if problem.on_floor(theta):  # A parameter on its bound is held there.
        informed = informed[1:]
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
    problem: Problem, theta: Floats, beta: float, errors: Floats, bias: Floats, searched: bool
) -> Floats:
    """Two-sided p-values for one row's alphas, none smaller than the row's gate.

    They are Wald tests, except for an inhibition deep enough to silence the process, where the
    likelihood is far from quadratic and its ratio is used. An inhibition must also clear twice its
    rounding `bias`.

    With no signal, the search picks the decay that best fits noise, and Wald tests are too liberal.
    So the strongest edge must first show that the row has a signal at all. Its likelihood ratio is
    deflated for the bias of order p / (beta T) at slow decays, and compared with the maximum over
    all decays by Rice's formula. Scores at decays e^x apart have correlation sech(x / 2), which
    gives the constant.
    """
    alpha = theta[1:]
    if not len(alpha):
        return alpha
    best, allowance = problem.solve(beta, 0.0, theta).gain, 2 * bias * (alpha < 0)

    def likelihood_z(j: int) -> float:
        others = problem.support.copy()
        others[problem.columns[1 + j] - 1] = False
        reduced = Problem(problem.timeline, problem.i, others, None).solve(beta, 0.0)
        return math.sqrt(2 * max(best - reduced.gain, 0))

    z = np.abs(alpha / errors[1:])
    for j in np.flatnonzero(alpha < -problem.rate).tolist():
        z[j] = likelihood_z(j)
    z = np.maximum(z - allowance, 0)

    strongest = int(np.argmax(z))
    ratio = max(likelihood_z(strongest) - allowance[strongest], 0) ** 2
    ratio /= 1 + 2 * len(theta) / (beta * problem.timeline.duration)
    gate = math.erfc(math.sqrt(ratio / 2))
    if searched:
        slowest, fastest = decay_range(problem)
        gate += math.log(fastest / slowest) / (2 * math.pi) * math.exp(-ratio / 2)
    return np.maximum([math.erfc(value / math.sqrt(2)) for value in z], min(gate, 1))


def _gradient(problem: Problem, theta: Floats, beta: float) -> Floats:
    gradient = np.empty(len(theta) + 1)
    set_decay(problem.row, beta)
    totals = scan.forward(problem.row, theta, beta)
    gradient[-1] = scan.backward(problem.row, theta[0], beta, totals, gradient[:-1], True)
    return gradient
