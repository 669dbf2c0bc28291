"""The windows to assume when a file states none, and the time between those it states."""

from itertools import pairwise
from math import lgamma, log

import numpy as np

from .._util.checks import Floats, Ints
from ..events import default_window
from .guards import note

Window = tuple[float, float]
SLIVER = 1e-9  # Intervals closer than this, in seconds, touch but for rounding.
# Trials on their own clocks are this unlikely to follow one another, and a steady rate to stop so
# early, before we believe otherwise. The second is stricter, as each of many trials is tested.
APART_BY_CHANCE = 1e-3
EARLY_BY_CHANCE = 1e-6
IN_ORDER = 2.5  # Rises outnumber falls by so many standard errors, or shuffled rows would restart.
MINGLED = 0.05  # Runs of times mingle at this share of the events, or a stray row would restart.


def outside(intervals: Floats) -> Floats:
    """The rows of (start, end) that none of `intervals` covers, from -inf to inf."""
    starts, ends = intervals[intervals[:, 0] < intervals[:, 1]].T
    order = np.argsort(starts)
    low = np.r_[-np.inf, np.maximum.accumulate(ends[order])]
    high = np.r_[starts[order], np.inf]
    return np.column_stack([low, high])[high > low + SLIVER]


def windows(trials: list[Floats], start: float, end: float, dated: bool) -> list[Window]:
    """A window for each trial. An edge that is not known is infinite.

    Ending each short trial at its own last event would hide its silence, and look like excitation.
    """
    spans = [(float(times.min()), float(times.max())) for times in trials]
    sizes = [len(times) for times in trials]
    if _on_one_clock(spans, sizes, dated):
        found = _around_events(spans, sizes, start, end)
        assumed = "assumed each spans its own events and one mean interval either side"
        remedy = "Cut short trials with Events.trials instead"
        note(f"the trials follow one another on one clock; {assumed}. {remedy}")
    else:
        found = _shared(trials, start, end, dated)
        if unknown := [name for name, edge in [("start=", start), ("end=", end)] if np.isinf(edge)]:
            _state(found, " and ".join(unknown))
    for a, b in found:
        if a >= b:
            problem = f"all events of a trial fall at {a:.12g} s, so its window has no length"
            raise ValueError(f"{problem}; give start= and end=, or another trial=")
    return found


def own_windows(trials: list[Floats], starts: Floats, ends: Floats) -> list[Window]:
    """The windows of trials that each have their own start or end. An infinite edge is guessed."""
    if np.isinf([starts, ends]).any():
        note("guessed each trial's other edge from its own events; give both start= and end=")
    guesses = map(default_window, trials, [b if b < np.inf else None for b in ends])
    return [(a if a > -np.inf else x, b) for a, (x, b) in zip(starts, guesses, strict=True)]


def note_restarts(times: Floats, trains: Ints) -> None:
    """Warn if the times of a train, in the file's order, rise and then cover the same span anew."""
    order = np.argsort(trains, kind="stable")
    times = times[order] - times.min()
    within = np.diff(trains[order]) == 0
    steps = np.sign(np.diff(times)[within])
    falls = within & (times[1:] < times[:-1] / 2)  # A lesser fall is only a row out of order.
    if falls.any() and steps.sum() > IN_ORDER * np.sqrt(np.count_nonzero(steps)):
        runs = np.r_[0, np.cumsum(falls)][np.lexsort((times, trains[order]))]
        if np.count_nonzero(np.diff(runs)[within]) > max(MINGLED * len(times), 5):
            problem = f"the times start again in {falls.sum():,} places"
            remedy = "if they are trials, number them in a column for trial=, or use one clock"
            note(f"{problem}, and pooling them overstates the rates; {remedy}")


def _around_events(spans: list[Window], sizes: list[int], start: float, end: float) -> list[Window]:
    """Widen each span by a mean interval, and by no more than half the way to the next."""
    gap = sum(b - a for a, b in spans) / max(sum(sizes) - len(sizes), 1)
    ordered = sorted(spans)
    between = [(before[1] + after[0]) / 2 for before, after in pairwise(ordered)]
    floor = start if ordered[0][0] < 0 else max(start, 0)
    room = dict(zip(ordered, pairwise([floor, *between, end]), strict=True))
    return [(max(a - gap, room[a, b][0]), min(b + gap, room[a, b][1])) for a, b in spans]


def _shared(trials: list[Floats], start: float, end: float, dated: bool) -> list[Window]:
    """The pooled window for all, unless they are dated or one stops too early for its rate."""
    origin, last = default_window(np.concatenate(trials))
    guesses = [float(times.min()) if dated else origin for times in trials]
    starts = [start] * len(trials) if np.isfinite(start) else guesses
    if np.isfinite(end):
        return [(a, end) for a in starts]
    spans = [(a, float(times.max()), len(times)) for a, times in zip(starts, trials, strict=True)]
    chances = (((b - a) / (last - a)) ** n for a, b, n in spans if last > a)
    ragged = dated or any(chance < EARLY_BY_CHANCE for chance in chances)
    return [(a, b if ragged and b > a else last) for a, b, _ in spans]


def _on_one_clock(spans: list[Window], sizes: list[int], dated: bool) -> bool:
    """Whether the trials never overlap, which on separate clocks would be too much luck."""
    if len(spans) < 2 or any(a[1] > b[0] for a, b in pairwise(sorted(spans))):
        return False
    chance = lgamma(len(sizes) + 1) + sum(lgamma(n + 1) for n in sizes) - lgamma(sum(sizes) + 1)
    return dated or chance < log(APART_BY_CHANCE)


def _state(found: list[Window], options: str) -> None:
    a, b = found[0]
    which = ""
    if len(set(found)) > 1:
        which = " for the first trial, and each of the others up to its own last event"
    elif len(found) > 1:
        which = " for every trial"
    note(f"assumed the window ({a:.12g}, {b:.12g}] s{which}; give {options} to choose")
