"""The search over one row's decay, whose profile likelihood can have several maxima."""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats
from .problem import Problem, Solution

SPACING = math.log(3)  # Decayed counts at beta and 3 beta have correlation 0.87: no peak hides.
ROUGH = 0.1  # The least Newton tolerance on the grid.
MAX_REFINEMENTS, MOST_FAILURES = 40, 5


class Point(NamedTuple):
    """An exact solution, and the derivative of its gain in log beta."""

    solution: Solution
    slope: float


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
    lags = problem.row.gaps.take(problem.row.own)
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
    peaks: list[Solution] = []
    limits = math.log(slowest), math.log(fastest)
    for k in sorted(range(len(grid)), key=lambda k: -grid[k].gain):
        around, rival = grid[max(k - 1, 0) : k + 2], max((p.gain for p in peaks), default=-math.inf)
        if grid[k].gain >= max(p.gain for p in around) and _contends(grid[k], top):
            peaks.append(_climb(problem, strength, grid[k], around, limits, rival))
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
            if stride > abs(last - k):
                break
            following = k + direction * stride
            start = problem.carry(grid[k], betas[following])
            k = following
            grid[k] = problem.solve(betas[k], strength, start, max(rough, top / 50), top)
            top = max(top, grid[k].gain)
    return [grid[k] for k in sorted(grid)]


def _climb(
    problem: Problem,
    strength: float,
    peak: Solution,
    around: list[Solution],
    limits: tuple[float, float],
    rival: float,
) -> Solution:
    """Follow the profile's exact slope from a rough `peak`, unless it falls short of a `rival`."""

    def solve(x: float, start: Floats) -> Point:
        return Point(*problem.solve_with_slope(math.exp(x), strength, start))

    x, bend, start = _vertex(around) if len(around) == 3 else (peak.x, 0.0, peak.theta)
    best, (low, high), failures = solve(x, start), limits, 0
    step = best.slope / (2 * bend) if bend > 0 else math.inf
    # Each start lies on the line from the best theta to another: at first, a rough one uphill.
    uphill = x + math.copysign(SPACING, best.slope)
    other = min((p for p in around if abs(p.x - x) > 0.01), key=lambda p: abs(p.x - uphill))
    reach = SPACING / 3
    for _ in range(MAX_REFINEMENTS):
        here, wall = best.solution, high if best.slope > 0 else low
        untried = wall in limits and wall != other.x  # Any other wall is known to be lower.
        room = abs(wall - here.x) * (1 if untried else 0.8)
        length = min(abs(step), room)
        promise = abs(best.slope) * length / 2
        if promise < problem.tolerance / 3 or here.gain + 4 * promise < rival:
            return here
        x = here.x + math.copysign(min(length, reach), best.slope)
        point = solve(
            x, here.theta + (other.theta - here.theta) * (x - here.x) / (other.x - here.x)
        )
        best, worse = (point, best) if point.solution.gain > here.gain else (best, point)
        other, failures = worse.solution, failures + (not point.solution.converged)
        if failures > MOST_FAILURES:
            break
        low, high = (other.x, high) if other.x < best.solution.x else (low, other.x)
        step, reach = _to_top(best, worse, problem.tolerance), min(4 * abs(x - here.x), SPACING)
    return best.solution._replace(converged=False)


def _vertex(points: list[Solution]) -> tuple[float, float, Floats]:
    """Fit top - bend (x - vertex)^2 through three points. Return vertex, bend and theta there."""
    a, b, c = points
    slope = (b.gain - a.gain) / (b.x - a.x)
    bend = (slope - (c.gain - b.gain) / (c.x - b.x)) / (c.x - a.x)
    x = (a.x + b.x) / 2 + slope / (2 * bend) if bend > 0 else b.x
    weights = [math.prod((x - q.x) / (p.x - q.x) for q in points if q is not p) for p in points]
    return x, bend, np.dot(weights, [point.theta for point in points])


def _to_top(best: Point, other: Point, tolerance: float) -> float:
    """The step from `best` to the top of the cubic through both values and slopes; inf if none."""
    span = other.solution.x - best.solution.x
    twist = (best.slope + other.slope) * span - 2 * (other.solution.gain - best.solution.gain)
    twist *= abs(twist) > 4 * tolerance  # Any less is the solver's noise.
    bend, cubic = ((best.slope - other.slope) * span + 3 * twist) / (2 * span**2), twist / span**3
    square = bend * bend - 3 * cubic * best.slope
    curve = bend + math.sqrt(square) if square > 0 else 0.0
    return best.slope / curve if curve > 0 else math.inf
