"""What every format is read into, and its way from there to trials with windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints, Label
from ..events import Events
from .guards import limit, note
from .options import Options
from .windows import SLIVER, outside, windows


@dataclass
class Recording:
    """Events in any order, before their window is known."""

    times: Floats
    marks: Ints
    labels: Sequence[Label]
    rate: float = 1.0  # time units per second, unless the user gives sampling_rate=
    dated: bool = False  # the times count from 1970
    trials: Ints | None = None  # the trial of each event, from 0
    window: tuple[float, float] | None = None  # when the file states one
    lost: Floats | None = None  # rows of (start, end) that the file says were not recorded
    cuts: Floats | None = None  # rows of (start, end), when the file lists its trials

    @classmethod
    def from_trains(cls, trains: Sequence[Floats], labels: Sequence[Label]) -> "Recording":
        marks = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
        return cls(np.concatenate([[], *trains]), marks, labels)

    def to_trials(self, options: Options) -> list[Events]:
        limit("processes", len(self.labels))
        limit("events", len(self.times))
        if not len(self.times):
            raise ValueError("there are no events; export the recording again")
        times = checks.floats("the times", self.times) / (options.sampling_rate or self.rate)
        start, end = self.window or (-np.inf, np.inf)
        start = start if options.start is None else options.start
        end = end if options.end is None else options.end
        inside = (start <= times) & (times <= end)
        if not inside.any():
            raise ValueError(
                f"no event lies between start= and end=; times run from {times.min():.12g} to "
                f"{times.max():.12g} s"
            )
        if not inside.all():
            note(f"left out {(~inside).sum():,} events outside ({start:.12g}, {end:.12g}] s")

        times, marks = times[inside], self.marks[inside]
        rows: list[Ints | slice] = [slice(None)]
        if self.trials is not None:
            trials = self.trials[inside]
            order = np.argsort(trials, kind="stable")
            rows = [*np.split(order, np.flatnonzero(np.diff(trials[order])) + 1)]
            if emptied := self.trials.max() + 1 - len(rows):
                note(f"left out {emptied:,} trials with no event between start= and end=")
        if self.cuts is None:
            edges = windows([times[r] for r in rows], start, end, self.dated)
        else:
            edges = [(min(times.min(), self.cuts.min()), max(times.max(), self.cuts.max()))]
        found = [
            Events(times[r], marks[r], b, start=a, labels=self.labels)
            for r, (a, b) in zip(rows, edges, strict=True)
        ]
        if options.min_interval is not None:
            found = _drop_repeats(found, options.min_interval)
        _count_duplicates(found)
        origins = [0.0] * len(found)
        if self.cuts is not None:
            found = _cut(found[0], self.cuts, start, end)
            origins = [trial.start for trial in found]
        pieces = [[trial] for trial in found] if self.lost is None else _without(found, self.lost)
        found = [p.shift(-a) if a else p for a, ps in zip(origins, pieces, strict=True) for p in ps]
        return found if options.max_gap is None else _split(found, options.max_gap)


def _drop_repeats(trials: list[Events], least: float) -> list[Events]:
    kept = [trial.drop_repeats(least) for trial in trials]
    dropped = sum(map(len, trials)) - sum(map(len, kept))
    note(f"dropped {dropped:,} events within {least:.6g} s of the last of their process")
    return kept


def _split(trials: list[Events], max_gap: float) -> list[Events]:
    pieces = [piece for trial in trials for piece in trial.split_at_gaps(max_gap)]
    limit("trials", len(pieces), "give a larger max_gap=")
    if cut := sum(trial.duration for trial in trials) - sum(piece.duration for piece in pieces):
        note(f"cut out {cut:.6g} s in gaps over {max_gap:.6g} s, leaving {len(pieces):,} trials")
    return pieces


def _without(trials: list[Events], lost: Floats) -> list[list[Events]]:
    """The recorded pieces of each trial."""
    recorded = outside(lost)
    pieces: list[list[Events]] = []
    for trial in trials:
        spans = recorded.clip(trial.start, trial.end)
        pieces.append([])
        for a, b in spans[spans[:, 1] - spans[:, 0] > SLIVER]:
            part = slice(np.searchsorted(trial.times, a), np.searchsorted(trial.times, b, "right"))
            times, marks = trial.times[part], trial.marks[part]
            pieces[-1].append(Events(times, marks, b, start=a, labels=trial.labels))
    kept = [piece for of_trial in pieces for piece in of_trial]
    if not sum(map(len, kept)):
        raise ValueError("the file marks the time of every event as invalid or not observed")
    before, after = (sum(trial.duration for trial in some) for some in (trials, kept))
    if after < before:
        note(
            f"cut out {before - after:.6g} of {before:.6g} s that the file marks as invalid or not "
            f"observed, with {sum(map(len, trials)) - sum(map(len, kept)):,} events; the "
            f"{len(kept):,} stretches that remain are trials"
        )
    return pieces


def _count_duplicates(trials: list[Events]) -> None:
    repeats = [np.flatnonzero((np.diff(t.times) == 0) & (np.diff(t.marks) == 0)) for t in trials]
    if total := sum(map(len, repeats)):
        trial, k = next((t, r[0]) for t, r in zip(trials, repeats, strict=True) if len(r))
        note(
            f"kept {total:,} duplicate event{'s' * (total > 1)} (same process and time), the first "
            f"of process {trial.labels[trial.marks[k]]!r} at {trial.times[k]:.12g} s"
        )


def _cut(events: Events, cuts: Floats, start: float, end: float) -> list[Events]:
    """Cut out the trials that lie whole between `start` and `end`."""
    whole = cuts[(start <= cuts[:, 0]) & (cuts[:, 1] <= end)]
    if not len(whole):
        raise ValueError("no trial lies between start= and end=; widen the window")
    first, last = np.searchsorted(events.times, whole.T, side="right")
    uses = np.zeros(len(events), dtype=int)
    for a, b in zip(np.where(whole[:, 0] == events.start, 0, first), last, strict=True):
        uses[a:b] += 1
    note(
        f"cut {len(whole):,} of {len(cuts):,} trials, each with its clock from 0; left out "
        f"{(uses == 0).sum():,} events in no trial, and {(uses > 1).sum():,} are in several"
    )
    return [events.window(a, b) for a, b in whole]
