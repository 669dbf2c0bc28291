"""Spikes that a sorter counted twice, a few samples apart.

They make a cluster of very short intervals within a process. Fast self-excitation does too, but
its cluster thins out exponentially, and its events come in threes as well as twos.
"""

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..events.intervals import Intervals
from .clock import mean_ticks
from .finding import Finding, between, named

# A cluster with fewer intervals, or with a smaller share of its process's, does no harm.
MIN_INTERVALS = 20
SHARE = 0.01
# The widest cluster: in mean intervals of its process, and in ticks (1 ms at 30 kHz). A neuron's
# own bursts are wider.
WIDEST = 0.02
TICKS = 32
COARSEST = 0.002  # In mean intervals. On a coarser clock, bursts and doubles look the same.
# Ties for each interval of one tick. With fewer, bursts of trades would pass for copies.
COPIES = 50
SPARSE = 1  # Events of a process per tick. Far above this, rounding alone ties nearly all of them.
# A cluster ends where the sorted intervals leap by so many times their spacing, were it flat.
LEAP = 3
MAX_SHARE = 0.55  # Of the intervals. Were every spike doubled, half would be in the cluster.
EXCESS = 4  # It holds so many times what a steady rate would, and what twice its width would add.
BENEFIT = 0.6  # Two standard errors of a flat cluster's mean, times the root of its size.
# Excitation makes at least as many threes as chance does. Clearly under the first share of that is
# a sign of doubles. Over the second share, and a few strays, rules them out.
FEW_THREES, MAX_THREES, STRAY_THREES = 0.8, 0.5, 5
MISSED_COST, LOST_COST = 2, 3  # Of a double that is left in, and of a true event that is removed.
Cluster = tuple[int, float]  # Its size and its width.


def doubled_spikes(intervals: Intervals) -> Finding | None:
    counts = intervals.counts
    tick = intervals.least_tick
    rates = counts / intervals.duration
    short = np.flatnonzero(intervals.own * np.repeat(rates, counts) < 2 * WIDEST)
    bounds = np.searchsorted(short, np.concatenate([[0], np.cumsum(counts)]))
    fewest = np.maximum(MIN_INTERVALS, SHARE * counts)
    suspect = (np.diff(bounds) >= fewest) & (tick * rates < COARSEST)
    clusters = {}
    for j in np.flatnonzero(suspect).tolist():
        own_short = short[bounds[j] : bounds[j + 1]]
        if cluster := _cluster(intervals.own, own_short, counts[j], rates[j], tick):
            clusters[j] = cluster
    if clusters:  # Where part of a clock is coarse, rounding explains the ties.
        fine = mean_ticks(intervals) * rates < COARSEST
        clusters = {j: cluster for j, cluster in clusters.items() if fine[j]}
    clusters = _repeated_rows(intervals, rates, fewest) | clusters
    if not clusters:
        return None

    total = sum(size for size, _ in clusters.values())
    width = max(width for _, width in clusters.values())
    least = max(width, tick / 2)
    if least == 0:  # Exact copies of unrounded times: any tiny interval will do.
        least = min(1e-6 / rates.max(), intervals.steps.min() / 2)
    lag = between(1.1 * least, 1.6 * least)
    which = f"about {total:,} events of {named(intervals.trials[0], list(clusters))}"
    sign = f"they follow another of the same process within {width:.3g}"
    problem = f"{which} seem counted twice: {sign}, and few follow just beyond that"
    remedy = f"To remove them, read with min_interval={lag}, or call events.drop_repeats({lag})"
    message = f"{problem}. This can hide true edges. {remedy}"
    return Finding("doubled", message, f"about {total:,} events seem counted twice")


def _repeated_rows(intervals: Intervals, rates: Floats, fewest: Floats) -> dict[int, Cluster]:
    """Ties that a coarse clock cannot explain, as when a table has a row for each person involved.

    Unless most ticks hold an event, rounding puts about as many events one tick apart as it ties.
    """
    ties, within_a_tick = (
        np.bincount(intervals.marks[intervals.order[intervals.own <= lag]], minlength=len(rates))
        for lag in (0, 1.5 * intervals.least_tick)
    )
    repeated = (ties >= fewest) & (ties > COPIES * (within_a_tick - ties + 1))
    repeated &= intervals.least_tick * rates < SPARSE
    if repeated.any():  # A coarser clock in a part of the recording would explain them.
        repeated &= mean_ticks(intervals) <= 1.5 * intervals.least_tick
    return {j: (int(ties[j]), 0.0) for j in np.flatnonzero(repeated).tolist()}


def _cluster(own: Floats, short: Ints, n: int, rate: float, tick: float) -> Cluster | None:
    """The doubles among a process's `n` events, where `short` indexes its short intervals."""
    lags = np.sort(own[short])
    k = _likely_sizes(lags, n, rate, tick)
    if not len(k):
        return None
    edge = lags[k - 1] + tick / 2
    beyond = np.searchsorted(lags, 2 * edge + tick, side="right") - k  # Within twice the width.
    paired = np.flatnonzero(np.diff(short) == 1)
    threes = np.sort(np.maximum(own[short[paired]], own[short[paired + 1]]))
    chained = np.searchsorted(threes, edge, side="right")
    by_chance = k * k / n

    # Three signs, of which one is enough: exact copies, an end too sharp for an exponential, and
    # too few threes. The mean is lowered, to give excitation the benefit of the doubt.
    are_copies = (lags[k - 1] == 0) & (k > COPIES * beyond)
    mean = np.cumsum(lags)[k - 1] / np.maximum(edge + tick / 2, 1e-300) / k
    ends_sharply = _far_fewer(beyond, k * np.exp(-_decay(mean - BENEFIT / np.sqrt(k))))
    comes_in_twos = _far_fewer(chained, FEW_THREES * by_chance)
    has_few_threes = chained < MAX_THREES * by_chance + STRAY_THREES
    found = (are_copies | ends_sharply | comes_in_twos) & has_few_threes
    if not found.any():
        return None
    # The best width holds many intervals, leaves few just beyond it, and costs few true events.
    merit = k - MISSED_COST * beyond - LOST_COST * n * rate * edge
    size = k[np.argmax(np.where(found, merit, -np.inf))]
    return int(size), float(lags[size - 1])


def _likely_sizes(lags: Floats, n: int, rate: float, tick: float) -> Ints:
    """Each k for which the k shortest of the sorted `lags` could be a cluster."""
    following = np.concatenate([lags, np.full(len(lags), np.inf)])
    k = np.arange(1, len(lags) + 1)
    k = k[following[k] > lags * (1 + LEAP / k)]
    k = k[(k >= max(MIN_INTERVALS, SHARE * n)) & (k <= MAX_SHARE * n)]
    edge = lags[k - 1] + tick / 2
    is_dense = edge * rate <= np.minimum(WIDEST, k / (EXCESS * n))
    stands_apart = (following[k] > edge) & (following[k + k // EXCESS] > 2 * edge + tick)
    likely = is_dense & stands_apart
    if tick:
        likely &= edge <= TICKS * tick
    else:  # Unlike a neuron's bursts, it must then reach down towards 0, or keep to a few values.
        low = lags[k // 8]
        reaches_down = 2 * low <= following[k - k // 8]
        has_few_values = 1.001 * low >= lags[k // 4]
        likely &= reaches_down | has_few_values
    return k[likely]


def _decay(mean: Floats) -> Floats:
    """The rate of an exponential cut off at 1 that has this mean, by Cohen's approximation."""
    y = np.clip(1 - 2 * mean, 0, 0.999)
    return 2 * y * (3 - y * y) / (1 - y * y)


def _far_fewer(observed: Ints, expected: np.ndarray) -> Bools:
    """By over five standard deviations, as the root of a count has a deviation of a half."""
    return np.sqrt(expected) - np.sqrt(observed) > 2.5
