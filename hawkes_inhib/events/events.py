"""One realisation of a multivariate point process."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats, Ints, Label
from .._util.warn import warn
from . import convert
from .clock import local_ticks
from .intervals import Intervals, Stretch

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Events(Stretch):
    """Event `times`, in order, and their `marks` (process numbers from 0), on a window.

    The window runs from `start` to `end`, and an event may fall on either edge. Nothing
    happened before `start`. See `default_window` for an edge that is left out.
    """

    times: Floats
    marks: Ints
    labels: tuple[Label, ...]
    start: float
    end: float

    def __init__(
        self,
        times: ArrayLike,
        marks: ArrayLike,
        end: float | None = None,
        *,
        start: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> None:
        t, m = checks.floats("times", times), checks.floats("marks", marks)
        if t.ndim != 1 or t.shape != m.shape:
            raise ValueError(
                f"times and marks must be vectors of one length; got shapes {t.shape} and {m.shape}"
            )
        given = None if labels is None else checks.listed("labels", labels)
        d = int(m.max(initial=-1)) + 1 if given is None else len(given)
        wrong = (m < 0) | (m >= d) | (m != np.floor(m))
        if wrong.any():
            raise ValueError(f"marks must be whole numbers from 0 to {d - 1}; got {m[wrong][0]:g}")
        if d == 0:
            raise ValueError("there are no events and no processes")
        start, end = _checked_window(t, start, end)

        m = m.astype(np.int64)
        if not (t[1:] > t[:-1]).all():
            order = np.lexsort((m, t))
            t, m = t[order], m[order]
        t.flags.writeable = m.flags.writeable = False
        names = checks.process_labels(given, d)
        vars(self).update(times=t, marks=m, labels=names, start=start, end=end)

    @classmethod
    def from_trains(
        cls,
        trains: Iterable[ArrayLike],
        end: float | None = None,
        *,
        start: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> "Events":
        """Build from one array of times per process, which is also tick's format."""
        given = checks.listed("trains", trains)
        arrays = [checks.floats(f"the times of train {j}", t) for j, t in enumerate(given)]
        for j, array in enumerate(arrays):
            if array.ndim != 1:
                raise ValueError(
                    f"train {j} must be a vector of times; got shape {array.shape}. "
                    "For a single process, pass [times]"
                )
        marks = np.repeat(np.arange(len(arrays)), [len(array) for array in arrays])
        names = checks.process_labels(labels, len(arrays))
        return cls(np.concatenate([[], *arrays]), marks, end, start=start, labels=names)

    @classmethod
    def from_dataframe(
        cls,
        frame: "pd.DataFrame",
        end: float | None = None,
        *,
        start: float | None = None,
        time: str = "time",
        process: str | None = "process",
    ) -> "Events":
        """Build from one row per event. With `process=None`, all belong to one process.

        Dates become seconds since 1970. A categorical column keeps its order and its unused labels.
        """
        from .columns import instant, marks_and_labels, seconds

        for option, name in {"time": time, "process": process}.items():
            if name is not None and name not in frame.columns:
                raise ValueError(f"no column is named {name!r}; give {option}= from {list(frame)}")
        marks, labels = marks_and_labels([0] * len(frame) if process is None else frame[process])
        end, start = (None if edge is None else instant(edge) for edge in (end, start))
        return cls(seconds(frame[time]), marks, end, start=start, labels=labels)

    @classmethod
    def from_neo(cls, spike_trains: Iterable[Any]) -> "Events":
        """Build from Neo spike trains, in seconds, labelled by their names if these all differ."""
        return cls.from_trains(**convert.from_neo(spike_trains))

    @classmethod
    def from_pynapple(cls, group: Any) -> "Events | list[Events]":
        """Build from a pynapple `TsGroup`, on its time support, labelled by its keys.

        A support of several epochs gives a list, with a trial for each.
        """
        trials = [cls.from_trains(**epoch) for epoch in convert.from_pynapple(group)]
        return trials if len(trials) > 1 else trials[0]

    @classmethod
    def from_spikeinterface(cls, sorting: Any) -> "Events | list[Events]":
        """Build from a SpikeInterface sorting or analyzer, in seconds, labelled by its unit ids.

        Several segments give a list, with a trial for each.
        """
        trials = [cls.from_trains(**segment) for segment in convert.from_spikeinterface(sorting)]
        return trials if len(trials) > 1 else trials[0]

    def to_dataframe(self) -> "pd.DataFrame":
        """One row per event: its `time` and, as a category, the label of its `process`."""
        import pandas as pd

        process = pd.Categorical.from_codes(self.marks, categories=list(self.labels))
        return pd.DataFrame({"time": self.times, "process": process})

    @property
    def duration(self) -> float:
        """The length of the window."""
        return self.end - self.start

    @property
    def counts(self) -> Ints:
        """The number of events of each process."""
        return np.bincount(self.marks, minlength=self.d)

    @property
    def trains(self) -> list[Floats]:
        """One new array of times per process."""
        grouped = self.times[np.argsort(self.marks, kind="stable")]
        return np.split(grouped, np.cumsum(self.counts)[:-1])

    def window(self, start: float | None = None, end: float | None = None) -> "Events":
        """Keep the events in (start, end]; one on this window's own start stays with it."""
        start = self.start if start is None else checks.number("start", start)
        end = self.end if end is None else checks.number("end", end)
        if not self.start <= start < end <= self.end:
            raise ValueError(
                f"({start}, {end}] is not a part of the window ({self.start}, {self.end}]"
            )
        first, last = np.searchsorted(self.times, [start, end], side="right")
        kept = slice(0 if start == self.start else first, last)
        return Events(self.times[kept], self.marks[kept], end, start=start, labels=self.labels)

    def split(self, at: ArrayLike) -> list["Events"]:
        """Cut at one time or several. Every event goes to exactly one piece."""
        cuts = np.sort(checks.floats("at", at).ravel())
        return [self.window(a, b) for a, b in pairwise([self.start, *cuts, self.end])]

    def blocks(self, n: int) -> list["Events"]:
        """Cut into `n` pieces of equal length."""
        return self.split(np.linspace(self.start, self.end, checks.count("n", n) + 1)[1:-1])

    def trials(self, starts: ArrayLike, ends: ArrayLike) -> list["Events"]:
        """Cut one trial for each start and end, with its clock set to start at 0."""
        a, b = checks.floats("starts", starts), checks.floats("ends", ends)
        if a.ndim != 1 or a.shape != b.shape:
            raise ValueError(f"starts and ends must pair up; got shapes {a.shape} and {b.shape}")
        return [self.window(start, end).shift(-start) for start, end in zip(a, b, strict=True)]

    def split_at_gaps(self, max_gap: float) -> list["Events"]:
        """Cut out every silence of all processes longer than `max_gap`, leaving trials.

        Beside a silence, a trial reaches one mean interval beyond its events. Times do not change.
        """
        edges = np.concatenate([[self.start], self.times, [self.end]])
        gaps = np.diff(edges)
        long = gaps > checks.positive_number("max_gap", max_gap)
        if not long.any():
            return [self]
        reach = min(gaps[~long].sum() / max((~long).sum(), 1) or np.inf, max_gap / 2)
        cuts = np.flatnonzero(long)
        starts, ends = [self.start, *edges[cuts + 1] - reach], [*edges[cuts] + reach, self.end]
        return [
            Events(self.times[a:b], self.marks[a:b], end, start=start, labels=self.labels)
            for (a, b), start, end in zip(
                pairwise([0, *cuts, len(self)]), starts, ends, strict=True
            )
            if a < b
        ]

    def drop_repeats(self, min_interval: float) -> "Events":
        """Drop each event that follows the previous one of its process within `min_interval`."""
        least = checks.number("min_interval", min_interval)
        if least < 0:
            raise ValueError(f"min_interval must be 0 or more; got {min_interval}")
        # The margin makes an interval of exactly that length count, however it was rounded.
        least += 2 * np.spacing(max(-self.start, self.end))
        kept = [train[np.diff(train, prepend=-np.inf) > least] for train in self.trains]
        return Events.from_trains(kept, self.end, start=self.start, labels=self.labels)

    def jitter(self, tick: ArrayLike | None = None, seed: Any = None) -> "Events":
        """Undo rounding: move each event to a uniform place within half a `tick`, in the window.

        `tick` is one number, or one per event. By default each event's tick is detected.
        """
        half = checks.floats("tick", local_ticks(Intervals([self])) if tick is None else tick) / 2
        if not half.ndim:
            checks.positive("tick", tick)
        elif half.shape != self.times.shape or (half < 0).any():
            raise ValueError(f"tick must be one number, or {len(self)} that are 0 or more")
        low, high = np.clip([self.times - half, self.times + half], self.start, self.end)
        times = checks.generator(seed).uniform(low, high).clip(low, high)
        return Events(times, self.marks, self.end, start=self.start, labels=self.labels)

    def shift(self, by: float) -> "Events":
        """Add `by` to every time and to the window."""
        return Events(
            self.times + by, self.marks, self.end + by, start=self.start + by, labels=self.labels
        )

    def select(self, labels: Label | Iterable[Label]) -> "Events":
        """Keep the processes with these labels, in this order."""
        names = [labels] if isinstance(labels, str | Integral) else checks.listed("labels", labels)
        trains = dict(zip(self.labels, self.trains, strict=True))
        for name in names:
            if isinstance(name, bool | np.bool_):
                raise ValueError("select takes labels, not a mask; try np.array(labels)[mask]")
            if name not in trains:
                raise ValueError(f"no process is labelled {name!r}; labels begin {self.labels[:5]}")
        kept = [trains[name] for name in names]
        return Events.from_trains(kept, self.end, start=self.start, labels=names)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        window = f"({self.start:.12g}, {self.end:.12g}]"
        return f"<Events: {len(self):,} events of {self.d} processes on {window}>"


Data = Events | Sequence[Events]


def as_trials(data: Data) -> list[Events]:
    """Return `data` as a list of independent trials that share their processes."""
    trials = list(data) if isinstance(data, Iterable) else [data]
    if not trials:
        raise ValueError("data holds no trials, so no events")
    for k, trial in enumerate(trials):
        if not isinstance(trial, Events):
            raise ValueError(
                f"data must be Events or a sequence of Events; got {type(trial).__name__}. "
                "Build them with Events.from_trains or hawkes_inhib.read"
            )
        if trial.labels != trials[0].labels:
            raise ValueError(
                f"trials must have the same processes and labels; trial {k} ({trial.d} processes) "
                f"differs from trial 0 ({trials[0].d} processes)"
            )
    return trials


def pooled_counts(trials: Sequence[Events]) -> Ints:
    """The number of events of each process, over all trials."""
    return np.sum([trial.counts for trial in trials], axis=0)


def in_pieces(trials: Sequence[Events], least: int) -> list[Events]:
    """The trials, each cut into just enough equal blocks to make `least` pieces in all."""
    blocks = math.ceil(least / len(trials))
    return [piece for trial in trials for piece in trial.blocks(blocks)]


def as_events(events: Events) -> Events:
    """Refuse anything but one realisation."""
    if not isinstance(events, Events):
        raise ValueError(f"events must be one Events, as in trials[0]; got {type(events).__name__}")
    return events


def default_window(times: Floats, end: float | None = None) -> tuple[float, float]:
    """The window to assume for `times`: from 0 to the last event.

    It starts at the first event instead when 0 is plainly not the origin: a time is negative, or
    the silence after 0 is over half the window and has a chance below 1e-6 at a steady rate.
    """
    if end is None and not len(times):
        raise ValueError("there are no events, so no window: give end=")
    end = float(times.max()) if end is None else end
    first = float(times.min()) if len(times) else 0.0
    late = end / 2 < first < end and (1 - first / end) ** len(times) < 1e-6
    return (first if first < 0 or late else 0.0), end


def _checked_window(times: Floats, start: float | None, end: float | None) -> tuple[float, float]:
    origin, end = default_window(times, None if end is None else checks.number("end", end))
    if start is None and origin < 0:
        raise ValueError(f"the event at {origin} is outside the window, from 0: give start=")
    if start is None and origin > 0:
        warn(
            f"the times lie far from 0, so the window starts at the first event, {origin}; "
            "give start= to choose"
        )
    start = origin if start is None else checks.number("start", start)
    if not start < end:
        raise ValueError(f"the window must have start < end; got start={start}, end={end}")
    outside = times[(times < start) | (times > end)]
    if len(outside):
        raise ValueError(
            f"{len(outside)} events lie outside the window ({start}, {end}], such as {outside[0]}"
        )
    return start, end
