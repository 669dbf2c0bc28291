"""The range of a row's decay, and the search over it for the rows that need Newton's method.

The profile likelihood can have several maxima. It is first solved roughly on a whole grid. Each
peak that might be the highest is then climbed along the profile's exact slope. Positions x are
logarithms of the decay.
"""

import math

import numpy as np

from .._util.checks import Floats
from .precision import Use
from .problem import RowProblem
from .solve import Solution, solve

SPACING = math.log(3)  # Decayed counts at beta and 3 beta have correlation 0.87: peaks are broad.
MAX_REFINEMENTS = 40
NEARBY = 0.1  # The first step from a start. A much shorter one would measure the solver's noise.

Limits = tuple[float, float]  # Of x.
Peak = tuple[float, Solution]  # An x, and the solution there.


def decay_range(problem: RowProblem) -> tuple[float, float]:
    """The slowest and fastest decays that the data can tell from their neighbours.

    At the slow end the data span three time constants per source, and twenty at least. At the fast
    end three own events per source still fall within one time constant of another event. Beyond
    either, free coefficients fit noise well enough to beat a true decay; a penalty checks that at
    the slow end. Nor is a decay faster than the tick of a rounded clock.
    """
    timeline = problem.timeline
    needed = 3 * len(problem.sources)
    spans = 3 if problem.penalty.kind else min(max(needed, 20), problem.n / 2)
    slowest = max(spans / timeline.duration, 0.3 / timeline.longest)
    fastest = 30 * timeline.counts[problem.sources].max(initial=0) / timeline.duration
    lags = source_lags(problem) if timeline.inputs.covariates else problem.row.gaps[problem.row.own]
    lags = lags[lags > 0]
    fastest = max(fastest, 1 / short_lag(lags, max(needed, len(lags) // 100)))
    if timeline.resolution:
        fastest = min(fastest, 1 / timeline.resolution)
    return slowest, max(fastest, 3 * slowest)


def source_lags(problem: RowProblem) -> Floats:
    """From each own event back to the last event of a source, ties apart."""
    row = problem.row
    clock = np.cumsum(row.gaps)
    fired = np.flatnonzero((row.marks > 0) & (row.marks <= len(problem.sources)))
    last = np.searchsorted(fired, row.own) - 1
    lags = clock[row.own[last >= 0]] - clock[fired[last[last >= 0]]]
    return lags[lags > 0]


def short_lag(lags: Floats, rank: int) -> float:
    """The lag of this rank from the shortest, but the median at most. With none, it is infinite."""
    rank = min(rank, len(lags) // 2)
    return float(np.partition(lags, rank)[rank]) if len(lags) else math.inf


def decay_grid(slowest: float, fastest: float) -> list[float]:
    """A geometric grid that includes both ends."""
    steps = math.ceil(math.log(fastest / slowest) / SPACING - 1e-6)
    return [slowest * (fastest / slowest) ** (k / steps) for k in range(steps + 1)]


def best_decay(problem: RowProblem) -> Peak:
    """The highest maximum over the decay, and its x."""
    if problem.n and len(problem.sources):
        grid = _on_grid(problem, decay_grid(*decay_range(problem)))
        if max(point.gain for point in grid) > problem.precision.tolerance:
            best = _highest_peak(problem, grid)
            return best.x, best
    return math.log(problem.rate), solve(problem.at(problem.rate))  # The decay plays no part.


def nearest_peak(problem: RowProblem, x: float, theta: Floats | None, limits: Limits) -> Peak:
    """The top of the peak on which this x and theta lie."""
    top = _climb(problem, _solved(problem, x, theta), NEARBY, limits)
    return top.x, top


def _height(problem: RowProblem, gain: float) -> float:
    """How far a peak stands above the noise, which gives each free jump half a nat.

    With hundreds of sources, every bump of that noise would otherwise be climbed.
    """
    kind, strength = problem.penalty
    noise = 0.0 if kind == "lasso" else len(problem.sources) / (2 + 2 * strength)
    return max(gain - noise, gain / 2)


def _solved(problem: RowProblem, x: float, start: Floats | None, slope: bool = True) -> Solution:
    """A start with a deep inhibition can trap the solver, whose low value would hide the peak."""
    problem = problem.at(math.exp(x))
    solution = solve(problem, start, slope)
    if not solution.converged and solution.gain < 0:
        solution = max(solution, solve(problem, None, slope), key=lambda found: found.gain)
    return solution._replace(x=x)


def _on_grid(problem: RowProblem, betas: list[float]) -> list[Solution]:
    """Solve at each decay, walking out each way from the row's own rate."""
    problem = problem._replace(use=Use.COMPARISON)
    xs = np.log(betas).tolist()
    middle = min(xs, key=lambda x: abs(x - math.log(2 * problem.rate)))
    grid = [_solved(problem, middle, None, slope=False)]
    for way in xs[xs.index(middle) + 1 :], xs[: xs.index(middle)][::-1]:
        last = grid[0]
        for x in way:
            last = _solved(problem, x, _carried(problem, last.theta, math.exp(x - last.x)), False)
            grid.append(last)
    return sorted(grid, key=lambda point: point.x)


def _carried(problem: RowProblem, theta: Floats, ratio: float) -> Floats:
    """A start at `ratio` times the decay, whose intensity has the same mean and variance.

    From theta as it stands, the search takes a quarter more scans and can miss a peak.
    """
    if problem.layout.covariates:  # They share the mean, so keep the kernels' areas.
        return theta * problem.layout.pack(1, ratio, 1)
    factor = math.sqrt(ratio)
    start = theta * factor
    baseline = theta[problem.layout.levels].tolist()  # Plain numbers are quicker, for so few.
    rates = problem.poisson_rates.tolist()
    shifted = [rate + (mu - rate) / factor for mu, rate in zip(baseline, rates, strict=True)]
    if ratio < 1 and sum(shifted) < problem.pieces * problem.mu_min:
        start = theta * ratio  # No baseline is left to give, so keep the kernels' areas.
        shifted = baseline
    start[problem.layout.levels] = shifted
    return start


def _highest_peak(problem: RowProblem, grid: list[Solution]) -> Solution:
    """Climb the grid's peaks, and return the best."""
    # Given how broad peaks are, one that looks lower than this is unlikely to win.
    top = max(point.gain for point in grid)
    least = max(top - 0.3 * _height(problem, top) - 1, 0)
    peaks: list[Solution] = []
    for k, here in enumerate(grid):
        around = grid[max(k - 1, 0) : k + 2]
        if here.gain > least and here.gain >= max(point.gain for point in around):
            x, bend, start = _vertex(around) if len(around) == 3 else (here.x, 0.0, here.theta)
            first = _solved(problem, x, start)
            step = first.slope / (2 * bend) if bend > 0 else math.inf
            uphill = x + math.copysign(SPACING, first.slope)
            apart = [point for point in around if abs(point.x - x) > 0.01]
            guide = min(apart, key=lambda point: abs(point.x - uphill))
            peaks.append(_climb(problem, first, step, (grid[0].x, grid[-1].x), guide))
    return max(peaks, key=lambda peak: peak.gain)


def _climb(
    problem: RowProblem, best: Solution, step: float, limits: Limits, guide: Solution | None = None
) -> Solution:
    """Follow the slope from `best`, beginning with this `step`, within a shrinking bracket.

    Each solve starts on the line through the best theta and the `guide`'s.
    """
    low, high = limits
    tolerance = problem.precision.tolerance
    reach = SPACING / 3  # The longest step that is trusted.
    for _ in range(MAX_REFINEMENTS):
        wall = high if best.slope > 0 else low
        untried = wall in limits and (guide is None or wall != guide.x)  # Any other wall is lower.
        length = min(abs(step), abs(wall - best.x) * (1 if untried else 0.8))
        predicted = abs(best.slope) * length / 2
        if predicted < tolerance / 3:
            return best
        move = math.copysign(min(length, reach), best.slope)
        if guide is None:
            start = _carried(problem, best.theta, math.exp(move))
        else:
            start = best.theta + (guide.theta - best.theta) * move / (guide.x - best.x)
        point = _solved(problem, best.x + move, start)
        best, guide = (point, best) if point.gain > best.gain else (best, point)
        low, high = (guide.x, high) if guide.x < best.x else (low, guide.x)
        step = _to_top(best, guide, tolerance)
        reach = min(4 * abs(move), SPACING)
    return best._replace(converged=False)


def _vertex(points: list[Solution]) -> tuple[float, float, Floats]:
    """Fit top - bend (x - vertex)^2 through three points. Return vertex, bend and theta there.

    A climb that starts from the grid's own point takes an eighth more scans.
    """
    a, b, c = points
    slope = (b.gain - a.gain) / (b.x - a.x)
    bend = (slope - (c.gain - b.gain) / (c.x - b.x)) / (c.x - a.x)
    x = (a.x + b.x) / 2 + slope / (2 * bend) if bend > 0 else b.x
    weights = [math.prod((x - q.x) / (p.x - q.x) for q in points if q is not p) for p in points]
    return x, bend, np.dot(weights, [point.theta for point in points])


def _to_top(best: Solution, other: Solution, tolerance: float) -> float:
    """The step from `best` to the top of the cubic through both values and slopes; inf if none."""
    span = other.x - best.x
    twist = (best.slope + other.slope) * span - 2 * (other.gain - best.gain)
    if abs(twist) < 4 * tolerance:  # The solver's noise.
        twist = 0.0
    bend = ((best.slope - other.slope) * span + 3 * twist) / (2 * span**2)
    square = bend**2 - 3 * twist / span**3 * best.slope
    curvature = bend + math.sqrt(square) if square > 0 else 0.0
    return best.slope / curvature if curvature > 0 else math.inf
