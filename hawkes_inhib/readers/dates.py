"""Read a column of dates or of times of day, as the local clock shows them, and then as UTC."""

import re
from functools import cache
from typing import NamedTuple
from zoneinfo import available_timezones

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from .._util.checks import Floats
from ..events.columns import seconds
from ..events.zone import WEEK, Zone
from .cells import DATE, as_text, mostly, require, sample
from .guards import note

DAY = 86_400
HOURS = r"([01]\d|2[0-3])"
SIXTY = r"([0-5]\d)"
# 20240131, alone or followed by 1345, 134500, 134500123, T134500.5, -13:45:00Z and the like.
COMPACT = re.compile(
    r"^((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    rf"(?:[-_T ]?{HOURS}:?{SIXTY}(?::?{SIXTY}(?:[.,:](\d+)|((?:\d{{3}})+))?)?"
    r"( ?Z| ?UTC| ?[-+]\d\d:?\d\d)?|\.0+)?$"
)
SHORT_DATE = r"^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)(?!\d),?(.*)"
TIME_OF_DAY = re.compile(r"^(\d+):([0-5]\d)(?::([0-6]\d(?:\.\d+)?))? ?(?:([AaPp])\.?[Mm]\.?)?$")
OFFSET = re.compile(r"(?:GMT|UTC)?([-+])(\d\d?):?(\d\d)?")
# A zone after a time of day. An offset may have the zone's name beside it, which adds nothing.
ZONED = re.compile(
    r"(?P<clock>:\d\d(?:\.\d+)?(?: ?[AaPp][Mm])?) ?\[?"
    rf"(?P<zone>{OFFSET.pattern}|[A-Z]\w+/[-+/\w]+|Z|[A-Z]{{3,4}})\b\]?"
    r"(?: ?[\[(].*[\])]| [A-Z]{3,4}$)?"
)
# Hours ahead of UTC. CST, IST and BST each name several zones, so they are not here.
ABBREVIATIONS = {
    **{"": 0, "Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2},
    **{"EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
# As the zone of a typed column these are IANA's, and would otherwise lose their daylight saving.
LINKS = {"WET": "Europe/Lisbon", "CET": "Europe/Brussels", "EET": "Europe/Athens"}


_named_zones = cache(available_timezones)


class Local(NamedTuple):
    """What the local clock showed: dates, times of day, or both."""

    seconds: Floats
    columns: list[str]  # Those that were read.
    zones: pd.Series = pd.Series(dtype=object)  # Beside each time ("" for none), or empty.

    def plus(self, finer: "Local") -> "Local":
        """With a finer part added, such as a time of day, whose zones count if it has any."""
        zones = finer.zones if finer.zones.any() else self.zones
        return Local(self.seconds + finer.seconds, self.columns + finer.columns, zones)


def is_dates(column: pd.Series) -> bool:
    # One 8-digit number in 30 passes for a compact date, so nearly all must.
    return column.dtype.kind == "M" or mostly(column, DATE) or mostly(column, COMPACT, 0.9)


def is_time_of_day(column: pd.Series) -> bool:
    return column.dtype == object and mostly(column, r"\d\d?:\d\d")


def is_zones(column: pd.Series) -> bool:
    unnamed = set(sample(column)) - ABBREVIATIONS.keys() - _named_zones()
    offset = r"(GMT|UTC)?[-+]\d\d:?\d\d|UTC[-+]\d+"
    return column.dtype == object and all(re.fullmatch(offset, zone) for zone in unnamed)


def read_dates(column: pd.Series, order: str | None) -> Local:
    """Dates with or without a time of day, counted from the start of 1970."""
    if column.dtype.kind == "M":
        name = str(column.dt.tz or "")
        zones = pd.Series(LINKS.get(name, name), column.index, dtype=object)
        return Local(seconds(column.dt.tz_localize(None)), [column.name], zones)
    every = as_text(column)
    cells = every.drop_duplicates()  # A column of days has few.
    rows = every.factorize()[0]
    if mostly(every, COMPACT, 0.9):
        cells = cells.str.replace(COMPACT, _spelt_out, regex=True)
    fault = "is not a date that can be read; correct it, or write it as 2024-01-31 13:45:00"
    require(cells, cells.str.match(DATE), fault)
    text, zones = _without_zones(_year_first(cells, order))
    require(cells, ~text.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)"), fault)  # or pandas swaps them
    for spelling in filter(None, ["ISO8601", guess_datetime_format(text.iloc[0]), "mixed"]):
        moments = pd.to_datetime(text, format=spelling, utc=True, errors="coerce")
        if moments.notna().all():
            break
    require(cells, moments.notna(), fault)
    return Local(seconds(moments)[rows], [column.name], zones.iloc[rows].set_axis(column.index))


def read_time_of_day(cells: pd.Series) -> Local:
    """Times such as 13:45, 1:45:00.5 PM or 13:45+02:00, counted from midnight."""
    text, zones = _without_zones(cells)
    fields = text.str.extract(TIME_OF_DAY)
    require(cells, fields[0].notna(), "is not hours:minutes:seconds; correct the line")
    hours, minutes, rest = fields[[0, 1, 2]].astype(float).fillna(0).to_numpy().T
    return Local(in_24_hours(3600 * hours + 60 * minutes + rest, fields[3]), [cells.name], zones)


def in_24_hours(times: Floats, halves: pd.Series) -> Floats:
    """Seconds since midnight, from those on a clock that `halves` marks as AM or PM."""
    half = as_text(halves).str[:1].str.lower().to_numpy()
    morning = times % (DAY / 2)
    return np.select([half == "a", half == "p"], [morning, morning + DAY / 2], times)


def in_utc(local: Local) -> tuple[Floats, Zone | str]:
    """Seconds since 1970, and their zone. Dates that name no zone are taken as UTC."""
    zoned = local.zones != ""
    if zoned.any():
        require(local.zones, zoned, "is no time zone, while other lines have one; add it")
    offsets = np.zeros(len(local.seconds))
    rows_of = local.zones.groupby(local.zones.to_numpy()).indices
    for name, rows in rows_of.items():
        offsets[rows] = _offsets(name, local.seconds[rows])
    fault = "is no known time zone, or skipped this time; write an offset such as +02:00"
    require(local.zones, ~np.isnan(offsets), fault)
    times = local.seconds - offsets
    if len(rows_of) == 1 and "/" in local.zones.iloc[0]:
        return times, local.zones.iloc[0]
    zone = Zone.observed(times, offsets)
    if (np.diff(zone.changes) < WEEK).any():
        note("the dates come from several time zones; a daily period will follow UTC")
        return times, Zone()
    return times, zone


def _offsets(zone: str, local: Floats) -> Floats | float:
    """The seconds by which a zone is ahead of UTC at these local times, or NaN."""
    # People mean GMT+2 as two hours ahead; pandas would read it, as POSIX does, as two behind.
    if match := OFFSET.fullmatch(zone):
        ahead = 3600 * int(match[2]) + 60 * int(match[3] or 0)
        return ahead if match[1] == "+" else -ahead
    if zone in ABBREVIATIONS:
        return 3600 * ABBREVIATIONS[zone]
    if zone not in _named_zones():
        return np.nan
    whole = np.floor(local)
    first = np.ones(len(local), dtype=bool)  # Of an hour that the clock shows twice.
    moments = pd.to_datetime(whole, unit="s").tz_localize(zone, first, nonexistent="NaT")
    return whole - seconds(pd.Series(moments))


def _without_zones(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """The text, with a point before any fraction of a second, and the zones taken out of it."""
    text = cells.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True)
    plain = text.tolist()
    zones = [""] * len(plain)
    for k, cell in enumerate(plain):
        if match := ZONED.search(cell):
            plain[k] = cell[: match.end("clock")] + cell[match.end() :]
            zones[k] = match["zone"]
    return pd.Series(plain, cells.index, object), pd.Series(zones, cells.index, object)


def _spelt_out(compact: re.Match[str]) -> str:
    year, month, day, hours, minutes, whole, fraction, digits, zone = compact.groups("")
    clock = f"{hours or '00'}:{minutes or '00'}:{whole or '00'}.{fraction or digits or '0'}"
    return f"{year}-{month}-{day} {clock}{zone}"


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
    day = part["d"].str.zfill(2)
    month = part["m"].str.zfill(2)
    fault = f"does not fit the order {order} of the dates; correct it, or give date_order="
    require(cells[short], (month <= "12") & (day.str.len() == 2), fault)
    return cells.mask(short, full_years(part["y"]) + "-" + month + "-" + day + clock)


def full_years(years: pd.Series) -> pd.Series:
    """Two digits mean 1969 to 2068, as in POSIX."""
    years = years.str.zfill(2)
    return years.where(years.str.len() > 2, np.where(years < "69", "20", "19") + years)
