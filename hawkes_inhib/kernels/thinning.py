"""Ogata's thinning, for kernels that are sums of exponentials."""

import numpy as np
from numpy.typing import NDArray

from .compile import kernel, summing
from .exp import decay
from .row import Array


@summing
def _positive_sum(values: Array) -> float:
    total = 0.0
    for c in range(len(values)):
        total += max(values[c], 0.0)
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
    d, baseline, made = len(mu), mu.sum(), 0
    level = np.empty(d)
    for attempt in range(len(waits)):
        bound = baseline + _positive_sum(state)
        wait = waits[attempt] / bound
        t += wait
        if t > end:
            break
        for c in range(len(state)):
            state[c] *= decay(decays[c] * wait)[0]
        for i in range(d):
            level[i] = mu[i] + state[i]
        for layer in range(d, len(state), d):
            for i in range(d):
                level[i] += state[layer + i]

        target = draws[attempt] * bound
        for i in range(d):
            target -= max(level[i], 0.0)
            if target < 0:
                times[made], marks[made] = t, i
                made += 1
                for c in range(len(state)):
                    state[c] += jumps[i, c]
                break
        if made == len(times):
            break
    return made, t
