"""Ogata's thinning, for kernels that are sums of exponentials."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import helper, kernel, reassociating
from .exp import decay
from .row import Array


class Pool(NamedTuple):
    """The amplitudes that events with sizes may take."""

    amplitudes: Array
    firsts: NDArray[np.int64]  # Where those of each process begin, and where the last ones end.
    grows: NDArray[np.bool_]  # Which components take them.
    draws: Array  # A uniform one for each event.
    chosen: NDArray[np.int64]  # Room for the place of each event's amplitude.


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
    pool: Pool | None,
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
        base[i] = max(_floored(mu[i], softness[i]), 0.0)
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
            if pool is None:
                for c in range(size):
                    state[c] += jumps[i, c]
            else:
                first, last = pool.firsts[i], pool.firsts[i + 1]
                pool.chosen[made] = first + int(pool.draws[made] * (last - first))
                amplitude = pool.amplitudes[pool.chosen[made]]
                for c in range(size):
                    state[c] += jumps[i, c] * (amplitude if pool.grows[c] else 1.0)
            made += 1
            if made == len(times):
                break
    return made, t
