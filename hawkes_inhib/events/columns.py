"""Turn pandas columns into the times, marks and labels of events."""

import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from .._util.checks import Floats, Ints, Label

WHOLE = re.compile(r"0|-?[1-9][0-9]{0,19}")


def label(value: Any) -> Label:
    """A whole number, or its plain spelling, as an int; anything else ("007", "1.0") as text."""
    if isinstance(value, Real) and float(value).is_integer():
        return int(value)  # type: ignore[call-overload]
    return int(value) if WHOLE.fullmatch(str(value)) else str(value)


def marks_and_labels(values: Any) -> tuple[Ints, list[Label]]:
    """Number the distinct `values`: ints in order, then text in order, or categories as given."""
    column = pd.Series(values)
    if column.isna().any():
        raise ValueError(f"the label in row {column.isna().idxmax()} is missing; fill or drop it")
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), list(column.cat.categories)
    codes, distinct = pd.factorize(column)
    found = [label(value) for value in distinct.tolist()]
    labels = sorted(set(found), key=lambda name: (isinstance(name, str), name))
    rank = {name: j for j, name in enumerate(labels)}
    return np.array([rank[name] for name in found], dtype=np.int64)[codes], labels


def seconds(column: pd.Series) -> Floats:
    """Dates as seconds since 1970 (UTC unless they have a zone), durations as seconds."""
    if column.dtype.kind == "M":
        column = pd.to_datetime(column, utc=True).dt.as_unit("us").dt.tz_localize(None)
        column = column - np.datetime64(0, "us")
    if column.dtype.kind == "m":
        column = column / np.timedelta64(1, "s")
    return column.to_numpy()


def instant(value: Any) -> float:
    """One number, date or duration, on the scale of `seconds`."""
    return seconds(pd.Series([value]))[0]
