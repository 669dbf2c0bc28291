"""The pieces of a baseline that varies in time."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints
from ..events import Events


class Pieces(NamedTuple):
    """Piece p runs from `edges[p]` up to the next edge. The first edge is 0.

    With no `period`, time runs from each trial's start, and the last piece never ends. With one,
    time is the clock's, modulo the period. An infinite period leaves the clock as it is.
    """

    edges: tuple[float, ...] = (0.0,)
    period: float | None = None

    @classmethod
    def checked(cls, edges: Any, period: float | None) -> "Pieces":
        """From the edges that a user gave, with or without 0 and the period's end."""
        if period is not None and period != math.inf:
            period = checks.positive_number("period", period)
        cuts = checks.floats("the baseline's edges", edges)
        if cuts.ndim != 1 or not len(cuts) or cuts[0] < 0 or (np.diff(cuts) <= 0).any():
            raise ValueError(f"the baseline's edges must rise from 0 or more; got {cuts.tolist()}")
        if period and cuts[-1] > period:
            raise ValueError(f"the baseline's edge {cuts[-1]:g} lies beyond period={period:g}")
        return cls((0.0, *cuts[(cuts > 0) & (cuts != period)].tolist()), period)

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of pieces."""
        return len(self.edges)

    def phases(self, trial: Events) -> Floats:
        """Each event's time, as the baseline measures it."""
        return trial.times % self.period if self.period else trial.times - trial.start

    def switches(self, start: float, end: float) -> tuple[Floats, Ints]:
        """The times in [start, end) at which a piece begins, `start` first, and those pieces."""
        edges = np.array(self.edges)
        origins = np.array([0.0 if self.period else start])
        if self.period and self.period < math.inf:
            origins = self.period * np.arange(start // self.period, end // self.period + 1)
        times, pieces = (
            np.add.outer(origins, edges).ravel(),
            np.tile(np.arange(len(edges)), len(origins)),
        )
        first = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
        kept = slice(first, max(int(np.searchsorted(times, end)), first + 1))
        return np.append(start, times[kept][1:]), pieces[kept]

    def exposures(self, trials: list[Events]) -> Floats:
        """The time spent in each piece."""
        total = np.zeros(self.count)
        for trial in trials:
            times, pieces = self.switches(trial.start, trial.end)
            total += np.bincount(pieces, np.diff(times, append=trial.end), self.count)
        return total

    def pinned(self, trials: list[Events]) -> tuple["Pieces", list[Events]]:
        """The same baseline and trials, in a form that can be cut without moving the baseline."""
        if self.period or self.count == 1:
            return self, trials
        return Pieces(self.edges, math.inf), [trial.shift(-trial.start) for trial in trials]


CONSTANT = Pieces()
