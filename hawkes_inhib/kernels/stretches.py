"""Cut a step where lambda* crosses the floor, and integrate each stretch.

Within a step lambda*(t) = mu + sum of s_k exp(-beta_k t). Above the floor c its integral has a
closed form. Below, the intensity is 0 or, if c > 0, c exp(lambda* / c - 1), which takes quadrature.
"""

import math

import numpy as np

from .compile import inlined, kernel
from .exp import decay
from .row import Array

CHUNK = 256  # Steps at a time, and panels of quadrature at a time.
DEEP = 45.0  # So many times the softness below the floor, the intensity is under 1e-19 of it.
# Rows of `steps`, a column a step: its length and mu, the integrals of lambda and of its derivative
# in mu, and bounds on lambda*. As the step begins: its value, its slope and a bound on its bend.
# Last, a point that stands for the step's curvature: its time, its mass, and of how many it is one.
GAP, MU, INTEGRAL, ACTIVE, LOW, HIGH, OPENING, SLOPE, BEND, WHEN, MASS, DRAWS = range(12)
# Planes of `scales`, a row a decay and a column a step: exp(-beta gap), s, the integrals of
# exp(-beta t) and of t exp(-beta t) against that derivative, and exp(-beta gap / 2).
KEEP, STATE, AREA, MOMENT, HALF = range(5)
# Rows of `panels`, a column a panel: its step, start and width; then scratch.
STEP, START, WIDTH, BASE, VALUE, EXCESS, BELOW, TOTAL = range(8)
# Gauss-Legendre rules on (0, 1), and the most that a panel's width times its `pace` may be.
ROUGH, EXACT = (np.array(np.polynomial.legendre.leggauss(n)) / 2 + [[0.5], [0]] for n in (3, 6))
REACH = (4.0, 2.5)  # Rough, then exact.
GOLDEN = (math.sqrt(5) - 1) / 2


@inlined
def pace(slope: float, bend: float, fastest: float, softness: float) -> float:
    """How fast the integrand below a soft floor can change, per unit of time."""
    return abs(slope) * (1 / softness) + math.sqrt(bend * (1 / softness)) + fastest


@inlined
def add_panel(panels: Array, used: int, c: int, start: float, width: float) -> int:
    panels[STEP, used], panels[START, used], panels[WIDTH, used] = c, start, width
    return used + 1


@inlined
def _scattered(n: float) -> float:
    """A number in [0, 1), spread evenly as n runs."""
    return GOLDEN * n - np.floor(GOLDEN * n)


@inlined
def _draw(steps: Array, c: int, when: float, mass: float) -> None:
    """Keep one of the step's points, each as likely as the next."""
    steps[DRAWS, c] += 1
    if _scattered((c + 1) * steps[DRAWS, c] ** 2) * steps[DRAWS, c] < 1:
        steps[WHEN, c], steps[MASS, c] = when, mass


@inlined
def _at(
    t: float, mu: float, scales: Array, c: int, decays: Array, fading: Array
) -> tuple[float, float]:
    """lambda* and its slope at time t of step c. Writes exp(-beta t) to `fading`."""
    level, slope = mu, 0.0
    for k in range(len(decays)):
        fading[k] = decay(decays[k] * t)[0]
        level += scales[STATE, k, c] * fading[k]
        slope -= scales[STATE, k, c] * fading[k] * decays[k]
    return level, slope


@inlined
def _crossing(
    a: float, b: float, mu: float, floor: float, rising: bool,
    scales: Array, c: int, decays: Array, fading: Array,
) -> tuple[float, float]:  # fmt: skip
    """The one root in (a, b) and the slope there, by Newton's method inside a shrinking bracket."""
    t, slope, width = (a + b) / 2, 0.0, b - a
    for _ in range(100):
        level, slope = _at(t, mu, scales, c, decays, fading)
        a, b = (t, b) if (level < floor) == rising else (a, t)
        step = (floor - level) / slope
        if abs(step) < 1e-13 * width or b - a < 1e-13 * width:
            break
        t = t + step if a < t + step < b else (a + b) / 2
    return t, slope


@kernel
def march(
    c: int, a: float, gap: float, decays: Array, floor: float, exact: bool,
    steps: Array, scales: Array, panels: Array, used: int, scratch: Array,
) -> tuple[float, int]:  # fmt: skip
    """Walk step c from time `a`, until its end or until the `panels` are full.

    A stretch is halved until bounds show that it lies above the floor, lies below it, or is
    monotone. Each term lies between its two ends, and the sum lies near its chord.
    """
    before, after, mu, width = scratch[0], scratch[1], steps[MU, c], gap
    smooth = floor > 0 and not exact  # A rough panel may span a crossing of a soft floor.
    most = REACH[int(exact)]
    first, slope = _at(a, mu, scales, c, decays, before)
    while a < gap and used < CHUNK - 1:
        b = min(a + width, gap)
        last, _ = _at(b, mu, scales, c, decays, after)
        low, high, steepest, gentlest, bend, fastest, size = mu, mu, 0.0, 0.0, 0.0, 0.0, abs(mu)
        for k in range(len(decays)):
            s, beta = scales[STATE, k, c], decays[k]
            less, more = min(s * before[k], s * after[k]), max(s * before[k], s * after[k])
            low, high, size = low + less, high + more, size + abs(s) * before[k]
            steepest, gentlest = steepest - beta * more, gentlest - beta * less
            bend += abs(s) * before[k] * beta * beta
            if floor > 0:  # A term that has all but faded needs fewer panels.
                left = min((1 + abs(s) / floor) * before[k], 1.0)
                fastest = max(fastest, beta * math.sqrt(math.sqrt(math.sqrt(left))))
        width, sag = b - a, bend * (b - a) ** 2 / 8
        low, high = max(low, min(first, last) - sag), min(high, max(first, last) + sag)
        monotone = steepest * gentlest > 0 or abs(slope) > bend * width
        if monotone or high - low <= 1e-12 * size or width < 1e-13 * b:
            low, high = min(first, last), max(first, last)
        elif low < floor < high and not smooth:
            width /= 2
            continue

        soft = floor > 0 and low < floor and high > floor * (1 - DEEP)
        if soft and width * pace(slope, bend, fastest, floor) > most and width > 1e-13 * b:
            # Far below the floor there is nothing to integrate, so approach it by halves.
            reach = 0.999 * most / pace(slope, bend, fastest, floor)
            width = (
                reach if first > floor * (1 - DEEP) and first <= floor else max(reach, width / 2)
            )
            continue
        above = (a, b) if low >= floor else (b, b)
        if low < floor < high and not smooth:
            root, rise = _crossing(a, b, mu, floor, first < last, scales, c, decays, scratch[2])
            above = (root, b) if first < last else (a, root)
            if floor == 0 and rise != 0:
                _draw(steps, c, root, 1 / abs(rise))
        if soft:
            start, end = (a, above[0]) if above[1] == b else (above[1], b)
            used = add_panel(panels, used, c, start, end - start)
        if above[1] > above[0]:
            length = above[1] - above[0]
            steps[ACTIVE, c] += length
            steps[INTEGRAL, c] += mu * length
            for k in range(len(decays)):
                opening = before[k] if above[0] == a else scratch[2, k]
                kept, lost = decay(decays[k] * length)
                area = opening * lost / decays[k]
                steps[INTEGRAL, c] += scales[STATE, k, c] * area
                scales[AREA, k, c] += area
                scales[MOMENT, k, c] += (
                    above[0] * area + (area - length * opening * kept) / decays[k]
                )
        a, first, slope, width = b, last, 0.0, 2 * width
        for k in range(len(decays)):
            before[k] = after[k]
            slope -= scales[STATE, k, c] * after[k] * decays[k]
    return a, used


@kernel
def integrate(
    used: int, decays: Array, floor: float, rule: Array, moments: bool,
    steps: Array, scales: Array, panels: Array, work: Array,
) -> None:  # fmt: skip
    """Add each panel's integrals to its step. `work` is like `scales`, with a column a panel."""
    start, width, base, value = panels[START], panels[WIDTH], panels[BASE], panels[VALUE]
    excess, below, total = panels[EXCESS], panels[BELOW], panels[TOTAL]
    owner, padded = np.zeros(CHUNK, dtype=np.uint32), (used + 7) // 8 * 8  # No scalar tails.
    for n in range(padded):
        if n < used:
            owner[n] = panels[STEP, n]
        else:
            start[n] = width[n] = 0.0
        base[n], excess[n], below[n], total[n] = 1 - steps[MU, owner[n]] / floor, 0.0, 0.0, 0.0
    for k in range(len(decays)):
        for n in range(padded):
            work[STATE, k, n] = scales[STATE, k, owner[n]] * (1 / floor)
            work[AREA, k, n] = work[MOMENT, k, n] = 0.0
    for node in range(rule.shape[1]):
        where, weight = rule[0, node], rule[1, node]
        for n in range(padded):
            value[n] = base[n]  # It becomes 1 - lambda* / c, then the node's share of the integral.
        for k in range(len(decays)):
            beta, fading, state = decays[k], work[KEEP, k], work[STATE, k]
            for n in range(padded):
                fading[n] = decay(beta * (start[n] + where * width[n]))[0]
                value[n] -= state[n] * fading[n]
        for n in range(padded):
            depth = value[n]
            value[n] = weight * width[n] * decay(max(depth, 0.0))[0]
            excess[n] -= weight * width[n] * min(depth, 0.0)
            below[n] += value[n] * (depth > 0)
        for n in range(padded):
            total[n] += value[n]
        for k in range(len(decays)):
            fading, area, moment = work[KEEP, k], work[AREA, k], work[MOMENT, k]
            for n in range(padded):
                area[n] += value[n] * fading[n]
            for n in range(padded * moments):
                moment[n] += value[n] * fading[n] * (start[n] + where * width[n])
    for n in range(used):
        c = owner[n]
        steps[ACTIVE, c] += total[n]
        steps[INTEGRAL, c] += floor * (total[n] + excess[n])
        _draw(steps, c, start[n] + _scattered(n) * width[n], below[n] / floor)
    for plane in range(AREA, MOMENT + moments):
        for k in range(len(decays)):
            for n in range(used):
                scales[plane, k, owner[n]] += work[plane, k, n]
