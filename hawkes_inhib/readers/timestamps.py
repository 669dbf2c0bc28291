"""Join a date to its time of day, whichever columns they are in.

`read_times` starts from one column, and looks in the others for what that one lacks.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from .._util.checks import Floats
from ..events.columns import seconds
from . import cells, dates, names, parts
from .dates import DAY, Local, is_zones
from .guards import listed, note
from .options import Options
from .parts import Parts
from .times import Times, plain_numbers, rate_of, refuse_a_rate

# A plain number passes for HHMM with a chance of 0.6, so this many do in one file in 2,000.
MIN_HHMM_VALUES = 15
Columns = list[pd.Series]


def first_part(frame: pd.DataFrame, labels: list[str]) -> str | None:
    """The column to start from, if the time of day is spread over hours, minutes and so on."""
    found = _parts(frame, None, labels)
    dated = [name for name, column in frame.items() if dates.is_dates(column)]
    clock = parts.clock(found, bool(dated) or parts.has_date(found))
    if clock is None:
        return None
    named = [name for name in dated if names.MAYBE_TIME.fullmatch(names.key(name))]
    return named[0] if len(named) == 1 else clock.columns[0]


def read_listed(frame: pd.DataFrame, options: Options) -> Times:
    """The times of which every column is a part, known by its name or else by its place."""
    day = ["year", "doy"] if "day of year" in parts.find(frame) else ["year", "month", "day"]
    day = ["date"] if dates.is_dates(frame.iloc[:, 0]) else day
    has_clock = cells.mostly(frame.iloc[:, -1], r"\d+:|\d{3}")  # 13:45 or 1345
    order = day + (["time"] if has_clock and frame.shape[1] == len(day) + 1 else [*parts.LENGTHS])
    roles = dict(zip(frame, order, strict=False))
    named = frame.rename(columns=lambda name: name if parts.is_part(name) else roles.get(name, ""))
    if named.columns.is_unique:
        plain = replace(options, time=None)
        times = read_times(named, named.columns[0], [], plain, parts_listed=True)
        if len(times.columns) == frame.shape[1]:
            return times._replace(columns=list(frame))
    raise ValueError(f"{listed(frame)} make no time; list them from the year to the second")


def read_times(
    frame: pd.DataFrame, name: str, labels: list[str], options: Options, parts_listed: bool = False
) -> Times:
    """The whole times of which column `name` is all or a part. `labels` are other columns used."""
    column = frame[name]
    found = _parts(frame, name, labels)
    own = next((part for part, other in found.items() if other.name == name), None)

    if own is None and _are_the_seconds(column, found):
        found["second"] = column

    if _holds_dates(column, options):
        refuse_a_rate(name, options)
        day = dates.read_dates(column, options.date_order)
        times = _from_dates(frame, day, found, alone=bool(options.time))
    elif own in parts.OF_A_DATE and parts.has_date(found):
        refuse_a_rate(name, options)
        times = _from_dates(frame, parts.date(found), found, alone=False)
    else:
        days = _day_columns(frame, name, labels, found)
        clock = _time_of_day(column, days, found, options)
        if clock is None:
            return _from_numbers(column, days, labels, found, options)
        refuse_a_rate(name, options)
        times = _from_time_of_day(clock, _day(days, name, found, options), found)
    if not parts_listed and any(other.name in times.columns for other in found.values()):
        note(f"read each time from the columns {listed(times.columns)}; give time= to choose")
    return times


def _parts(frame: pd.DataFrame, name: str | None, labels: list[str]) -> Parts:
    found = parts.find(frame, name)
    if parts.has_date(found):
        return found
    # With trial="minute", the seconds are the whole time.
    return {part: column for part, column in found.items() if str(column.name) not in labels}


def _are_the_seconds(column: pd.Series, found: Parts) -> bool:
    """Beside changing hours and minutes, a "time" that stays below a minute is what they lack."""
    if "second" in found or not {"hour", "minute"} <= found.keys():
        return False
    return found["minute"].nunique() > 1 and cells.mostly(column, r"[0-5]?\d([.,]\d*)?$", 1)


def _holds_dates(column: pd.Series, options: Options) -> bool:
    if column.dtype.kind == "M" or cells.mostly(column, cells.DATE):
        return True
    if options.sampling_rate or names.rate_of(str(column.name)) != 1 or not dates.is_dates(column):
        return False
    if cells.as_text(column.head(1)).iloc[0].replace(".", "").isdigit():
        note(f"took {column.name!r} as dates, year first; give sampling_rate= if it holds numbers")
    return True


def _from_dates(frame: pd.DataFrame, day: Local, found: Parts, alone: bool) -> Times:
    """Dates, and the time of day beside them if they have none, unless they are wanted `alone`."""
    column = frame[day.columns[0]]
    if (day.seconds % DAY).any():
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            return Times(seconds(column), day.columns, zone=column.dt.tz)
        return _in_utc(day if alone else parts.with_finer(day, found), found)

    in_parts = parts.clock(found, dated=True)
    if in_parts and not alone:
        return _in_utc(day.plus(in_parts), found)
    others = [other for name, other in frame.items() if name not in day.columns]
    named = [other for other in others if names.CLOCK.search(names.key(str(other.name)))]
    named = [c for c in named if dates.is_time_of_day(c) or _passes_for_hhmm(c, MIN_HHMM_VALUES)]
    if len(named) == 1 and not alone:
        return _in_utc(day.plus(_written_clock(named[0], found)), found)
    doubtful = [other for other in others if dates.is_time_of_day(other)]
    doubtful += [found[part] for part in parts.OF_A_CLOCK if part in found]
    passed = in_parts.columns if in_parts else [other.name for other in named or doubtful]
    if passed:
        doubt = f"{listed(passed)} may hold the time of day; give time={passed[0]!r} to add it"
        note(f"read only the dates in {listed(day.columns)}, though {doubt}")
    return _in_utc(day, found)


def _from_time_of_day(clock: Local, day: Local | None, found: Parts) -> Times:
    if day is not None:
        return _in_utc(day.plus(clock), found)
    if unused := [found[part].name for part in parts.OF_A_DATE if part in found]:
        note(f"took the times of day alone, as {listed(unused)} make no whole date")
    if clock.zones.any():
        return Times(dates.in_utc(clock)[0], clock.columns)
    times = clock.seconds
    if np.ptp(times) < DAY and np.diff(np.sort(times)).max(initial=0) > DAY / 2:
        note("took the times of day as one day's; if they run past midnight, add a column of dates")
    return Times(times, clock.columns)


def _from_numbers(
    column: pd.Series, days: Columns, labels: list[str], found: Parts, options: Options
) -> Times:
    """Plain numbers or durations, which count from midnight if they start again on each date."""
    name = str(column.name)
    values, is_duration = plain_numbers(column, options)
    rate = 1.0 if is_duration else options.sampling_rate or names.rate_of(name)
    days = [day for day in days if parts.has_date(found) or dates.is_dates(day)]
    # Where there are trials, it is with them that the times start again.
    has_trials = options.trial or any(names.TRIAL.fullmatch(names.key(other)) for other in labels)
    has_one_date = len(days) == 1 and days[0].name not in labels
    may_be_daily = has_one_date and (parts.has_date(found) or _is_named_date(days[0], name))
    if rate and may_be_daily and not has_trials and _may_restart(values / rate):
        day = _day(days, name, found, options)
        if day and _starts_again(values, day):
            has_unit = is_duration or options.sampling_rate or names.unit_of(name)
            if not has_unit and values.max() <= 2400:  # They could be hours, minutes or HH.MM.
                raise ValueError(
                    f"{name!r} starts again on each date, in an unknown unit; write it as 13:45, "
                    "name it as in 'time (h)', give sampling_rate=1 for seconds from midnight, or "
                    f"give trial={days[0].name!r} for a trial a day"
                )
            note(f"took {name!r} as the time since midnight; give trial= for a trial a day")
            return _in_utc(day.plus(Local(values / rate, [name])), found)

    others = [other.name for other in found.values() if other.name != name]
    if days:
        note(f"took the times from {name!r} alone, not from the dates in {days[0].name!r}")
    elif 0 < len(others) < len(found):
        note(f"took the times from {name!r} alone, as it makes no date with {listed(others)}")
    if not options.sampling_rate and _passes_for_hhmm(column, 1 if days else MIN_HHMM_VALUES):
        note(f"{name!r} may hold hours and minutes, as 1345 for 13:45; if so, name it HHMM")
    return Times(values, [name], 1.0 if is_duration else rate_of(name, values, options))


def _starts_again(values: Floats, day: Local) -> bool:
    """Whether a later date has a smaller value."""
    return bool((np.diff(values[np.lexsort((values, day.seconds))]) < 0).any())


def _may_restart(times: Floats) -> bool:
    """Whether the times fit in a day, and neither only rise nor only fall from row to row."""
    steps = np.diff(times)
    return bool(0 <= times.min() <= times.max() <= DAY and (steps < 0).any() and (steps > 0).any())


def _day_columns(frame: pd.DataFrame, name: str, labels: list[str], found: Parts) -> Columns:
    """The likeliest columns to date the times in column `name`."""
    others = [other for key, other in frame.items() if key != name]
    others = [c for c in others if c.name not in labels or cells.mostly(c, cells.DATE)]
    dated = [other for other in others if dates.is_dates(other)]
    named = [other for other in dated if _is_named_date(other, name)]
    if parts.has_date(found) and not named:
        return [found["year"]]  # It stands for the month and the day too.
    return named or dated or [other for other in others if _is_named_date(other, name)]


def _is_named_date(column: pd.Series, time: str) -> bool:
    """Whether a column is called "date", or "End date" beside the `time` column "End time"."""
    return names.key(str(column.name)) in ("date", "day", names.key(time).replace("time", "date"))


def _day(days: Columns, time: str, found: Parts, options: Options) -> Local | None:
    """The midnights from which the times of day count, if the table has them."""
    if not days:
        return None
    if parts.has_date(found) and days[0].name == found["year"].name:
        return parts.date(found)
    if len(days) > 1:
        raise ValueError(f"several columns could date the times in {time!r}; keep one of them")
    day = days[0]
    digits = cells.mostly(day, r"\d{5,8}$")
    year_first = dates.is_dates(day) and options.date_order in (None, "ymd")
    if digits and options.date_order and not year_first:
        text = cells.as_text(day)
        text = text.str.zfill(8 if text.str.len().max() > 6 else 6)
        day = text.str.replace(r"^(\d\d)(\d\d)", r"\1/\2/", regex=True)
    elif not dates.is_dates(day):
        if day.nunique() == 1 and ("month" not in found or found["month"].nunique() == 1):
            return None
        raise ValueError(
            f"{time!r} holds times of day, but {str(day.iloc[0])!r} in {day.name!r} is no plain "
            f"date; add any missing year or month, give date_order= if it is a whole date, or "
            f"trial={day.name!r} for a trial a day"
        )
    local = dates.read_dates(day, options.date_order)
    if (local.seconds % DAY).any():
        note(f"took only the days from {day.name!r}, and the time of day from {time!r}")
    return local._replace(seconds=local.seconds // DAY * DAY)


def _time_of_day(column: pd.Series, days: Columns, found: Parts, options: Options) -> Local | None:
    """The time of day of which `column` is all or a part, or None if it holds plain numbers."""
    name = str(column.name)
    in_parts = parts.clock(found, dated=bool(days))
    if in_parts and name in in_parts.columns:
        return in_parts
    if cells.mostly(column, cells.CLOCK) or (days and dates.is_time_of_day(column)):
        return _written_clock(column, found)
    if options.sampling_rate or names.unit_of(name):
        return None
    # Beside one date the numbers may well count seconds, and beside several they hardly can.
    changing = days and dates.is_dates(days[0]) and days[0].nunique() > 1
    distinct = 1 if changing or parts.has_date(found) else MIN_HHMM_VALUES
    is_hhmm = "hhmm" in names.key(name) or (days and _passes_for_hhmm(column, distinct))
    return _written_clock(column, found) if is_hhmm else None


def _written_clock(column: pd.Series, found: Parts) -> Local:
    """A time of day in one column, as 13:45:00, 1345 or 134500, and any finer parts beside it."""
    text = _without_exponents(column)
    if not cells.mostly(text, r"\d+:"):
        text = _with_colons(text)
        remedy = "give sampling_rate= if it holds plain numbers"
        note(f"took {column.name!r} as hours and minutes (HHMM), then any seconds; {remedy}")
    return parts.with_finer(parts.with_half(dates.read_time_of_day(text), found), found)


def _without_exponents(column: pd.Series) -> pd.Series:
    """The column as text, with 1345 for the 1.345e+03 that NumPy writes."""
    text = cells.as_text(column)
    exponent = r"^\d(\.\d*)?[eE][-+]?\d\d?$"
    if not cells.mostly(text, exponent):
        return text
    return text.str.replace(exponent, lambda match: f"{float(match[0]):f}", regex=True)


def _with_colons(text: pd.Series) -> pd.Series:
    """Spell out HHMM, HHMMSS or HHMMSSmmm, which may have lost its leading zeros."""
    whole, _, fraction = (part for _, part in text.str.partition(".").items())
    width = next((n for n in (4, 6) if whole.str.len().max() <= n), 9)
    if "hhmmss" in names.key(str(text.name)):
        width = max(width, 6)
    padded = whole.str.zfill(width) + "." + fraction
    if width == 4:
        spelt = padded.str.replace(r"^([01]\d|2[0-3]|24(?=00))(\d\d)\.0*$", r"\1:\2", regex=True)
    else:
        digits = r"^([01]\d|2[0-3]|24(?=0000))(\d\d)([0-5]\d)(\d*)\.(\d*)$"
        spelt = padded.str.replace(digits, r"\1:\2:\3.\4\g<5>0", regex=True)
    return spelt.where(spelt.str.match(dates.TIME_OF_DAY), text).astype(object).rename(text.name)


def _passes_for_hhmm(column: pd.Series, distinct: int) -> bool:
    """Whether nearly all cells could be HHMM or HHMMSS, with this many values or leading zeros."""
    text = _without_exponents(cells.sample(column))
    if not cells.mostly(text, r"\d{1,9}(\.\d+)?$", 0.9):
        return False
    with_hours = text[text.str.match(r"\d{3}")]  # Any number below 60 would pass.
    if with_hours.nunique() < distinct and not with_hours.str.startswith("0").any():
        return False
    return _with_colons(text).str.contains(":").mean() >= 0.95


def _in_utc(local: Local, found: Parts) -> Times:
    """A column of zones counts only among other parts: beside a whole date it may be a user's."""
    zones = found.get("zone")
    if zones is not None and len(local.columns) > 1 and not local.zones.any() and is_zones(zones):
        local = Local(local.seconds, [*local.columns, zones.name], cells.as_text(zones))
    times, zone = dates.in_utc(local)
    return Times(times, local.columns, zone=zone)
