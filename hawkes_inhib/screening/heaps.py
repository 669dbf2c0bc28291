"""Times heaped on one value: padding, a placeholder, or midnight where only the day was known.

Rounding ties events too, but on every tick alike. A heap towers over all the other values of its
process.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats, Ints
from ..events import clock
from ..events.intervals import Intervals
from .finding import Finding, between, how_to_cut, named

# A heap has at least TOWER * (k + 1) events, where no other value has more than k. Counts on a
# coarse clock seldom leap so.
TOWER = 4
PEAKS = 2  # A process may have two heaps, such as 0 and 9999, or midnight and noon.
SHARE = 0.01  # A heap with less of its process's events does no harm.
BURST = 100  # A response to a stimulus may put this many times the mean rate into one tick.
PLACES = 10  # With fewer distinct places in a cycle, the times are rounded rather than heaped.
CYCLES = {"day": 86_400, "hour": 3_600, "minute": 60}  # In seconds.


class Heap(NamedTuple):
    process: int
    value: float
    size: int


def heap_on_one_value(intervals: Intervals) -> Finding | None:
    """Events that repeat one time of their process. One event in each trial is no repeat."""
    repeats = intervals.order[intervals.own == 0]
    heaps = []
    for j, times in _by_process(intervals.times[repeats], intervals.marks[repeats]):
        values, counts = np.unique(times, return_counts=True)
        heaps += _heaps(j, values, counts + 1, intervals.counts[j])
    heaps = [heap for heap in heaps if not _may_be_a_burst(intervals, heap)]
    if not heaps:
        return None
    value = max(heaps, key=lambda heap: heap.size).value
    processes = sorted({heap.process for heap in heaps})
    heaped = {heap.value for heap in heaps}
    where = f"a few times, such as {value:.12g}" if len(heaped) > 1 else f"time {value:.12g}"
    total = sum(np.sum(intervals.times[intervals.marks == h.process] == h.value) for h in heaps)
    problem = f"{total:,} events of {named(intervals.trials[0], processes)} are heaped at {where}"
    cause = "as when arrays are padded or a placeholder stands for a missing time"
    remedy = _remedy(intervals, heaped)
    message = f"{problem}, {cause}. This distorts the rates and the edges. {remedy}"
    return Finding("heap", message, f"{total:,} events are heaped at {where}")


def heap_in_a_cycle(intervals: Intervals) -> Finding | None:
    """Events that share one time of day, one minute of the hour or one second of the minute."""
    sample = clock.sample_of(intervals)
    times = np.concatenate([t.zone.local(t.times) if t.zone else t.times for t in sample.trials])
    for cycle, length in CYCLES.items():
        if intervals.duration < 2 * TOWER * length:
            continue
        # Tied events are one instant, so that a burst on a coarse clock makes no heap.
        instants = sample.order[sample.own != 0]
        heaps = _heaps_in(length, times[instants], sample.marks[instants])
        if heaps:  # Where a whole stretch is rounded to the cycle, the clock is at fault.
            instants = instants[clock.local_ticks(sample)[instants] < 0.99 * length]
            heaps = _heaps_in(length, times[instants], sample.marks[instants])
        if heaps:
            return _describe(sample, heaps, cycle)
    return None


def _may_be_a_burst(intervals: Intervals, heap: Heap) -> bool:
    """Whether a heap lies amid its process's events, in a tick that a high rate could fill."""
    own = intervals.times[intervals.marks == heap.process]
    per_tick = len(own) / intervals.duration * intervals.least_tick * len(intervals.trials)
    return bool(own.min() < heap.value < own.max() and heap.size < BURST * per_tick)


def _heaps_in(length: int, times: Floats, marks: Ints) -> list[Heap]:
    heaps = []
    for j, own in _by_process(times, marks):
        own = np.unique(own)  # Trials that each have their own clock may share a time by design.
        places, counts = np.unique(np.round(own % length, 3) % length, return_counts=True)
        if len(places) >= PLACES:
            heaps += _heaps(j, places, counts, len(own))
    return heaps


def _by_process(times: Floats, marks: Ints) -> Iterator[tuple[int, Floats]]:
    """Each process that has any of these times, with its own. The marks are in order."""
    processes, firsts = np.unique(marks, return_index=True)
    return zip(processes.tolist(), np.split(times, firsts)[1:], strict=True)


def _heaps(process: int, values: Floats, counts: Ints, n: int) -> list[Heap]:
    """The commonest of the `values` of a process of `n` events, if they tower over the rest."""
    order = np.argsort(-counts)[: PEAKS + 1]
    top = np.r_[counts[order], 1]  # A value that is not listed has one event at most.
    for k in range(min(PEAKS, len(order)), 0, -1):
        if top[k - 1] >= max(TOWER * (top[k] + 1), SHARE * n):
            return [Heap(process, float(values[i]), int(counts[i])) for i in order[:k]]
    return []


def _remedy(intervals: Intervals, values: set[float]) -> str:
    """A narrower window for heaps before or after all other events, or else dropping repeats."""
    others = intervals.times[~np.isin(intervals.times, list(values))]
    if not len(others) or any(others.min() < value < others.max() for value in values):
        how = "read with min_interval=0, or call events.drop_repeats(0)"
        return f"Remove them from the data. To keep just one of each, {how}"
    first = others.min()
    last = others.max()
    step = (last - first) / len(others)
    window = {}
    if before := [value for value in values if value < first]:
        window["start"] = _inside(max(*before, first - step), first)
    if after := [value for value in values if value > last]:
        window["end"] = _inside(last, min(*after, last + step))
    return f"To leave them out, {how_to_cut(window)}"


def _inside(low: float, high: float) -> str:
    """A short number that is neither of the two, since an event on a window's edge is kept."""
    margin = (high - low) / 4
    return between(low + margin, high - margin)


def _describe(sample: Intervals, heaps: list[Heap], cycle: str) -> Finding:
    value = max(heaps, key=lambda heap: heap.size).value
    minutes, seconds = divmod(int(value), 60)
    where = {
        "day": f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}" if value else "midnight",
        "hour": f"{minutes:02}:{seconds:02} past the hour",
        "minute": f"second {seconds} of the minute",
    }[cycle]
    processes = sorted({heap.process for heap in heaps})
    share = sum(heap.size for heap in heaps) / sample.counts[processes].sum()
    which = f"about {share:.0%} of the times of {named(sample.trials[0], processes)}"
    cause = f"as when only the {cycle} was known or events follow a schedule"
    remedy = f"Remove those events from the data, or give each a random time within its {cycle}"
    message = f"{which} are heaped at {where}, {cause}. This fakes edges. {remedy}"
    return Finding("heap", message, f"many times are heaped at {where}")
