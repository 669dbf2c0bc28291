"""One realisation of a multivariate point process."""

import copy
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks, words
from .._util.checks import Floats, Ints, Label
from .._util.warn import warn
from . import convert
from .clock import local_ticks
from .covariates import Covariates, as_covariates, within
from .intervals import Intervals, Stretch
from .window import checked_origin, checked_window
from .zone import Zone

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Events(Stretch):
    """A recording holds the times of events, the process of each, and the window observed.

    The window runs from `start` to `end`, and an event may fall on either edge. Times may be
    integers, unsorted or tied. Instances are immutable, and `len(events)` is the number of events.
    Every cut keeps the `history`, the `origin`, the `zone`, the `sizes` and the `covariates`,
    except that `trials` starts new clocks.

    Parameters
    ----------
    times : array_like of shape (n,)
        The time of each event, in any order and any unit.
    marks : array_like of int of shape (n,)
        The process of each event, as a number from 0 to d - 1.
    end : float, optional
        The end of the window. By default, the last event.
    start : float, optional
        The start of the window. By default it is 0 or, with a warning, the first event if the times
        lie far from 0. It must be given if a time is negative.
    labels : iterable of int or str, optional
        A distinct name for each of the d processes. By default, the numbers from 0 to the largest
        mark.
    history : Events, optional
        Earlier events that act on the rates, and are neither counted nor scored. They must have the
        same labels, and end by `start`. By default, nothing happened before `start`.
    origin : float, optional
        When the trial began. A varying baseline counts from there, and keeps its first level
        before then. By default, `start`.
    zone : str, datetime.tzinfo or Zone, optional
        The local clock, such as "Europe/Berlin", if the times are dates in seconds since 1970. By
        default there is none.
    sizes : array_like of shape (n,), optional
        A size for each of the `times`, such as a magnitude or the logarithm of a volume. A fit then
        finds how an event's effect grows with it. A history needs sizes of its own.
    covariates : pandas.DataFrame, pandas.Series or a time series of pynapple, optional
        Time series that act on the rates, indexed by time on the events' clock. Each value holds
        until the next sample, and they must cover the window. See `hawkes_inhib.covariates`.

    Attributes
    ----------
    times : ndarray of shape (n,)
        The times, in order. Tied events are in the order of their marks.
    marks : ndarray of int of shape (n,)
        The process of each event, as its position in `labels`.
    labels : tuple of int or str
        The names of the d processes.
    start : float
        The start of the window.
    end : float
        The end of the window.
    history : Events or None
        The earlier events that act on the rates.
    origin : float
        When the trial began.
    zone : Zone or None
        The local clock of times that are dates.
    sizes : ndarray of shape (n,) or None
        The size of each event, in the order of `times`.
    covariates : Covariates or None
        The time series that act on the rates.

    Raises
    ------
    ValueError
        If a time is not finite or lies outside the window, if a mark is not the number of a
        process, or if the window is empty.

    Warns
    -----
    UserWarning
        If `start` is left out and the window is taken to start at the first event. That happens
        when the silence after 0 is over half the window, and has a chance below 1e-6 at a steady
        rate.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> events = hi.Events([2.0, 0.5, 1.0], marks=[0, 0, 1], end=5, labels=["a", "b"])
    >>> events
    <Events: 3 events of 2 processes on (0, 5]>
    >>> events.times.tolist(), events.marks.tolist()
    ([0.5, 1.0, 2.0], [0, 1, 0])
    """

    history: "Events | None"
    origin: float
    zone: Zone | None
    sizes: Floats | None = None  # These defaults also serve old pickles.
    covariates: Covariates | None = None

    def __init__(
        self,
        times: ArrayLike,
        marks: ArrayLike,
        end: float | None = None,
        *,
        start: float | None = None,
        labels: Iterable[Any] | None = None,
        history: "Events | None" = None,
        origin: float | None = None,
        zone: Zone | tzinfo | str | None = None,
        sizes: ArrayLike | None = None,
        covariates: Any = None,
    ) -> None:
        t = checks.floats("times", times)
        m = checks.floats("marks", marks)
        if t.ndim != 1 or t.shape != m.shape:
            shapes = f"{t.shape} and {m.shape}"
            raise ValueError(f"times and marks must be vectors of one length; got shapes {shapes}")
        given = None if labels is None else checks.listed("labels", labels)
        d = int(m.max(initial=-1)) + 1 if given is None else len(given)
        wrong = (m < 0) | (m >= d) | (m != np.floor(m))
        if wrong.any():
            raise ValueError(f"marks must be whole numbers from 0 to {d - 1}; got {m[wrong][0]:g}")
        if d == 0:
            raise ValueError("there are no events and no processes")
        start, end = checked_window(t, start, end)

        m = m.astype(np.int64)
        s = None if sizes is None else checks.floats("sizes", sizes)
        if s is not None and s.shape != t.shape:
            raise ValueError(f"sizes must have one for each of {len(t)} times; got shape {s.shape}")
        if not (t[1:] > t[:-1]).all():
            order = np.lexsort((m, t))
            t, m = t[order], m[order]
            s = None if s is None else checks.floats("sizes", s[order])
        if covariates is not None and not isinstance(covariates, Covariates):
            within(covariates := as_covariates(covariates), start, end)
        t.flags.writeable = m.flags.writeable = False
        names = checks.process_labels(given, d)
        vars(self).update(times=t, marks=m, labels=names, start=start, end=end, sizes=s)
        history = None if history is None else self._checked_history(history)
        origin = checked_origin(origin, start)
        zone = None if zone is None else Zone.of(zone, start, end)
        vars(self).update(covariates=covariates, history=history, origin=origin, zone=zone)

    def _checked_history(self, history: "Events") -> "Events":
        if as_events(history).labels != self.labels:
            raise ValueError("a history must have the same processes and labels as its events")
        if self.sizes is not None and history.sizes is None:
            raise ValueError("the history needs sizes too; give them before cutting the window")
        overlaps = len(history) and len(self) and history.times[-1] >= self.times[0]
        if history.end > self.start or overlaps:
            raise ValueError(f"a history must end by start={self.start}; got end={history.end}")
        return history.with_history_counted()

    @classmethod
    def from_trains(
        cls,
        trains: Iterable[ArrayLike],
        end: float | None = None,
        *,
        start: float | None = None,
        labels: Iterable[Any] | None = None,
    ) -> "Events":
        """Build a recording from one array of times per process, which is also tick's format.

        Parameters
        ----------
        trains : iterable of array_like
            For each of the d processes, a vector of its times in any order. It may be empty.
        end : float, optional
            The end of the window. By default, the last event.
        start : float, optional
            The start of the window. By default it is 0 or, with a warning, the first event if the
            times lie far from 0. It must be given if a time is negative.
        labels : iterable of int or str, optional
            A distinct name for each train. By default, the numbers from 0.

        Returns
        -------
        Events
            The events of all trains, merged in order of time.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> events.counts.tolist()
        [3, 2]
        >>> events.marks.tolist()
        [0, 1, 0, 0, 1]
        """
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
        """Build a recording from a table with one line per event.

        Dates become seconds since 1970, and are taken as UTC unless they have a time zone.
        Durations become seconds. A categorical column of processes keeps its order and its unused
        labels. Other labels are sorted, with whole numbers before text.

        Parameters
        ----------
        frame : pandas.DataFrame
            The events, in any order.
        end : float, datetime or timedelta, optional
            The end of the window. By default, the last event.
        start : float, datetime or timedelta, optional
            The start of the window. By default it is 0 or, with a warning, the first event if the
            times lie far from 0, as dates do.
        time : str, default "time"
            The column of times, which holds numbers, dates or durations.
        process : str or None, default "process"
            The column of labels. With None, all events belong to one process.

        Returns
        -------
        Events
            The recording. It has a `zone` if the times were dates.

        Raises
        ------
        ValueError
            If a column does not exist, or a time or a label is missing.
        """
        from .columns import instant, marks_and_labels, seconds

        for option, name in {"time": time, "process": process}.items():
            if name is not None and name not in frame.columns:
                raise ValueError(f"no column is named {name!r}; give {option}= from {list(frame)}")
        marks, labels = marks_and_labels([0] * len(frame) if process is None else frame[process])
        end, start = (None if edge is None else instant(edge) for edge in (end, start))
        zone = (frame[time].dt.tz or Zone()) if frame[time].dtype.kind == "M" else None
        return cls(seconds(frame[time]), marks, end, start=start, labels=labels, zone=zone)

    @classmethod
    def from_neo(cls, spike_trains: Iterable[Any]) -> "Events":
        """Build a recording from Neo spike trains.

        Parameters
        ----------
        spike_trains : iterable of neo.SpikeTrain
            One train per process. All must have the same `t_start` and `t_stop`, which give the
            window.

        Returns
        -------
        Events
            The spikes, in seconds. They are labelled by the trains' names if all have one and these
            all differ, and otherwise by numbers from 0.
        """
        return cls.from_trains(**convert.from_neo(spike_trains))

    @classmethod
    def from_pynapple(cls, group: Any) -> "Events | list[Events]":
        """Build a recording from a pynapple group of spike trains.

        Parameters
        ----------
        group : pynapple.TsGroup
            The trains. Its time support gives the window, and its keys give the labels.

        Returns
        -------
        Events or list of Events
            The spikes, in seconds. A time support of several epochs gives a list, with a trial for
            each.
        """
        trials = [cls.from_trains(**epoch) for epoch in convert.from_pynapple(group)]
        return trials if len(trials) > 1 else trials[0]

    @classmethod
    def from_spikeinterface(cls, sorting: Any) -> "Events | list[Events]":
        """Build a recording from a SpikeInterface sorting or analyzer.

        Parameters
        ----------
        sorting : spikeinterface.BaseSorting or spikeinterface.SortingAnalyzer
            The sorted spikes. A segment lasts as long as its recording or, without one, until its
            last spike.

        Returns
        -------
        Events or list of Events
            The spikes, in seconds, labelled by their unit ids. Several segments give a list, with a
            trial for each.
        """
        trials = [cls.from_trains(**segment) for segment in convert.from_spikeinterface(sorting)]
        return trials if len(trials) > 1 else trials[0]

    def to_dataframe(self) -> "pd.DataFrame":
        """Make a table with one line per event.

        Returns
        -------
        pandas.DataFrame
            The column `time` holds numbers, even for dates, and the categorical column `process`
            holds the labels. The window is not in the table.

        Warns
        -----
        UserWarning
            If the history has events, since the table leaves them out. To include them, call
            `with_history_counted` first.
        """
        import pandas as pd

        if self.history:
            warn("the table leaves out the history; for all, call with_history_counted() first")
        process = pd.Categorical.from_codes(self.marks, categories=list(self.labels))
        sizes = {} if self.sizes is None else {"size": self.sizes}
        return pd.DataFrame({"time": self.times, "process": process} | sizes)

    @property
    def duration(self) -> float:
        """The length of the window, `end - start`, as a float."""
        return self.end - self.start

    @property
    def counts(self) -> Ints:
        """The number of events of each process, as integers of shape (d,), without the history."""
        return np.bincount(self.marks, minlength=self.d)

    @property
    def trains(self) -> list[Floats]:
        """A list of d new arrays, each with the times of one process in order."""
        grouped = self.times[np.argsort(self.marks, kind="stable")]
        return np.split(grouped, np.cumsum(self.counts)[:-1])

    def replace(self, **changes: Any) -> "Events":
        """Make a copy with other values for some arguments of the constructor.

        Parameters
        ----------
        **changes
            New values for any of `times`, `marks`, `end`, `start`, `labels`, `history`, `origin`,
            `zone`, `sizes` and `covariates`. The others keep their present values, except that new
            labels also go to the history.

        Returns
        -------
        Events
            The copy, which is checked like any new recording.
        """
        if changes.get("origin") is not None:
            changes["origin"] = checks.number("origin", changes["origin"])  # It is now a choice.
        if "labels" in changes and "history" not in changes and self.history is not None:
            changes["history"] = self.history.replace(labels=changes["labels"])
            changes["labels"] = changes["history"].labels
        return Events(**vars(self) | changes)

    def with_history_counted(self) -> "Events":
        """Make one longer recording, in which the history's events count like the others.

        Returns
        -------
        Events
            A recording from the start of the history to `end`, with no history of its own. If there
            is no history, it is this recording.
        """
        if self.history is None:
            return self
        past, own = vars(self.history), vars(self)
        names = ["times", "marks"] if self.sizes is None else ["times", "marks", "sizes"]
        joined = {name: np.concatenate([past[name], own[name]]) for name in names}
        return self.replace(**joined, start=self.history.start, origin=self.origin, history=None)

    def window(
        self, start: float | None = None, end: float | None = None, *, history: bool | None = None
    ) -> "Events":
        """Keep the events in the interval (start, end], without changing their times.

        Parameters
        ----------
        start : float, optional
            The start of the new window, by default the present one. An event at exactly that time
            is left out, with one exception. An event on the present window's own start stays,
            unless you give both that `start` and `history=True`.
        end : float, optional
            The end of the new window, by default the present one. An event at exactly that time is
            kept.
        history : bool, optional
            If true, all events up to and at `start` become the history, so they still act on the
            rates. If false, the result has no history. By default it is true only for a recording
            that has a history already.

        Returns
        -------
        Events
            The part, with the same labels, `origin` and `zone`.

        Raises
        ------
        ValueError
            If the new window is empty, or reaches outside the present one.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> events.window(1, 3).times.tolist()
        [2.0, 2.7]
        >>> events.window(start=2.5, history=True)
        <Events: 2 events of 2 processes on (2.5, 5], after a history of 3>
        """
        return next(self._windows([start, end], history))

    def _windows(self, edges: list[float | None], history: bool | None) -> Iterator["Events"]:
        """The `window` from each edge to the next."""
        if history not in (None, True, False):
            raise ValueError(f"history must be True or False; got {history!r}")
        keeps_past = self.history is not None if history is None else history
        whole = self.with_history_counted() if keeps_past else self  # All histories are its views.
        for start, end in pairwise(edges):
            a = self.start if start is None else checks.number("start", start)
            b = self.end if end is None else checks.number("end", end)
            if not self.start <= a < b <= self.end:
                window = f"({self.start}, {self.end}]"
                raise ValueError(f"({a}, {b}] is not a part of the window {window}")
            first, last = np.searchsorted(self.times, [a, b], side="right")
            if start is None or (a == self.start and not history):
                first = 0
            past = self._before(first, a, whole) if keeps_past else None
            yield self.replace(**self._taken(slice(first, last)), start=a, end=b, history=past)

    def _taken(self, kept: Any) -> dict[str, Any]:
        """The times, marks and sizes of some events."""
        sizes = None if self.sizes is None else self.sizes[kept]
        return {"times": self.times[kept], "marks": self.marks[kept], "sizes": sizes}

    def _before(self, n: int, end: float, whole: "Events") -> "Events | None":
        """The history and the first `n` events, as a view of the `whole` recording up to `end`."""
        if end == self.start and not n:
            return self.history
        kept = slice(len(whole) - len(self) + n)
        start = min(whole.start, float(np.nextafter(end, -np.inf)))  # No window is empty.
        past = copy.copy(whole)
        vars(past).update(whole._taken(kept), start=start, end=end)
        return past

    def split(self, at: ArrayLike, *, history: bool | None = None) -> list["Events"]:
        """Cut the recording at one time or several.

        Every event is counted in exactly one piece. An event on a cut belongs to the earlier piece.

        Parameters
        ----------
        at : float or array_like
            Distinct times strictly inside the window, in any order.
        history : bool, optional
            Whether each piece keeps all earlier events as its history, as in `window`. By default,
            only if this recording has a history.

        Returns
        -------
        list of Events
            One more piece than there are cuts, in order. Times do not change.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> early, late = events.split(2.0)
        >>> early.times.tolist(), late.times.tolist()
        ([0.5, 1.0, 2.0], [2.7, 4.3])
        """
        cuts = np.sort(checks.floats("at", at).ravel())
        return list(self._windows([None, *cuts, None], history))

    def blocks(self, n: int, *, history: bool | None = None) -> list["Events"]:
        """Cut the recording into pieces of equal duration.

        Parameters
        ----------
        n : int
            The number of pieces, at least 1.
        history : bool, optional
            Whether each piece keeps all earlier events as its history, as in `window`. By default,
            only if this recording has a history.

        Returns
        -------
        list of Events
            The `n` pieces, in order. Times do not change.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> [(block.start, block.end, len(block)) for block in events.blocks(2)]
        [(0.0, 2.5, 3), (2.5, 5.0, 2)]
        """
        cuts = np.linspace(self.start, self.end, checks.count("n", n) + 1)[1:-1]
        return self.split(cuts, history=history)

    def trials(self, starts: ArrayLike, ends: ArrayLike) -> list["Events"]:
        """Cut out a new trial for each start and end, with its clock set to start at 0.

        Parameters
        ----------
        starts : array_like of shape (m,)
            When each trial starts, within the window. Trials that overlap draw a warning, as
            every test and error bar takes trials to be independent.
        ends : array_like of shape (m,)
            When each trial ends. It holds the events in (start, end], as in `window`.

        Returns
        -------
        list of Events
            The m trials. Each has a `start` and an `origin` of 0, and its times are no longer
            dates. If this recording has a history, each keeps all earlier events as its own.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> trials = events.trials(starts=[0, 2.5], ends=[2, 4.5])
        >>> [trial.times.round(1).tolist() for trial in trials]
        [[0.5, 1.0, 2.0], [0.2, 1.8]]
        """
        a = checks.floats("starts", starts)
        b = checks.floats("ends", ends)
        if a.ndim != 1 or a.shape != b.shape:
            raise ValueError(f"starts and ends must pair up; got shapes {a.shape} and {b.shape}")
        order = np.argsort(a)
        shared = np.minimum(b[order][:-1], b[order][1:]) - a[order][1:]
        if (shared > 4 * np.spacing(max(-self.start, self.end))).any():  # Beyond rounding errors.
            warn(
                f"these trials overlap, by up to {shared.max():.6g}, so some events count twice. "
                "Tests and error bars will be too sure; give trials that do not overlap"
            )
        parts = [self.window(start, end) for start, end in zip(a, b, strict=True)]
        if whole := self.covariates:  # Or else each trial would shift a copy of all their times.
            parts = [part.replace(covariates=within(whole, part.start, part.end)) for part in parts]
        return [part.shift(-part.start).replace(origin=0) for part in parts]

    def split_at_gaps(self, max_gap: float) -> list["Events"]:
        """Cut out every long silence of all processes, leaving trials.

        Beside a silence, a trial reaches one mean interval beyond its events, or half of `max_gap`
        if that is less. Times and the `origin` do not change. Any history stays with the first
        trial.

        Parameters
        ----------
        max_gap : float
            The longest silence to keep. Silences at the start and the end of the window count too.

        Returns
        -------
        list of Events
            The stretches between the silences, in order. Together they hold every event.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[1, 2, 3, 101, 102]], end=103)
        >>> [(trial.start, trial.end) for trial in events.split_at_gaps(10)]
        [(0.0, 4.0), (100.0, 103.0)]
        """
        edges = np.concatenate([[self.start], self.times, [self.end]])
        gaps = np.diff(edges)
        long = gaps > checks.positive_number("max_gap", max_gap)
        if not long.any():
            return [self]
        reach = min(gaps[~long].sum() / max((~long).sum(), 1) or np.inf, max_gap / 2)
        cuts = np.flatnonzero(long)
        starts = [self.start, *edges[cuts + 1] - reach]
        ends = [*edges[cuts] + reach, self.end]
        trials: list[Events] = []
        for (a, b), start, end in zip(pairwise([0, *cuts, len(self)]), starts, ends, strict=True):
            if a < b:
                part = self._taken(slice(a, b))
                history = None if trials else self.history
                trials.append(self.replace(**part, start=start, end=end, history=history))
        return trials

    def drop_repeats(self, min_interval: float) -> "Events":
        """Drop each event that follows the previous one of its process too closely.

        Parameters
        ----------
        min_interval : float
            An event is dropped if the previous one of its process, dropped or not, is at most this
            long before it. A value of 0 drops only duplicates.

        Returns
        -------
        Events
            The remaining events, on the same window. Any history is treated in the same way.
        """
        least = checks.number("min_interval", min_interval)
        if least < 0:
            raise ValueError(f"min_interval must be 0 or more; got {min_interval}")
        # The margin makes an interval of exactly that length count, however it was rounded.
        least += 2 * np.spacing(max(-self.start, self.end))
        pasts = self.history.trains if self.history else [np.empty(0)] * self.d
        trains = zip(self.trains, pasts, strict=True)
        waits = [np.diff(train, prepend=np.max(past, initial=-np.inf)) for train, past in trains]
        kept = np.argsort(self.marks, kind="stable")[np.concatenate(waits) > least]
        history = None if self.history is None else self.history.drop_repeats(min_interval)
        return self.replace(**self._taken(kept), history=history)

    def jitter(self, tick: ArrayLike | None = None, seed: Any = None) -> "Events":
        """Undo rounding by moving each event at random within the step of its clock.

        Each event goes to a uniform place within half a `tick` of its time, and inside the window.

        Parameters
        ----------
        tick : float or array_like of shape (n,), optional
            The step to which times were rounded, for all events or for each. By default each
            event's step is detected, and times that are not rounded stay as they are.
        seed : int or numpy.random.Generator, optional
            The source of randomness. By default the result differs from call to call.

        Returns
        -------
        Events
            The moved events, sorted again. Those of any history are moved too.
        """
        half = checks.floats("tick", local_ticks(Intervals([self])) if tick is None else tick) / 2
        if not half.ndim:
            checks.positive("tick", tick)
        elif half.shape != self.times.shape or (half < 0).any():
            raise ValueError(f"tick must be one number, or {len(self)} that are 0 or more")
        low, high = np.clip([self.times - half, self.times + half], self.start, self.end)
        rng = checks.generator(seed)
        times = rng.uniform(low, high).clip(low, high)
        history = self.history and self.history.jitter(None if half.ndim else tick, rng)
        return self.replace(times=times, history=history)

    def shift(self, by: float) -> "Events":
        """Add a constant to every time, to the window and to the origin.

        Parameters
        ----------
        by : float
            The time to add, which may be negative.

        Returns
        -------
        Events
            The moved recording, with any history moved too. Unless `by` is 0, the times are no
            longer dates, so it has no `zone`.
        """
        covariates = self.covariates
        if covariates:
            covariates = covariates._replace(times=covariates.times + by, end=covariates.end + by)
        history = None
        if (past := self.history) is not None:
            # Rounding must not empty a history's window that is as short as can be.
            start = min(past.start + by, np.nextafter(past.end + by, -np.inf))
            moved = {"times": past.times + by, "end": past.end + by, "covariates": covariates}
            history = past.replace(**moved, start=start, origin=None, zone=None)
        window: Any = {"times": self.times + by, "start": self.start + by, "end": self.end + by}
        clock = {"origin": type(self.origin)(self.origin + by), "zone": None if by else self.zone}
        others = {"history": history, "covariates": covariates}
        return Events(**vars(self) | window | clock | others)

    def select(self, labels: Label | Iterable[Label]) -> "Events":
        """Keep the processes with the given labels, in the given order.

        Parameters
        ----------
        labels : int or str, or iterable of them
            The labels to keep. They are neither positions nor a mask.

        Returns
        -------
        Events
            Those processes and their history, on the same window. Their marks are numbered again
            from 0.

        Raises
        ------
        ValueError
            If no process has one of the labels.

        Examples
        --------
        >>> import hawkes_inhib as hi
        >>> events = hi.Events.from_trains([[0.5, 2.0, 2.7], [1.0, 4.3]], end=5, labels=["a", "b"])
        >>> events.select("b").times.tolist()
        [1.0, 4.3]
        >>> events.select(["b", "a"]).counts.tolist()
        [2, 3]
        """
        names = [labels] if isinstance(labels, str | Integral) else checks.listed("labels", labels)
        numbers = np.full(self.d, -1)
        for number, name in enumerate(names):
            if isinstance(name, bool | np.bool_):
                raise ValueError("select takes labels, not a mask; try np.array(labels)[mask]")
            if name not in self.labels:
                raise ValueError(f"no process is labelled {name!r}; labels begin {self.labels[:5]}")
            numbers[self.labels.index(name)] = number
        labels = checks.process_labels(names, len(names))
        history = None if self.history is None else self.history.select(names)
        part = self._taken(numbers[self.marks] >= 0)
        part["marks"] = numbers[part["marks"]]
        return self.replace(**part, labels=labels, history=history)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.2 has no history, origin or zone."""
        vars(self).update({"history": None, "origin": state["start"], "zone": None} | state)

    def __len__(self) -> int:
        return len(self.times)

    def __repr__(self) -> str:
        window = f"({self.start:.12g}, {self.end:.12g}]"
        past = "" if self.history is None else f", after a history of {len(self.history):,}"
        return f"<Events: {len(self):,} events of {words.n_processes(self.d)} on {window}{past}>"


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
    checks.instance(events, Events, "events must be one Events, as in trials[0]")
    return events
