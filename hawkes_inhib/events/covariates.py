"""Time series that act on the rates. Each value holds until the next sample."""

from typing import Any, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Floats

MAX_VALUES = 100_000_000  # Of eight bytes each. A fit holds up to five copies.


class Covariates(NamedTuple):
    """Covariates are time series on the clock of some events, each held until its next sample.

    `events.replace(covariates=table)` makes them from a table, and every cut of the events shares
    them.

    Attributes
    ----------
    times : ndarray of shape (samples,)
        The times of the samples, in rising order.
    values : ndarray of shape (samples, columns)
        The value of each covariate, from each time on.
    names : tuple of str
        The name of each column.
    end : float
        Until when the last sample holds, which is as long as any other does.
    """

    times: Floats
    values: Floats
    names: tuple[str, ...]
    end: float


def as_covariates(table: Any) -> Covariates:
    """From a pandas table or series that is indexed by time, or one of pynapple's."""
    if isinstance(table, Covariates):
        return table
    from .columns import seconds

    frame = as_frame(table)
    check_size(*frame.shape)
    names = tuple(map(str, frame.columns))
    times = checks.floats("the covariates' index", seconds(frame.index.to_series()))
    if len(times) < 2 or (np.diff(times) <= 0).any() or len(set(names)) < max(len(names), 1):
        raise ValueError("covariates need distinct columns, and two or more times that rise")
    for name, column in frame.items():
        if column.dtype.kind not in "biuf":
            raise ValueError(f"the covariate {name!r} must hold numbers; see covariates.levels")
        if (missing := ~np.isfinite(column.to_numpy(float, na_value=np.nan))).any():
            raise ValueError(
                f"the covariate {name!r} is missing (NaN) or infinite in {missing.sum():,} "
                f"samples, first at time {times[missing][0]:.12g}; fill them, as with table.ffill()"
            )
    values = checks.floats("covariates", frame.to_numpy(float))
    return Covariates(times, values, names, times[-1] + 1.001 * np.diff(times).max())


def as_frame(table: Any) -> Any:
    """A pandas data frame with the same index and columns."""
    import pandas as pd

    if hasattr(table, "time_support"):
        table = table.as_dataframe() if hasattr(table, "as_dataframe") else table.as_series()
    kinds = pd.DataFrame, pd.Series
    checks.instance(table, kinds, "covariates must be a pandas or pynapple table, by time")
    return pd.DataFrame(table)


def check_size(samples: int, columns: int) -> None:
    """Refuse a table before it is made."""
    if samples * columns > MAX_VALUES:
        raise ValueError(
            f"{samples:,} samples of {columns:,} covariates are too large for memory, with over "
            f"{MAX_VALUES:,} values; sample them more coarsely, or keep fewer columns"
        )


def within(covariates: Covariates, start: float, end: float) -> Covariates:
    """A view of the samples that hold from `start` to `end`. They must cover that window."""
    times, values, names, last = covariates
    if start < times[0] or last < end < np.inf:
        raise ValueError(
            f"the covariates, from {times[0]:.12g} to {times[-1]:.12g}, do not cover the window "
            f"({start:.12g}, {end:.12g}]; give a longer series, or a shorter window"
        )
    part = slice(np.searchsorted(times, start, side="right") - 1, np.searchsorted(times, end))
    return Covariates(times[part], values[part], names, min([last, *times[part.stop :][:1]]))
