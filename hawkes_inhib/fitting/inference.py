"""Standard errors and edge p-values from one recording."""

import math

import numpy as np

from ..checks import Floats
from ..kernels import scan
from ..kernels.curvature import information
from ..kernels.row import set_decay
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
    block = curvature[np.ix_(informed, informed)]
    scale = np.sqrt(np.abs(np.diag(block)))
    if np.isfinite(block).all() and (scale > 0).all():
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        if values[0] > 1e-12:
            kept = informed < p
            errors[informed[kept]] = (np.sqrt(vectors**2 @ (1 / values)) / scale)[kept]
    return errors


def edge_p_values(problem: Problem, z: Floats, searched: bool) -> Floats:
    """Two-sided p-values of one row's Wald statistics `z`, allowing for the search over beta.

    With no signal, the search picks the decay that best fits noise, and Wald tests are too liberal.
    So the row's strongest edge must beat the maximum over all decays, by Rice's formula (Davies's
    bound), and no other edge of the row gets a smaller p-value than that one. The score at decays
    a factor e^x apart has correlation sech(x / 2), which gives the constant.
    """
    wald = np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z])
    if not searched or not len(z):
        return wald
    slowest, fastest = decay_range(problem)
    crossings = math.log(fastest / slowest) / (2 * math.pi) * math.exp(-np.max(z**2) / 2)
    return np.maximum(wald, min(wald.min() + crossings, 1))


def _gradient(problem: Problem, theta: Floats, beta: float) -> Floats:
    gradient = np.empty(len(theta) + 1)
    set_decay(problem.row, beta)
    totals = scan.forward(problem.row, theta, beta)
    gradient[-1] = scan.backward(problem.row, theta[0], beta, totals, gradient[:-1])
    return gradient
