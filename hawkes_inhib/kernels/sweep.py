"""`scan`, generalised to several decays, a soft floor and a varying baseline.

It takes the steps a chunk at a time, forwards and then backwards, so that it stores nothing of
size N x K. `stretches` describes the tables that hold a chunk.
"""

import math

import numpy as np

from .compile import inlined, kernel
from .exp import decay
from .row import Array, Index, Mix, Row
from .scan import Totals
from .stretches import (
    ACTIVE,
    AREA,
    BEND,
    CHUNK,
    DEEP,
    DRAWS,
    EXACT,
    HIGH,
    INTEGRAL,
    KEEP,
    LOW,
    MASS,
    MOMENT,
    MU,
    REACH,
    ROUGH,
    SLOPE,
    STATE,
    WHEN,
    add_panel,
    integrate,
    march,
    pace,
)  # fmt: skip

TINY = 1e-100


@kernel
def sweep(row: Row, mix: Mix, theta: Array, gradient: Array, d_decays: Array) -> Totals:
    """Return the log-likelihood and the compensator, and write the gradient in theta.

    Writes the derivatives in the decays too, unless `d_decays` is empty. Fills `row.level` and,
    by step, the integral of the intensity (`row.keep`), lambda* as the step begins (`row.state`),
    and the time and mass of the point that stands for its curvature (`row.area`, `row.direct`).
    """
    decays, floor, size, in_decays = mix.decays, mix.softness, len(mix.decays), len(d_decays) > 0
    jumps, counts, slopes = np.zeros((3, 1 + mix.sources + mix.pieces, size))
    for t, term in enumerate(mix.terms):
        jumps[1 + term % mix.sources, term // mix.sources] = theta[mix.pieces + t]
    steps, panels = np.empty((DRAWS + 1, CHUNK)), np.empty((5, CHUNK))
    scales, work = np.empty((2, 4, size, CHUNK + 8))  # The padding keeps rows apart in the cache.
    state, drift = np.zeros((2, size))  # lambda* - mu by decay, and its derivative in that decay.
    scratch, pieces = np.empty((3, size)), np.empty(CHUNK, dtype=np.uint32)
    gradient[:], d_decays[:] = 0.0, 0.0
    logs = compensator = 0.0
    piece = q = trial = 0
    for begin in range(0, len(row.gaps), CHUNK):
        gaps, marks = row.gaps[begin : begin + CHUNK], row.marks[begin : begin + CHUNK]
        _fade(gaps, decays, scales)
        while trial < len(row.ends) and row.ends[trial] < begin + CHUNK:
            scales[KEEP, :, row.ends[trial] - begin] = 0.0
            trial += 1
        for c in range(len(gaps)):
            steps[MU, c], pieces[c], mark = theta[piece], piece, marks[c]
            for k in range(size):
                scales[STATE, k, c] = state[k]
                state[k] = state[k] * scales[KEEP, k, c] + jumps[mark, k]
            if mark > mix.sources:
                piece = mark - mix.sources - 1
        _as_if_above(gaps, decays, floor, steps, scales, row.state[begin : begin + CHUNK])
        _below(gaps, mix, in_decays, steps, scales, panels, work, scratch)
        for c in range(len(gaps)):
            compensator += steps[INTEGRAL, c]
            gradient[pieces[c]] -= steps[ACTIVE, c]
            row.keep[begin + c], row.area[begin + c] = steps[INTEGRAL, c], steps[WHEN, c]
            row.direct[begin + c] = steps[MASS, c] * steps[DRAWS, c]

        while q < len(row.own) and row.own[q] < begin + CHUNK:
            c = row.own[q] - begin
            level = steps[MU, c]
            for k in range(size):
                level += scales[STATE, k, c] * scales[KEEP, k, c]
            row.level[q], weight = level, 1 / max(level, floor)
            logs += log_intensity(level, floor)
            gradient[pieces[c]] += weight
            for k in range(size):  # An event counts like a point of negative area.
                scales[AREA, k, c] -= weight * scales[KEEP, k, c]
                scales[MOMENT, k, c] -= weight * scales[KEEP, k, c] * gaps[c]
            q += 1
        _backward(marks, scales, counts, slopes, work[0], scratch)
        for k in range(len(d_decays)):
            for c in range(len(gaps)):
                s = scales[STATE, k, c]
                d_decays[k] += s * scales[MOMENT, k, c] - drift[k] * scales[AREA, k, c]
                drift[k] = (drift[k] - gaps[c] * s) * scales[KEEP, k, c]
    for t, term in enumerate(mix.terms):
        gradient[mix.pieces + t] = slopes[1 + term % mix.sources, term // mix.sources]
    return logs - compensator, compensator, math.nan


@inlined
def log_intensity(level: float, floor: float) -> float:
    """log lambda, where lambda* is `level`."""
    if level > floor:
        return math.log(level)
    return math.log(floor) + level / floor - 1 if floor > 0 else -math.inf


@kernel
def _fade(gaps: Array, decays: Array, scales: Array) -> None:
    for k in range(len(decays)):
        beta, reach = decays[k], 1 / decays[k]
        keep, area, moment = scales[KEEP, k], scales[AREA, k], scales[MOMENT, k]
        for c in range(len(gaps)):
            kept, lost = decay(beta * gaps[c])
            keep[c], area[c], moment[c] = (
                kept,
                lost * reach,
                (lost * reach - gaps[c] * kept) * reach,
            )


@kernel
def _as_if_above(
    gaps: Array, decays: Array, floor: float, steps: Array, scales: Array, opening: Array
) -> None:
    """Bound lambda* on every step, and integrate in closed form those that stay above the floor."""
    mu, low, high, slope, bend = steps[MU], steps[LOW], steps[HIGH], steps[SLOPE], steps[BEND]
    integral, active, n = steps[INTEGRAL], steps[ACTIVE], len(gaps)
    for c in range(n):
        low[c] = high[c] = opening[c] = mu[c]
    for field in (SLOPE, BEND, WHEN, MASS, DRAWS):
        for c in range(n):
            steps[field, c] = 0.0
    for k in range(len(decays)):
        beta, state, area = decays[k], scales[STATE, k], scales[AREA, k]
        for c in range(n):
            fall = state[c] * beta * area[c]
            low[c] += state[c] - max(fall, 0.0)
            high[c] += state[c] - min(fall, 0.0)
        for c in range(n):
            opening[c] += state[c]
            slope[c] -= state[c] * beta
            bend[c] += abs(state[c]) * beta * beta
    for c in range(n):
        active[c] = gaps[c] if low[c] >= floor else 0.0
        integral[c] = mu[c] * active[c]
    for k in range(len(decays)):
        state, area, moment = scales[STATE, k], scales[AREA, k], scales[MOMENT, k]
        for c in range(n):
            area[c] *= low[c] >= floor
            moment[c] *= low[c] >= floor
        for c in range(n):
            integral[c] += state[c] * area[c]


@kernel
def _below(
    gaps: Array, mix: Mix, moments: bool,
    steps: Array, scales: Array, panels: Array, work: Array, scratch: Array,
) -> None:  # fmt: skip
    """Integrate the steps that may go below the floor."""
    decays, floor, used = mix.decays, mix.softness, 0
    rule, fastest = EXACT if mix.exact else ROUGH, decays.max()
    for c in range(len(gaps)):
        if steps[LOW, c] >= floor or steps[HIGH, c] <= floor * (1 - DEEP):
            continue
        done = 0.0
        while done < gaps[c]:
            if used >= CHUNK - 1:
                integrate(used, decays, floor, rule, moments, steps, scales, panels, work)
                used = 0
            speed = pace(steps[SLOPE, c], steps[BEND, c], fastest, floor)
            if steps[HIGH, c] <= floor and gaps[c] * speed <= REACH:
                done, used = gaps[c], add_panel(panels, used, c, 0.0, gaps[c])
            else:
                done, used = march(
                    c, done, gaps[c], decays, floor, steps, scales, panels, used, scratch
                )
    if used:
        integrate(used, decays, floor, rule, moments, steps, scales, panels, work)


@kernel
def _backward(
    marks: Index, scales: Array, counts: Array, slopes: Array, fresh: Array, scratch: Array
) -> None:
    """Add the chunk's share to the gradient by source and decay, and carry the decayed `counts`.

    An event of the chunk takes the adjoint at its time. All earlier ones act through their counts.
    """
    size, adjoint, left = counts.shape[1], scratch[0], scratch[1]
    for k in range(size):
        adjoint[k], left[k] = 0.0, 1.0
    for back in range(len(marks)):
        c = np.uint64(len(marks) - 1 - back)
        mark = marks[c]
        for k in range(size):
            slopes[mark, k] += adjoint[k]
            fresh[k, c], keep = left[k], scales[KEEP, k, c]
            adjoint[k] = adjoint[k] * keep - scales[AREA, k, c]
            left[k] = left[k] * keep if left[k] > TINY else 0.0
    for j in range(len(counts)):
        for k in range(size):
            slopes[j, k] += counts[j, k] * adjoint[k]
            counts[j, k] = counts[j, k] * left[k] if counts[j, k] > TINY else 0.0
    for n in range(len(marks)):
        for k in range(size):
            counts[marks[n], k] += fresh[k, n]
