"""The two conditions of the paper's identifiability theorem, checked on a realisation."""

from dataclasses import dataclass

import numpy as np

from .._util.checks import Bools, Ints
from ..events import Events, as_events
from ..model import Hawkes, as_hawkes
from ..model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Identifiability:
    """Entry [i, j] counts the events tau of j that meet a condition. The diagonal is not used."""

    active: Ints  # Condition 1: lambda_i is positive just before tau.
    followed: Ints  # Condition 2: only j fires from tau until the next event of i.
    witnesses: Ints  # Both.

    @property
    def pairs(self) -> Bools:
        """Whether each pair has a witness. The theorem asks for none on the diagonal."""
        return (self.witnesses > 0) | np.eye(len(self.witnesses), dtype=bool)

    @property
    def holds(self) -> bool:
        """Whether every pair has one. This is sufficient for identifiability, not necessary."""
        return bool(self.pairs.all())


def identifiability(model: Hawkes, events: Events) -> Identifiability:
    """Count, pair by pair, the events that meet each condition."""
    model = as_hawkes(model, "identifiability")
    timeline = Timeline(as_events(events))
    times, marks = events.times, events.marks
    n = len(events)
    instant = np.searchsorted(times, times)  # The first event at each event's time.
    changes = np.append(np.flatnonzero(np.diff(marks)) + 1, n)
    # The next event of another process.
    other = changes[np.searchsorted(changes, np.arange(n), side="right")]
    until = np.append(times, np.inf)[other]
    alone = (until > times) & (other[instant] == other)

    counts = np.zeros((3, model.d, model.d), dtype=int)
    steps = timeline.opens[0] + instant
    for i, (scan, _) in enumerate(model.scans(timeline)):
        active = model.mu[i] + scan.state[steps] * scan.decay_factor[steps] > 0
        followed = alone & np.isin(until, times[marks == i])
        for k, meets in enumerate([active, followed, active & followed]):
            counts[k, i] = np.bincount(marks[meets & (marks != i)], minlength=model.d)
    return Identifiability(*counts)
