"""Tell what a column of times holds, such as dates or milliseconds, and read it."""

import re
from datetime import UTC, datetime

import numpy as np
import pandas as pd

from .._util.checks import UNIX, Floats
from ..events.columns import seconds
from . import cells, names
from .grid import HEAD
from .guards import note
from .options import Options

UNITS = {1000: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
HOURS, SIXTY = r"([01]\d|2[0-3])", r"([0-5]\d)"
# 20240131, alone or followed by 1345, 134500, 134500123, T134500.5, -13:45:00Z and the like.
COMPACT = re.compile(
    r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    rf"(?:[-_T ]?{HOURS}:?{SIXTY}(?::?{SIXTY}(?:[.,:](\d+)|((?:\d{{3}})+))?)?"
    r"( ?Z| ?UTC| ?[-+]\d\d:?\d\d)?|\.0+)?$"
)
COMPACT_CLOCK = re.compile(rf"^{HOURS}{SIXTY}{SIXTY}\.?(\d*)$")
TIME_OF_DAY = re.compile(r"\d\d?:\d\d")


def read_times(
    column: pd.Series, name: str, options: Options, separator: str
) -> tuple[Floats, float, bool]:
    """The times, their units per second, and whether they were dates."""
    is_text = column.dtype == object
    if options.sampling_rate is None and names.rate_of(name) == 1 and _mostly(column, COMPACT, 0.9):
        if _head(column)[0].replace(".", "").isdigit():
            note(f"took {name!r} as dates, year first; give sampling_rate= if it holds numbers")
        column, is_text = _spelt_out(column), True
    dated = column.dtype.kind == "M" or (is_text and _mostly(column, cells.DATE))
    if dated or column.dtype.kind == "m" or (is_text and _mostly(column, cells.CLOCK)):
        if options.sampling_rate not in (None, 1):
            raise ValueError(f"column {name!r} holds dates or hours; leave out sampling_rate=")
        if not is_text:
            return seconds(column), 1.0, dated
        times = cells.dates(column, options.date_order) if dated else cells.clock_times(column)
        return times, 1.0, dated
    if not is_text:
        times = column.to_numpy(float)
        return times, rate_of(name, times, options), False
    times = cells.numbers(column, options.decimal, separator)
    if cells.Duration not in set(map(type, column.tolist())):
        return times, rate_of(name, times, options), False
    durations = np.array([isinstance(cell, cells.Duration) for cell in column.tolist()])
    cells.require(column, durations | (times == 0), "is no duration, as others are; format it so")
    return times, 1.0, False


def rate_of(name: str, times: Floats, options: Options) -> float:
    """The time units per second of plain numbers, from the user or from their column's name."""
    rate = options.sampling_rate or names.rate_of(name)
    if rate is None:
        raise ValueError(f"{name!r} holds sample numbers; give sampling_rate= in Hz")
    if not len(times) or not np.isfinite(times).all():
        return rate
    if np.abs(times).max() > 1e11 * max(rate, 1):
        if not options.sampling_rate:
            raise ValueError(_too_large(times))
        note(_too_large(times))
    elif options.sampling_rate:
        pass
    elif rate != 1:
        note(f"converted {name!r} to seconds; give sampling_rate= as 1 to keep its unit")
    elif times.min() > 30_000 and times.max() < 60_000:
        note("took the times as seconds; if they are a spreadsheet's days, format them as dates")
    elif not (times % 1).any():
        note("took the whole-number times as seconds; give sampling_rate= if they are samples")
    return rate


def _too_large(times: Floats) -> str:
    low, high = np.abs(times[times != 0]).min(), np.abs(times).max()
    problem = f"times such as {high:.0f} are too large for seconds"
    if UNIX[0] < low < UNIX[1] and high > 300 * low and len(times) > 1:
        return (
            f"{problem}, though {low:.0f} could count them since 1970; put all in one unit, or, "
            "if they are, give sampling_rate= as the units per second"
        )
    for rate, unit in UNITS.items():
        if UNIX[0] < np.median(times) / rate < UNIX[1] and high < 1.5 * np.median(times):
            date = datetime.fromtimestamp(float(np.median(times)) / rate, UTC)
            return (
                f"{problem}; give sampling_rate={rate} for {unit} since 1970, which puts them "
                f"around {date:%Y-%m-%d}"
            )
    rates = ", ".join(f"{rate} for {unit}" for rate, unit in UNITS.items())
    return f"{problem}; give sampling_rate=, which is {rates}"


def with_day(frame: pd.DataFrame, time: str, taken: list[str], options: Options) -> pd.Series:
    """The time column, joined to a column of dates if it holds only the time of day."""
    column = frame[time]
    if _is_dates(column):
        return column
    others = [(name, other) for name, other in frame.items() if name != time]
    others = [(k, other) for k, other in others if k not in taken or _mostly(other, cells.DATE)]
    days = [other for _, other in others if _is_dates(other)]
    named = [other for name, other in others if names.key(name) in ("date", "day")]
    clock = _time_of_day(column) if days or named else None
    if clock is None:
        if days:
            note(f"took the times from {time!r} alone, not from the dates in {days[0].name!r}")
        return column
    if len(days) > 1:
        raise ValueError(f"several columns could date the times in {time!r}; keep one of them")
    day = (days or named)[0]
    day = pd.Series(_text(day), day.index, dtype=object, name=day.name)
    if _mostly(day, COMPACT, 0.9) and options.date_order in (None, "ymd"):
        day = _spelt_out(day)
    elif _mostly(day, re.compile(r"\d{5,6}$|\d{7,8}$")) and options.date_order:
        width = 8 if day.str.len().max() > 6 else 6
        day = day.str.zfill(width).str.replace(r"^(\d\d)(\d\d)", r"\1/\2/", regex=True)
    elif not days:
        if day.nunique() == 1:
            return column
        raise ValueError(
            f"{time!r} holds times of day, but {day.iloc[0]!r} in {day.name!r} is no plain date; "
            f"give date_order= if it is one, or trial={day.name!r} for a trial a day"
        )
    return day.str.replace(r" 00:00:00(\.0)?$", "", regex=True) + " " + clock


def _time_of_day(column: pd.Series) -> pd.Series | None:
    """The column as 13:45:00, if it is written so or, beyond doubt, as 134500."""
    if _mostly(column, TIME_OF_DAY) and column.dtype == object:
        return column
    if not _mostly(column, re.compile(r"\d{5,9}(\.\d+)?$")):
        return None
    whole, point, fraction = (part for _, part in column.astype(str).str.partition(".").items())
    width = 9 if whole.str.len().max() > 6 else 6
    text = whole.str.zfill(width) + point + fraction
    # Each plain number passes for a time with a chance of 0.36, and has no leading zeros.
    sure = column.nunique() >= 15 or whole.str.match(r"0\d{5}").any()
    if not (sure and text.str.match(COMPACT_CLOCK).all()):
        return None
    note(f"took {column.name!r} as hours, minutes and seconds, beside its dates")
    return text.str.replace(COMPACT_CLOCK, r"\1:\2:\3.\g<4>0", regex=True).astype(object)


def _spelt_out(column: pd.Series) -> pd.Series:
    """Compact dates in ISO 8601. Any other cell stays, to be refused with its line."""

    def spell(match: re.Match[str]) -> str:
        year, month, day, hours, minutes, whole, fraction, digits, zone = match.groups("")
        clock = f"{hours or '00'}:{minutes or '00'}:{whole or '00'}.{fraction or digits or '0'}"
        return f"{year}-{month}-{day} {clock}{zone}"

    text = [COMPACT.sub(spell, cell) for cell in _text(column)]
    return pd.Series(text, column.index, dtype=object, name=column.name)


def _is_dates(column: pd.Series) -> bool:
    return _mostly(column, cells.DATE) or _mostly(column, COMPACT, 0.9)


def _text(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        return [str(value).removesuffix(".0") for value in column.tolist()]
    return list(map(str, column.tolist()))


def _head(column: pd.Series) -> list[str]:
    """Cells from all along the column, as a sorted one may look like dates for a while."""
    return _text(column.iloc[:: max(len(column) // HEAD, 1)])


def _mostly(column: pd.Series, pattern: re.Pattern[str], share: float = 0.5) -> bool:
    head = _head(column)
    return sum(bool(pattern.match(cell)) for cell in head) >= share * len(head)
