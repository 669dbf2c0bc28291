"""The two conditions of the paper's identifiability theorem, checked on a realisation."""

from dataclasses import dataclass

import numpy as np

from .._util.checks import Bools, Ints
from ..events import Events, as_events
from ..model import Hawkes, as_hawkes
from ..model.timeline import Timeline


@dataclass(frozen=True, eq=False)
class Identifiability:
    """This result counts the events that meet the paper's conditions for identifiability.

    `identifiability` returns it. Entry `[i, j]` of each array counts events of process j. The
    diagonal is not used.

    Attributes
    ----------
    active : ndarray of int of shape (d, d)
        The events that meet condition 1, that the intensity of i is positive just before them.
    followed : ndarray of int of shape (d, d)
        The events that meet condition 2, that only j fires from them until the next event of i.
    witnesses : ndarray of int of shape (d, d)
        The events that meet both.
    """

    active: Ints  # Condition 1: lambda_i is positive just before tau.
    followed: Ints  # Condition 2: only j fires from tau until the next event of i.
    witnesses: Ints  # Both.

    @property
    def pairs(self) -> Bools:
        """Whether each pair has an event that meets both conditions, as bools of shape (d, d).

        The diagonal is true, since the theorem asks for no such event there.
        """
        return (self.witnesses > 0) | np.eye(len(self.witnesses), dtype=bool)

    @property
    def holds(self) -> bool:
        """Whether every pair has an event that meets both conditions, as a bool.

        This is sufficient for identifiability, not necessary.
        """
        return bool(self.pairs.all())


def identifiability(model: Hawkes, events: Events) -> Identifiability:
    """Count, pair by pair, the events that meet the paper's conditions for identifiability.

    A model is identifiable if no other parameters give the same intensities. The paper's theorem
    asks, for each target i and each other source j, for an event of j such that the intensity of i
    is positive just before it, and only j fires from then until the next event of i.

    Parameters
    ----------
    model : Hawkes
        A model with one decay and a constant baseline.
    events : Events
        One recording of the model's processes.

    Returns
    -------
    Identifiability
        The counts. Its `holds` tells whether every pair has such an event.

    Raises
    ------
    ValueError
        If the model is multiscale, or its baseline varies.

    Examples
    --------
    In the second recording, no event of process 1 is followed by one of process 0.

    >>> import hawkes_inhib as hi
    >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
    >>> hi.identifiability(model, hi.Events.from_trains([[1, 3], [2]])).holds
    True
    >>> hi.identifiability(model, hi.Events.from_trains([[1], [2]])).pairs.tolist()
    [[True, False], [True, True]]
    """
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
