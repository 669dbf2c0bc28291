"""`scan`, generalised to several decays, a soft floor and a varying baseline.

It takes the steps a chunk at a time, forwards and then backwards, so that it stores nothing of
size N x K. `stretches` describes the tables that hold a chunk.
"""

import math

import numpy as np

from .compile import inlined, kernel, summing
from .exp import SHORT, TINY, decay, decay_if
from .lanes import WIDTH, filled, if_positive, least, load, most, store
from .row import Array, Index, Mix, Row
from .scan import Totals, below_knee, carry
from .stretches import (
    ACTIVE, AREA, BEND, CHUNK, DEEP, DRAWS, EXACT, GAP, HALF, HIGH, INTEGRAL, KEEP, LOW, MASS,
    MOMENT, MU, OPENING, REACH, ROUGH, SLOPE, STATE, TOTAL, WHEN, add_panel, integrate, march, pace,
)  # fmt: skip

SIMPSON = 1.5  # The most that a step's length times its `pace` may be, for that rule.


@kernel
def sweep(row: Row, mix: Mix, theta: Array, gradient: Array, d_decays: Array) -> Totals:
    """Return the log-likelihood and the compensator, and write the gradient in theta.

    Writes the derivatives in the decays too, unless `d_decays` is empty. Fills `row.level` and,
    by step, the integral of the intensity (`row.keep`), lambda* as the step begins (`row.state`),
    and the time and mass of the point that stands for its curvature (`row.area`, `row.direct`).
    """
    decays, floor, size, in_decays = mix.decays, mix.softness, len(mix.decays), len(d_decays) > 0
    # Each table is made apart: one unpacked from a larger array has strides that stop vectorising.
    by_mark, by_step = (size, 1 + mix.sources + mix.pieces), (HALF + 1, size, CHUNK + 8)
    jumps, counts, slopes = np.zeros(by_mark), np.zeros(by_mark), np.zeros(by_mark)
    for t, place in enumerate(mix.terms):
        jumps[place // mix.sources, 1 + place % mix.sources] = theta[mix.pieces + t]
    steps, panels = np.empty((DRAWS + 1, CHUNK + 8)), np.empty((TOTAL + 1, CHUNK + 8))
    scales, work = np.zeros(by_step), np.empty(by_step)
    state, drift = np.zeros(size), np.zeros(size)  # lambda* - mu, and its derivative, by decay.
    scratch, pieces = np.empty((3, size)), np.zeros(CHUNK, dtype=np.uint32)
    gradient[:], d_decays[:] = 0.0, 0.0
    logs = compensator = 0.0
    piece = q = trial = 0
    for begin in range(0, len(row.gaps), CHUNK):
        part = slice(begin, begin + CHUNK)
        gaps, marks = row.gaps[part], row.marks[part]
        _fade(gaps, decays, in_decays, steps, scales)
        while trial < len(row.ends) and row.ends[trial] < begin + CHUNK:
            scales[KEEP, :, row.ends[trial] - begin] = 0.0
            trial += 1
        steps[MU] = theta[0]
        for c in range(len(gaps) * (mix.pieces > 1)):
            steps[MU, c], pieces[c] = theta[piece], piece
            piece = marks[c] - mix.sources - 1 if marks[c] > mix.sources else piece
        for k in range(size):
            s = carry(
                state[k],
                scales[KEEP, k, : len(gaps)],
                marks,
                jumps[k],
                scales[STATE, k, : len(gaps)],
            )
            state[k] = s if abs(s) > TINY else 0.0
        _in_bulk(len(gaps), mix, in_decays, steps, scales)
        _one_by_one(gaps, mix, in_decays, steps, scales, panels, work, scratch)
        compensator += _record(
            steps, row.keep[part], row.state[part], row.area[part], row.direct[part]
        )
        if mix.pieces == 1:
            gradient[0] -= _sum(steps[ACTIVE, : len(gaps)])
        for c in range(len(gaps) * (mix.pieces > 1)):
            gradient[pieces[c]] -= steps[ACTIVE, c]

        while q < len(row.own) and row.own[q] < begin + CHUNK:
            c = row.own[q] - begin
            level = steps[MU, c]
            for k in range(size):
                level += scales[STATE, k, c] * scales[KEEP, k, c]
            term, weight = _log_and_slope(level, floor, row.knee[0])
            row.level[q], logs = level, logs + term
            gradient[pieces[c]] += weight
            for k in range(size):  # An event counts like a point of negative area.
                scales[AREA, k, c] -= weight * scales[KEEP, k, c]
                scales[MOMENT, k, c] -= weight * scales[KEEP, k, c] * gaps[c]
            q += 1
        _backward(marks, scales, counts, slopes)
        for k in range(len(d_decays)):
            for c in range(len(gaps)):
                s = scales[STATE, k, c]
                d_decays[k] += s * scales[MOMENT, k, c] - drift[k] * scales[AREA, k, c]
                drift[k] = (drift[k] - gaps[c] * s) * scales[KEEP, k, c]
    for t, place in enumerate(mix.terms):
        gradient[mix.pieces + t] = slopes[place // mix.sources, 1 + place % mix.sources]
    return logs - compensator, compensator, math.nan


@inlined
def _log_and_slope(level: float, floor: float, knee: float) -> tuple[float, float]:
    """log lambda and its derivative, where lambda* is `level`."""
    if level > max(floor, knee):
        return math.log(level), 1 / level
    if floor > 0:
        return math.log(floor) + level / floor - 1, 1 / floor
    shortfall, slope = below_knee(level, knee)
    return math.log(knee) + shortfall if knee > 0 else -math.inf, slope


@kernel
def _fade(gaps: Array, decays: Array, moments: bool, steps: Array, scales: Array) -> None:
    """Fill the gaps, padded with zeros to whole lanes, and what they do to each decay."""
    longest, steps[GAP] = 0.0, 0.0
    for c in range(len(gaps)):
        steps[GAP, c], longest = gaps[c], most(longest, gaps[c])
    for k in range(len(decays)):
        beta, reach = decays[k], 1 / decays[k]
        for c in range(0, len(gaps), WIDTH):
            gap = load(steps, (GAP, c))
            half, lost = decay_if(beta * longest > 2 * SHORT, gap * (beta / 2))
            keep, area = if_positive(half * half - TINY, half * half), lost * (1.0 + half) * reach
            store(scales, (HALF, k, c), half)
            store(scales, (KEEP, k, c), keep)
            store(scales, (AREA, k, c), area)
            if moments:
                store(scales, (MOMENT, k, c), (area - gap * keep) * reach)


@kernel
def _in_bulk(n: int, mix: Mix, moments: bool, steps: Array, scales: Array) -> None:
    """Bound lambda* on each step, and integrate in closed form those that stay above the floor.

    Unless the sweep is exact, short steps under a soft floor take Simpson's rule too, and are
    marked as done by raising their lower bound.
    """
    decays, floor, fastest = mix.decays, mix.softness, mix.decays.max()
    for c in range(0, n, WIDTH):
        gap, mu = load(steps, (GAP, c)), load(steps, (MU, c))
        first = middle = last = low = high = mu
        slope = bend = mass = sixth = early = halfway = late = filled(0.0)
        integral = mu * gap
        for k in range(len(decays)):  # Each term lies between its two ends.
            s, half = load(scales, (STATE, k, c)), load(scales, (HALF, k, c))
            end = s * half * half
            first, middle, last = first + s, middle + s * half, last + end
            low, high = low + least(s, end), high + most(s, end)
            slope, bend = slope - s * decays[k], bend + abs(s) * decays[k] ** 2
            integral += s * load(scales, (AREA, k, c))
        above = 1.0 - if_positive(floor - low, 1.0)
        integral *= above
        if floor > 0 and not mix.exact:
            spare = SIMPSON - gap * pace(slope, bend, fastest, floor)
            sixth = if_positive(least(spare, floor - low), gap * (1 / 6))
            early, integral, mass = _node(first, sixth, floor, integral, mass)
            halfway, integral, mass = _node(middle, 4.0 * sixth, floor, integral, mass)
            late, integral, mass = _node(last, sixth, floor, integral, mass)
        for k in range(len(decays)):
            half, area = load(scales, (HALF, k, c)), load(scales, (AREA, k, c))
            store(scales, (AREA, k, c), area * above + early + (halfway + late * half) * half)
            if moments:
                store(scales, (MOMENT, k, c), load(scales, (MOMENT, k, c)) * above)
        store(steps, (OPENING, c), first)
        store(steps, (INTEGRAL, c), integral)
        store(steps, (ACTIVE, c), gap * above + early + halfway + late)
        store(steps, (LOW, c), low + if_positive(sixth, math.inf))
        store(steps, (HIGH, c), high)
        store(steps, (SLOPE, c), slope)
        store(steps, (BEND, c), bend)
        store(steps, (WHEN, c), 3.0 * sixth)
        store(steps, (MASS, c), mass)
        store(steps, (DRAWS, c), if_positive(sixth, 1.0))


@inlined
def _node(
    level: float, weight: float, floor: float, integral: float, mass: float
) -> tuple[float, float, float]:
    """A node's share of the derivative in mu, and the `integral` and `mass` with its own added."""
    depth = most(floor - level, 0.0) * (1 / floor)
    slant = weight * decay(depth)[0]
    integral += floor * slant + weight * most(level - floor, 0.0)
    return slant, integral, mass + if_positive(depth, slant * (1 / floor))


@kernel
def _one_by_one(
    gaps: Array, mix: Mix, moments: bool,
    steps: Array, scales: Array, panels: Array, work: Array, scratch: Array,
) -> None:  # fmt: skip
    """Integrate the other steps, unless they lie wholly where the intensity is nothing."""
    decays, floor, exact, used = mix.decays, mix.softness, mix.exact, 0
    rule, fastest, reach = EXACT if exact else ROUGH, decays.max(), REACH[int(exact)]
    for c in range(len(gaps)):
        if steps[LOW, c] >= floor or steps[HIGH, c] <= floor * (1 - DEEP):
            continue
        done, speed = 0.0, pace(steps[SLOPE, c], steps[BEND, c], fastest, floor)
        while done < gaps[c]:
            if used >= CHUNK - 1:
                integrate(used, decays, floor, rule, moments, steps, scales, panels, work)
                used = 0
            if (steps[HIGH, c] <= floor or not exact) and gaps[c] * speed <= reach:
                done, used = gaps[c], add_panel(panels, used, c, 0.0, gaps[c])
            else:
                done, used = march(
                    c, done, gaps[c], decays, floor, exact, steps, scales, panels, used, scratch
                )
    if used:
        integrate(used, decays, floor, rule, moments, steps, scales, panels, work)


@summing
def _sum(values: Array) -> float:
    total = 0.0
    for c in range(len(values)):
        total += values[c]
    return total


@kernel
def _record(steps: Array, integrals: Array, openings: Array, times: Array, masses: Array) -> float:
    for c in range(len(integrals)):
        integrals[c], times[c] = steps[INTEGRAL, c], steps[WHEN, c]
    for c in range(len(integrals)):
        openings[c], masses[c] = steps[OPENING, c], steps[MASS, c] * steps[DRAWS, c]
    return _sum(integrals)


@kernel
def _backward(marks: Index, scales: Array, counts: Array, slopes: Array) -> None:
    """Add the chunk's share to the gradient by decay and source, and carry the decayed `counts`.

    An event of the chunk takes the adjoint at its time. All earlier ones act through their counts.
    """
    fresh = np.zeros(counts.shape[1])
    for k in range(len(counts)):
        keep, area, slope, count = scales[KEEP, k], scales[AREA, k], slopes[k], counts[k]
        adjoint, left = 0.0, 1.0
        for pair in range((len(marks) + 1) // 2):  # Two steps at a time overlap.
            a, b = (
                np.uint64(len(marks) - 1 - 2 * pair),
                np.uint64(max(len(marks) - 2 - 2 * pair, 0)),
            )
            mark_a, keep_a, area_a = marks[a], keep[a], area[a]
            mark_b, keep_b, area_b = (
                (marks[b], keep[b], area[b]) if a > b else (np.uint32(0), 1.0, 0.0)
            )
            slope[mark_a] += adjoint
            fresh[mark_a] += left
            slope[mark_b] += adjoint * keep_a - area_a
            fresh[mark_b] += left * keep_a
            adjoint = adjoint * (keep_a * keep_b) - (area_a * keep_b + area_b)
            left = left * (keep_a * keep_b) + TINY
        for j in range(len(count)):
            slope[j] += count[j] * adjoint
            count[j], fresh[j] = count[j] * left + fresh[j] + TINY, 0.0
