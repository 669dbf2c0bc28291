"""Standard errors and edge p-values from one recording, for an unpenalised fit with one decay."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..kernels.hessian import EXACT
from ..kernels.likelihood import Totals
from ..kernels.solver.objective import AnyScan, backward, decay_gradient, forward, information
from ..model.timeline import Timeline
from ..parallel import run
from .decay_search import decay_range
from .jobs import Job, solve_jobs
from .precision import Use
from .problem import Penalty, RowProblem, on_mu_min, row_problem, scan_of

RELATIVE_STEP = 1e-7  # In beta, for a difference of the analytic gradient.
NO_SIGNAL = 0.001  # A row with no smaller p-value has not shown what its decay is.
BEYOND_DOUBT = 12  # A z that needs no likelihood ratio to show that its row has a signal.
# A decay has an error bar only with a p-value below the first, and an error below the second as a
# share of it. With weaker signals, its 95% intervals cover 87%.
CLEAR_SIGNAL, MAX_DECAY_ERROR = 1e-5, 0.5
MIN_EIGENVALUE = 1e-12  # Of an information with a unit diagonal. Below it, that is singular.
USUAL_SQUARE = 1.2  # A mean z^2 up to this is left alone, or intervals would cover too often.

FEW_EVENTS, NOT_CONVERGED = "too few events", "not converged"  # Why a row may have no tests.

# A linear measure of kernels: from K decays, the (n, K) values that it takes on each exponential.
Measure = Callable[[Floats], Floats]


class FittedRow(NamedTuple):
    """What `infer` needs to know. The arrays have an entry for every process."""

    i: int
    support: Bools
    theta: Floats
    beta: float
    free_decay: bool  # It was estimated, and is not on a bound.
    rounding_bias: Floats
    untested: str  # Why it can have no tests, or "".
    angle: float = 0.0  # That of `growth_angle`, if a growth was estimated.

    @property
    def alpha(self) -> Floats:
        """Its jumps."""
        return self.theta[-len(self.support) :]


class RowInference(NamedTuple):
    """One row's error bars and tests. The arrays have an entry for every source."""

    row: FittedRow
    errors: Floats
    p_values: Floats
    decay_covariances: Floats  # Of each alpha with the decay.
    decay_variance: float = 0.0
    band_inflation: float = 1.0  # Of the kernels' variances.
    untested: str = ""  # Why the row has no tests, as a key of `refit.REMEDIES`.
    level_errors: Floats | float = math.inf  # Of each piece of the baseline.
    slope: float = 1.0  # As in `mean_slope`.

    @property
    def decays(self) -> Floats:
        """Its one decay."""
        return np.array([self.row.beta])

    def measured(self, measure: Measure) -> tuple[Floats, Floats]:
        """A measure of the kernel from each source, and its standard error. Each is (n, d).

        By the delta method, alpha f(beta) has the variance
        f^2 Var alpha + 2 f f' alpha Cov(alpha, beta) + (f' alpha)^2 Var beta.
        """
        alpha, beta = self.row.alpha, self.decays
        unknown = np.isinf(self.errors)
        f = measure(beta)
        lever = alpha * (measure(beta * (1 + RELATIVE_STEP)) - f) / (RELATIVE_STEP * beta)
        variances = (f * np.where(unknown, 0, self.errors)) ** 2 + lever**2 * self.decay_variance
        variances += 2 * f * lever * self.decay_covariances
        errors = np.sqrt(np.maximum(variances, 0) * self.band_inflation)
        return f * alpha, np.where(unknown, np.inf, errors)

    @property
    def decay_error(self) -> float:
        """The standard error of an estimated decay, or inf if the data do not determine that."""
        error = math.sqrt(self.decay_variance)
        is_known = 0 < error < MAX_DECAY_ERROR * self.row.beta
        return error if is_known and self.p_values.min() <= CLEAR_SIGNAL else math.inf


class _Wald(NamedTuple):
    """A row's error bars, before its tests."""

    inference: RowInference
    log_likelihood: float = math.nan
    doubtful: tuple[int, ...] = ()  # The sources that need a likelihood ratio.
    decay_range: float = 0.0  # The logarithm of the range that was searched, or 0 if none was.


def infer(
    rows: list[FittedRow], timeline: Timeline, searched: bool, n_jobs: int | None, bar: str | None
) -> list[RowInference]:
    """Each row's standard errors and p-values. `searched` says that the decays were estimated."""
    walds = run(_wald, rows, timeline, searched, n_jobs=n_jobs, progress=bar)
    edges = [(i, j) for i, wald in enumerate(walds) for j in wald.doubtful]
    fits = solve_jobs([without(rows[i], j) for i, j in edges], timeline, n_jobs, bar)
    reduced = {edge: fit.log_likelihood for edge, fit in zip(edges, fits, strict=True)}
    return [_tested(wald, reduced, timeline) for wald in walds]


def without(row: FittedRow, j: int) -> Job:
    """The job of fitting the row again without source j."""
    others = row.support & (np.arange(len(row.support)) != j)
    return Job(row.i, others, (row.beta,), 0.0, Penalty(), Use.RATIO, row.theta)


def _wald(row: FittedRow, timeline: Timeline, searched: bool) -> _Wald:
    d = len(row.support)
    errors = np.where(row.support, np.inf, 0.0)
    with_decay = np.zeros(d)
    inference = RowInference(row, errors, np.ones(d), with_decay)
    if row.untested:
        return _Wald(inference._replace(untested=row.untested if row.support.any() else ""))
    problem = row_problem(timeline, row.i, row.support, (row.beta,))
    sources, jumps = problem.sources, problem.layout.jumps
    theta = row.theta[problem.columns]
    matrix, log_likelihood, slope = observed_information(problem, theta, row.free_decay)
    root, is_regular = inverse_root(problem, theta, matrix)
    spreads = np.where(is_regular & root.any(axis=1), np.linalg.norm(root, axis=1), np.inf)
    inference = inference._replace(level_errors=spreads[problem.layout.levels], slope=slope)
    if not len(sources):
        return _Wald(inference)

    errors[sources] = spreads[jumps]
    if row.free_decay and np.isfinite(spreads[-1]):
        with_decay[sources] = root[jumps] @ root[-1]
        inference = inference._replace(decay_variance=float(spreads[-1] ** 2))

    z = np.abs(row.alpha[sources] / errors[sources])
    doubtful = _silencing(problem, row.alpha[sources], z)
    z = np.where(doubtful, -np.inf, np.maximum(z - _allowance(row)[sources], 0))
    if z.max() < BEYOND_DOUBT:
        doubtful[z.argmax()] = True
    slowest, fastest = decay_range(problem) if searched else (1.0, 1.0)
    return _Wald(inference, log_likelihood, tuple(sources[doubtful]), math.log(fastest / slowest))


def _allowance(row: FittedRow) -> Floats:
    """An inhibition must clear twice its rounding bias."""
    return np.where(row.alpha < 0, 2 * row.rounding_bias, 0.0)


def _tested(wald: _Wald, reduced: dict[tuple[int, int], float], timeline: Timeline) -> RowInference:
    """Add two-sided p-values, none smaller than the row's own p-value.

    They are Wald tests, except for a silencing inhibition. That takes the ratio to the `reduced`
    log-likelihood, as does the test of the whole row. `reduced[i, j]` is row i's without source j.
    """
    row, errors = wald.inference.row, wald.inference.errors
    if math.isnan(wald.log_likelihood):
        return wald.inference
    problem = row_problem(timeline, row.i, row.support, (row.beta,))
    sources = problem.sources
    by_wald = np.abs(row.alpha[sources] / errors[sources])
    by_ratio = by_wald.copy()
    for j in wald.doubtful:
        by_ratio[sources == j] = math.sqrt(2 * max(wald.log_likelihood - reduced[row.i, j], 0))
    allowance = _allowance(row)[sources]
    z = np.where(_silencing(problem, row.alpha[sources], by_wald), by_ratio, by_wald)
    z = np.maximum(z - allowance, 0)
    top = z.max() if z.max() >= BEYOND_DOUBT else max((by_ratio - allowance)[z.argmax()], 0)
    p_values = np.ones(len(errors))
    p_values[sources] = [math.erfc(value / math.sqrt(2)) for value in z]
    p_values = np.maximum(p_values, _row_p_value(problem, top, wald.decay_range, row.angle))

    inference = wald.inference._replace(p_values=p_values)
    if not wald.decay_range or p_values.min() <= NO_SIGNAL:
        return inference
    # The decay then fits noise, and bands cover too seldom. Widen them to match.
    inflation = max(float(np.mean(by_wald**2)) / USUAL_SQUARE, 1)
    inference = inference._replace(level_errors=inference.level_errors * math.sqrt(inflation))
    if problem.pieces == 1:
        return inference._replace(band_inflation=inflation)
    # It also fits what the pieces leave over, so widen every error bar.
    errors = errors * math.sqrt(inflation)
    with_decay = inference.decay_covariances * inflation
    variance = inference.decay_variance * inflation
    return inference._replace(errors=errors, decay_covariances=with_decay, decay_variance=variance)


def _silencing(problem: RowProblem, alpha: Floats, z: Floats) -> Bools:
    """The inhibitions that all but silence the row. The likelihood is far from quadratic there.

    With covariates, any may. Two processes that are active at different times have almost no
    coincidences, whose observed information is then far too large.
    """
    if problem.layout.covariates:
        return alpha < np.where(z > 2, 0, -problem.rate)
    return alpha < -problem.rate * np.where(z > 2, 0.5, 1)


def observed_information(
    problem: RowProblem, theta: Floats, free_decay: bool, columns: Ints | None = None
) -> tuple[Floats, float, float]:
    """The information, with beta last if it is free; the log-likelihood; and the `mean_slope`.

    The information is in all of theta, or in these `columns` of it.
    """
    theta = theta if columns is None else theta[columns]
    scan = scan_of(problem, columns, d_decays=free_decay)
    totals = forward(scan, theta, 0.0)
    matrix = information(scan, theta, EXACT)
    slope = mean_slope(problem, scan)
    if free_decay:
        beta = problem.decays[0]
        here = _gradient(scan, theta, totals)
        del scan  # On a long recording, one at a time is enough.
        scan = scan_of(problem.at(beta * (1 + RELATIVE_STEP)), columns, d_decays=True)
        above = _gradient(scan, theta, forward(scan, theta, 0.0))
        matrix = np.pad(matrix, (0, 1))
        matrix[-1] = matrix[:, -1] = (here - above) / (RELATIVE_STEP * beta)
    return matrix, totals.log_likelihood, slope


def inverse_root(problem: RowProblem, theta: Floats, matrix: Floats) -> tuple[Floats, bool]:
    """An R for which R R' is the inverse of an information, and whether that is regular.

    It is huge in directions that the data do not determine. It is 0 for a parameter that plays no
    part, and for one on its bound, which is held there.
    """
    free = np.diag(matrix) != 0
    free[problem.layout.levels] &= ~on_mu_min(problem, theta)
    block = np.ix_(free, free)
    root = np.zeros_like(matrix)
    if not free.any() or not np.isfinite(matrix[block]).all():
        return root, False
    scale = np.sqrt(np.abs(np.diag(matrix)[free]))
    values, vectors = np.linalg.eigh(matrix[block] / np.outer(scale, scale))
    root[block] = vectors / np.sqrt(np.maximum(values, MIN_EIGENVALUE)) / scale[:, None]
    return root, bool(values[0] > MIN_EIGENVALUE)


def mean_slope(problem: RowProblem, scan: AnyScan) -> float:
    """The time average of d lambda / d lambda*, from the score of mu being 0 at a maximum."""
    return float(np.sum(1 / np.maximum(scan.underlying, problem.softness))) / scan.row.duration


def _gradient(scan: AnyScan, theta: Floats, totals: Totals) -> Floats:
    """Of the log-likelihood, in theta and then in the decay."""
    return np.append(backward(scan, theta, totals), decay_gradient(scan, theta, totals.compensator))


def rounding_bias(timeline: Timeline, beta: Floats) -> Floats:
    """How far rounded times pull each alpha down, in standard errors, were the row Poisson.

    The compensator counts a kernel from lag 0, but the events in its first half tick become ties
    and feel nothing. That looks like a brief inhibition.
    """
    coincidences = np.outer(timeline.counts, timeline.counts / timeline.duration)
    return timeline.resolution * np.sqrt(coincidences * beta[:, None] / 2)


def _row_p_value(problem: RowProblem, z: float, span: float, angle: float) -> float:
    """Davies's (1987) test that the row has any signal, from the `z` of its strongest edge.

    With none, the search picks the decay that best fits noise, and Wald tests are too liberal. z^2
    is deflated for the bias of order p / (beta T) at slow decays, and compared with its maximum
    over all decays by Rice's formula. Scores at decays e^x apart have correlation sech(x / 2),
    which gives the constant. `span` is the range of x that was searched. A search for the growth,
    through this `angle`, makes it the maximum over a rectangle (Adler and Taylor, 2007).
    """
    ratio = z**2 / (1 + 2 * problem.layout.size / (problem.decays[0] * problem.timeline.duration))
    extent = span / 2 + angle + span / 2 * angle * math.sqrt(ratio / (2 * math.pi))
    crossings = extent / math.pi * math.exp(-ratio / 2)
    return min(math.erfc(math.sqrt(ratio / 2)) + crossings, 1)
