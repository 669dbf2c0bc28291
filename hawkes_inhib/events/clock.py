"""The tick to which each time was rounded, which may differ in time and between processes.

Only differences of times are used, so a grid may have any origin and any unit.
"""

import numpy as np

from .._util.checks import Bools, Floats
from .intervals import Intervals, Stretch

# A run of gaps is on a grid if all but a few are multiples of its tick. Gaps on a grid twice as
# fine pass by chance once in 100,000 runs.
RUN = 32
STRAYS = 4
SLACK = 0.02  # In ticks. An unrounded gap passes for a multiple one time in 25.
MATERIAL = 0.02  # A clock needs this share of the events, or one chance run would set the tick.
# A longer recording is judged from so many pieces of so many events, which bounds the cost.
PIECES = 64
PIECE = 2000


def coarsest_tick(intervals: Intervals) -> float:
    """The coarsest tick that at least one event in fifty has, or 0."""
    sample = sample_of(intervals)
    coarser = candidate_ticks(sample)
    if not coarser:
        return intervals.least_tick
    local = np.sort(local_ticks(sample, coarser))
    return max(float(local[int((1 - MATERIAL) * len(local))]), intervals.least_tick)


def sample_of(intervals: Intervals) -> Intervals:
    """All the intervals, or evenly spread pieces of a long recording."""
    n = len(intervals.times)
    trials = intervals.trials
    if n <= 2 * PIECES * PIECE:
        return intervals
    if np.median(intervals.sizes) < PIECE < len(trials):
        return Intervals(trials[:: n // (PIECES * PIECE)])
    pieces = []
    stops = np.cumsum(intervals.sizes)
    for last in np.linspace(PIECE, n, PIECES, dtype=int):
        k = np.searchsorted(stops, last)
        first = max(last - PIECE, stops[k] - intervals.sizes[k])  # A piece lies in one trial.
        times = intervals.times[first:last]
        marks = intervals.marks[first:last]
        trial = trials[k]
        pieces.append(Stretch(times, marks, trial.labels, trial.start, trial.end, trial.zone))
    return Intervals(pieces)


def local_ticks(intervals: Intervals, coarser: list[float] | None = None) -> Floats:
    """Each event's tick: the coarsest grid that holds it and its process's events around it."""
    local = np.full(len(intervals.times), intervals.least_tick)
    coarser = candidate_ticks(intervals) if coarser is None else coarser
    if not coarser:
        return local
    # Tied events of a process are one instant, with the gap that leads to it.
    is_new = ~(intervals.own <= intervals.noise)
    instant = np.cumsum(is_new) - 1
    leading = intervals.own[is_new]
    known = np.flatnonzero(~np.isnan(leading))
    if len(known) < RUN:
        return local
    gaps = leading[known]
    alone = np.bincount(instant)[known] == 1
    found = np.full(len(leading), intervals.least_tick)
    for tick in coarser:
        on_grid = is_multiple(gaps, tick)
        # A strictly periodic process, such as a stimulus, is regular rather than rounded.
        periodic = _in_runs(alone & (gaps < 1.5 * tick)) > 0.75 * RUN
        good = (_in_runs(on_grid) >= RUN - STRAYS) & ~periodic
        covered = known[on_grid & (_in_runs(np.pad(good, RUN - 1)) > 0)]
        found[covered] = tick
        found[covered - 1] = tick  # The instant at which the gap opens.
    local[intervals.order] = found[instant]
    return local


def candidate_ticks(intervals: Intervals) -> list[float]:
    """In rising order, each least gap of a run that lies on its grid, if above `least_tick`."""
    gaps = np.concatenate([intervals.steps, intervals.own[intervals.own > intervals.noise]])
    runs = gaps[: len(gaps) // RUN * RUN].reshape(-1, RUN)
    least = runs.min(axis=1)
    # Nearer to `least_tick` it is the same clock, and nearer to the noise any gap is a multiple.
    coarser = least > max(1.2 * intervals.least_tick, 100 * intervals.noise)
    # Among large times, such as dates, a gap is too inexact to multiply until it is tidied.
    unit = 10 ** np.floor(np.log10(least) - 1)
    tidy = np.rint(least / unit) * unit
    least = np.where(np.abs(tidy - least) <= intervals.noise, tidy, least)[:, None]
    # Most runs of unrounded times fail within their first few gaps.
    likely = coarser & (is_multiple(runs[:, :8], least).sum(axis=1) >= 8 - STRAYS)
    if not likely.any():
        return []
    runs = runs[likely]
    least = least[likely]
    found = np.sort(least[is_multiple(runs, least).sum(axis=1) >= RUN - STRAYS, 0])
    # Ticks within 0.1% of each other are one, and their median stands for them.
    firsts = np.flatnonzero(found > 1.001 * np.r_[0, found[:-1]])
    return [float(f"{alike[len(alike) // 2]:.12g}") for alike in np.split(found, firsts)[1:]]


def is_multiple(gaps: Floats, tick: Floats | float) -> Bools:
    """Which gaps are a whole number of ticks, one or more."""
    ratio = gaps / tick
    return (np.abs(ratio - np.rint(ratio)) < SLACK) & (ratio > 0.5)


def _in_runs(flags: Bools) -> np.ndarray:
    """How many are true in each run of `RUN` successive flags."""
    total = np.concatenate([[0], np.cumsum(flags)])
    return total[RUN:] - total[:-RUN]
