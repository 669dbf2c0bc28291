"""The tick to which each time was rounded, which may differ in time and between processes.

Only differences of times are used, so a grid may have any origin and any unit.
"""

import numpy as np

from .. import checks
from ..checks import Bools, Floats
from ..events import Data, Events, as_trials
from .finding import Finding, named
from .intervals import Intervals

# A run of gaps is on a grid if all but a few are multiples of its tick. Gaps on a grid twice as
# fine pass by chance once in 100,000 runs.
RUN, STRAYS = 32, 4
SLACK = 0.02  # In ticks.
MATERIAL = 0.02  # The share of events that a clock needs in order to count.
TIES = 10  # A clock that should tie fewer events than this cannot fake an edge.
PIECES, PIECE = 64, 2000  # A longer recording is judged from so many pieces of so many events.


def ticks(data: Data) -> list[Floats]:
    """For each trial, the tick of the clock at each of its events; 0 where it is not rounded."""
    intervals = Intervals(as_trials(data))
    return np.split(_local(intervals), np.cumsum(intervals.sizes)[:-1])


def coarsest_tick(data: Data) -> float:
    """The coarsest tick that at least one event in fifty has, or 0."""
    intervals = Intervals(as_trials(data))
    sample = _sample(intervals)
    if not (coarser := _candidates(sample)):
        return intervals.least_tick
    local = np.sort(_local(sample, coarser))
    return max(float(local[int((1 - MATERIAL) * len(local))]), intervals.least_tick)


def dither(data: Data, seed: int | None = 0) -> list[Events]:
    """Undo rounding: move each event to a uniform place within its own tick."""
    trials, rng = as_trials(data), checks.generator(seed)
    return [trial.jitter(tick, rng) for trial, tick in zip(trials, ticks(trials), strict=True)]


def mixed_clocks(intervals: Intervals) -> Finding | None:
    sample = _sample(intervals)
    if len(sample.times) < RUN or not (coarser := _candidates(sample)):
        return None
    local = _local(sample, coarser)
    ranked = np.sort(local)
    finest, coarsest = ranked[int(MATERIAL * len(ranked))], ranked[-RUN]
    coarse = local > max(1.5 * finest, 0.99 * coarsest)
    n = len(intervals.times)
    if local[local > 1.5 * finest].sum() / len(local) * n * n / intervals.duration < TIES:
        return None
    counts = np.bincount(sample.marks[coarse])
    marks = np.flatnonzero(counts > counts.max() / 50).tolist()
    first, last = np.quantile(sample.times[coarse], [0.005, 0.995], method="nearest")
    return Finding(
        "clock",
        f"the clock is not the same throughout: {coarse.mean():.0%} of the times are rounded to "
        f"{coarsest:.3g} ({named(sample.trials[0], marks)}, from about "
        f"{first:.10g} to {last:.10g}), and others "
        f"{f'to {finest:.3g}' if finest else 'more finely'}. Rounding fakes brief interactions. "
        "Export the times in full precision, or move each within its tick with events.jitter()",
        "the times are rounded more coarsely in some parts than in others",
    )


def mean_ticks(intervals: Intervals) -> Floats:
    """For each process, the mean tick of its events."""
    sample = _sample(intervals)
    total = np.bincount(sample.marks, _local(sample), minlength=len(sample.counts))
    return total / np.maximum(sample.counts, 1)


def _sample(intervals: Intervals) -> Intervals:
    n, trials = len(intervals.times), intervals.trials
    if n <= 2 * PIECES * PIECE:
        return intervals
    if np.median(intervals.sizes) < PIECE < len(trials):
        return Intervals(trials[:: n // (PIECES * PIECE)])
    pieces, stops = [], np.cumsum(intervals.sizes)
    for last in np.linspace(PIECE, n, PIECES, dtype=int):
        k = np.searchsorted(stops, last)
        trial, part = trials[k], slice(max(last - PIECE, stops[k] - len(trials[k])), last)
        times, marks = intervals.times[part], intervals.marks[part]
        pieces.append(Events(times, marks, trial.end, start=trial.start, labels=trial.labels))
    return Intervals(pieces)


def _local(intervals: Intervals, coarser: list[float] | None = None) -> Floats:
    """Each event's tick: the coarsest grid that holds it and its process's events around it."""
    local = np.full(len(intervals.times), intervals.least_tick)
    coarser = _candidates(intervals) if coarser is None else coarser
    if not coarser:
        return local
    # Tied events of a process are one instant, with the gap that leads to it.
    is_new = ~(intervals.own <= intervals.noise)
    instant, leading = np.cumsum(is_new) - 1, intervals.own[is_new]
    known = np.flatnonzero(~np.isnan(leading))
    gaps, alone = leading[known], np.bincount(instant)[known] == 1
    found = np.full(len(leading), intervals.least_tick)
    for tick in coarser if len(gaps) >= RUN else []:
        on_grid = _multiple(gaps, tick)
        # A strictly periodic process, such as a stimulus, is regular rather than rounded.
        periodic = _in_runs(alone & (gaps < 1.5 * tick)) > 0.75 * RUN
        good = (_in_runs(on_grid) >= RUN - STRAYS) & ~periodic
        covered = known[on_grid & (_in_runs(np.pad(good, RUN - 1)) > 0)]
        found[covered] = found[covered - 1] = tick
    local[intervals.order] = found[instant]
    return local


def _candidates(intervals: Intervals) -> list[float]:
    """In rising order, each least gap of a run that lies on its grid, if above `least_tick`."""
    gaps = np.concatenate([intervals.steps, intervals.own[intervals.own > intervals.noise]])
    runs = gaps[: len(gaps) // RUN * RUN].reshape(-1, RUN)
    least = runs.min(axis=1)
    coarser = least > max(1.2 * intervals.least_tick, 100 * intervals.noise)
    # Among large times, such as dates, a gap is too inexact to multiply until it is tidied.
    unit = 10 ** np.floor(np.log10(least) - 1)
    tidy = np.rint(least / unit) * unit
    least = np.where(np.abs(tidy - least) <= intervals.noise, tidy, least)[:, None]
    # Most runs of unrounded times fail within their first few gaps.
    likely = coarser & (_multiple(runs[:, :8], least).sum(axis=1) >= 8 - STRAYS)
    if not likely.any():
        return []
    runs, least = runs[likely], least[likely]
    found = np.sort(least[_multiple(runs, least).sum(axis=1) >= RUN - STRAYS, 0])
    firsts = np.flatnonzero(found > 1.001 * np.r_[0, found[:-1]])
    return [float(f"{alike[len(alike) // 2]:.12g}") for alike in np.split(found, firsts)[1:]]


def _multiple(gaps: Floats, tick: Floats | float) -> Bools:
    ratio = gaps / tick
    return (np.abs(ratio - np.rint(ratio)) < SLACK) & (ratio > 0.5)


def _in_runs(flags: Bools) -> np.ndarray:
    """How many are true in each run of `RUN` successive flags."""
    total = np.concatenate([[0], np.cumsum(flags)])
    return total[RUN:] - total[:-RUN]
