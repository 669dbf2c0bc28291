"""The usual ways to make columns for `events.replace(covariates=table)`.

Each function returns a pandas table that is indexed by time. `join` puts several together.
"""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._util import checks
from ._util.checks import Floats
from .events.covariates import as_covariates, as_frame, check_size

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["bumps", "join", "lags", "levels", "since"]


def lags(signal: Any, delays: ArrayLike) -> "DataFrame":
    """Make a column for the value that a signal had at each of several earlier times.

    Parameters
    ----------
    signal : pandas.Series, pandas.DataFrame, or a time series of pynapple
        One signal or several, indexed by time.
    delays : array_like
        How long ago, in the unit of the times. Give whole multiples of the sampling interval.

    Returns
    -------
    pandas.DataFrame
        A column for each signal and delay, at the signal's own times. Before a signal begins, it
        counts as its mean.

    Examples
    --------
    >>> import pandas as pd
    >>> import hawkes_inhib as hi
    >>> sound = pd.Series([1.0, 5.0, 3.0], index=[0.0, 0.1, 0.2], name="sound")
    >>> hi.covariates.lags(sound, [0.1])["sound, 0.1 ago"].tolist()
    [3.0, 1.0, 5.0]
    """
    times, values, names, _ = as_covariates(signal)
    delays = checks.floats("delays", delays).ravel()
    check_size(len(times), len(names) * len(delays))
    margin = np.diff(times).min() / 1000  # Rounding must not send a lag to the sample before.
    earlier = np.searchsorted(times, np.subtract.outer(times + margin, delays))
    lagged = np.vstack([values.mean(axis=0), values])[earlier].swapaxes(1, 2)
    return _table(times, lagged, [f"{name}, {delay:g} ago" for name in names for delay in delays])


def bumps(signal: Any, n: int, period: float | None = None) -> "DataFrame":
    """Make columns that let a rate be any smooth function of a position or an angle.

    Each is a triangle that peaks at one of n evenly spaced values, and together they add up to 1.

    Parameters
    ----------
    signal : pandas.Series, pandas.DataFrame, or a time series of pynapple
        The position, indexed by time. Several columns are its coordinates, and get a grid of bumps.
    n : int
        The number of bumps along each coordinate, from its least value to its greatest.
    period : float, optional
        For an angle, a whole turn, such as 360. The bumps then go round the circle.

    Returns
    -------
    pandas.DataFrame
        A column for each bump, named after its peak.

    Examples
    --------
    >>> import pandas as pd
    >>> import hawkes_inhib as hi
    >>> heading = pd.Series([0.0, 315.0], index=[0.0, 1.0], name="heading")
    >>> hi.covariates.bumps(heading, 4, period=360).loc[1.0].tolist()
    [0.5, 0.0, 0.0, 0.5]
    """
    times, values, names, _ = as_covariates(signal)
    check_size(len(times), (n := checks.count("n", n, least=2)) ** len(names))
    grid, titles = np.ones((len(times), 1)), [""]
    for name, x in zip(names, values.T, strict=True):
        low, high = (0, checks.positive_number("period", period)) if period else (x.min(), x.max())
        if low == high:
            raise ValueError(f"{name!r} never changes, so it can have no bumps")
        peaks = np.linspace(low, high, n, endpoint=not period)
        heights = np.transpose([np.interp(x, peaks, one, period=period) for one in np.eye(n)])
        grid = (grid[:, :, None] * heights[:, None]).reshape(len(times), -1)
        digits = 3 + int(np.log10(n * np.abs(peaks).max() / (high - low)))
        titles = [f"{title} {name} {peak:.{digits}g}".strip() for title in titles for peak in peaks]
    return _table(times, grid, titles)


def levels(signal: Any) -> "DataFrame":
    """Make a column for each value of a category, which is 1 while that value holds.

    Parameters
    ----------
    signal : pandas.Series, pandas.DataFrame, or a time series of pynapple
        The category, indexed by time.

    Returns
    -------
    pandas.DataFrame
        A column for each value.

    Examples
    --------
    >>> import pandas as pd
    >>> import hawkes_inhib as hi
    >>> state = pd.Series(["run", "rest", "run"], index=[0, 60, 90], name="state")
    >>> hi.covariates.levels(state)["state rest"].tolist()
    [0.0, 1.0, 0.0]
    """
    import pandas as pd

    frame = as_frame(signal)
    if frame.isna().any(axis=None):
        raise ValueError("a category is missing in some samples; fill them, as with table.ffill()")
    check_size(len(frame), frame.nunique().sum())
    return pd.get_dummies(frame, columns=frame.columns, prefix_sep=" ", dtype=float)


def since(
    onsets: ArrayLike, edges: ArrayLike, start: float, end: float, name: str = "stimulus"
) -> "DataFrame":
    """Make columns for the time since a stimulus, each counting the onsets in one bin of lag.

    Parameters
    ----------
    onsets : array_like
        The times of the stimuli.
    edges : array_like
        The edges of the bins of lag, in rising order, such as `[0, 0.1, 0.3, 1]`.
    start, end : float
        The time that the table must cover.
    name : str, default "stimulus"
        What the columns call it.

    Returns
    -------
    pandas.DataFrame
        A column for each bin, with a sample wherever one of them changes.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> hi.covariates.since([2], [0, 1], start=0, end=5)["0 to 1 after stimulus"].to_dict()
    {0.0: 0.0, 2.0: 1.0, 3.0: 0.0, 5.0: 0.0}
    """
    edges = checks.floats("edges", edges)
    if edges.ndim != 1 or len(edges) < 2 or (np.diff(edges) <= 0).any():
        raise ValueError(f"edges must be two or more lags that rise; got {edges.tolist()}")
    crossings = np.add.outer(edges, np.sort(checks.floats("onsets", onsets), axis=None))
    times = np.union1d(crossings, [start, end])
    check_size(len(times), len(edges))
    passed = np.transpose([np.searchsorted(row, times, side="right") for row in crossings])
    titles = [f"{a:g} to {b:g} after {name}" for a, b in pairwise(edges)]
    return _table(times, passed[:, :-1] - passed[:, 1:], titles)


def join(*tables: Any) -> "DataFrame":
    """Put together tables that were sampled at different times.

    Parameters
    ----------
    *tables : pandas.Series, pandas.DataFrame, or time series of pynapple
        Covariates on one clock, with distinct names.

    Returns
    -------
    pandas.DataFrame
        All the columns, at every time of any table, within the time that all of them cover.
    """
    parts = [as_covariates(table) for table in tables]
    first, last = max(part.times[0] for part in parts), min(part.end for part in parts)
    times = np.unique(np.concatenate([part.times for part in parts]))
    times = times[(first <= times) & (times <= last)]
    names = [name for part in parts for name in part.names]
    check_size(len(times), len(names))
    held = [part.values[np.searchsorted(part.times, times, side="right") - 1] for part in parts]
    return _table(times, np.hstack(held), names)


def _table(times: Floats, values: np.ndarray, names: list[str]) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(values.reshape(len(times), -1), pd.Index(times, name="time"), names, float)
