"""Times that are plain numbers, and their unit."""

from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.checks import UNIX, Floats
from ..events.columns import seconds
from ..events.zone import Zone
from . import cells, names
from .guards import note
from .options import Options

UNITS = {1000: "milliseconds", 10**6: "microseconds", 10**9: "nanoseconds"}
LARGEST = 1e11  # More seconds than this are over 3,000 years.
SPREADSHEET_DAYS = (30_000, 60_000)  # The years 1982 to 2064, as Excel numbers its days.
LONGEST_SESSION = 43_200  # Neurons are seldom recorded for more seconds than this.


class Times(NamedTuple):
    values: Floats
    columns: list[str]  # Those that were read.
    rate: float = 1.0  # Units per second.
    zone: Zone | tzinfo | str | None = None  # Of dates.


def plain_numbers(column: pd.Series, options: Options) -> tuple[Floats, bool]:
    """The values, and whether they were durations, which are then in seconds."""
    if column.dtype.kind == "m":
        refuse_a_rate(str(column.name), options)
    if column.dtype != object:
        return seconds(column).astype(float), column.dtype.kind == "m"
    values = cells.numbers(column, options.decimal, options.separator)
    if cells.Duration not in set(map(type, column.tolist())):
        return values, False
    durations = np.array([isinstance(cell, cells.Duration) for cell in column.tolist()])
    cells.require(column, durations | (values == 0), "is no duration, as others are; format it so")
    return values, True


def refuse_a_rate(name: str, options: Options) -> None:
    if options.sampling_rate not in (None, 1):
        raise ValueError(f"column {name!r} holds dates or hours; leave out sampling_rate=")


def rate_of(name: str, times: Floats, options: Options) -> float:
    """The time units per second of plain numbers, from the user or from their column's name."""
    rate = options.sampling_rate or names.rate_of(name)
    if rate is None:
        raise ValueError(f"{name!r} holds sample numbers; give sampling_rate= in Hz")
    if not len(times) or not np.isfinite(times).all():
        return rate
    if np.abs(times).max() > LARGEST * max(rate, 1):
        if not options.sampling_rate:
            raise ValueError(_too_large(times))
        note(_too_large(times))
    elif options.sampling_rate:
        pass
    elif rate != 1:
        note(f"converted {name!r} to seconds; give sampling_rate= as 1 to keep its unit")
    elif times.min() > SPREADSHEET_DAYS[0] and times.max() < SPREADSHEET_DAYS[1]:
        note("took the times as seconds; if they are a spreadsheet's days, format them as dates")
    elif not (times % 1).any():
        note("took the whole-number times as seconds; give sampling_rate= if they are samples")
    return rate


def note_a_long_session(times: Floats) -> None:
    """Spike times that last for days are more likely to be milliseconds."""
    if (times % 1).any() and times.min() < times.max() / 2 > LONGEST_SESSION:
        remedy = "give sampling_rate=1000 if they are milliseconds"
        note(f"took the times as seconds, so they last {times.max() / 86_400:,.1f} days; {remedy}")


def _too_large(times: Floats) -> str:
    low = np.abs(times[times != 0]).min()
    high = np.abs(times).max()
    problem = f"times such as {high:.0f} are too large for seconds"
    # Two units differ 1,000-fold, and dates in one unit by far less than half.
    if UNIX[0] < low < UNIX[1] and high > 300 * low and len(times) > 1:
        remedy = "put all in one unit, or, if they are, give sampling_rate= as the units per second"
        return f"{problem}, though {low:.0f} could count them since 1970; {remedy}"
    median = float(np.median(times))
    for rate, unit in UNITS.items():
        if UNIX[0] < median / rate < UNIX[1] and high < 1.5 * median:
            effect = f"puts them around {datetime.fromtimestamp(median / rate, UTC):%Y-%m-%d}"
            return f"{problem}; give sampling_rate={rate} for {unit} since 1970, which {effect}"
    rates = ", ".join(f"{rate} for {unit}" for rate, unit in UNITS.items())
    return f"{problem}; give sampling_rate=, which is {rates}"
