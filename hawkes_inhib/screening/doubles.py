"""Spikes that a sorter counted twice, a few samples apart.

They make a heap of very short intervals within a process. Fast self-excitation does too, but its
heap thins out exponentially, and its events come in threes as well as twos.
"""

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..events.intervals import Intervals
from .clock import mean_ticks
from .finding import Finding, between, named

FEWEST, SHARE = 20, 0.01  # A smaller heap does no harm.
# The widest heap: in mean intervals of its process, and in ticks (1 ms at 30 kHz). A neuron's own
# bursts are wider, or are timed by a clock whose tick is over COARSEST mean intervals.
WIDEST, TICKS, COARSEST = 0.02, 32, 0.002


def doubled_spikes(intervals: Intervals) -> Finding | None:
    counts, own, tick = intervals.counts, intervals.own, intervals.least_tick
    rates = counts / intervals.duration
    scaled = own * np.repeat(rates, counts)
    short = np.flatnonzero(scaled < 2 * WIDEST)
    bounds = np.searchsorted(short, np.concatenate([[0], np.cumsum(counts)]))
    suspect = (np.diff(bounds) >= np.maximum(FEWEST, SHARE * counts)) & (tick * rates < COARSEST)
    heaps = {}
    for j in np.flatnonzero(suspect).tolist():
        if heap := _heap(own, short[bounds[j] : bounds[j + 1]], counts[j], rates[j], tick):
            heaps[j] = heap
    if heaps:  # Where part of a clock is coarse, rounding explains the ties.
        fine = mean_ticks(intervals) * rates < COARSEST
        heaps = {j: heap for j, heap in heaps.items() if fine[j]}
    if not heaps:
        return None
    total, width = sum(k for k, _ in heaps.values()), max(w for _, w in heaps.values())
    least = max(width, tick / 2) or min(1e-6 / rates.max(), intervals.steps.min() / 2)
    remedy = between(1.1 * least, 1.6 * least)
    return Finding(
        "doubled",
        f"about {total:,} events of {named(intervals.trials[0], list(heaps))} seem counted twice: "
        f"they follow another of the same process within {width:.3g}, and few follow just beyond "
        "that. This can hide true edges. To remove them, read with "
        f"min_interval={remedy}, or call events.drop_repeats({remedy})",
        f"about {total:,} events seem counted twice",
    )


def _heap(own: Floats, short: Ints, n: int, rate: float, tick: float) -> tuple[int, float] | None:
    """The size and width of a process's heap, where `short` indexes its short intervals."""
    lags = np.sort(own[short])
    # A heap ends where the sorted intervals leap: by thrice their spacing, were it flat.
    k = (
        np.flatnonzero(np.append(lags[1:], np.inf) > lags * (1 + 3 / np.arange(1, len(lags) + 1)))
        + 1
    )
    k = k[(k >= max(FEWEST, SHARE * n)) & (k <= 0.55 * n)]
    edge = lags[k - 1] + tick / 2
    # Try each width that holds k intervals, far more than a steady rate would, and that doubling
    # adds under a quarter to.
    narrow = edge * rate <= np.minimum(WIDEST, k / (4 * n))
    if not narrow.any():
        return None
    k, edge = k[narrow], edge[narrow]
    following = np.concatenate([lags, np.full(len(lags), np.inf)])
    ends = (following[k] > edge) & (following[k + k // 4] > 2 * edge + tick)
    if tick:
        ends &= edge <= TICKS * tick
    else:  # The heap must then reach down towards 0, or keep to a few values.
        low = lags[k // 8]
        ends &= (2 * low <= lags[k - k // 8]) | (1.001 * low >= lags[k // 4])
    if not ends.any():
        return None
    k, edge = k[ends], edge[ends]
    beyond = np.searchsorted(lags, 2 * edge + tick, side="right") - k
    paired = np.flatnonzero(np.diff(short) == 1)
    threes = np.sort(np.maximum(own[short[paired]], own[short[paired + 1]]))

    exact = (lags[k - 1] == 0) & (50 * beyond < k)
    mean = np.cumsum(lags)[k - 1] / np.maximum(edge + tick / 2, 1e-300)
    sharp = _far_fewer(beyond, k * np.exp(-_decay(mean / k - 0.6 / np.sqrt(k))))
    chained, by_chance = np.searchsorted(threes, edge, side="right"), k * k / n
    in_twos = _far_fewer(chained, 0.8 * by_chance)
    if not (found := (exact | sharp | in_twos) & (chained < by_chance / 2 + 5)).any():
        return None
    best = np.argmax(np.where(found, k - 2 * beyond - 3 * n * rate * edge, -np.inf))
    return int(k[best]), float(lags[k[best] - 1])


def _decay(mean: Floats) -> Floats:
    """The rate of an exponential cut off at 1 that has this mean, by Cohen's approximation."""
    y = np.clip(1 - 2 * mean, 0, 0.999)
    return 2 * y * (3 - y * y) / (1 - y * y)


def _far_fewer(observed: Ints, expected: Floats) -> Bools:
    """By over five standard deviations, as the root of a count has a deviation of a half."""
    return np.sqrt(expected) - np.sqrt(observed) > 2.5
