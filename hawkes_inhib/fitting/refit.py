"""Edge tests and kernel bands for a multiscale fit, from a refit of each row with no penalty.

An edge has a coefficient at each of K decays. If they are all 0, then a' Cov(a)^-1 a, for their
estimate a, is a chi-square with K degrees of freedom. So is twice the log-likelihood ratio.
"""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..kernels.hessian import Approximation
from ..kernels.solver.objective import AnyScan, forward
from ..model import Process
from ..model.timeline import Timeline
from .decay_search import short_lag, source_lags
from .inference import FEW_EVENTS, NOT_CONVERGED, Measure, inverse_root, mean_slope, rounding_bias
from .precision import Use
from .problem import RowProblem, information, objective, row_problem, scan_of
from .solve import Solution, solve

EVENTS_PER_COEFFICIENT = 10  # With fewer, the statistics are no longer chi-squares.
RATIO = 3.0  # Of neighbouring decays. Further apart, they follow a delayed bump less closely.
MIN_DECAYS, MAX_DECAYS = 3, 10
COINCIDENCES = 50  # Own events, per source, that fall within the fastest time constant.
SPANS = 100  # Slowest time constants in the data. With fewer, a process seems to inhibit itself.
SHARP = 1 / 16  # A softness, as a share of the mean rate, that stands in for the paper's cut.
CLEARLY_BETTER = 3.0  # In log-likelihood.
POINTS_PER_EVENT = 10  # In the information. More would cost much, and change little.
BEYOND_DOUBT = 150  # A Wald statistic that needs no likelihood ratio to confirm it.
MAX_WORK = 5e6  # Events scanned, over all rows. More would take longer than the fit itself.

TOO_LONG = "too long"
REMEDIES = {  # For each reason that a row has no tests.
    FEW_EVENTS: "pool more trials, or give a smaller support=",
    NOT_CONVERGED: "with no penalty the fit has no clear maximum, so give a smaller support=",
    TOO_LONG: "the tests would outlast the fit, so take fewer processes or a shorter window",
}


class Refit(NamedTuple):
    """One row without its penalty. The arrays have an entry for every source."""

    decays: Floats  # (K,)
    jumps: Floats  # (d, K)
    covariances: Floats  # (d, K, K), of each edge's jumps.
    p_values: Floats
    unknown: Bools  # The edges in the support of which the data say nothing.
    untested: str = ""  # Why the row has no tests, as a key of `REMEDIES`.
    slope: float = 1.0  # As in `mean_slope`.

    def measured(self, measure: Measure) -> tuple[Floats, Floats]:
        """A measure of the kernel from each source, and its standard error. Each is (n, d)."""
        basis = measure(self.decays)
        variances = np.einsum("tk,jkl,tl->tj", basis, self.covariances, basis, optimize=True)
        errors = np.sqrt(np.maximum(variances, 0))
        return basis @ self.jumps.T, np.where(self.unknown, np.inf, errors)


def reasons_not_to_test(timeline: Timeline, support: Bools, fewest_decays: int) -> list[str]:
    """For each row, what rules out a refit before it is tried, or "".

    Rows are admitted, the cheapest first, until their work reaches `MAX_WORK`.
    """
    sources = (support & (timeline.fired > 0)).sum(axis=1)
    affordable = timeline.counts / EVENTS_PER_COEFFICIENT
    others = timeline.pieces.count + len(timeline.inputs.covariates)
    few = (affordable < others + fewest_decays * sources) & (sources > 0)
    size = np.minimum(affordable, max(MAX_DECAYS, fewest_decays) * sources)
    steps = support @ timeline.fired + timeline.counts + len(timeline.covariates) - 1
    # In events scanned by a refit. Each source adds a pass, and each Newton step a matrix.
    work = steps * (1 + sources / 50) + size**3 / 250
    work[few | (sources == 0)] = 0
    order = np.argsort(work, kind="stable")
    too_long = np.empty(len(work), dtype=bool)
    too_long[order] = np.cumsum(work[order]) > MAX_WORK
    return list(np.select([few, too_long], [FEW_EVENTS, TOO_LONG], "").tolist())


def refit_row(
    task: tuple[int, str], timeline: Timeline, model: Process, support: Bools, searched: bool
) -> Refit:
    """Test the edges into a row, unless its `task` gives a reason not to.

    `searched` says that the model's decays were chosen from the data.
    """
    i, untested = task
    allowed = support[i]
    if untested or not timeline.fired[allowed].any():
        return _empty(allowed, untested)
    decays, softness = tuple(model.decays[:, i].tolist()), float(model.softness[i])
    problem = row_problem(timeline, i, allowed, decays, softness, use=Use.COMPARISON)
    sources = problem.sources
    if searched:
        softness = max(softness, SHARP * problem.rate)
        problem = problem._replace(decays=covering_decays(problem), softness=softness)
    if problem.n < EVENTS_PER_COEFFICIENT * problem.layout.size:
        return _empty(allowed, FEW_EVENTS)

    solution = solve(problem)
    if searched:
        problem, solution = _sharpened(problem, solution)
    if not solution.converged:
        return _empty(allowed, NOT_CONVERGED)
    covariance = _covariance(problem, solution.theta)
    inflation = _inflation(problem)

    refit = _empty(allowed, size=len(problem.decays))._replace(decays=np.array(problem.decays))
    refit.unknown[sources] = False
    for j, source in enumerate(sources):
        edge = problem.layout.edge(j)
        refit.jumps[source] = solution.theta[edge]
        refit.covariances[source] = inflation * covariance[np.ix_(edge, edge)]
    scan = scan_of(problem)
    best = forward(scan, solution.theta, 0.0).log_likelihood
    refit = refit._replace(slope=mean_slope(problem, scan))
    statistics = _chi_squares(problem, solution, covariance, scan, best) / inflation
    refit.p_values[sources] = _p_values(problem, statistics)
    return refit


def _empty(allowed: Bools, untested: str = "", size: int = 1) -> Refit:
    """A row of which nothing is known."""
    d = len(allowed)
    jumps, covariances = np.zeros((d, size)), np.zeros((d, size, size))
    return Refit(np.ones(size), jumps, covariances, np.ones(d), allowed.copy(), untested)


def covering_decays(problem: RowProblem) -> tuple[float, ...]:
    """Decays that fall by at most `RATIO`, over all the time scales that the row's events can show.

    The fit's own decays will not do. They were kept because they suit this sample, and a band on
    them is too narrow at the time scales that were dropped.
    """
    timeline = problem.timeline
    m = len(problem.sources)
    slowest = max(max(SPANS, 5 * (m + problem.pieces)) / timeline.duration, 1 / timeline.longest)
    lags = source_lags(problem)
    lag = max(short_lag(lags, m * max(COINCIDENCES, len(lags) // 100)), 4 * timeline.resolution)
    fastest = max(RATIO ** (MIN_DECAYS - 1) * slowest, 1 / lag)
    size = min(math.ceil(math.log(fastest / slowest, RATIO) - 1e-9) + 1, MAX_DECAYS)
    return tuple(timeline.inputs.paired(np.geomspace(fastest, slowest, size)).tolist())


def _sharpened(problem: RowProblem, solution: Solution) -> tuple[RowProblem, Solution]:
    """The fit under a sharp floor, unless the data clearly prefer the softer one.

    A soft floor stretches the kernels. The search may pick one by chance, as it barely changes the
    predictions, and bands under it would then miss the true kernels.
    """
    sharp = problem._replace(softness=SHARP * problem.rate)
    if problem.softness == sharp.softness:
        return problem, solution
    # Under a floor above the mean rate, theta is no start for a sharp one.
    other = solve(sharp, solution.theta if problem.softness <= problem.rate else None)
    if solution.converged and solution.gain > other.gain + CLEARLY_BETTER:
        return problem, solution
    return sharp, other


def _covariance(problem: RowProblem, theta: Floats) -> Floats:
    """The inverse of the information. It is huge in directions that the data do not determine."""
    sample = Approximation(0.0, 0.0, float(POINTS_PER_EVENT * problem.n))
    observed = information(problem, theta, sample) + np.diag(objective(problem).ridge)
    root = inverse_root(problem, theta, observed)[0]
    return root @ root.T


def _inflation(problem: RowProblem) -> float:
    """How much larger than a chi-square the statistics run, in the manner of Bartlett's correction.

    One term is for few events to a coefficient, and one for few time constants to a source. Their
    factors come from simulation: without them, 7% of Poisson pairs pass a test at 5%.
    """
    spans = np.array(problem.decays) * problem.timeline.duration
    slow = (len(problem.sources) + problem.pieces) * float(np.mean(1 / spans))
    return 1 + 3 * problem.layout.size / problem.n + 2 * slow


def _chi_squares(
    problem: RowProblem, solution: Solution, covariance: Floats, scan: AnyScan, best: float
) -> Floats:
    """For each source, Wald's statistic, checked against the likelihood.

    Wald's supposes a quadratic likelihood, whose best point without the edge is known. The true
    loss at that point is an upper bound on the likelihood ratio, and costs one pass. Where few
    events follow the source's closely, Wald's is too large, and the bound replaces it. Where an
    inhibition silences the row, Wald's is far too small, and the ratio is worked out.
    """
    statistics = np.empty(len(problem.sources))
    for j in range(len(statistics)):
        edge = problem.layout.edge(j)
        jumps = solution.theta[edge]
        pull = np.linalg.solve(covariance[np.ix_(edge, edge)], jumps)
        wald = float(jumps @ pull)
        without = solution.theta - covariance[:, edge] @ pull
        without[edge] = 0
        bound = 2 * (best - forward(scan, without, 0.0).log_likelihood)
        statistics[j] = min(wald, bound)
        if wald < BEYOND_DOUBT and bound > 2 * wald + len(edge):
            statistics[j] = _likelihood_ratio(problem, solution, j, wald)
    return np.maximum(statistics, 0)


def _likelihood_ratio(problem: RowProblem, solution: Solution, j: int, otherwise: float) -> float:
    """Twice what the row loses without its j-th source, or `otherwise` if that fit fails."""
    timeline, i = problem.timeline, problem.i
    others = np.bincount(np.delete(problem.sources, j), minlength=len(timeline.labels)) > 0
    reduced = row_problem(timeline, i, others, problem.decays, problem.softness, use=problem.use)
    without = solve(reduced, np.delete(solution.theta, problem.layout.edge(j)))
    return 2 * (solution.gain - without.gain) if without.converged else otherwise


def _p_values(problem: RowProblem, statistics: Floats) -> Floats:
    """Those of a chi-square, which is shifted by twice the bias that rounded times can cause."""
    from scipy.stats import ncx2

    decays = np.full(len(problem.timeline.labels), sum(problem.decays))
    bias = rounding_bias(problem.timeline, decays)[problem.i, problem.sources]
    return np.asarray(ncx2.sf(statistics, len(problem.decays), (2 * bias) ** 2))
