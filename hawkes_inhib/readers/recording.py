"""What every format is read into, and its way from there to trials with windows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import UNIX, Floats, Ints, Label
from ..events import Events, Zone
from .guards import limit, listed, note
from .options import Options
from .windows import SLIVER, note_restarts, outside, own_windows, windows

UNRECORDED = "invalid or not observed"


@dataclass
class Recording:
    """Events in any order, before their window is known."""

    times: Floats
    marks: Ints
    labels: Sequence[Label]
    rate: float = 1.0  # time units per second, unless the user gives sampling_rate=
    zone: Zone | tzinfo | str | None = None  # the local clock, where the times were dates
    trials: Ints | None = None  # the trial of each event, from 0
    window: tuple[float, float] | None = None  # when the file states one
    lost: Floats | None = None  # rows of (start, end) that the file says were not recorded
    cuts: Floats | None = None  # rows of (start, end), when the file lists its trials
    sizes: Floats | None = None
    edges: dict[str, Floats] = field(default_factory=dict)  # the columns for "start" and "end"

    @classmethod
    def from_trains(cls, trains: Sequence[Floats], labels: Sequence[Label]) -> "Recording":
        marks = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        return cls(np.concatenate([[], *trains]), marks, labels)

    def trains(self) -> Ints:
        """A number for each event, which those of one process in one trial share."""
        return self.marks if self.trials is None else self.marks + len(self.labels) * self.trials

    def to_trials(self, options: Options) -> list[Events]:
        limit("processes", len(self.labels))
        limit("events", len(self.times))
        if not len(self.times):
            raise ValueError("there are no events; export the recording again")
        start, end = self.window or (-np.inf, np.inf)
        start = start if options.start is None else options.start
        end = end if options.end is None else options.end

        if self.zone is None and (np.diff(self.times) < 0).any():
            note_restarts(self.times, self.trains())
        own = {name: self._edge(name, given) for name, given in options.by_trial.items()}
        trials = self._within(own.get("start", start), own.get("end", end), options)
        if (least := options.min_interval) is not None:
            before = sum(map(len, trials))
            trials = [trial.drop_repeats(least) for trial in trials]
            dropped = before - sum(map(len, trials))
            note(f"dropped {dropped:,} events within {least:.6g} s of the last of their process")
        _count_duplicates(trials)
        if self.cuts is not None:
            trials = _cut(trials[0], self.cuts, start, end)
        if self.lost is not None:
            trials = _without(trials, self.lost)
        if self.cuts is not None:
            trials = [piece.shift(-piece.origin) for piece in trials]
        if options.max_gap is not None:
            has_trials = self.trials is not None or self.cuts is not None
            trials = _split(trials, options.max_gap, has_trials)
        # The pieces of a trial are meant to keep its origin, and should draw no warning for it.
        return [t if t.origin == t.start else t.replace(origin=t.origin) for t in trials]

    def _edge(self, name: str, given: str | list[float]) -> Floats:
        """The start or the end of each trial, from its column or from the user's list."""
        if self.trials is None:
            raise ValueError(f"{name}= must be one number or date, as no column numbers the trials")
        firsts = np.unique(self.trials, return_index=True)[1]
        values = self.edges[name][firsts] if name in self.edges else np.array(given)
        changes = name in self.edges and (values[self.trials] != self.edges[name]).any()
        if changes or values.shape != (self.trials.max() + 1,):
            raise ValueError(f"{name}= must give one value for each of the {len(firsts):,} trials")
        return values

    def _within(self, start: Any, end: Any, options: Options) -> list[Events]:
        """The events in the window, in seconds, by trial. An edge is a number, or one per trial."""
        times = checks.floats("the times", self.times) / (options.sampling_rate or self.rate)
        low, high = (edge[self.trials] if np.ndim(edge) else edge for edge in (start, end))
        inside = (low <= times) & (times <= high)
        if not inside.any():
            span = f"from {times.min():.12g} to {times.max():.12g} s"
            raise ValueError(f"no event lies between start= and end=; times run {span}")
        if not inside.all():
            window = "their trial" if options.by_trial else f"({start:.12g}, {end:.12g}] s"
            note(f"left out {(~inside).sum():,} events outside {window}")
        times = times[inside]
        marks = self.marks[inside]
        sizes = None if self.sizes is None else self.sizes[inside]

        rows: list[Ints | slice] = [slice(None)]
        if self.trials is not None:
            trials = self.trials[inside]
            order = np.argsort(trials, kind="stable")
            stops = np.cumsum(np.bincount(trials, minlength=self.trials.max() + 1))
            rows = [r for r in np.split(order, stops[:-1]) if len(r) or options.by_trial]
            if emptied := self.trials.max() + 1 - len(rows):
                note(f"left out {emptied:,} trials with no event between start= and end=")
        _limit_trials(len(rows), len(self.labels))
        if options.by_trial:
            edges = own_windows([times[r] for r in rows], *np.broadcast_arrays(start, end))
        elif self.cuts is None:
            edges = windows([times[r] for r in rows], start, end, self.zone is not None)
        else:
            edges = [(min(times.min(), self.cuts.min()), max(times.max(), self.cuts.max()))]
        zone = None if self.zone is None else Zone.of(self.zone, np.min(edges), np.max(edges))
        if zone is None and UNIX[0] < times.min() and times.max() < UNIX[1]:
            zone = Zone()  # Plain numbers that count from 1970 are dates too.
        parts = [(times[r], marks[r], None if sizes is None else sizes[r]) for r in rows]
        return [
            Events(t, m, b, start=a, labels=self.labels, zone=zone, sizes=s)
            for (t, m, s), (a, b) in zip(parts, edges, strict=True)
        ]


def note_silent(labels: Sequence[Label], marks: Ints) -> None:
    if silent := np.flatnonzero(np.bincount(marks, minlength=len(labels)) == 0).tolist():
        note(f"kept {listed((labels[j] for j in silent), 5)} as processes with no events")


def _limit_trials(n: int, d: int, remedy: str = "save a part of the recording") -> None:
    limit("trials", n, remedy)
    limit("cells", n * d, f"each of {n:,} trials lists {d:,} processes, so {remedy}")


def _split(trials: list[Events], max_gap: float, has_trials: bool) -> list[Events]:
    """Cut out long gaps. Each starts a new trial, unless the file has trials of its own."""
    gaps = sum(np.count_nonzero(np.diff(trial.times) > max_gap) for trial in trials)
    _limit_trials(len(trials) + int(gaps), trials[0].d, "give a larger max_gap=")
    pieces = []
    origin = trials[0].origin
    for trial in trials:
        for piece in trial.split_at_gaps(max_gap):
            if piece.start > trial.start:
                origin = piece.start
            pieces.append(piece if has_trials else piece.replace(origin=origin))
    if cut := sum(trial.duration for trial in trials) - sum(piece.duration for piece in pieces):
        note(f"cut out {cut:.6g} s in gaps over {max_gap:.6g} s, leaving {len(pieces):,} trials")
    return pieces


def _without(trials: list[Events], lost: Floats) -> list[Events]:
    """The recorded pieces of the trials, each with its trial's origin."""
    recorded = outside(lost)
    firsts = np.searchsorted(recorded[:, 1], [trial.start for trial in trials], "right")
    lasts = np.searchsorted(recorded[:, 0], [trial.end for trial in trials])
    _limit_trials(int((lasts - firsts).sum()), trials[0].d, "give start= and end=")
    kept = []
    for trial, first, last in zip(trials, firsts, lasts, strict=True):
        spans = recorded[first:last].clip(trial.start, trial.end)
        for a, b in spans[spans[:, 1] - spans[:, 0] > SLIVER]:
            at = slice(np.searchsorted(trial.times, a), np.searchsorted(trial.times, b, "right"))
            kept.append(trial.replace(**trial._taken(at), start=a, end=b))
    if not sum(map(len, kept)):
        raise ValueError(f"the file marks the time of every event as {UNRECORDED}")
    before, after = (sum(trial.duration for trial in some) for some in (trials, kept))
    if after < before:
        cut = f"{before - after:.6g} of {before:.6g} s that the file marks as {UNRECORDED}"
        dropped = f"{sum(map(len, trials)) - sum(map(len, kept)):,} events"
        note(f"cut out {cut}, with {dropped}; the {len(kept):,} stretches that remain are trials")
    return kept


def _count_duplicates(trials: list[Events]) -> None:
    repeats = [np.flatnonzero((np.diff(t.times) == 0) & (np.diff(t.marks) == 0)) for t in trials]
    if total := sum(map(len, repeats)):
        trial, k = next((t, r[0]) for t, r in zip(trials, repeats, strict=True) if len(r))
        first = f"the first of process {trial.labels[trial.marks[k]]!r} at {trial.times[k]:.12g} s"
        note(f"kept {total:,} duplicate event{'s' * (total > 1)} (same process and time), {first}")


def _cut(events: Events, cuts: Floats, start: float, end: float) -> list[Events]:
    """Cut out the trials that lie whole between `start` and `end`."""
    whole = cuts[(start <= cuts[:, 0]) & (cuts[:, 1] <= end)]
    if not len(whole):
        raise ValueError("no trial lies between start= and end=; widen the window")
    first, last = np.searchsorted(events.times, whole.T, side="right")
    _limit_trials(len(whole), events.d)
    limit("events", int((last - first).sum()), "the trials overlap, so leave out trial=")
    uses = np.zeros(len(events), dtype=int)
    for a, b in zip(np.where(whole[:, 0] == events.start, 0, first), last, strict=True):
        uses[a:b] += 1
    cut = f"cut {len(whole):,} of {len(cuts):,} trials, each with its clock from 0"
    unused = f"left out {(uses == 0).sum():,} events in no trial"
    note(f"{cut}; {unused}, and {(uses > 1).sum():,} are in several")
    return [events.window(a, b).replace(origin=a) for a, b in whole]
