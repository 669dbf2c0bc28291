"""Ogata's thinning, for kernels that are sums of exponentials."""

import numpy as np
from numpy.typing import NDArray

from .compile import kernel, summing
from .exp import decay
from .row import Array


@summing
def _bound(base: Array, state: Array, shares: Array) -> float:
    total = 0.0
    for c in range(len(state)):
        shares[c] = share = base[c] + max(state[c], 0.0)
        total += share
    return total


@kernel
def thin(
    mu: Array,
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
    """
    d, size, made = len(mu), len(state), 0
    base, shares = np.zeros(size), np.empty(size)
    for i in range(d):
        base[i] = mu[i]
    for attempt in range(len(waits)):
        bound = _bound(base, state, shares)
        wait = waits[attempt] / bound
        t += wait
        if t > end:
            break
        for c in range(size):
            state[c] *= decay(decays[c] * wait)[0]

        # The process is drawn from the bound, so this search runs while the exponentials do.
        chosen, rest = 0, draws[attempt] * bound
        while rest >= shares[chosen] and chosen < size - 1:
            rest -= shares[chosen]
            chosen += 1
        i = chosen if chosen < d else chosen % d
        level, ceiling, c = mu[i], 0.0, i
        while c < size:
            level, ceiling, c = level + state[c], ceiling + shares[c], c + d
        if rest * ceiling < shares[chosen] * level:
            times[made], marks[made] = t, i
            made += 1
            for c in range(size):
                state[c] += jumps[i, c]
            if made == len(times):
                break
    return made, t
