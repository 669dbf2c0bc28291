"""Standard errors and edge p-values from one recording, for an unpenalised fit with one decay."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..kernels.solver.newton import Accuracy
from ..kernels.solver.objective import backward, decay_gradient, forward
from ..model.timeline import Timeline
from .decay_search import decay_range
from .problem import RowProblem, information, on_mu_min, row_problem, scan_of
from .solve import log_likelihood, solve, tolerance_of

RELATIVE_STEP = 1e-7  # In beta, for a central difference of the analytic gradient.
NO_SIGNAL = 0.001  # A row with no smaller p-value has not shown what its decay is.
BEYOND_DOUBT = 12  # A z that needs no likelihood ratio to show that its row has a signal.
USUAL_SQUARE = 1.2  # A mean z^2 up to this is left alone, or intervals would cover too often.
TOLERANCE = 1e-3  # Of the fit without an edge, per z^2. The step that ends it leaves far less.

FEW_EVENTS, NOT_CONVERGED, TOO_LONG = "too few events", "not converged", "too long"
REMEDIES = {  # For each reason that a row has no tests.
    FEW_EVENTS: "pool more trials, or give a smaller support=",
    NOT_CONVERGED: "with no penalty the fit has no clear maximum, so give a smaller support=",
    TOO_LONG: "the tests would outlast the fit, so take fewer processes or a shorter window",
}


class FittedRow(NamedTuple):
    """What `infer_row` needs to know. The arrays have an entry for every process."""

    i: int
    support: Bools
    theta: Floats
    beta: float
    free_decay: bool  # It was estimated, and is not on a bound.
    rounding_bias: Floats
    untested: str  # Why it can have no tests, or "".


class RowInference(NamedTuple):
    """One row's error bars and tests. The arrays have an entry for every source."""

    row: FittedRow
    errors: Floats
    p_values: Floats
    decay_covariances: Floats  # Of each alpha with the decay.
    decay_variance: float = 0.0
    band_inflation: float = 1.0  # Of the kernels' variances.
    untested: str = ""  # Why the row has no tests, as a key of `REMEDIES`.

    def kernel(self, t: Floats) -> tuple[Floats, Floats]:
        """The kernel from each source at lags `t`, and its standard error. Each is (len(t), d).

        By the delta method, h = alpha exp(-beta t) has the variance
        exp(-2 beta t) (Var alpha - 2 t alpha Cov(alpha, beta) + t^2 alpha^2 Var beta).
        """
        alpha = self.row.theta[-len(self.errors) :]
        unknown = np.isinf(self.errors)
        fade = np.exp(-self.row.beta * t)[:, None]
        lever = np.outer(t, alpha)
        variances = np.where(unknown, 0, self.errors) ** 2
        variances = variances - 2 * lever * self.decay_covariances + lever**2 * self.decay_variance
        errors = fade * np.sqrt(np.maximum(variances, 0) * self.band_inflation)
        return fade * alpha, np.where(unknown, np.inf, errors)


def infer_row(row: FittedRow, timeline: Timeline, searched: bool) -> RowInference:
    """One row's standard errors and p-values. `searched` says that the decays were estimated."""
    d = len(row.support)
    errors = np.where(row.support, np.inf, 0.0)
    p_values = np.ones(d)
    with_decay = np.zeros(d)
    if not row.support.any():
        return RowInference(row, errors, p_values, with_decay)
    if row.untested:
        return RowInference(row, errors, p_values, with_decay, untested=row.untested)
    problem = row_problem(timeline, row.i, row.support, (row.beta,))
    theta = row.theta[problem.columns]
    sources = problem.sources
    if not len(sources):
        return RowInference(row, errors, p_values, with_decay)

    matrix = covariance(problem, theta, row.free_decay)
    alphas = slice(problem.pieces, problem.size)
    errors[sources] = np.sqrt(np.diag(matrix)[alphas])
    bias = row.rounding_bias[sources]
    p_values[sources] = edge_p_values(problem, theta, errors[sources], bias, searched)
    inflation = 1.0
    if searched and p_values.min() > NO_SIGNAL:
        # The decay then fits noise, and bands cover too seldom. Widen them to match.
        z = theta[alphas] / errors[sources]
        inflation = max(float(np.mean(z**2)) / USUAL_SQUARE, 1)
    if problem.pieces > 1:  # It also fits what the pieces leave over, so widen every error bar.
        errors *= math.sqrt(inflation)
        matrix *= inflation
        inflation = 1.0
    decay_variance = 0.0
    if row.free_decay and np.isfinite(matrix[-1, -1]):
        with_decay[sources] = matrix[-1, alphas]
        decay_variance = float(matrix[-1, -1])
    return RowInference(row, errors, p_values, with_decay, decay_variance, inflation)


def covariance(problem: RowProblem, theta: Floats, free_decay: bool) -> Floats:
    """Invert the row's observed information, with beta last if it was free.

    The variances are inf if that is singular.
    """
    observed = information(problem, theta)
    if free_decay:
        beta = problem.decays[0]
        below = _gradient(problem.at(beta * (1 - RELATIVE_STEP)), theta)
        above = _gradient(problem.at(beta * (1 + RELATIVE_STEP)), theta)
        observed = np.pad(observed, (0, 1))
        observed[-1] = observed[:, -1] = (below - above) / (2 * RELATIVE_STEP * beta)

    free = np.diag(observed) != 0
    free[: problem.pieces] &= ~on_mu_min(problem, theta)  # A parameter on its bound is held there.
    block = observed[np.ix_(free, free)]
    scale = np.sqrt(np.abs(np.diag(block)))
    inverse = np.diag(np.full(len(observed), np.inf))
    if block.size and np.isfinite(block).all():
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        if values[0] > 1e-12:
            root = vectors / np.sqrt(values) / scale[:, None]
            inverse[np.ix_(free, free)] = root @ root.T
    return inverse


def _gradient(problem: RowProblem, theta: Floats) -> Floats:
    """Of the log-likelihood, in theta and then in the decay."""
    scan = scan_of(problem, d_decays=True)
    totals = forward(scan, theta, 0.0)
    return np.append(backward(scan, theta, totals), decay_gradient(scan, theta, totals.compensator))


def rounding_bias(timeline: Timeline, beta: Floats) -> Floats:
    """How far rounded times pull each alpha down, in standard errors, were the row Poisson.

    The compensator counts a kernel from lag 0, but the events in its first half tick become ties
    and feel nothing. That looks like a brief inhibition.
    """
    coincidences = np.outer(timeline.counts, timeline.counts / timeline.duration)
    return timeline.resolution * np.sqrt(coincidences * beta[:, None] / 2)


def edge_p_values(
    problem: RowProblem, theta: Floats, errors: Floats, bias: Floats, searched: bool
) -> Floats:
    """Two-sided p-values for one row's alphas, none smaller than the row's own p-value.

    They are Wald tests, except for an inhibition that can all but silence the process, where the
    likelihood is far from quadratic and its ratio is used. An inhibition must also clear twice its
    rounding `bias`.
    """
    alpha = theta[problem.pieces :]
    allowance = np.where(alpha < 0, 2 * bias, 0.0)
    wald = np.abs(alpha / errors)

    @cache
    def best() -> float:
        return forward(scan_of(problem), theta, 0.0).log_likelihood

    @cache
    def likelihood_z(j: int) -> float:
        reduced = log_likelihood_without(problem, theta, j, TOLERANCE * max(wald[j] ** 2, 10))
        return math.sqrt(2 * max(best() - reduced, 0))

    z = wald.copy()
    silencing = alpha < -problem.rate * np.where(wald > 2, 0.5, 1)
    for j in np.flatnonzero(silencing).tolist():
        z[j] = likelihood_z(j)
    z = np.maximum(z - allowance, 0)

    strongest = int(np.argmax(z))
    top = z[strongest]
    if top < BEYOND_DOUBT:
        top = max(likelihood_z(strongest) - allowance[strongest], 0)
    p_values = [math.erfc(value / math.sqrt(2)) for value in z]
    return np.maximum(p_values, _row_p_value(problem, top, searched))


def log_likelihood_without(problem: RowProblem, theta: Floats, j: int, tolerance: float) -> float:
    """The best log-likelihood of the row without the j-th of its sources, climbing from `theta`."""
    others = np.isin(np.arange(len(problem.timeline.labels)), np.delete(problem.sources, j))
    reduced = row_problem(problem.timeline, problem.i, others, problem.decays)
    accuracy = Accuracy(max(tolerance, tolerance_of(reduced)), exact=True)
    solution = solve(reduced, np.delete(theta, problem.pieces + j), accuracy)
    return log_likelihood(reduced, solution)


def _row_p_value(problem: RowProblem, z: float, searched: bool) -> float:
    """Davies's (1987) test that the row has any signal, from the `z` of its strongest edge.

    With none, the search picks the decay that best fits noise, and Wald tests are too liberal. z^2
    is deflated for the bias of order p / (beta T) at slow decays, and compared with its maximum
    over all decays by Rice's formula. Scores at decays e^x apart have correlation sech(x / 2),
    which gives the constant.
    """
    ratio = z**2 / (1 + 2 * problem.size / (problem.decays[0] * problem.timeline.duration))
    p_value = math.erfc(math.sqrt(ratio / 2))
    if searched:
        slowest, fastest = decay_range(problem)
        p_value += math.log(fastest / slowest) / (2 * math.pi) * math.exp(-ratio / 2)
    return min(p_value, 1)
