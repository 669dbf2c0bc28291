"""What BFGS climbs: one row's log-likelihood less its ridge, at a point z = (mu, x, weights).

Here x = log beta, and a weight is alpha / beta, which changes little as the decay does. One kind of
weight is different. An inhibition deeper than the row's rate silences it, and only the logarithm
of its depth then matters. Beyond that *knee* its jump grows exponentially in the weight, so that
the silence grows in proportion. Without that, BFGS only crawls towards such a limit.
"""

import math
from typing import Any, NamedTuple

from ..batch import BETA, D_MU, D_X, LEAST, MU, RECEIVER, THRESHOLD, VALUE
from ..compile import kernel
from ..row import Array

# The likelihood can rise for ever as an alpha goes to -inf. This ridge, on alpha / (beta + rate),
# stops it, and is far too light to move any other estimate.
TINY_RIDGE = 1e-10
MAX_DEPTH = 50.0  # In powers of e beyond a knee. A wild step must not overflow.


class Landscape(NamedTuple):
    """One row, with an entry in `marks` and `knees` for each of its sources."""

    receiver: int  # Its mark.
    rate: float
    marks: Any
    knees: Array  # Infinite for a weight that is always alpha / beta.
    # The ridge is strength / rate times sum(c (alpha / beta)^2) / 2, where log c is a cubic in x.
    # `spline[k, m - 1]` has its coefficients for mark m, from x = `ladder[k]` to the next rung.
    strength: float
    ladder: Array
    spline: Array


@kernel
def ask(row: Landscape, z: Array, threshold: float, lane: int, sums: Array, jumps: Array) -> None:
    """Put z in a lane of a `Batch`."""
    beta = math.exp(z[1])
    sums[MU, lane] = z[0]
    sums[BETA, lane] = beta
    sums[THRESHOLD, lane] = threshold
    sums[RECEIVER, lane] = row.receiver
    for j in range(len(row.marks)):
        alpha = z[2 + j] * beta
        depth = -alpha / row.knees[j] - 1
        if depth > 0:
            alpha = -row.knees[j] * math.exp(depth if depth < MAX_DEPTH else MAX_DEPTH)
        jumps[row.marks[j], lane] = alpha


@kernel
def read(
    row: Landscape, z: Array, lane: int, sums: Array, jumps: Array, d_jumps: Array, out: Array
) -> tuple[float, float, float]:
    """After the scan, write the gradient at z to `out[0]`, and the jumps to `out[1, 2:]`.

    Return the log-likelihood, the penalty, and the least lambda* at any of the row's events.
    """
    beta = sums[BETA, lane]
    tiny = TINY_RIDGE / ((beta + row.rate) * (beta + row.rate))
    d_x = sums[D_X, lane]
    penalty = 0.0
    k = 0
    while k < len(row.spline) - 1 and z[1] > row.ladder[k + 1]:
        k += 1
    t = z[1] - row.ladder[k]
    for j in range(len(row.marks)):
        alpha = out[1, 2 + j] = jumps[row.marks[j], lane]
        pull = tiny * alpha  # The penalty's derivative in alpha.
        d_x += pull * alpha * beta / (beta + row.rate)
        if row.strength > 0:
            c = row.spline[k, row.marks[j] - 1]
            scale = math.exp(((c[0] * t + c[1]) * t + c[2]) * t + c[3])
            more = row.strength * scale * alpha / (row.rate * beta * beta)
            d_x -= more * alpha * ((3 * c[0] * t + 2 * c[1]) * t + c[2] - 2) / 2
            pull += more
        penalty += pull * alpha / 2
        stretch = -alpha / row.knees[j] if alpha < -row.knees[j] else 1.0
        out[0, 2 + j] = (d_jumps[row.marks[j], lane] - pull) * beta * stretch
        d_x += out[0, 2 + j] * z[2 + j]
    out[0, 0] = sums[D_MU, lane]
    out[0, 1] = d_x
    return sums[VALUE, lane], penalty, sums[LEAST, lane]
