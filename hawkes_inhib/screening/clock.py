"""Rounded times: how to undo the rounding, and the finding that a clock is uneven."""

import numpy as np

from .._util import checks
from ..events import Data, Events, as_trials, clock
from ..events.intervals import Intervals
from .finding import Finding, named

TIES = 10  # A clock that should tie fewer events than this cannot fake an edge.
LEAP = 10  # From the gaps of broken ties to those of a tick. Unrounded gaps leave no such hole.


def ticks(data: Data) -> list[checks.Floats]:
    """Detect the step to which each event's time was rounded, which is its tick.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.

    Returns
    -------
    list of ndarray
        For each trial, the tick at each of its events, in the unit of the times. It is 0 where
        times are not rounded.
    """
    intervals = Intervals(as_trials(data))
    return np.split(clock.local_ticks(intervals), np.cumsum(intervals.sizes)[:-1])


def coarsest_tick(data: Data) -> float:
    """Find the coarsest step of rounding that at least one event in fifty has.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.

    Returns
    -------
    float
        The step, in the unit of the times, or 0 if there is none.
    """
    return clock.coarsest_tick(Intervals(as_trials(data)))


def dither(data: Data, seed: int | None = 0) -> list[Events]:
    """Undo rounding by moving each event to a uniform place within its own tick.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.
    seed : int or None, default 0
        The source of randomness. The default gives the same result at every call, and None does
        not.

    Returns
    -------
    list of Events
        The trials with their events moved, and a list even if there is only one. Times that are not
        rounded stay as they are.
    """
    trials = as_trials(data)
    rng = checks.generator(seed)
    return [trial.jitter(tick, rng) for trial, tick in zip(trials, ticks(trials), strict=True)]


def mixed_clocks(intervals: Intervals) -> Finding | None:
    sample = clock.sample_of(intervals)
    coarser = clock.candidate_ticks(sample) if len(sample.times) >= clock.RUN else []
    if not coarser:
        return None
    local = clock.local_ticks(sample, coarser)
    ranked = np.sort(local)
    finest = ranked[int(clock.MATERIAL * len(ranked))]
    coarsest = ranked[-clock.RUN]
    rounded = local > 1.5 * finest  # The next grid is at least twice as coarse.
    # An event is tied with a chance of about its tick times the rate.
    n = len(intervals.times)
    expected_ties = n * (local[rounded].sum() / len(local)) * (n / intervals.duration)
    if expected_ties < TIES:
        return None

    # The message describes the bulk of the coarsest events, as a few are on the grid by chance.
    coarse = rounded & (local > 0.99 * coarsest)
    counts = np.bincount(sample.marks[coarse])
    marks = np.flatnonzero(counts > counts.max() / 50).tolist()
    first, last = np.quantile(sample.times[coarse], [0.005, 0.995], method="nearest")
    where = f"{named(sample.trials[0], marks)}, from about {first:.10g} to {last:.10g}"
    some = f"{coarse.mean():.0%} of the times are rounded to {coarsest:.3g} ({where})"
    others = f"to {finest:.3g}" if finest else "more finely"
    problem = f"the clock is not the same throughout: {some}, and others {others}"
    remedy = "Export the times in full precision, or move each within its tick with events.jitter()"
    summary = "the times are rounded more coarsely in some parts than in others"
    return Finding("clock", f"{problem}. Rounding fakes brief interactions. {remedy}", summary)


def mean_ticks(intervals: Intervals) -> checks.Floats:
    """For each process, the mean tick of its events."""
    sample = clock.sample_of(intervals)
    total = np.bincount(sample.marks, clock.local_ticks(sample), minlength=len(sample.counts))
    return total / np.maximum(sample.counts, 1)


def broken_ties(intervals: Intervals) -> Finding | None:
    """Rounded times whose ties were moved slightly apart, which hides the rounding from `ticks`."""
    sample = clock.sample_of(intervals)
    steps = np.sort(sample.steps)
    leaps = np.flatnonzero(steps[1:] > LEAP * steps[:-1])
    leaps = leaps[(leaps >= TIES) & (leaps < len(steps) - clock.RUN)]
    if not len(leaps):
        return None
    nudge = steps[leaps[-1]]
    gaps = np.diff(sample.times[np.abs(np.diff(sample.times, prepend=-np.inf)) > nudge])
    gaps = gaps[gaps > 0]  # A trial's clock may start again.
    tick = float(f"{np.median(gaps[gaps < 1.5 * gaps.min()]):.2g}")
    if clock.is_multiple(gaps, tick).mean() < 1 - clock.STRAYS / clock.RUN:
        return None
    rounded = f"the times seem rounded to {tick:g}"
    problem = f"{rounded}, with their ties then moved apart by {nudge:.2g} or less"
    remedy = f"Round them to {tick:g} again, and fit events.jitter({tick:g})"
    message = f"{problem}. That fakes a very brief excitation. {remedy}"
    return Finding("heap", message, f"{rounded}, with their ties moved apart")
