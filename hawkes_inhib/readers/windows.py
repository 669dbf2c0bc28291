"""The windows to assume when a file states none, and the time between those it states."""

from itertools import pairwise
from math import lgamma, log

import numpy as np

from .._util.checks import Floats
from ..events import default_window
from .guards import note

Window = tuple[float, float]
SLIVER = 1e-9  # Intervals closer than this, in seconds, touch but for rounding.


def outside(intervals: Floats) -> Floats:
    """The rows of (start, end) that none of `intervals` covers, from -inf to inf."""
    starts, ends = intervals[intervals[:, 0] < intervals[:, 1]].T
    order = np.argsort(starts)
    low, high = np.r_[-np.inf, np.maximum.accumulate(ends[order])], np.r_[starts[order], np.inf]
    return np.column_stack([low, high])[high > low + SLIVER]


def windows(trials: list[Floats], start: float, end: float, dated: bool) -> list[Window]:
    """A window for each trial. An edge that is not known is infinite.

    Ending each short trial at its own last event would hide its silence, and look like excitation.
    """
    spans = [(float(times.min()), float(times.max())) for times in trials]
    sizes = [len(times) for times in trials]
    if _on_one_clock(spans, sizes, dated):
        gap = sum(b - a for a, b in spans) / max(sum(sizes) - len(sizes), 1)
        ordered = sorted(spans)
        between = [(before[1] + after[0]) / 2 for before, after in pairwise(ordered)]
        floor = start if ordered[0][0] < 0 else max(start, 0)
        room = dict(zip(ordered, pairwise([floor, *between, end]), strict=True))
        found = [(max(a - gap, room[a, b][0]), min(b + gap, room[a, b][1])) for a, b in spans]
        note(
            "the trials follow one another on one clock; assumed each spans its own events and "
            "one mean interval either side. Cut short trials with Events.trials instead"
        )
    elif np.isfinite([start, end]).all():
        found = [(start, end)] * len(trials)
    else:
        origin, last = default_window(np.concatenate(trials))
        starts = [start if np.isfinite(start) else first if dated else origin for first, _ in spans]
        # The trials share one end, unless one of them stops far too early for a steady rate.
        ragged = dated or any(
            last > a and ((b - a) / (last - a)) ** n < 1e-6
            for a, (_, b), n in zip(starts, spans, sizes, strict=True)
        )
        found = [
            (a, end if np.isfinite(end) else b if ragged and b > a else last)
            for a, (_, b) in zip(starts, spans, strict=True)
        ]
        _state(
            found, " and ".join(k for k, v in {"start=": start, "end=": end}.items() if np.isinf(v))
        )
    for a, b in found:
        if a >= b:
            raise ValueError(
                f"all events of a trial fall at {a:.12g} s, so its window has no length; "
                "give start= and end=, or another trial="
            )
    return found


def _on_one_clock(spans: list[Window], sizes: list[int], dated: bool) -> bool:
    """Whether the trials never overlap, which on separate clocks would be too much luck."""
    if len(spans) < 2 or any(a[1] > b[0] for a, b in pairwise(sorted(spans))):
        return False
    chance = lgamma(len(sizes) + 1) + sum(lgamma(n + 1) for n in sizes) - lgamma(sum(sizes) + 1)
    return dated or chance < log(1e-3)


def _state(found: list[Window], options: str) -> None:
    (a, b), which = found[0], ""
    if len(set(found)) > 1:
        which = " for the first trial, and each of the others up to its own last event"
    elif len(found) > 1:
        which = " for every trial"
    note(f"assumed the window ({a:.12g}, {b:.12g}] s{which}; give {options} to choose")
