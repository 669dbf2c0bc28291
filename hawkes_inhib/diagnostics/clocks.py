"""The clocks that a baseline might follow: the recording's, the trial's and the calendar's."""

from typing import NamedTuple

import numpy as np

from .._util.checks import UNIX, Floats, Ints
from ..events import Events
from ..events.zone import Zone
from ..model.timeline import Timeline

MINUTE, HOUR, DAY, WEEK, MONTH, YEAR = 60, 3600, 86_400, 604_800, 2_629_746, 31_556_952
MIN_CYCLES = 2  # With fewer, a rhythm is the same thing as drift.
MARGIN = 1e-3  # In seconds. Rounding errors must not move an event at midnight to the day before.
THURSDAY = 3  # The first day of 1970, counted from Monday.
DRIFT, TRIAL, BRIEF = "drift", "time in the trial", "brief change"
BINS, MAX_BRIEF = 120, 30  # A brief change is looked for in every run of up to so many bins.


class Cycle(NamedTuple):
    """A cycle of the calendar, in seconds."""

    period: int
    width: int  # Of the cells that it is read in.


CALENDAR = {
    "second of the minute": Cycle(MINUTE, 1),
    "minute of the hour": Cycle(HOUR, MINUTE),
    "time of day": Cycle(DAY, HOUR),
    "day of the week": Cycle(WEEK, DAY),
    "day of the month": Cycle(MONTH, DAY),
    "month of the year": Cycle(YEAR, DAY),
}


class Clock(NamedTuple):
    """A way to sort time into cells: at a reading x, the cell is `table[x // width]`."""

    name: str
    readings: Floats  # As each step of the timeline begins.
    width: float
    table: Ints  # It repeats.
    cycles: float  # How many times the data pass through each cell.

    @property
    def size(self) -> int:
        """The number of cells."""
        return int(self.table.max()) + 1

    def cells(self, step: Ints, lag: Floats) -> Ints:
        """The cell of each point that lies `lag` into its `step`."""
        place = np.floor((self.readings[step] + lag) / self.width).astype(np.int64)
        return self.table[place % len(self.table)]


def clocks(timeline: Timeline, tick: float) -> list[Clock]:
    """Those that suit these data, whose times were recorded to this `tick`."""
    trials = timeline.trials
    sizes = np.diff(timeline.ends.astype(np.int64), prepend=-1)
    elapsed = np.cumsum(timeline.gaps)
    to_end = np.repeat(elapsed[timeline.ends], sizes) - elapsed + timeline.gaps

    def counting_up_to(ends: list[float] | Floats) -> Floats:
        return np.repeat(ends, sizes) - to_end

    # More events pay for finer cells. Multiples of 6 have edges at halves and thirds.
    count = 6 * int(np.clip(round(timeline.counts.mean() ** 0.4 / 12), 1, 10))
    table = np.r_[np.arange(count), count - 1, 0]  # Either end belongs to the cell beside it.
    recorded = counting_up_to(np.cumsum([trial.duration for trial in trials]))
    found = [Clock(DRIFT, recorded, timeline.duration / count, table, 1)]
    ages = [trial.end - trial.origin for trial in trials]
    if len(trials) > 1:
        cycles = max(timeline.duration / max(ages), 1)
        found.append(Clock(TRIAL, counting_up_to(ages), max(ages) / count, table, cycles))
    if all(map(is_dated, trials)):
        parts = np.split(counting_up_to([trial.end for trial in trials]), timeline.ends[:-1] + 1)
        local = [(t.zone or Zone()).local(part) for t, part in zip(trials, parts, strict=True)]
        found += _calendar(np.concatenate(local) + MARGIN, timeline, tick)
    return found


def brief_change(drift: Clock, timeline: Timeline) -> Clock:
    """Two cells: the rest, and the stretch in which the rate of all processes departs most."""
    width = timeline.duration / BINS
    times = (drift.readings + timeline.gaps)[timeline.counted]
    counts = np.histogram(times, BINS, (0, timeline.duration))[0]
    excess = np.append(0, np.cumsum(counts - counts.mean()))
    first, last = np.triu_indices(BINS + 1, 1)
    length = last - first
    surprise = (excess[last] - excess[first]) ** 2 / (length * (BINS + 1 - length))
    k = np.argmax(surprise * (length <= MAX_BRIEF))
    bins = np.r_[np.arange(BINS), BINS - 1, 0]
    return Clock(BRIEF, drift.readings, width, ((first[k] <= bins) & (bins < last[k])) * 1, 1)


def is_dated(trial: Events) -> bool:
    """Whether the times are dates, or look like seconds since 1970."""
    return trial.zone is not None or UNIX[0] < trial.start < UNIX[1]


def _calendar(local: Floats, timeline: Timeline, tick: float) -> list[Clock]:
    """The cycles that the data span, unless the times are too coarse to show them."""
    first = int(local.min() // DAY)
    last = int((local + timeline.gaps).max() // DAY)
    days = np.roll(np.arange(first, last + 1), first)  # Day n is at place n, modulo the length.
    months = days.astype("datetime64[D]").astype("datetime64[M]")
    tables = {
        WEEK: (THURSDAY + np.arange(7)) % 7,
        MONTH: days - months.astype("datetime64[D]").astype(np.int64),
        YEAR: months.astype(np.int64) % 12,
    }
    span = np.ptp([edge for trial in timeline.trials for edge in (trial.start, trial.end)])
    found = []
    for name, (period, width) in CALENDAR.items():
        cycles = span / period
        if cycles >= MIN_CYCLES and tick <= 1.001 * width:
            table = tables.get(period, np.arange(period // width))
            found.append(Clock(name, local, width, table, cycles))
    return found
