"""The window on which events were observed, where an edge is left out, and their origin."""

from .._util import checks
from .._util.checks import Floats
from .._util.warn import warn


class ImpliedOrigin(float):
    """An origin that nobody chose: it is the start of these events, or of those they were cut from.

    It follows a start that moves before it. If a cut leaves it behind, a baseline that counts from
    it warns, since release 0.2 counted from the cut.
    """


def checked_origin(origin: float | None, start: float) -> float:
    """The origin of events whose window begins at `start`."""
    if isinstance(origin, ImpliedOrigin):
        return ImpliedOrigin(min(origin, start))
    chosen = start if origin is None else checks.number("origin", origin)
    return ImpliedOrigin(start) if chosen == start else chosen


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


def checked_window(times: Floats, start: float | None, end: float | None) -> tuple[float, float]:
    """The start and end, which hold all the `times`."""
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
