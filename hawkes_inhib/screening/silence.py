"""Silences of all processes that the rest of the data make implausible.

The longest gaps of a bursty or rhythmic process shade into its other gaps. Unrecorded time stands
apart from them, and lies between stretches of steady activity.
"""

import math
from datetime import UTC, datetime

import numpy as np

from .._util.checks import UNIX, Floats, Ints
from ..events.intervals import Intervals
from .finding import Finding, between, how_to_cut

TAIL = 30  # The gaps just below a break, which show how the tail thins out.
SURPRISE = 8  # A power-law tail has such a break with chance exp(-8), a lighter one far less often.
MIN_STEADY = 8  # Events in a trial, to tell whether they are steady.
LOST = 8  # Silences that cost even the busiest process fewer events than this do no harm.
HARM = "Time that was not recorded looks like excitation"


def silences(intervals: Intervals) -> Finding | None:
    gaps = intervals.gaps
    while len(found := _outliers(intervals, gaps)):
        lost = gaps[found].sum()
        if lost * intervals.counts.max() < LOST * (intervals.duration - lost):
            break
        explained = np.r_[_inhibited(intervals, found), _locked(intervals, found)]
        if not len(explained):
            return _describe(intervals, found, gaps[gaps < gaps[found].min()].max())
        gaps = gaps.copy()
        gaps[explained] = 0
    return None


def ragged_windows(intervals: Intervals) -> Finding | None:
    """Many trials that are silent from their start, or to their end, and otherwise steady."""
    judged = intervals.sizes >= MIN_STEADY
    edges = [("start", "start late", intervals.firsts), ("end", "end early", intervals.lasts)]
    for edge, what, gaps_at in edges:
        others = intervals.gaps.copy()
        others[gaps_at] = 0
        longest = np.maximum.reduceat(others, intervals.firsts)
        is_steady = judged & (4 * longest < np.add.reduceat(others, intervals.firsts))
        silent = intervals.gaps[gaps_at]
        found = is_steady & (silent > 3 * longest)
        # A silence of one length in every trial is locked to them, and a baseline can follow it.
        if found.sum() >= max(5, judged.sum() / 5) and silent[judged].std() > longest[found].mean():
            summary = f"{found.sum():,} of {len(found):,} trials {what}, at different times"
            how = f"as a column or a list in {edge}=, or cut it with window"
            message = f"{summary}. {HARM}. Give each trial its own {edge}, {how}"
            return Finding("silence", message, summary)
    return None


def _outliers(intervals: Intervals, gaps: Floats) -> Ints:
    """The gaps above the lowest break in the sorted gaps that leaves steady stretches."""
    n = int(np.count_nonzero(gaps > intervals.noise))
    tail = min(TAIL, n // 3)
    most = min(n // 8, max(400, n // 100))  # More silences than this are the process's own.
    if not most:
        return np.empty(0, dtype=int)
    top = np.sort(np.partition(gaps, -most - tail - 1)[-most - tail - 1 :])[::-1]
    breaks = np.flatnonzero(top[:most] > 1.5 * top[1 : most + 1]) + 1  # No lesser step could pass.
    for k in breaks[::-1]:
        if _stand_apart(top[:k], top[k : k + tail + 1], n, gaps.sum()):
            found = np.flatnonzero(gaps > top[k])
            if _steady(gaps, found, top[k]):
                return found
    return np.empty(0, dtype=int)


def _stand_apart(above: Floats, below: Floats, n: int, total: float) -> bool:
    """Whether the gaps `above` a break are too long for the tail `below` it. Both descend.

    In a power-law tail, k log(g[k] / g[k + 1]) are independent exponentials of one mean (Renyi's
    representation), which Hill's estimator gives. A tail as light as a Poisson's needs less.
    """
    mean = (total - above.sum()) / n
    depth = math.log(n)  # The longest of n Poisson gaps, in means. It exceeds depth + 4 in 2%.
    if n > 500 and below[0] < mean * (depth + 4) and above[-1] > mean * (depth + 2 * SURPRISE):
        return True
    tail = len(below) - 1
    excess = np.log(above / below[0])
    scale = max(np.log(below[:-1] / below[-1]).mean(), 1 / depth)  # 0 on some coarse clocks
    sharp = len(above) * excess[-1] > scale * tail * math.expm1(SURPRISE / tail)
    # A break may be sharp and yet small, where many gaps are alike.
    return sharp and excess.mean() > max(4 * scale, math.log(2.2))


def _steady(gaps: Floats, found: Ints, usual: float) -> bool:
    """Whether the stretches between silences outlast their own longest gap, as bursts do not."""
    elapsed = np.cumsum(np.where(gaps > usual, 0, gaps))
    inner = np.diff(elapsed[found]) / usual
    brief = int(np.count_nonzero(inner < 2))
    if brief >= max(2, len(inner) / 2):
        return False
    # Bursts and rhythms also fade out and in, where a recording stops at full pace.
    sides = [found[:, None] + way * np.arange(1, 7) for way in (-1, 1)]
    beside = [gaps[side[(side >= 0) & (side < len(gaps))]] for side in sides]
    mean = elapsed[-1] / np.count_nonzero(gaps)
    if all(np.median(side) > mean * (1 + 5 / math.sqrt(len(side))) for side in beside if len(side)):
        return False
    # The stretches must be long on the whole, or else hardly ever brief.
    return elapsed[-1] / usual > 8 * (len(found) + 1) or brief < len(inner) / 4 - 1


def _inhibited(intervals: Intervals, found: Ints) -> Ints:
    """The gaps after a process whose events mostly silence the rest."""
    after = np.delete(np.arange(len(intervals.gaps)), intervals.firsts)  # The gap after each event.
    long = intervals.gaps[after] > intervals.gaps[found].min() / 4
    long &= intervals.times > np.repeat(intervals.closes[intervals.firsts], intervals.sizes)
    long &= intervals.times < np.repeat(intervals.closes[intervals.lasts - 1], intervals.sizes)
    counts = intervals.counts
    silencing = 2 * np.bincount(intervals.marks[long], minlength=len(counts)) >= counts
    explained = after[silencing[intervals.marks]]
    return explained if np.isin(found, explained).any() else explained[:0]


def _locked(intervals: Intervals, found: Ints) -> Ints:
    """The silences that recur at one moment of many trials, as after a stimulus.

    One that takes most of each trial, from its start or to its end, is a wrong window instead.
    """
    trial = np.searchsorted(intervals.lasts, found)
    length = intervals.gaps[found]
    end = intervals.closes[found] - intervals.starts[trial]
    middle = end - length / 2
    sharing = np.searchsorted(np.sort(end - length), middle) - np.searchsorted(np.sort(end), middle)
    at_edge = (found == intervals.firsts[trial]) | (found == intervals.lasts[trial])
    mostly = 2 * length > (intervals.ends - intervals.starts)[trial]
    return found[(sharing >= max(3, len(intervals.trials) / 10)) & ~(at_edge & mostly)]


def _describe(intervals: Intervals, found: Ints, usual: float) -> Finding:
    lengths = intervals.gaps[found]
    k = found[np.argmax(lengths)]
    trial = int(np.searchsorted(intervals.lasts, k))
    end = intervals.closes[k]
    start = intervals.starts[trial] if k == intervals.firsts[trial] else intervals.closes[k - 1]
    where = f"from {start:.10g} to {end:.10g}"
    if UNIX[0] < start < UNIX[1]:
        where += f" (as a date, from {datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M:%S} UTC)"
    if len(intervals.trials) > 1:
        where += f" in trial {trial + 1} of {len(intervals.trials)}"
    what = f"{len(found):,} silences" if len(found) > 1 else "a silence"
    which = "the longest " if len(found) > 1 else ""
    problem = f"the recording has {what} of all processes, {which}{where}"
    remedy = _remedy(intervals, found, usual)
    message = f"{problem}, while no other gap exceeds {usual:.3g}. {HARM}. {remedy}"
    return Finding("silence", message, f"the recording has {what} that may be unrecorded time")


def _remedy(intervals: Intervals, found: Ints, usual: float) -> str:
    """A narrower window for silences at its edges, and a cut for the others."""
    gaps = intervals.gaps
    closes = intervals.closes
    n = len(intervals.trials)
    trial = np.searchsorted(intervals.lasts, found)
    # A few stray instants beyond a silence are placeholders, such as 0 or 9999.
    instants: Ints = np.cumsum(gaps > 0)
    few = max(1, min(5, instants[-1] // (20 * n)))
    before = np.concatenate([[0], instants])
    early = before[found] - before[intervals.firsts[trial]]
    late = instants[intervals.lasts[trial]] - instants[found]
    opening = (early <= few) & (late > few)
    closing = (late <= few) & (early > few)
    step = gaps[gaps <= usual].sum() / instants[-1]

    cuts = {}
    left = np.ones(len(found), dtype=bool)
    if opening.any():
        first = closes[found[opening]].max() if n == 1 else closes[found[opening]].min()
        if np.count_nonzero(intervals.times < first) <= _strays(intervals, found[opening], True):
            cuts["start"] = between(first - step, first)
            left &= ~opening
    if closing.any():
        last = closes[found[closing] - 1].min() if n == 1 else closes[found[closing] - 1].max()
        if np.count_nonzero(intervals.times > last) <= _strays(intervals, found[closing], False):
            cuts["end"] = between(last, last + step)
            left &= ~closing
    if left.any():
        middle = math.sqrt(usual * gaps[found[left]].min())
        cuts["max_gap"] = between(0.85 * middle, 1.15 * middle)
    if n == 1 and left.sum() == 1 and (change := _change_of_unit(intervals, found[left][0])):
        return change
    return f"To leave it out, {how_to_cut(cuts)}"


def _strays(intervals: Intervals, found: Ints, before: bool) -> int:
    """The events before or after these silences, if every trial has one; or else -1.

    `start=` and `end=` apply to all trials, so they fix only what all have in common.
    """
    trial = np.searchsorted(intervals.lasts, found)
    if len(np.unique(trial)) < len(intervals.trials):
        return -1
    edges = intervals.closes[found if before else found - 1]
    if len(intervals.trials) > 1 and np.ptp(edges) > intervals.gaps[found].min():
        return -1
    return int(np.abs(found - (intervals.firsts if before else intervals.lasts)[trial]).sum())


def _change_of_unit(intervals: Intervals, k: int) -> str:
    """Cutting does not help where the events on one side are far sparser than on the other."""
    sides = [side[side > 0] for side in (intervals.gaps[1:k], intervals.gaps[k + 1 : -1])]
    if not all(map(len, sides)):
        return ""
    before, after = (float(np.median(side)) for side in sides)
    ratio = max(before / after, after / before)
    if ratio < 30:  # Half the step from seconds to minutes, the least between usual units.
        return ""
    last, first = intervals.closes[k - 1 : k + 1]
    end = between(last, last + before)
    start = between(first - after, first)
    problem = f"The rate changes about {ratio:,.0f}-fold there, as with a change of unit"
    how = f"read with end={end} or with start={start}, or call events.window(None, {end})"
    return f"{problem}. Correct the times, or keep one side: {how}"
