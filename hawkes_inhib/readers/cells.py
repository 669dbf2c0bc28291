"""Read a column of text cells, indexed by line, as numbers or dates."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .._util.checks import Bools, Floats
from ..events.columns import seconds
from .guards import note

MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
DATE = re.compile(
    r"\d{1,4}[-/]\d\d?[-/]\d|\d{1,4}\.\d\d?\.\d|\d{8}[-_T ]\d\d"
    rf"|(?:[A-Za-z]+,? )?(?:\d{{1,4}}[-. ]+{MONTH}[-, ]+\d\d|{MONTH} +\d\d?\D.*\d{{4}})"
)
CLOCK = re.compile(r"\d+:\d\d:\d\d(?:[.,]\d+)?$")
SHORT_DATE = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d),?(.*)"
# For each decimal mark, a number whose digits may be grouped in threes.
NUMBER = {
    mark: re.compile(
        rf"[-+\u2212]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)"
        rf"(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?$"
    )
    for mark, group in (".,", ",.")
}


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
        raise ValueError(f"line {cells.index[k]}: {cells.iloc[k][:40]!r} {fault}")


def numbers(cells: pd.Series, decimal: str | None, separator: str) -> Floats:
    """Finite numbers, all with the one decimal mark that the column allows."""
    text = cells.tolist()
    if Number in (kinds := set(map(type, text))) or Duration in kinds:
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


def clock_times(cells: pd.Series) -> Floats:
    require(cells, cells.str.match(CLOCK), "is not hours:minutes:seconds; correct the line")
    times = seconds(pd.to_timedelta(cells.str.replace(",", ".")))
    if np.ptp(times) < 86_400 and np.diff(np.sort(times)).max(initial=0) > 43_200:
        note("took the times of day as one day's; if they run past midnight, add a column of dates")
    return times


def dates(cells: pd.Series, order: str | None) -> Floats:
    """Seconds since 1970. A date with no zone is taken as UTC."""
    fault = "is not a date that can be read; correct it, or write it as 2024-01-31 13:45:00"
    require(cells, cells.str.match(DATE), fault)
    text = _year_first(cells, order).str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    require(cells, ~text.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)"), fault)  # or pandas swaps them
    # People mean GMT+2 as two hours ahead; pandas would read it, as POSIX does, as two behind.
    text = text.str.replace(r" ?(?:GMT|UTC)([-+])(\d\d?):?(\d\d)?$", _offset, regex=True)
    for spelling in filter(None, ["ISO8601", guess_datetime_format(text.iloc[0]), "mixed"]):
        moments = pd.to_datetime(text, format=spelling, utc=True, errors="coerce")
        if moments.notna().all():
            break
    require(cells, moments.notna(), fault)
    zoned = text.str.contains(r":\d\d(?:\.\d+)? ?(?:Z|UTC|GMT|[-+]\d\d)")
    if zoned.any():
        require(cells, zoned, "has no time zone, while other lines have one; add it")
    return seconds(moments)


def _offset(match: re.Match[str]) -> str:
    return f"{match[1]}{match[2]:0>2}:{match[3] or '00'}"


def _year_first(cells: pd.Series, order: str | None) -> pd.Series:
    """Rewrite dates such as 31/01/2024, all in the one order that the column allows."""
    short = cells.str.match(SHORT_DATE)
    if not short.any():
        return cells
    a, mark, b, c, clock = (part for _, part in cells[short].str.extract(SHORT_DATE).items())
    if order is None:
        if (b.astype(int) > 12).any():
            order = "mdy"
        elif (mark == ".").all() or ((c.str.len() == 4).all() and (a.astype(int) > 12).any()):
            order = "dmy"
        else:
            fault = "could have its day or its month first; give date_order= as dmy, mdy or ymd"
            require(cells, ~short, fault)
    part = dict(zip(str(order), (a, b, c), strict=True))
    day, month, year = part["d"].str.zfill(2), part["m"].str.zfill(2), part["y"]
    fault = f"does not fit the order {order} of the dates; correct it, or give date_order="
    require(cells[short], (month <= "12") & (day.str.len() == 2), fault)
    year = year.where(year.str.len() == 4, np.where(year < "69", "20", "19") + year)
    return cells.mask(short, year + "-" + month + "-" + day + clock)
