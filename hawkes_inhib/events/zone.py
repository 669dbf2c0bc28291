"""The local clock of dated events, which daylight saving moves."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import Floats

WEEK = 7 * 86_400  # No zone changes its offset twice in so short a time.
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
AHEAD = 260 * WEEK  # A named zone is tabulated so far beyond the data, for forecasts.


class Zone(NamedTuple):
    """A zone tabulates the offsets of a local clock from UTC, which daylight saving moves.

    It is the type of `Events.zone`. `Zone()` is UTC, and also serves for dates that name no zone.

    Attributes
    ----------
    changes : tuple of float
        The times at which the offset changes, in seconds since 1970.
    offsets : tuple of float
        The offsets, in seconds. `offsets[0]` holds at first, and `offsets[k + 1]` holds from the
        time `changes[k]` on.
    """

    changes: tuple[float, ...] = ()
    offsets: tuple[float, ...] = (0.0,)

    @classmethod
    def of(cls, zone: "Zone | tzinfo | str", start: float, end: float) -> "Zone":
        """Tabulate a time zone for the span of some data.

        Parameters
        ----------
        zone : str, datetime.tzinfo or Zone
            A name such as "Europe/Berlin", or its rules. A `Zone` is returned as it is.
        start, end : float
            The span of the data, in seconds since 1970.

        Returns
        -------
        Zone
            The table. It reaches about five years beyond `end`, for forecasts.

        Raises
        ------
        ValueError
            If the name is unknown, or the times cannot be dates.
        """
        if isinstance(zone, Zone):
            return zone
        try:
            rules = zone if isinstance(zone, tzinfo) else ZoneInfo(zone)
            weeks = range(int(start) - WEEK, int(end) + AHEAD, WEEK)
            offsets = [_offset(rules, weeks[0]), _offset(rules, weeks[-1])]
        except (ZoneInfoNotFoundError, OSError, OverflowError, TypeError, ValueError) as error:
            raise ValueError(
                'zone must be a name such as "Europe/Berlin", and times must be seconds since '
                f"1970; got {zone!r}: {error}"
            ) from None
        changing = [a for a, b in pairwise(weeks) if _offset(rules, a) != _offset(rules, b)]
        changes = tuple(_first_changed(rules, week) for week in changing)
        return cls(changes, (offsets[0], *(_offset(rules, t) for t in changes)))

    @classmethod
    def observed(cls, times: Floats, offsets: Floats) -> "Zone":
        """Tabulate a time zone from the offset that is written beside each time.

        Parameters
        ----------
        times : ndarray of shape (n,)
            Seconds since 1970, in any order.
        offsets : ndarray of shape (n,)
            The offset from UTC at each time, in seconds.

        Returns
        -------
        Zone
            The table. Each change falls on the first time that shows it.
        """
        order = np.argsort(times, kind="stable")
        changed = np.flatnonzero(np.diff(offsets[order])) + 1
        firsts = order[np.append(0, changed)]
        return cls(tuple(times[firsts[1:]].tolist()), tuple(offsets[firsts].astype(float).tolist()))

    def local(self, t: ArrayLike) -> Floats:
        """Convert times to what the local clock shows.

        Parameters
        ----------
        t : array_like
            Seconds since 1970 in UTC.

        Returns
        -------
        ndarray
            Seconds since the local clock's own start of 1970, with the shape of `t`.
        """
        times = np.asarray(t, dtype=float)
        return times + np.array(self.offsets)[np.searchsorted(self.changes, times, side="right")]

    def spans(self, start: float, end: float) -> Iterator[tuple[float, float, float]]:
        """Cut the interval (start, end] where the offset changes.

        Parameters
        ----------
        start, end : float
            The interval, in seconds since 1970.

        Yields
        ------
        tuple of float
            The start, the end and the offset of each part, in order.
        """
        inside = [t for t in self.changes if start < t < end]
        for a, b in pairwise([start, *inside, end]):
            yield a, b, self.offsets[int(np.searchsorted(self.changes, a, side="right"))]


def _offset(rules: tzinfo, t: float) -> float:
    """`datetime.fromtimestamp` would refuse times before 1970 on Windows."""
    offset = (EPOCH + timedelta(seconds=t)).astimezone(rules).utcoffset()
    return offset.total_seconds() if offset else 0.0


def _first_changed(rules: tzinfo, week: int) -> float:
    """The first second with a new offset, in the week that begins at this time."""
    old, seconds = _offset(rules, week), range(week, week + WEEK)
    return float(week + bisect_left(seconds, True, key=lambda t: _offset(rules, t) != old))
