"""The past, and a fan of futures."""

import numpy as np
from matplotlib.axes import Axes

from .._util import checks
from .._util.checks import Floats
from ..events import Events, as_events
from ..model.forecast import Forecast, central_interval
from .style import BLUE, VERMILION, axes_or_new, short_label

OPACITY = {0.9: 0.18, 0.5: 0.3}  # Of the band that holds each share of the futures.
SHOWN = 5  # Futures that are drawn one by one.


def forecast(
    forecast: Forecast,
    process: int | None = None,
    ax: Axes | None = None,
    *,
    observed: Events | None = None,
    past: float | None = None,
) -> Axes:
    """Plot the running count of events before and after a forecast was made.

    The plot shows the mean, five single futures, and bands that hold 50% and 90% of the futures.
    The bands hold at each time alone.

    Parameters
    ----------
    forecast : Forecast
        What a model's method `forecast` returned.
    process : int, optional
        The position of the process to count. By default, all are counted together.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    observed : Events, optional
        A recording of the same processes that goes on after the forecast was made, to draw beside
        it. By default there is none.
    past : float, optional
        How much time to show before the forecast. By default, as much as the horizon. It is at most
        the length of the recording.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If `observed` has other labels, or does not go on from the time of the forecast.
    """
    checks.instance(forecast, Forecast, "forecast must be what model.forecast returns")
    history = forecast.history.with_history_counted()
    if process not in (None, *range(history.d)):
        raise ValueError(f"process must be a number from 0 to {history.d - 1}; got {process!r}")
    if observed is not None and as_events(observed).labels != history.labels:
        raise ValueError("observed must have the same processes and labels as the forecast")
    now = history.end
    lead = forecast.times - now
    past = lead[-1] if past is None else checks.positive_number("past", past)
    past = min(past, history.duration)

    ax = axes_or_new(ax)
    earlier = _times(history, process, now - past, now) - now
    _staircase(ax, earlier, -past, 0, 0, color="black", label="past")
    paths = forecast.paths.sum(axis=2) if process is None else forecast.paths[:, :, process]
    paths = len(earlier) + paths
    for level, opacity in OPACITY.items():
        low, high = central_interval(paths, level)
        label = f"{level:.0%} of futures"
        ax.fill_between(lead, low, high, color=BLUE, alpha=opacity, lw=0, label=label)
    ax.plot(lead, paths[:SHOWN].T, color=BLUE, lw=0.4, alpha=0.6)
    bounded = paths[: len(paths) - forecast.exploded or None]
    ax.plot(lead, bounded.mean(axis=0), color=BLUE, label="mean")
    if observed is not None:
        observed = observed.with_history_counted()
        if not observed.start <= now < observed.end:
            window = f"({observed.start}, {observed.end}]"
            raise ValueError(f"observed must go on from {now}; its window is {window}")
        end = min(observed.end, forecast.times[-1])
        later = _times(observed, process, now, end) - now
        _staircase(ax, later, 0, end - now, len(earlier), color=VERMILION, label="observed")

    ax.set_xlim(-past, lead[-1])
    ax.set(xlabel="time since the forecast", ylabel="running count of events")
    if process is not None:
        ax.set_title(f"process {short_label(history.labels[process])}", parse_math=False)
    ax.legend(loc="upper left")
    return ax


def _times(events: Events, process: int | None, start: float, end: float) -> Floats:
    times = events.times if process is None else events.times[events.marks == process]
    return times[(start < times) & (times <= end)]


def _staircase(
    ax: Axes, times: Floats, start: float, end: float, first: int, *, color: str, label: str
) -> None:
    """A count that is `first` at `start`, and rises by one at each time."""
    counts = first + np.arange(len(times) + 1)
    ax.step([start, *times, end], [*counts, counts[-1]], where="post", color=color, label=label)
