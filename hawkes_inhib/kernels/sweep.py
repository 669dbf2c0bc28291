"""`scan`, generalised to several decays, a soft floor and a varying baseline.

It takes the steps a chunk at a time, forwards and then backwards, so that it stores nothing of
size N x K. `stretches` describes the tables that hold a chunk.
"""

import math

import numpy as np

from .compile import inlined, kernel, summing, unfused
from .exp import decay
from .row import Array, Index, Mix, Row
from .scan import Totals, advance, below_knee
from .stretches import (
    ACTIVE, AREA, BEND, CHUNK, DEEP, DRAWS, EXACT, HIGH, INTEGRAL, KEEP, LOW, MASS, MOMENT, MU,
    REACH, ROUGH, SLOPE, STATE, TOTAL, WHEN, add_panel, integrate, march, pace,
)  # fmt: skip

TINY = 1e-100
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
    by_mark, by_step = (size, 1 + mix.sources + mix.pieces), (4, size, CHUNK + 8)
    jumps, counts, slopes = np.zeros(by_mark), np.zeros(by_mark), np.zeros(by_mark)
    for t, place in enumerate(mix.terms):
        jumps[place // mix.sources, 1 + place % mix.sources] = theta[mix.pieces + t]
    steps, panels = np.empty((DRAWS + 1, CHUNK + 8)), np.empty((TOTAL + 1, CHUNK + 8))
    scales, work = np.empty(by_step), np.empty(by_step)
    state, drift = np.zeros(size), np.zeros(size)  # lambda* - mu, and its derivative, by decay.
    scratch, pieces = np.empty((3, size)), np.zeros(CHUNK, dtype=np.uint32)
    gradient[:], d_decays[:] = 0.0, 0.0
    logs = compensator = 0.0
    piece = q = trial = 0
    for begin in range(0, len(row.gaps), CHUNK):
        part = slice(begin, begin + CHUNK)
        gaps, marks = row.gaps[part], row.marks[part]
        _fade(gaps, decays, in_decays, scales)
        while trial < len(row.ends) and row.ends[trial] < begin + CHUNK:
            scales[KEEP, :, row.ends[trial] - begin] = 0.0
            trial += 1
        steps[MU] = theta[0]
        for c in range(len(gaps) * (mix.pieces > 1)):
            steps[MU, c], pieces[c] = theta[piece], piece
            piece = marks[c] - mix.sources - 1 if marks[c] > mix.sources else piece
        _forward(marks, jumps, state, scales)
        _bound(gaps, decays, steps, scales, row.state[part])
        _in_bulk(gaps, mix, in_decays, row.state[part], steps, scales, work)
        _one_by_one(gaps, mix, in_decays, steps, scales, panels, work, scratch)
        compensator += _record(steps, row.keep[part], row.area[part], row.direct[part])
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
def _fade(gaps: Array, decays: Array, moments: bool, scales: Array) -> None:
    for k in range(len(decays)):
        beta, reach = decays[k], 1 / decays[k]
        keep, area, moment = scales[KEEP, k], scales[AREA, k], scales[MOMENT, k]
        for c in range(len(gaps)):
            keep[c], lost = decay(beta * gaps[c])
            area[c] = lost * reach
        for c in range(len(gaps) * moments):
            moment[c] = (area[c] - gaps[c] * keep[c]) * reach


@unfused
def _forward(marks: Index, jumps: Array, carried: Array, scales: Array) -> None:
    for k in range(len(carried)):
        keep, state, jump, s = scales[KEEP, k], scales[STATE, k], jumps[k], carried[k]
        behind = (s, 1.0, 0.0)
        for c in range(len(marks)):
            state[c] = s
            s, behind = advance(s, behind, keep[c], jump[marks[c]])
        carried[k] = s if abs(s) > TINY else 0.0


@kernel
def _bound(gaps: Array, decays: Array, steps: Array, scales: Array, opening: Array) -> None:
    """On every step, each term lies between its two ends."""
    mu, low, high, slope, bend = steps[MU], steps[LOW], steps[HIGH], steps[SLOPE], steps[BEND]
    for c in range(len(gaps)):
        opening[c] = mu[c]
    for field in (LOW, HIGH, SLOPE, BEND):
        steps[field] = 0.0
    for k in range(len(decays)):
        beta, state, area = decays[k], scales[STATE, k], scales[AREA, k]
        for c in range(len(gaps)):
            fall = state[c] * beta * area[c]
            low[c] -= max(fall, 0.0)
            high[c] -= min(fall, 0.0)
        for c in range(len(gaps)):
            opening[c] += state[c]
            slope[c] -= state[c] * beta
            bend[c] += abs(state[c]) * beta * beta
    for c in range(len(gaps)):
        low[c] += opening[c]
        high[c] += opening[c]


@kernel
def _in_bulk(
    gaps: Array, mix: Mix, moments: bool, opening: Array, steps: Array, scales: Array, work: Array
) -> None:
    """Integrate the steps that stay above the floor in closed form.

    Unless the sweep is exact, short steps under a soft floor take Simpson's rule too, and are
    marked as done by raising their lower bound.
    """
    floor, fastest, n = mix.softness, mix.decays.max(), len(gaps)
    mu, low, slope, bend, when = steps[MU], steps[LOW], steps[SLOPE], steps[BEND], steps[WHEN]
    integral, active, mass, draws = steps[INTEGRAL], steps[ACTIVE], steps[MASS], steps[DRAWS]
    for c in range(n):
        active[c] = gaps[c] * (low[c] >= floor)
        integral[c] = mu[c] * active[c]
    for k in range(len(mix.decays)):
        state, area, moment = scales[STATE, k], scales[AREA, k], scales[MOMENT, k]
        for c in range(n):
            area[c] *= low[c] >= floor
            integral[c] += state[c] * area[c]
        for c in range(n * moments):
            moment[c] *= low[c] >= floor
    mass[:], when[:], draws[:] = 0.0, 0.0, 0.0
    if mix.exact or floor == 0:
        return

    sixth, first, middle, last = work[KEEP, 0], work[STATE, 0], work[AREA, 0], when
    for c in range(n):
        short = gaps[c] * pace(slope[c], bend[c], fastest, floor) <= SIMPSON
        sixth[c] = gaps[c] * (1 / 6) * (short & (low[c] < floor))
    for c in range(n):
        first[c], middle[c], last[c] = opening[c], mu[c], mu[c]
    for k in range(len(mix.decays)):
        keep, state, halfway = scales[KEEP, k], scales[STATE, k], work[MOMENT, k]
        for c in range(n):
            halfway[c] = math.sqrt(keep[c])
        for c in range(n):
            middle[c] += state[c] * halfway[c]
            last[c] += state[c] * keep[c]
    reach = 1 / floor
    for level, weight in ((first, 1.0), (middle, 4.0), (last, 1.0)):
        for c in range(n):
            above = level[c] - floor
            slant = weight * sixth[c] * decay(max(-above * reach, 0.0))[0]
            integral[c] += floor * slant + weight * sixth[c] * max(above, 0.0)
            mass[c] += slant * reach * (above < 0)
            level[c] = slant  # The node's share of the derivative in mu.
    for k in range(len(mix.decays)):
        keep, area, halfway = scales[KEEP, k], scales[AREA, k], work[MOMENT, k]
        for c in range(n):
            area[c] += first[c] + middle[c] * halfway[c] + last[c] * keep[c]
    for c in range(n):
        active[c] += first[c] + middle[c] + last[c]
    for c in range(n):
        when[c], draws[c] = 3 * sixth[c], sixth[c] > 0
        low[c] = floor if sixth[c] > 0 else low[c]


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
def _record(steps: Array, integrals: Array, times: Array, masses: Array) -> float:
    for c in range(len(integrals)):
        integrals[c], times[c] = steps[INTEGRAL, c], steps[WHEN, c]
    for c in range(len(integrals)):
        masses[c] = steps[MASS, c] * steps[DRAWS, c]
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
        for back in range(len(marks)):
            c = np.uint64(len(marks) - 1 - back)
            slope[marks[c]] += adjoint
            fresh[marks[c]] += left
            adjoint, left = adjoint * keep[c] - area[c], left * keep[c] + TINY
        for j in range(len(count)):
            slope[j] += count[j] * adjoint
            count[j], fresh[j] = count[j] * left + fresh[j] + TINY, 0.0
