"""The search over one row's decay, whose profile likelihood can have several maxima."""

import math

import numpy as np

from ..checks import Floats
from .problem import Problem, Solution

SPACING = math.log(3)  # Decayed counts at beta and 3 beta have correlation 0.87: no peak hides.
ROUGH = 0.1  # The least Newton tolerance on the grid.
MAX_REFINEMENTS, MOST_FAILURES = 40, 5


def decay_range(problem: Problem) -> tuple[float, float]:
    """The slowest and fastest decays that the data can tell from their neighbours.

    At the slow end the data span three time constants per source, and twenty at least. At the fast
    end three own events per source still fall within one time constant of another event. Beyond
    either, free coefficients fit noise well enough to beat a true decay; a penalty checks that at
    the slow end. Nor is a decay faster than the tick of a rounded clock.
    """
    timeline, needed = problem.timeline, 3 * len(problem.sources)
    spans = 3 if problem.penalty else min(max(needed, 20), problem.n / 2)
    slowest = max(spans / timeline.duration, 0.3 / timeline.longest)
    fastest = 30 * timeline.counts[problem.sources].max(initial=0) / timeline.duration
    lags = problem.row.gaps[problem.row.own]
    lags = lags[lags > 0]
    if len(lags):
        rank = min(max(needed, len(lags) // 100), len(lags) // 2)
        fastest = max(fastest, 1 / float(np.partition(lags, rank)[rank]))
    if timeline.resolution:
        fastest = min(fastest, 1 / timeline.resolution)
    return slowest, max(fastest, 3 * slowest)


def decay_grid(slowest: float, fastest: float) -> list[float]:
    """A geometric grid that includes both ends."""
    steps = math.ceil(math.log(fastest / slowest) / SPACING - 1e-6)
    return [slowest * (fastest / slowest) ** (k / steps) for k in range(steps + 1)]


def best_decay(problem: Problem, strength: float) -> tuple[Solution, bool]:
    """Return the highest maximum over the decay, and whether it lies at an end of the range."""
    if not problem.n or not len(problem.sources):  # The decay plays no part.
        return problem.solve(problem.rate, strength), False
    slowest, fastest = decay_range(problem)
    grid = _survey(problem, strength, slowest, fastest)
    top = max(point.gain for point in grid)
    if top < problem.tolerance:  # The lasso removed every source, at every decay.
        return problem.solve(problem.rate, strength), False
    peaks = []
    for k, point in enumerate(grid):
        around = grid[max(k - 1, 0) : k + 2]
        if point.gain >= max(p.gain for p in around) and _contends(point, top):
            peaks.append(_refine(problem, strength, point, around, slowest, fastest))
    best = max(peaks, key=lambda peak: peak.gain)
    return best, not 1.001 * slowest < best.beta < fastest / 1.001


def _contends(point: Solution, top: float) -> bool:
    """Whether a peak near `point` could exceed `top`, given how broad peaks are."""
    return point.gain > max(0.7 * top - 1, 0)


def _survey(problem: Problem, strength: float, slowest: float, fastest: float) -> list[Solution]:
    """Solve roughly on a geometric grid, walking out from the row's own rate."""
    betas = decay_grid(slowest, fastest)
    size = len(betas)
    middle = min(range(size), key=lambda k: abs(math.log(betas[k] / (2 * problem.rate))))
    rough = max(ROUGH, problem.n / 1000)
    grid = {middle: problem.solve(betas[middle], strength, tolerance=rough, rival=0)}
    top = grid[middle].gain
    for direction, last in [(1, size - 1), (-1, 0)]:
        k = middle
        while k != last:
            stride = 2 if grid[k].gain < top / 2 - 3 else 1  # Hurry through the foothills.
            following = k + direction * min(stride, abs(last - k))
            start = problem.carry(grid[k], betas[following])
            k = following
            grid[k] = problem.solve(betas[k], strength, start, max(rough, top / 50), top)
            top = max(top, grid[k].gain)
    return [grid[k] for k in sorted(grid)]


def _refine(
    problem: Problem, strength: float, peak: Solution, around: list[Solution], *limits: float
) -> Solution:
    """Climb from a grid `peak` by parabolas in log beta, within the bracket that is `around` it."""
    (low, high), (least, most) = (around[0].x, around[-1].x), map(math.log, limits)
    x = _vertex(around)[0] if len(around) == 3 else peak.x
    x = x if low <= x <= high else peak.x
    best = problem.solve(math.exp(x), strength, _interpolate(around, x))
    # Rough gains can be a little high. Bring them into line, or they would bend every parabola.
    excess = max(float(np.dot(_weights(around, x), [p.gain for p in around])) - best.gain, 0)
    points = [best, *(p._replace(gain=p.gain - excess) for p in around if abs(p.x - x) > 0.01)]
    surveyed, rough, streak = {point.x for point in points[1:]}, {low, high} - {x}, 0
    for _ in range(MAX_REFINEMENTS):
        here = best.x
        points.sort(key=lambda point: abs(point.x - here))
        exact = [point for point in points if point.x not in surveyed]
        nearest = (exact if len(exact) >= 3 else points)[:3]
        x, bend = _vertex(nearest) if len(nearest) == 3 else (math.nan, math.nan)
        far = high if high - here > here - low else low
        # The parabola misplaces the vertex by about the product of its other points' distances.
        error = math.prod(abs(point.x - here) for point in nearest[1:])
        promise = bend * (abs(x - here) + error) ** 2
        if abs(far - here) < 2e-4 or (error < 0.01 and promise < problem.tolerance):
            return best
        if abs(streak) >= 2 and (end := high if streak > 0 else low) in rough:
            # The climb is creeping towards a point that the survey may have underrated.
            points = [point for point in points if point.x != end]
            rough.remove(end)
            point = problem.solve(math.exp(end), strength, problem.carry(best, math.exp(end)))
            if point.gain > best.gain:
                low, high = (
                    (here, min(end + SPACING, most))
                    if end > here
                    else (max(end - SPACING, least), here)
                )
                best, streak = point, 0
                rough |= {low, high} - {here, end}
            points.append(point)
            continue
        if not low + 1e-9 < x < high - 1e-9:
            x = here + (far - here) * (
                0.38 if low + 1e-9 < here < high - 1e-9 else 1e-4 / abs(far - here)
            )
        elif bend * (x - here) ** 2 < problem.tolerance:  # Look close by, to confirm the top.
            step = min(3 * math.sqrt(problem.tolerance / bend), 0.05, abs(far - here) / 2)
            x = here + math.copysign(step, far - here)
        point = problem.solve(math.exp(x), strength, _interpolate(nearest, x))
        points.append(point)
        if sum(not tried.converged for tried in points) > MOST_FAILURES:
            return max(best, point, key=lambda tried: tried.gain)._replace(converged=False)
        if point.gain > best.gain + 100 * problem.tolerance and abs(x - here) > 0.05:
            streak += 1 if x > here else -1
        best, worse = (point, best) if point.gain > best.gain else (best, point)
        low, high = (worse.x, high) if worse.x < best.x else (low, worse.x)
    return best._replace(converged=False)


def _vertex(points: list[Solution]) -> tuple[float, float]:
    """Fit top - bend (x - vertex)^2 through three points. NaN if it has no maximum."""
    (a, fa), (b, fb), (c, fc) = [(point.x, point.gain) for point in points]
    if len({a, b, c}) < 3:
        return math.nan, math.nan
    slope = (fb - fa) / (b - a)
    bend = (slope - (fc - fb) / (c - b)) / (c - a)
    return ((a + b) / 2 + slope / (2 * bend), bend) if bend > 0 else (math.nan, math.nan)


def _interpolate(points: list[Solution], x: float) -> Floats:
    """A start at `x`, from the polynomial through the points' thetas."""
    points = list({point.x: point for point in points}.values())
    return np.dot(_weights(points, x), [point.theta for point in points])


def _weights(points: list[Solution], x: float) -> list[float]:
    """Lagrange's, for points that differ."""
    nodes = [point.x for point in points]
    return [math.prod((x - b) / (a - b) for b in nodes if b != a) for a in nodes]
