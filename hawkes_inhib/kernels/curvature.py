"""Second-order sums over the decayed counts x_j(t), without storing them.

The loops hold the counts as `x * scale`, so that a step costs O(1) instead of O(p).
"""

import math

import numpy as np

from .compile import inlined, kernel
from .exp import TINY, decay
from .linear import add_gram, new_gram
from .row import Array, Index, Mix, Row, lowest_bit

FEW_SOURCES = 100  # Up to so many, the term of every event is kept.
BLOCK = 256  # Outer products added at a time.
# A count below this is nothing, even to the deepest inhibition; and roughly, to a shallow one.
FADED, ROUGHLY_FADED = 1e-13, 1e-3
# The terms of a Hessian, in order of step: each one's step, its weight, and exp(-beta t) at its
# time t within the step.
Points = tuple[Index, Array, Array]


@inlined
def _rescale(x: Array, scale: float) -> None:
    for j in range(len(x)):
        x[j] = x[j] * scale if x[j] * scale > TINY else 0.0


@kernel
def information(row: Row, mu: float, beta: float, band: float, out: Array) -> None:
    """After a finite `forward`, write minus the Hessian in theta.

    With x = (1, decayed counts), it is the sum of x x' / lambda^2 over own events and of
    x x' / (beta mu) over restart times.

    A slow decay or a small mu makes restarts few and sharp, so the Hessian says little about the
    steps nearby. A positive `band` spreads them over all the time that |lambda*| is below it.
    """
    sampled_information(row, mu, beta, band, 0.0, out)


@kernel
def sampled_information(
    row: Row, mu: float, beta: float, band: float, quantum: float, out: Array
) -> None:
    """`information`, where one term stands for its neighbours until they weigh a `quantum`.

    At a fast decay only the last few events count. Terms are then cheap, and all are kept.
    """
    p, (bent, deepest) = len(out), _bent(mu, beta, band, row.state, row.area)
    faded = ROUGHLY_FADED / max(-deepest / mu, 1.0) if quantum else FADED
    recent = -math.log(faded) * len(row.gaps) / row.duration / beta
    sparse, total = 8 * (recent + 2) < p, new_gram(p)
    points = _points(row, bent, mu, beta, band, quantum * (not sparse), p)
    if sparse:
        _add_recent(row, points, faded, total)
    else:
        _add_counts(row, points, p, quantum > 0, total)
    _mirror(total, out)


@kernel
def _bent(mu: float, beta: float, band: float, state: Array, area: Array) -> tuple[Index, float]:
    """The steps that restart or begin in the band, then one past the last; their least state."""
    steps, count, deepest = np.empty(len(state) + 1, dtype=np.uint32), 0, 0.0
    for begin in range(0, len(state), 64):
        bits = np.uint64(0)
        for c in range(np.uint64(min(64, len(state) - begin))):
            s, lost = state[np.uint64(begin) + c], beta * area[np.uint64(begin) + c]
            bits |= np.uint64((mu + s < band) & ((mu + s > s * lost) | (mu + s > -band))) << c
        while bits:
            j, bits = lowest_bit(bits)
            steps[count], count, deepest = begin + j, count + 1, min(deepest, state[begin + j])
    steps[count] = len(state)
    return steps[: count + 1], deepest


@kernel
def _points(
    row: Row, bent: Index, mu: float, beta: float, band: float, quantum: float, p: int
) -> Points:
    gaps, _, own, _, _, keep, area, state, _, level, _ = row
    size = len(bent) + len(own)
    steps, weights, fading = np.empty(size, dtype=np.uint32), np.empty(size), np.empty(size)
    enough = max(row.duration / (mu + level.mean()) / p, quantum) if band else 0.0
    near = restarts = events = 0.0  # The weights gathered of each kind.
    used = q = 0
    for k in bent:
        while q < len(own) and own[q] < k:
            events += 1 / max(level[q], row.knee[0]) ** 2
            if events > quantum or p <= FEW_SOURCES:
                steps[used], weights[used], fading[used] = own[q], events, keep[own[q]]
                used, events = used + 1, 0.0
            q += 1
        if k == len(gaps):
            break
        if state[k] * beta * area[k] < mu + state[k] < 0:
            restarts += gaps[k] / (beta * mu * gaps[k] + 2 * band)
            if restarts > quantum / 10:
                steps[used], weights[used], fading[used] = k, restarts, -mu / state[k]
                used, restarts = used + 1, 0.0
        elif abs(mu + state[k]) < band:
            near += gaps[k] / (2 * band)
            if near > enough:
                steps[used], weights[used], fading[used] = k, near, 1.0
                used, near = used + 1, 0.0
    return steps[:used], weights[:used], fading[:used]


@kernel
def _add_counts(row: Row, points: Points, p: int, rough: bool, total: Array) -> None:
    """Carry every count from one point to the next, and add the outer products in blocks."""
    marks, keep, (steps, weights, fading) = row.marks, row.keep, points
    block, x = np.empty((len(total), BLOCK + 8)), np.zeros(p)
    block[p:] = 0.0
    scale, reached = 1.0, np.uint64(0)
    for first in range(0, len(steps), BLOCK):
        used = min(BLOCK, len(steps) - first)
        for column in range(used):
            root, stop = math.sqrt(weights[first + column]), np.uint64(steps[first + column])
            for k in range(reached, stop):
                scale *= keep[k]
                if scale < TINY:
                    _rescale(x, scale)
                    x[marks[k]], scale = x[marks[k]] + 1, 1.0
                else:  # Kept apart, or the test compiles to a select that triples the latency.
                    x[marks[k]] += 1 / scale
            factor, reached = scale * fading[first + column] * root, stop
            for j in range(p):
                block[j, column] = x[j] * factor + TINY
            block[0, column] = root
        add_gram(block, used, rough, total)


@kernel
def _add_recent(row: Row, points: Points, faded: float, total: Array) -> None:
    """Add each outer product from the few events before its point."""
    x, sources = np.empty(4 * len(total)), np.zeros(4 * len(total), dtype=np.uint32)
    for m in range(len(points[0])):
        k, weight, fading = np.int64(points[0][m]), points[1][m], points[2][m]
        used, x[0] = 1, 1.0
        while k > 0 and fading > faded and used < len(x):
            k -= 1
            x[used], sources[used] = fading, row.marks[k]
            used, fading = used + (row.marks[k] > 0), fading * row.keep[k]
        for a in range(used):
            total[sources[a], sources[a]] += weight * x[a] * x[a] / 2
            for b in range(a):
                total[sources[a], sources[b]] += weight * x[a] * x[b]
    for i in range(len(total)):  # Each pair of events was added in one order only.
        for j in range(i + 1):
            total[i, j] += total[j, i]


@kernel
def mixed_information(row: Row, mix: Mix, band: float, samples: int, out: Array) -> None:
    """`information` after a `sweep`. It is exact for one decay and a hard cut.

    Otherwise each step's curvature is put at one point, and under a soft floor the points are
    thinned to about so many `samples` per parameter. Newton's method needs no more.
    """
    p, decays, floor, size = len(out), mix.decays, mix.softness, len(mix.decays)
    source, scale_of, total = 1 + mix.terms % mix.sources, mix.terms // mix.sources, new_gram(p)
    block, rough = np.zeros((len(total), BLOCK + 8)), floor > 0
    x, scale, factor = np.zeros((size, 1 + mix.sources + mix.pieces)), np.ones(size), np.ones(size)
    keep, gathered = np.empty((size, BLOCK)), 0.0
    enough = row.direct.sum() / (samples * (p + 50)) if floor > 0 else 0.0
    used = q = piece = trial = 0
    for step in range(len(row.gaps)):
        c, gap, mass = step % BLOCK, row.gaps[step], row.direct[step]
        if c == 0:
            gaps = row.gaps[step : step + BLOCK]
            for k in range(size):
                for ahead in range(len(gaps)):
                    keep[k, ahead] = decay(decays[k] * gaps[ahead])[0]
        if floor == 0 and band > 0 and (mass > 0 or abs(row.state[step]) < band):
            mass = 1 / (2 * band / gap + (1 / mass if mass > 0 else 0.0))
        gathered, weight = gathered + mass, 0.0
        while q < len(row.own) and row.own[q] == step:
            weight += (row.level[q] >= floor or floor == 0) / max(
                row.level[q], floor, row.knee[0]
            ) ** 2
            q += 1
        for point in range(2):  # The step's own point, then the events that end it.
            if point == 0 and gathered > enough:
                for k in range(size):
                    factor[k] = decay(decays[k] * row.area[step])[0]
                root, gathered = math.sqrt(gathered), 0.0
            elif point == 1 and weight > 0:
                for k in range(size):
                    factor[k] = keep[k, c]
                root = math.sqrt(weight)
            else:
                continue
            for k in range(size):
                factor[k] *= scale[k] * root
            for b in range(mix.pieces):
                block[b, used] = root * (b == piece)
            for t in range(len(source)):
                block[mix.pieces + t, used] = max(
                    x[scale_of[t], source[t]] * factor[scale_of[t]], TINY
                )
            used += 1
        if used >= BLOCK:
            add_gram(block, used, rough, total)
            used = 0
        mark, closing = row.marks[step], step == row.ends[trial]
        for k in range(size):
            scale[k] *= keep[k, c] * (not closing)
            if scale[k] < TINY:
                _rescale(x[k], scale[k])
                scale[k] = 1.0
            x[k, mark] += 1 / scale[k]
        trial += closing
        if mark > mix.sources:
            piece = mark - mix.sources - 1
    add_gram(block, used, rough, total)
    _mirror(total, out)


@kernel
def _mirror(total: Array, out: Array) -> None:
    for i in range(len(out)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = total[i, j]


@kernel
def spread(row: Row, p: int, beta: float) -> Array:
    """For each source, the root of the integral of (x_j - its mean)^2 over all trials."""
    x, first, second = np.zeros(p), np.zeros(p), np.zeros(p)
    begin = np.uint64(0)
    for end in row.ends:
        scale = 1.0
        for k in range(begin, np.uint64(end)):
            scale *= row.keep[k]
            j = row.marks[k]
            first[j] += 1
            second[j] += 2 * x[j] * scale + 1
            if scale < TINY:
                _rescale(x, scale)
                x[j], scale = x[j] + 1, 1.0
            else:
                x[j] += 1 / scale
        scale *= 1 - beta * row.area[end]
        for j in range(p):  # Take off what would have come after the trial's end.
            first[j] -= x[j] * scale
            second[j] -= (x[j] * scale) ** 2
            x[j] = 0.0
        begin = np.uint64(end + 1)
    for j in range(1, p):
        x[j] = math.sqrt(max(second[j] / (2 * beta) - (first[j] / beta) ** 2 / row.duration, 0.0))
    return x
