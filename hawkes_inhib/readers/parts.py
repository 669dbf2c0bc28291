"""Columns that each hold a part of a date or of a time of day, from the year to the nanosecond."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._util.checks import Floats
from . import names
from .cells import as_text, require, sample
from .dates import DAY, Local, full_years, in_24_hours

NAMES = {
    "year": "y|yr|yy|yyyy|years?",
    "month": "mo|mon|mth|months?",
    "day": "d|dd|dy|da|date|days?|dayofmonth|dom",
    "day of year": "doy|yday|jday|dayofyear|julianday",
    "hour": "h|hh|ho|hrs?|hours?|hourofday",
    "minute": "mi|mn|mins?|minutes?",
    "second": "s|ss|sc|se|secs?|seconds?",
    "millisecond": "ms|msecs?|millis|milliseconds?",
    "microsecond": "us|μs|usecs?|micros|microseconds?",
    "nanosecond": "ns|nsecs?|nanos|nanosecs?|nanoseconds?",
    "half": "ampm|meridiem",
    "zone": "tz|timezone|zone|offset|(utc|gmt|tz)offset",
}
# Each part of a time of day: its length, and that of the part within which it counts, in seconds.
OF_A_CLOCK = {"hour": (3600, DAY), "minute": (60, 3600), "second": (1, 60)}
LENGTHS = OF_A_CLOCK | {"millisecond": (1e-3, 1), "microsecond": (1e-6, 1), "nanosecond": (1e-9, 1)}
# The lowest and the highest value of each part of a date, and then of the hour and the minute.
OF_A_DATE = {"year": (1000, 2200), "month": (1, 12), "day": (1, 31), "day of year": (1, 366)}
RANGES = OF_A_DATE | {"hour": (0, 24), "minute": (0, 59)}
# A column is a part if this share of its cells fit. The others are then faults, to be refused.
MIN_VALID_SHARE = 0.9
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
Parts = dict[str, pd.Series]  # The column of each part.


def find(frame: pd.DataFrame, time: str | None = None) -> Parts:
    """The parts of the date to which column `time` belongs, or else those of the likeliest date."""
    groups = _by_name(frame)
    plain = groups.pop("", {})
    # With a stem, as in "end_hour", one name alone is more likely to state a unit.
    named = {stem: p for stem, p in groups.items() if has_date(p) or {"hour", "minute"} <= p.keys()}
    if time and _split(time)[0] in named:
        return named[_split(time)[0]]
    whole = [found for found in [plain, *named.values()] if has_date(found)]
    whole += [plain | found for found in _in_order(frame)]
    own = [found for found in whole if any(column.name == time for column in found.values())]
    return (own or whole or [plain])[0]


def is_part(name: str) -> bool:
    return any(re.fullmatch(pattern, names.key(name)) for pattern in NAMES.values())


def _split(name: str) -> tuple[str, str]:
    """A name's stem and its last word, as in "end" and "hour"."""
    words = [word for word in names.words(name) if word not in ("event", "utc")]
    whole = "".join(words)
    if is_part(whole) or not words:
        return "", whole
    return "".join(words[:-1]), words[-1]


def _by_name(frame: pd.DataFrame) -> dict[str, Parts]:
    groups: dict[str, Parts] = {}
    for name, column in frame.items():
        stem, word = _split(name)
        found = groups.setdefault(stem, {})
        if word in ("m", "mm"):  # As in YYYY MM DD hh mm.
            word = "minute" if "hour" in found or "month" in found else "month"
        for part, pattern in NAMES.items():
            # A column "y" may hold a place, and "day" the day of the week.
            if re.fullmatch(pattern, word) and (part not in OF_A_DATE or _could_be(part, column)):
                found.setdefault(part, column)
    return groups


def _in_order(frame: pd.DataFrame) -> Iterator[Parts]:
    """Under any names, columns in this order are a date, as in MATLAB's `datevec`.

    With no header, other columns may stand between the day and the hour, as in ZMAP's catalogues.
    """
    columns = [column for _, column in frame.items()]
    order = ["year", "month", "day", "hour", "minute"]
    for k in range(len(columns) - len(order) + 1):
        has_century = (_numbers(sample(columns[k])) > 100).all()
        for j in range(k + 3, len(columns) - 1 if str(columns[k].name).isdigit() else k + 4):
            found = dict(zip([*order, "second"], columns[k : k + 3] + columns[j:], strict=False))
            if has_century and all(_could_be(part, found[part]) for part in order):
                # Or a depth and an hour would pass for an hour and a minute.
                yield from [found] if j == k + 3 or (_numbers(found["minute"]) > 24).any() else []


def _could_be(part: str, column: pd.Series) -> bool:
    cells = sample(column)
    if part == "month":
        cells = _month_numbers(as_text(cells))
    values = _numbers(cells)
    low, high = RANGES[part]
    fits = (low <= values) & (values <= high)
    if part == "year":
        fits |= (values >= 0) & (values < 100)
    return bool((fits & (values % 1 == 0)).mean() >= MIN_VALID_SHARE)


def _digits(column: pd.Series) -> pd.Series:
    """Whole numbers in plain digits, however they are written. Faulty cells stay as they are."""
    text = _month_numbers(as_text(column))
    values = pd.Series(_numbers(text), column.index)
    return as_text(values).where(values.notna().to_numpy(), text.to_numpy())


def _month_numbers(text: pd.Series) -> pd.Series:
    numbered = {name: str(k) for k, name in enumerate(MONTHS, 1)}
    return text.map(lambda month: numbered.get(month[:3].lower(), month))


def has_date(parts: Parts) -> bool:
    return "year" in parts and ("day of year" in parts or {"month", "day"} <= parts.keys())


def date(parts: Parts) -> Local:
    """The midnight that starts each day, in seconds since 1970."""
    used = ["year", "month", "day"] if {"month", "day"} <= parts.keys() else ["year", "day of year"]
    year, *rest = (_digits(parts[part]) for part in used)
    text = full_years(year).str.cat([part.to_numpy() for part in rest], sep="-")
    days = pd.to_datetime(text, format="%Y-%m-%d" if len(rest) == 2 else "%Y-%j", errors="coerce")
    require(text, days.notna(), "is not a date; correct or remove the line")
    seconds = days.to_numpy("datetime64[s]").astype(float)
    return Local(seconds, [parts[part].name for part in used])


def clock(parts: Parts, dated: bool) -> Local | None:
    """The time of day. With no date, it takes two parts, of which the first may be of any size."""
    for part, (length, _) in OF_A_CLOCK.items():
        column = parts.get(part)
        if column is None or np.isnan(_numbers(sample(column))).mean() > 1 - MIN_VALID_SHARE:
            continue
        if dated and part == "hour":
            found = with_finer(Local(np.zeros(len(column)), []), parts, DAY)
        else:
            values = _numbers(column)
            found = with_finer(Local(length * np.nan_to_num(values), []), parts, length)
            if found.columns:
                require(as_text(column), ~np.isnan(values), f"is no {part}; correct the line")
                found.columns.insert(0, column.name)
        if found.columns:
            return with_half(found, parts)
    return None


def with_finer(local: Local, parts: Parts, step: float | None = None) -> Local:
    """Add the minutes to times in whole hours, then the seconds to whole minutes, and so on.

    The times count in steps of `step` seconds, which by default is judged from them.
    """
    step = step or next((whole for whole in (3600, 60) if not (local.seconds % whole).any()), 1)
    for part, (length, within) in LENGTHS.items():
        if within != step or part not in parts or (local.seconds % step).any():
            continue
        values = _numbers(parts[part])
        # Midnight may be written as hour 24, and a leap second is number 60.
        fits = (values >= 0) & (values < within / length + 1)
        if fits.mean() < MIN_VALID_SHARE:  # Then it is something else, such as a duration.
            continue
        require(as_text(parts[part]), fits, f"is no {part}; correct or remove the line")
        local = local.plus(Local(length * values, [parts[part].name]))
        step = length
    return local


def with_half(local: Local, parts: Parts) -> Local:
    """Apply a column of AM and PM to a time of day, if there is one."""
    if "half" not in parts:
        return local
    halves = as_text(parts["half"])
    require(halves, halves.str.match("[AaPp]"), "is neither AM nor PM; correct the line")
    return Local(in_24_hours(local.seconds, halves), [*local.columns, halves.name], local.zones)


def _numbers(column: pd.Series) -> Floats:
    """NaN for any other cell. A comma is a decimal mark, as no part has thousands."""
    if column.dtype.kind not in "fiu":
        column = pd.to_numeric(as_text(column).str.replace(",", "."), errors="coerce")
    values = column.to_numpy(float)
    return np.where(np.isfinite(values), values, np.nan)
