"""Second-order sums over the decayed counts x_j(t), without storing them.

The loops hold the counts as `x * scale`, so that a step costs O(1) instead of O(p).
"""

import math

import numpy as np

from .compile import inlined, kernel
from .exp import decay
from .linear import add_gram
from .row import Array, Index, Mix, Row

BLOCK = 256  # Outer products added at a time.
TINY = 1e-100
FADED = 1e-13  # A count below this is nothing, even to the deepest inhibition.
SAMPLES = 40  # Points of a soft floor's curvature, per parameter.


@inlined
def _rescale(x: Array, scale: float) -> None:
    for j in range(len(x)):
        x[j] = x[j] * scale if x[j] * scale > TINY else 0.0


@inlined
def _put(block: Array, column: int, x: Array, scale: float, weight: float) -> None:
    block[0, column] = weight
    for j in range(1, len(x)):
        block[j, column] = max(x[j] * scale * weight, TINY)


@inlined
def _put_recent(
    total: Array, marks: Index, keep: Array, k: int, weight: float, sources: Index, x: Array
) -> None:
    """Add the outer product at step k from the few events before it, whose counts `x` gathers."""
    used, fading = 1, x[0]
    x[0], sources[0] = weight, 0
    while k > 0 and fading > FADED and used < len(x):
        k -= 1
        x[used], sources[used] = fading * weight, marks[k]
        used, fading = used + (marks[k] > 0), fading * keep[k]
    for a in range(used):
        for b in range(used):
            total[sources[a], sources[b]] += x[a] * x[b]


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

    At a fast decay only the last few events count, so every term is cheap and all are kept.
    """
    gaps, marks, own, _, _, keep, area, state, _, level, _ = row
    p, padded, knee = len(out), (len(out) + 3) // 4 * 4, row.knee[0]
    block, total = np.empty((padded, BLOCK + 8)), np.zeros((padded, padded))
    block[p:] = 0.0
    recent = -math.log(FADED) * len(gaps) / row.duration / beta
    sparse, sources = 6 * (recent + 2) < p, np.empty(4 * p, dtype=np.uint32)
    x, scale, quantum = np.zeros(4 * p if sparse else p), 1.0, quantum * (not sparse)
    enough = max(row.duration / (mu + level.mean()) / p, quantum) if band else 0.0
    near = restarts = events = 0.0  # The weights gathered of each kind.
    used = q = 0
    due = own[0] if len(own) else len(marks)
    for k in range(len(marks)):
        s = state[k]
        if mu + s < band or k == due:
            for kind in range(2):  # A point within the step, then the events that end it.
                weight = fading = 0.0
                if kind == 0 and s * beta * area[k] < mu + s < 0:
                    restarts += 1 / (beta * mu + 2 * band / gaps[k])
                    if restarts > quantum / 10:
                        weight, fading, restarts = restarts, -mu / s, 0.0
                elif kind == 0 and -band < mu + s < band:
                    near += gaps[k] / (2 * band)
                    if near > enough:
                        weight, fading, near = near, 1.0, 0.0
                while kind == 1 and due == k:
                    events += 1 / max(level[q], knee) ** 2
                    q += 1
                    due = own[q] if q < len(own) else len(marks)
                    if due != k and events > quantum:
                        weight, fading, events = events, keep[k], 0.0
                if weight > 0 and sparse:
                    x[0] = fading
                    _put_recent(total, marks, keep, k, math.sqrt(weight), sources, x)
                elif weight > 0:
                    _put(block, used, x, scale * fading, math.sqrt(weight))
                    used += 1
            if used >= BLOCK:
                add_gram(block, used, total)
                used = 0
        if sparse:
            continue
        scale *= keep[k]
        if scale < TINY:
            _rescale(x, scale)
            x[marks[k]], scale = x[marks[k]] + 1, 1.0
        else:  # Kept apart, or the test compiles to a select that triples the loop's latency.
            x[marks[k]] += 1 / scale
    _finish(block, used, total, out)


@kernel
def mixed_information(row: Row, mix: Mix, band: float, out: Array) -> None:
    """`information` after a `sweep`. It is exact for one decay and a hard cut.

    Otherwise each step's curvature is put at one point, and under a soft floor the points are
    thinned. Newton's method needs no more.
    """
    p, decays, floor, size = len(out), mix.decays, mix.softness, len(mix.decays)
    padded, source, scale_of = (
        (p + 3) // 4 * 4,
        1 + mix.terms % mix.sources,
        mix.terms // mix.sources,
    )
    block, total = np.zeros((padded, BLOCK + 8)), np.zeros((padded, padded))
    x, scale, factor = np.zeros((size, 1 + mix.sources + mix.pieces)), np.ones(size), np.ones(size)
    keep, gathered = np.empty((size, BLOCK)), 0.0
    enough = row.direct.sum() / (SAMPLES * p + 2000) if floor > 0 else 0.0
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
            weight += (row.level[q] > floor or floor == 0) / max(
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
            add_gram(block, used, total)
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
    _finish(block, used, total, out)


@inlined
def _finish(block: Array, used: int, total: Array, out: Array) -> None:
    add_gram(block, used, total)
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
