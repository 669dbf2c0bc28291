"""The pieces of a baseline that varies in time."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints
from .._util.warn import warn
from ..events import Events
from ..events.window import ImpliedOrigin
from ..events.zone import Zone

MAX_SWITCHES = 20_000_000  # From one piece to the next. Each costs as much memory as an event.


class Pieces(NamedTuple):
    """The pieces of a baseline are the stretches of time on which it is constant.

    This is the type of a model's `pieces`. A constant baseline has a single piece.

    Attributes
    ----------
    edges : tuple of float
        Piece p runs from `edges[p]` up to the next edge. The first edge is 0.
    period : float or None
        With None, time runs from each trial's `origin`, and the last piece never ends. With a
        period, time is the clock's, modulo the period. An infinite period leaves the clock as it
        is.
    local : bool
        Whether that clock is the one of the data's `zone`, with its daylight saving.
    """

    edges: tuple[float, ...] = (0.0,)
    period: float | None = None
    local: bool = False

    @classmethod
    def checked(cls, edges: Any, period: float | None, local: bool = False) -> "Pieces":
        """Build the pieces from the edges that a user gave.

        Parameters
        ----------
        edges : array_like
            Rising times of 0 or more, with or without 0 and the period's end.
        period : float or None
            The period, or None if the baseline does not repeat.
        local : bool, default False
            Whether the baseline follows the local clock. It needs a period.

        Returns
        -------
        Pieces
            Pieces whose edges begin with 0, and leave out the period's end.

        Raises
        ------
        ValueError
            If the edges do not rise, or one lies beyond the period.
        """
        if period is not None and period != math.inf:
            period = checks.positive_number("period", period)
        if local and period is None:
            raise ValueError("local=True needs a period, such as 86400 for the time of day")
        cuts = checks.floats("the baseline's edges", edges)
        if cuts.ndim != 1 or not len(cuts) or cuts[0] < 0 or (np.diff(cuts) <= 0).any():
            raise ValueError(f"the baseline's edges must rise from 0 or more; got {cuts.tolist()}")
        if period and cuts[-1] > period:
            raise ValueError(f"the baseline's edge {cuts[-1]:g} lies beyond period={period:g}")
        return cls((0.0, *cuts[(cuts > 0) & (cuts != period)].tolist()), period, bool(local))

    @property
    def count(self) -> int:  # type: ignore[override]
        """The number of pieces, P, as an int."""
        return len(self.edges)

    def clock(self, origin: float, zone: Zone | None) -> Zone:
        """Find what to add to the times of a trial to get the baseline's own time.

        Parameters
        ----------
        origin : float
            When the trial began. It is used only if there is no period.
        zone : Zone or None
            The trial's local clock. It is used only if `local` is set.

        Returns
        -------
        Zone
            The offsets, which its method `local` adds.
        """
        if not self.period:
            return Zone(offsets=(-origin,))
        return zone if self.local and zone else Zone()

    def phases(self, trial: Events) -> Floats:
        """Compute each event's time as the baseline measures it.

        Parameters
        ----------
        trial : Events
            One recording.

        Returns
        -------
        ndarray of shape (len(trial),)
            The time since the trial's origin or, with a period, the place within the period.
        """
        times = self.clock(trial.origin, trial.zone).local(trial.times)
        return times % self.period if self.period else times

    def switches(
        self, start: float, end: float, origin: float | None = None, zone: Zone | None = None
    ) -> tuple[Floats, Ints]:
        """List the times in the interval [start, end) at which a piece begins.

        Parameters
        ----------
        start, end : float
            The interval, in the trial's own time.
        origin : float, optional
            When the trial began. By default, at `start`.
        zone : Zone, optional
            The trial's local clock. By default, UTC.

        Returns
        -------
        times : ndarray of shape (m,)
            Those times, with `start` first.
        pieces : ndarray of int of shape (m,)
            The number of the piece that holds from each time on.
        """
        self.check_size(end - start)
        clock = self.clock(start if origin is None else origin, zone)
        times, pieces = zip(*(self._within(*span) for span in clock.spans(start, end)), strict=True)
        return np.concatenate(times), np.concatenate(pieces)

    def exposures(self, trials: list[Events]) -> Floats:
        """Add up the time that some trials spend in each piece.

        Parameters
        ----------
        trials : list of Events
            The trials. Their histories do not count.

        Returns
        -------
        ndarray of shape (P,)
            The total time in each piece.
        """
        total = np.zeros(self.count)
        for trial in trials:
            times, pieces = self.switches(trial.start, trial.end, trial.origin, trial.zone)
            total += np.bincount(pieces, np.diff(times, append=trial.end), self.count)
        return total

    def check_size(self, duration: float) -> None:
        """Refuse a periodic baseline that would change too often.

        Parameters
        ----------
        duration : float
            The length of time that the baseline must cover.

        Raises
        ------
        ValueError
            If it would change piece more than 20 million times.
        """
        if self.period and self.count * duration / self.period > MAX_SWITCHES:
            raise ValueError(
                f"{self.count} pieces times {duration / self.period:,.0f} periods is over the "
                f"limit of {MAX_SWITCHES:,}; check the unit of period={self.period:g}, or give "
                "fewer pieces"
            )

    def warn_of_clocks(self, trials: list[Events]) -> None:
        """Warn where the baseline may follow another clock than its user expects.

        Parameters
        ----------
        trials : list of Events
            The data on which the baseline is used.
        """
        if self.local and any(trial.zone is None for trial in trials):
            warn(
                "the baseline follows a local clock, but these events have no time zone, so UTC is "
                'assumed. Give it as in events.replace(zone="Europe/Berlin")'
            )
        if self.count > 1 and not self.period and any(map(is_cut_from_its_origin, trials)):
            warn(
                "the baseline counts from the start of the recording that these events were cut "
                "from. To count from each piece's own start, as release 0.2 did, use "
                "piece.replace(origin=None). To keep this meaning with no warning, use "
                "piece.replace(origin=piece.origin)"
            )

    def _within(self, start: float, end: float, offset: float) -> tuple[Floats, Ints]:
        """`switches`, while the baseline's time is `offset` ahead."""
        cycles = np.zeros(1)
        if self.period and self.period < math.inf:
            first = (start + offset) // self.period
            last = (end + offset) // self.period
            cycles = self.period * np.arange(first, last + 1)
        times = np.add.outer(cycles - offset, self.edges).ravel()
        pieces = np.tile(np.arange(self.count), len(cycles))
        current = max(int(np.searchsorted(times, start, side="right")) - 1, 0)
        kept = slice(current, max(int(np.searchsorted(times, end)), current + 1))
        return np.append(start, times[kept][1:]), pieces[kept]


CONSTANT = Pieces()


def is_cut_from_its_origin(trial: Events) -> bool:
    """Whether a cut left the origin behind, with no history or choice to show it is meant."""
    implied = isinstance(trial.origin, ImpliedOrigin)
    return implied and trial.origin != trial.start and trial.history is None
