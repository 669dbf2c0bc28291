"""The keywords of `read`, checked once."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from .._util import checks


@dataclass
class Options:
    """A list of columns is kept as the command line gives it: one text, which `pieces` splits."""

    time: str | None
    process: str | None
    trial: str | None
    size: str | None
    sampling_rate: float | None
    start: float | None
    end: float | None
    max_gap: float | None
    min_interval: float | None
    padded: bool
    layout: str | None
    keep: Sequence[str] | None
    variable: str | None
    sheet: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    # A start or end that differs by trial, as a column's name or the seconds for each trial.
    by_trial: dict[str, str | list[float]] = field(default_factory=dict)
    separator: str = ""  # Between a table's cells. It is found, and hints at the decimal mark.

    def __post_init__(self) -> None:
        for name in ("time", "process", "trial"):
            given = getattr(self, name)
            if isinstance(given, list | tuple) and given and all(isinstance(x, str) for x in given):
                setattr(self, name, ",".join(f'"{x}"' if "," in x else x for x in given))
        for name in ("time", "process", "trial", "size", "variable", "sheet", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise ValueError(f"{name}= must be a name, as text; got {getattr(self, name)!r}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ValueError(f"date_order= must be dmy, mdy or ymd; got {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal= must be '.' or ','; got {self.decimal!r}")
        if self.layout not in (None, "rows", "columns"):
            raise ValueError(f"layout= must be rows or columns; got {self.layout!r}")
        self.padded = self.padded or self.layout is not None
        if self.padded and (self.time or self.trial or self.size):
            raise ValueError("a matrix read with padded= has no time=, trial= or size= column")
        if self.keep is not None:
            names = self.keep if isinstance(self.keep, list | tuple | set) else [self.keep]
            self.keep = [str(name).strip().lower() for name in names]
        for name in ("sampling_rate", "max_gap"):
            if getattr(self, name) is not None:
                setattr(self, name, checks.positive_number(f"{name}=", getattr(self, name)))
        if self.min_interval is not None:
            self.min_interval = checks.number("min_interval=", self.min_interval)
            if self.min_interval < 0:
                raise ValueError(f"min_interval= must be 0 or more; got {self.min_interval}")
        for name in ("start", "end"):
            edge = _edge(f"{name}=", getattr(self, name))
            if isinstance(edge, str | list):
                self.by_trial[name] = edge
            setattr(self, name, None if name in self.by_trial else edge)
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(f"start= must be before end=; got {self.start} and {self.end}")


def pieces(text: str) -> list[str]:
    """The names or values between the commas. One that holds a comma stands in double quotes."""
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))


def _edge(name: str, value: Any) -> float | str | list[float] | None:
    """One instant, an instant for each trial, or the name of a column, which begins as a word."""
    if value is None or (isinstance(value, str) and re.match(r"(?i)(?!(nan|inf)$)[^\W\d]", value)):
        return value
    if isinstance(value, str) and "," in value and not re.search(r":\d\d,\d+(Z|\+|$)", value):
        value = pieces(value)  # The comma is not that of 13:45:00,5.
    return [_instant(name, item) for item in value] if np.ndim(value) else _instant(name, value)


def _instant(name: str, value: Any) -> float:
    """Seconds, from a number or from an ISO 8601 date (UTC unless it has a zone)."""
    if isinstance(value, date | np.datetime64):
        value = str(value)
    if isinstance(value, str) and value[4:5] == "-" and value[:4].isdigit():
        try:
            value = datetime.fromisoformat(value)
        except ValueError:
            raise ValueError(f"{name} must be seconds or an ISO 8601 date; got {value!r}") from None
    if isinstance(value, datetime):
        return value.replace(tzinfo=value.tzinfo or UTC).timestamp()
    return checks.number(name, value)
