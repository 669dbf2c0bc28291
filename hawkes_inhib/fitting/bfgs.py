"""Climb one row's `Landscape` by BFGS, within bounds on mu and on x = log beta.

A climb is a generator. It yields each point that it wants evaluated, and is sent the result. So it
reads as an ordinary loop, and `together` can still serve eight climbs with one pass over the data.
"""

from collections.abc import Callable, Generator, Iterable
from enum import Enum, auto
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.linalg.blas import dsymv, dsyr2

from .._util.checks import Floats
from ..kernels.batch import Batch
from ..kernels.lanes import WIDTH
from ..kernels.solver.landscape import Landscape, ask, read

# The barrier begins at this share of the mean rate. It is lowered once a step promises under so
# many nats. From a lower one, or with larger cuts, bursty rows take more scans than they may.
FIRST_THRESHOLD, LOWERING, LOWER_AT = 0.3, 3.0, 30.0
# A climb may take so many scans, and one more for each parameter. That is about the cost of
# Newton's method, and the few climbs that need more often stop short of their top.
MAX_SCANS = 80
MAX_MOVE = 0.5  # Of x in one step. The weights' own course with x is known no further.
MIN_CURVATURE = 0.1  # What one step may leave of the curvature along it, as in Powell's damping.
STALL = 10  # Scans. On a kink the slope never vanishes, so a climb also ends if these gain nothing.
MAX_PROMISE = 0.01  # In nats, of a step from a top by the first guess at the curvature.


class Point(NamedTuple):
    """A z = (mu, x, weights) that has been evaluated."""

    z: Floats
    alpha: Floats
    log_likelihood: float
    value: float  # That, less the penalty.
    gradient: Floats
    least: float  # The least lambda* at any of the row's events.


class Bounds(NamedTuple):
    """The least mu, and the range of x."""

    mu_min: float
    low: float
    high: float


class End(Enum):
    """Why a climb ended."""

    TOP = auto()
    BEATEN = auto()
    EXHAUSTED = auto()


T = TypeVar("T")
Query = tuple[Landscape, Floats, float]  # A row, a z, and the barrier's threshold.
Asking = Generator[Query, Point, T]
Judge = Callable[[Point, float], bool]


def together(batch: Batch, climbs: Iterable[Asking[T]]) -> list[T]:
    """Run the `climbs` to their ends, each in a lane of the `batch` as soon as one is free."""
    waiting = enumerate(climbs)
    results: dict[int, T] = {}
    live: list[tuple[int, Asking[T], Query]] = []

    def resume(k: int, climb: Asking[T], point: Any) -> None:
        try:
            live.append((k, climb, climb.send(point)))
        except StopIteration as end:
            results[k] = end.value

    while True:
        while len(live) < WIDTH and (following := next(waiting, None)):
            resume(*following, None)
        if not live:
            return [results[k] for k in range(len(results))]
        asked, live = live, []
        batch.clear()
        for lane, (_, _, query) in enumerate(asked):
            ask(*query, lane, batch.sums, batch.jumps)
        batch.scan()
        for lane, (k, climb, (row, z, _)) in enumerate(asked):
            out = np.empty((2, len(z)))
            value, penalty, least = read(row, z, lane, batch.sums, batch.jumps, batch.gradient, out)
            resume(k, climb, Point(z, out[1, 2:], value, value - penalty, out[0], least))


def climb(
    row: Landscape, z: Floats, guess: Floats, bounds: Bounds, tolerance: float, is_beaten: Judge
) -> Asking[tuple[End, Point]]:
    """Climb from z, with a first `guess` at the inverse of minus the Hessian.

    `is_beaten(point, pace)` may end the climb. `pace` is what it has lately gained, or now expects.
    """
    inverse = guess.copy("F")  # BLAS uses only its lower triangle.
    threshold = FIRST_THRESHOLD * row.rate
    z = z + _to_top(inverse, z, np.zeros(len(z)), bounds)[0]
    here = yield row, _clipped(z, bounds), threshold
    values: list[float] = []  # Since the barrier last moved, or the guess was mixed in.
    t = 1.0
    for _ in range(MAX_SCANS + len(z)):
        step, pull = _to_top(inverse, here.z, here.gradient, bounds)
        slope = float(step.dot(here.gradient))
        values.append(here.value)
        if not slope > -tolerance:  # Rounding has ruined the matrix.
            break
        if len(values) > 3 and is_beaten(here, max(slope, here.value - values[-4])):
            return End.BEATEN, here
        stalled = len(values) > STALL and here.value - values[-1 - STALL] < 3 * tolerance
        near_top = slope < tolerance or stalled

        if here.least < threshold and (near_top or slope < LOWER_AT):
            threshold /= LOWERING
            here = yield row, here.z, threshold
            values, t = [], 1.0
        elif near_top:
            # BFGS remembers walls that it has left, and can stop many nats short. So the first
            # guess must agree, or else is mixed in again.
            promise = _to_top(guess, here.z, here.gradient, bounds)[0].dot(here.gradient)
            if promise < min(100 * tolerance, MAX_PROMISE):
                return End.TOP, here
            inverse += guess / 10
            values, t = [], 1.0
        else:
            t = min(t, MAX_MOVE / max(abs(step[1]), 1e-9))
            there = yield row, _clipped(here.z + t * step, bounds), threshold
            gained = there.value - here.value
            if gained > -t * slope:  # A step that hits a wall says nothing of the ground before it.
                _update(inverse, t * step, here.gradient - there.gradient, t * pull)
            if gained > 1e-4 * t * slope:
                here, t = there, min(4 * t, 1.0)
            else:  # Next go to the top of the parabola, within safe limits.
                top = t * slope / (2 * (t * slope - gained) + 1e-300)
                t *= min(top, 0.5) if top > 0.1 else 0.1
    return End.EXHAUSTED, here


def _to_top(inverse: Floats, z: Floats, gradient: Floats, bounds: Bounds) -> tuple[Floats, Floats]:
    """The step to the quadratic model's top, and the gradient plus any forces from the bounds."""
    step = dsymv(1.0, inverse, gradient, lower=True)
    mu, x = z[:2].tolist()
    d_mu, d_x = step[:2].tolist()
    lacking = bounds.mu_min - mu - d_mu
    if lacking <= 0 and bounds.low <= x + d_x <= bounds.high:
        return step, gradient
    inverse[0, 1] = inverse[1, 0]
    (a, b), (_, c) = inverse[:2, :2].tolist()

    def force(x: float, give: float) -> float:
        return (min(max(x, bounds.low), bounds.high) - x) / give if give > 0 else 0.0

    on_mu, on_x = 0.0, force(x + d_x, c)
    if b * on_x < lacking and a > 0:  # If a free mu breaks its bound, the answer lies on that.
        on_x = force(x + d_x + b / a * lacking, c - b * b / a)
        on_mu = (lacking - b * on_x) / a
    pull = gradient.copy()
    pull[:2] += on_mu, on_x
    return step + inverse[:, :2].dot((on_mu, on_x)), pull


def _update(inverse: Floats, s: Floats, y: Floats, expected: Floats) -> None:
    """BFGS's formula, after a step s lowered the gradient by y, and not as `expected`."""
    curvature, believed = s.dot(y), s.dot(expected)
    if not believed > 0:
        return
    if curvature < MIN_CURVATURE * believed:
        y += (MIN_CURVATURE * believed - curvature) / (believed - curvature) * (expected - y)
        curvature = MIN_CURVATURE * believed
    v = dsymv(-1 / curvature, inverse, y, lower=True)
    v += (1 - y.dot(v)) / (2 * curvature) * s
    dsyr2(1.0, s, v, lower=True, a=inverse, overwrite_a=True)


def _clipped(z: Floats, bounds: Bounds) -> Floats:
    """z, in case rounding has taken it over a bound."""
    z[1] = min(max(z[1], bounds.low), bounds.high)
    z[0] = max(z[0], bounds.mu_min)
    return z
