"""The exact compensator: cut a step where lambda* crosses the floor, and integrate each stretch.

Above the floor c the integral has a closed form. Below, the intensity is 0 or, if c > 0,
c exp(lambda* / c - 1), which takes Gauss's rule.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..compile import helper, inlined, reassociating
from ..exp import decay
from ..row import Array

DEEP = 45.0  # So many times the softness below the floor, the intensity is under 1e-19 of it.
ORDER = 8
NODES, WEIGHTS = np.array(np.polynomial.legendre.leggauss(ORDER)) / 2 + [[0.5], [0]]  # On (0, 1).
REACH = 4.0  # A stretch times its `pace` may be this long, for a relative error under 1e-9.


class Bounds(NamedTuple):
    """What is known of lambda* on a stretch."""

    low: float
    high: float
    monotone: bool
    pace: float  # How fast the integrand below a soft floor can change, per unit of time.


@helper
def integrate_exactly(n: int, decays: Array, softness: float, steps: Any, scales: Any) -> None:
    """Fill in the integrals over each of `n` steps, with their derivatives."""
    _above_throughout(n, decays, softness, steps, scales)
    size = len(decays)
    # exp(-beta t) at the two ends of a stretch, and at a crossing.
    before, after, between = np.empty(size), np.empty(size), np.empty(size)
    nodes = np.empty(ORDER), np.empty(ORDER), np.empty(ORDER), np.zeros((size, ORDER))
    for c in range(n):
        if steps["low"][c] >= softness or steps["high"][c] <= softness * (1 - DEEP):
            continue
        end = steps["exposure"][c]
        a = 0.0
        first = steps["opening"][c]
        for k in range(size):
            before[k] = 1.0
        width = end
        while a < end:
            # Halve the stretch (a, b) until it is above the floor, below it, or monotone.
            b = a + width if a + width < end else end
            width = b - a
            if width == end:
                last = steps["closing"][c]
                for k in range(size):
                    after[k] = scales[k]["half"][c] ** 2
            else:
                last, _ = _at(b, c, decays, steps, scales, after)
            bounds = _bounds(c, width, first, last, before, after, decays, softness, steps, scales)
            crosses = bounds.low < softness < bounds.high
            soft = softness > 0 and bounds.low < softness and bounds.high > softness * (1 - DEEP)
            unsure = crosses and not bounds.monotone
            if (unsure or (soft and width * bounds.pace > REACH)) and width > 1e-13 * b:
                width /= 2
                continue

            is_under = first < softness  # As the stretch begins.
            root = b  # If it never crosses, one of the two parts is empty.
            if is_under != (last < softness):
                root, slope = _crossing(a, b, is_under, c, decays, softness, steps, scales, between)
                if softness == 0 and slope != 0:
                    steps["time"][c] = root
                    steps["weight"][c] += 1 / abs(slope)
            above = (root, b) if is_under else (a, root)
            below = (a, root) if is_under else (root, b)
            if above[1] > above[0]:
                fading = before if above[0] == a else between
                _add_closed_form(above[0], above[1], fading, c, decays, steps, scales)
            if soft and below[1] > below[0]:
                _add_quadrature(below[0], below[1], c, decays, softness, steps, scales, nodes)
            a = b
            first = last
            for k in range(size):
                before[k] = after[k]
            width *= 2


@helper
def _above_throughout(n: int, decays: Array, softness: float, steps: Any, scales: Any) -> None:
    """Bound lambda* on each step, and integrate all at once those that stay above the floor."""
    for c in range(n):
        steps["low"][c] = steps["high"][c] = steps["mu"][c]
        steps["time"][c] = steps["weight"][c] = 0.0
    for k in range(len(decays)):
        scale = scales[k]
        for c in range(n):  # Each term lies between its two ends.
            s = scale["state"][c]
            end = s * scale["half"][c] ** 2
            steps["low"][c] += s if s < end else end
            steps["high"][c] += end if s < end else s
    for c in range(n):
        exposure = steps["exposure"][c]
        steps["active"][c] = exposure if steps["low"][c] >= softness else 0.0
        steps["integral"][c] = steps["active"][c] * steps["mu"][c]
    for k in range(len(decays)):
        scale = scales[k]
        beta = decays[k]
        for c in range(n):
            area, moment = _moments(beta, steps["active"][c])
            steps["integral"][c] += scale["state"][c] * area
            scale["d_state"][c] = -area
            scale["d_decay"][c] = moment


@inlined
def _moments(beta: float, length: float) -> tuple[float, float]:
    """The integrals of exp(-beta t) and of t exp(-beta t) from 0 to `length`."""
    kept, lost = decay(beta * length)
    area = lost * (1 / beta)
    return area, (area - length * kept) * (1 / beta)


@helper
def _at(
    t: float, c: int, decays: Array, steps: Any, scales: Any, fading: Array
) -> tuple[float, float]:
    """lambda* and its slope at time t of step c. Writes exp(-beta t) to `fading`."""
    underlying = steps["mu"][c]
    slope = 0.0
    for k in range(len(decays)):
        fading[k] = decay(decays[k] * t)[0]
        term = scales[k]["state"][c] * fading[k]
        underlying += term
        slope -= term * decays[k]
    return underlying, slope


@inlined
def _bounds(
    c: int, width: float, first: float, last: float, before: Array, after: Array,
    decays: Array, softness: float, steps: Any, scales: Any,
) -> Bounds:  # fmt: skip
    """Each term lies between its two ends, and the sum lies near its chord from first to last."""
    low = high = steps["mu"][c]
    size = abs(low)
    slope = least_slope = most_slope = bend = fastest = 0.0
    for k in range(len(decays)):
        beta = decays[k]
        opening = scales[k]["state"][c] * before[k]
        closing = scales[k]["state"][c] * after[k]
        less, more = (opening, closing) if opening < closing else (closing, opening)
        low += less
        high += more
        size += abs(opening)
        slope -= beta * opening
        least_slope -= beta * more
        most_slope -= beta * less
        bend += abs(opening) * beta**2
        if beta > fastest and before[k] * softness + abs(opening) > 1e-12 * softness:  # Not faded.
            fastest = beta
    pace = 0.0
    if softness > 0:
        pace = abs(slope) / softness + math.sqrt(bend / softness) + fastest
    less, more = (first, last) if first < last else (last, first)
    if least_slope * most_slope > 0 or abs(slope) > bend * width:
        return Bounds(less, more, True, pace)
    sag = bend * width**2 / 8
    low = low if low > less - sag else less - sag
    high = high if high < more + sag else more + sag
    return Bounds(low, high, high - low <= 1e-12 * size, pace)


@inlined
def _crossing(
    a: float, b: float, rising: bool, c: int,
    decays: Array, softness: float, steps: Any, scales: Any, fading: Array,
) -> tuple[float, float]:  # fmt: skip
    """The one root in (a, b) and the slope there, by Newton's method inside a shrinking bracket."""
    t = (a + b) / 2
    slope = 0.0
    tolerance = 1e-13 * (b - a)
    for _ in range(100):
        underlying, slope = _at(t, c, decays, steps, scales, fading)
        if (underlying < softness) == rising:
            a = t
        else:
            b = t
        step = (softness - underlying) / slope
        if abs(step) < tolerance or b - a < tolerance:
            break
        t = t + step if a < t + step < b else (a + b) / 2
    return t, slope


@inlined
def _add_closed_form(
    a: float, b: float, fading: Array, c: int, decays: Array, steps: Any, scales: Any
) -> None:
    """Add a stretch above the floor to step c. `fading` is exp(-beta a)."""
    steps["active"][c] += b - a
    steps["integral"][c] += steps["mu"][c] * (b - a)
    for k in range(len(decays)):
        scale = scales[k]
        area, moment = _moments(decays[k], b - a)
        steps["integral"][c] += scale["state"][c] * fading[k] * area
        scale["d_state"][c] -= fading[k] * area
        scale["d_decay"][c] += fading[k] * (a * area + moment)


@reassociating
def _add_quadrature(
    a: float, b: float, c: int, decays: Array, softness: float,
    steps: Any, scales: Any, nodes: tuple[Array, Array, Array, Array],
) -> None:  # fmt: skip
    """Add a stretch below a soft floor to step c.

    `nodes` is room for the values at the nodes of Gauss's rule: t, lambda*, lambda' times the
    node's weight, and exp(-beta t) with a row for each decay.
    """
    times, underlying, slopes, fading = nodes
    for node in range(len(times)):
        times[node] = a + (b - a) * NODES[node]
        underlying[node] = steps["mu"][c]
    for k in range(len(decays)):
        beta = decays[k]
        s = scales[k]["state"][c]
        for node in range(len(times)):
            fading[k, node] = decay(beta * times[node])[0]
            underlying[node] += s * fading[k, node]
    active = 0.0
    for node in range(len(times)):
        depth = abs(1 - underlying[node] * (1 / softness))
        slopes[node] = (b - a) * WEIGHTS[node] * decay(depth)[0]
        active += slopes[node]
    steps["active"][c] += active
    steps["integral"][c] += softness * active
    for k in range(len(decays)):
        area = moment = 0.0
        for node in range(len(times)):
            area += slopes[node] * fading[k, node]
            moment += slopes[node] * fading[k, node] * times[node]
        scales[k]["d_state"][c] -= area
        scales[k]["d_decay"][c] += moment
