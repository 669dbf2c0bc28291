"""Find the highest peak of one row of the paper's model, by BFGS from the rungs of a `Survey`.

The likelihood can peak at several decays. The survey's best rung is climbed first, and then any
other that might still beat it. Positions x are logarithms of the decay.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats
from ..kernels.solver.landscape import Landscape
from .bfgs import Asking, Bounds, End, Point, climb
from .decay_search import Peak, best_decay, nearest_peak
from .precision import Use
from .problem import RowProblem
from .solve import Solution, solve
from .survey import Survey

# A source may silence the row if it is followed by under this share of the events expected. Only
# its weight gets a knee: on the others, one would throw the steps of bursty rows far out.
SILENCED = 0.2
# Least squares values a silence at half of what it gains. Where the gains are small, peaks that it
# does not show at all can differ by this many nats.
UNDERVALUED, SLACK = 2.0, 1.5
# A lesser climb goes on while it is within a nat, and so many times its pace, of the best.
HOPE = 4
# A climb may cross a peak while the barrier still hides it. So if one goes further than this in x,
# and ends with an event at under this share of the mean rate, Newton's method looks halfway back.
FAR, LOW = 1.0, 0.01
UNFINISHED = 0.05  # A climb that ran out of scans may lack this share of its gain.


class Start(NamedTuple):
    """A rung from which to climb."""

    rung: int
    promise: float  # The most that it is likely to gain.
    is_peak: bool  # Or else it lies on the flank of one, as far as the survey shows.


def highest_peak(
    problem: RowProblem, survey: Survey, bounds: Bounds, theta: Floats | None
) -> Asking[Peak]:
    """The row's best x, and the solution there. A `theta` is a start for a fixed decay.

    Newton's method finishes the highest climb if need be. Where the peak is still in doubt, it
    also makes its own search. If the row has too few events to have a maximum, that is not worth
    its time, and only the slowest decay is tried, at which such rows mostly gain the most.
    """
    ends = yield from _climbs(problem, survey, bounds, theta)
    (end, best, first_x), *others = sorted(ends, key=lambda ended: -ended[1].value)
    x, gain = best.z[1], best.value - problem.poisson_value
    top_theta = problem.layout.pack(best.z[0], best.alpha)
    found = Solution(top_theta, gain, True, log_likelihood=best.log_likelihood)
    if bounds.low == bounds.high:
        return x, found if end is End.TOP else solve(problem, theta)
    limits = bounds.low, bounds.high
    if end is not End.TOP:
        x, found = nearest_peak(problem, x, found.theta if math.isfinite(gain) else None, limits)
    elif abs(x - first_x) > FAR and best.least < LOW * problem.rate:
        halfway = solve(problem.at(math.exp((x + first_x) / 2))._replace(use=Use.COMPARISON))
        if halfway.gain > gain:
            x, found = nearest_peak(problem, (x + first_x) / 2, halfway.theta, limits)

    least = best.value - UNFINISHED * abs(gain) - SLACK
    in_doubt = any(end is End.EXHAUSTED and not top.value < least for end, top, _ in others)
    has_maximum = problem.penalty.strength or problem.n > problem.layout.size
    if has_maximum and not in_doubt and found.converged and found.gain > gain - SLACK:
        return x, found
    rival = best_decay(problem) if has_maximum else nearest_peak(problem, bounds.low, None, limits)
    return max((x, found), rival, key=lambda peak: peak[1].gain)


def _climbs(
    problem: RowProblem, survey: Survey, bounds: Bounds, theta: Floats | None
) -> Asking[list[tuple[End, Point, float]]]:
    """How and where each climb ended, and the x at which it began."""
    ridge = problem.penalty.strength
    gains, points = survey.least_squares(problem.i, problem.sources, ridge)
    if not ridge:
        gains += survey.barred(problem.i, problem.sources)
    ends: list[tuple[End, Point, float]] = []
    best: Point | None = None
    error = 0.0  # Of the survey, at its own best rung.
    for rung, promise, is_peak in _starts(problem, survey.ladder, gains, bounds):
        x = survey.ladder[rung]
        if best is not None:
            # A climb's end stands for the nearest rung, and for the next if that looks lower.
            reach = 0.55 if is_peak or gains[rung] + SLACK > gains.max() else 1.1
            promise = promise if is_peak else min(promise, gains[rung] + error + SLACK)
            is_known = any(abs(x - point.z[1]) < reach for _, point, _ in ends)
            if is_known or problem.poisson_value + promise < best.value:
                continue

        row = _landscape(problem, survey, rung)
        guess = survey.covariance(problem.i, problem.sources, ridge, rung)
        z = points[rung].copy()
        if bounds.low < bounds.high:
            guess += _along_profile(points, gains, rung)
        else:
            z[1] = bounds.low
        if theta is not None:
            (z[0],), (alpha,) = problem.layout.unpack(theta)
            z[2:] = alpha / problem.decays[0]
        z[2:] = _bent(z[2:], row.knees / math.exp(z[1]))
        is_beaten = partial(_is_beaten, best, None if is_peak else x)
        end, top = yield from climb(row, z, guess, bounds, problem.precision.tolerance, is_beaten)
        ends.append((end, top, x))
        if best is None:
            error = abs(problem.poisson_value + gains[rung] - top.value)
        if best is None or top.value > best.value:
            best = top
    return ends


def _starts(problem: RowProblem, ladder: Floats, gains: Floats, bounds: Bounds) -> list[Start]:
    """The survey's peaks from the highest down, and then the other rungs."""
    first, last = (int(np.abs(ladder - x).argmin()) for x in (bounds.low, bounds.high))
    # With hundreds of sources, most of a gain is noise, which gives each free jump half a nat.
    noise = len(problem.sources) / (2 + 2 * problem.penalty.strength)
    heights = [-math.inf, *gains[first : last + 1].tolist(), -math.inf]
    starts = []
    for k in sorted(range(1, len(heights) - 1), key=lambda k: -heights[k]):
        above_noise = max(heights[k] - noise, heights[k] / 4)
        promise = heights[k] + (UNDERVALUED - 1) * above_noise + 1
        starts.append(Start(first + k - 1, promise, heights[k] >= max(heights[k - 1 : k + 2])))
    return sorted(starts, key=lambda start: not start.is_peak)


def _landscape(problem: RowProblem, survey: Survey, rung: int) -> Landscape:
    i, sources, ridge = problem.i, problem.sources, problem.penalty.strength
    expected = problem.n * survey.means[rung].take(sources)
    silenced = survey.scores[rung, i].take(sources) < (SILENCED - 1) * expected
    knees = np.where(silenced & (not ridge), problem.rate, np.inf)
    return Landscape(1 + i, problem.rate, 1 + sources, knees, ridge, survey.ladder, survey.spline)


def _along_profile(points: Floats, gains: Floats, rung: int) -> Floats:
    """The covariance that a free decay adds: z follows the survey's solutions from rung to rung.

    The profile bends in proportion to its height, since all peaks are about equally broad.
    """
    path = points[min(rung + 1, len(points) - 1)] - points[max(rung - 1, 0)]
    path /= path[1] * math.sqrt(max(gains[rung] / 4, 1))
    return (path * path[:, None]).T


def _bent(weights: Floats, knees: Floats) -> Floats:
    """From alpha / beta to the weights of a `Landscape`, whose `knees` are in the same unit."""
    depths = np.maximum(-weights / knees, 1)
    return weights * (1 + np.log(depths)) / depths


def _is_beaten(best: Point | None, flank: float | None, here: Point, pace: float) -> bool:
    """Whether a climb is too far below the `best`, or is on its way to the same peak.

    At one decay there is only one maximum. A climb from x = `flank` need not go all the way.
    """
    if best is None or here.value >= best.value:
        return False
    distance = abs(here.z[1] - best.z[1])
    near = 0.3 if flank is None else abs(flank - best.z[1]) - 0.5
    return distance < near or here.value + HOPE * pace + 1 < best.value
