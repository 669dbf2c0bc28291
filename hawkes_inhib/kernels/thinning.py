"""Ogata's thinning, for kernels that are sums of exponentials."""

import numpy as np
from numpy.typing import NDArray

from .compile import helper, kernel, reassociating
from .exp import decay
from .row import Array


@helper
def _floored(underlying: float, softness: float) -> float:
    if underlying < softness and softness > 0:
        return softness * decay(1 - underlying / softness)[0]
    return underlying


@reassociating
def _bound(base: Array, state: Array, shares: Array) -> float:
    total = 0.0
    for c in range(len(state)):
        shares[c] = base[c] + max(state[c], 0.0)
        total += shares[c]
    return total


@kernel
def thin(
    mu: Array,
    softness: Array,
    jumps: Array,
    decays: Array,
    state: Array,
    t: float,
    end: float,
    waits: Array,
    draws: Array,
    times: Array,
    marks: NDArray[np.int64],
) -> tuple[int, float]:
    """Try one candidate per Exp(1) wait and uniform draw. Return the events made and the clock.

    Component c of `state` belongs to process c mod d, fades at `decays[c]`, and gains
    `jumps[j, c]` when j fires. Until the next event a positive component only falls and a
    negative one stays below 0, so the baselines plus the positive components bound the intensity.
    On reaching `end`, the state is left as it stands there, and the clock returned is infinite.
    """
    d = len(mu)
    size = len(state)
    base = np.zeros(size)
    shares = np.empty(size)
    made = 0
    for i in range(d):
        base[i] = _floored(mu[i], softness[i])
    for attempt in range(len(waits)):
        bound = _bound(base, state, shares)
        wait = waits[attempt] / bound
        for c in range(size):
            state[c] *= decay(decays[c] * min(wait, end - t))[0]
        t += wait
        if not t <= end:
            return made, np.inf

        # The process is drawn from the bound, so this search runs while the exponentials do.
        chosen = 0
        rest = draws[attempt] * bound
        while rest >= shares[chosen] and chosen < size - 1:
            rest -= shares[chosen]
            chosen += 1
        i = chosen if chosen < d else chosen % d
        underlying = mu[i]
        ceiling = 0.0
        c = i
        while c < size:
            underlying += state[c]
            ceiling += shares[c]
            c += d
        if rest * ceiling < shares[chosen] * _floored(underlying, softness[i]):
            times[made] = t
            marks[made] = i
            made += 1
            for c in range(size):
                state[c] += jumps[i, c]
            if made == len(times):
                break
    return made, t
