"""Read a column of text cells, indexed by line, as numbers, and tell values from words."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from .._util.checks import Bools, Floats
from .guards import note, place

HEAD = 100  # What a table or a column holds is judged from this many rows.
MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    r"\d{1,4}[-/]\d\d?[-/]\d|\d{1,4}\.\d\d?\.\d|\d{8}[-_T ]\d\d"
    rf"|(?:[A-Za-z]+,? )?(?:\d{{1,4}}[-. ]+{MONTH}[-, ]+\d\d|{MONTH} +\d\d?\D.*\d{{4}})"
)
CLOCK = re.compile(r"\d+:\d\d(?::\d\d(?:[.,]\d+)?$|(?::\d\d(?:[.,]\d+)?)? ?[AaPp]\.?[Mm]\.?$)")
RULE = re.compile(r"(?=.*[-=_]{3})[-=_+:|#,;\s]+$")  # A line drawn under a header.
MISSING = {"", "na", "nan", "n/a", "#n/a"}
Row = tuple[str, ...]


def _number(mark: str, group: str) -> re.Pattern[str]:
    """A number with this decimal `mark`, whose digits may be grouped in threes."""
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)"
    return re.compile(rf"[-+\u2212]?(?=[{mark}]?\d){whole}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?$")


NUMBER = {".": _number(".", group=","), ",": _number(",", group=".")}


class Number(str):
    """A workbook's number. Unlike typed text, it has no decimal mark to guess."""


class Duration(Number):
    """A workbook's duration, in seconds whatever unit its column names."""


def is_value(cell: str) -> bool:
    """Whether `cell` looks like a number or a date."""
    return any(pattern.match(cell) for pattern in (*NUMBER.values(), DATE, CLOCK))


def require(cells: pd.Series, good: pd.Series | Bools, fault: str) -> None:
    """Refuse the first of `cells` that is not `good`."""
    if not good.all():
        k = int(np.argmin(good))
        raise ValueError(f"{place(cells.index[k])}: {cells.iloc[k][:40]!r} {fault}")


def as_text(column: pd.Series) -> pd.Series:
    """Any column as text, with whole numbers free of a decimal point."""
    text = list(map(str, column.tolist()))
    if column.dtype.kind == "f":
        text = [cell.removesuffix(".0") for cell in text]
    return pd.Series(text, column.index, dtype=object, name=column.name)


def sample(column: pd.Series) -> pd.Series:
    """Cells from all along the column, as a sorted one may look like dates for a while."""
    return column.iloc[:: max(len(column) // HEAD, 1)]


def mostly(column: pd.Series, pattern: str | re.Pattern[str], share: float = 0.5) -> bool:
    text = as_text(sample(column))
    return sum(bool(re.match(pattern, cell)) for cell in text) >= share * len(text)


def numbers(cells: pd.Series, decimal: str | None, separator: str) -> Floats:
    """Finite numbers, all with the one decimal mark that the column allows."""
    text = cells.tolist()
    if {Number, Duration} & set(map(type, text)):
        typed = np.array([not isinstance(cell, Number) for cell in text])
        values = cells.mask(typed, 0).to_numpy(float)
        values[typed] = numbers(cells[typed], decimal, separator)
        return values
    mark = decimal or _decimal_mark(cells, separator)
    if mark == "." and "_" not in "".join(text):
        with suppress(ValueError):
            values = np.array(text, dtype=float)
            if np.isfinite(values).all():
                return values
    fault = f"is not a number with the decimal mark {mark!r}; correct or remove the line"
    require(cells, cells.str.match(NUMBER[mark]), fault)
    plain = str.maketrans({**dict.fromkeys(".,' "), mark: ".", "\u2212": "-"})
    values = np.array([cell.translate(plain) for cell in text], dtype=float)
    require(cells, np.isfinite(values), "is not finite; correct or remove the line")
    return values


def _decimal_mark(cells: pd.Series, separator: str) -> str:
    """The first number that fits only one mark decides. 1,234 and 1.234 fit both."""
    example = ""
    for cell in cells.tolist():
        if "." in cell or "," in cell:
            fitting = [mark for mark in NUMBER if NUMBER[mark].match(cell)]
            if len(fitting) == 1:
                return fitting[0]
            example = example or (cell if fitting else "")
    mark = "," if "," in example else "."
    if not example or (mark, separator) == (".", ","):
        return mark
    # 1.234 beside 987 looks like thousands, and a decimal comma usually comes with semicolons.
    if cells.str.fullmatch(r"\d{3}").any() or (mark == "," and separator != ";"):
        require(cells, cells != example, "may have a decimal or a thousands mark; give decimal=")
    note(f"took {mark!r} in {example!r} as the decimal mark; give decimal= to choose")
    return mark
