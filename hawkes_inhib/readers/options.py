"""The keywords of `read`, checked once."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from .._util import checks


@dataclass
class Options:
    time: str | None
    process: str | None
    trial: str | None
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

    def __post_init__(self) -> None:
        for name in ("time", "process", "trial", "variable", "sheet", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise ValueError(f"{name}= must be a name, as text; got {getattr(self, name)!r}")
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise ValueError(f"date_order= must be dmy, mdy or ymd; got {self.date_order!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal= must be '.' or ','; got {self.decimal!r}")
        if self.layout not in (None, "rows", "columns"):
            raise ValueError(f"layout= must be rows or columns; got {self.layout!r}")
        self.padded = self.padded or self.layout is not None
        if self.padded and (self.time or self.trial):
            raise ValueError("a matrix read with padded= has no time= or trial= column")
        if self.keep is not None:
            names = self.keep if isinstance(self.keep, list | tuple | set) else [self.keep]
            self.keep = [str(name).strip().lower() for name in names]
        if self.sampling_rate is not None:
            self.sampling_rate = checks.positive_number("sampling_rate=", self.sampling_rate)
        if self.max_gap is not None:
            self.max_gap = checks.positive_number("max_gap=", self.max_gap)
        if self.min_interval is not None:
            self.min_interval = checks.number("min_interval=", self.min_interval)
            if self.min_interval < 0:
                raise ValueError(f"min_interval= must be 0 or more; got {self.min_interval}")
        self.start = _instant("start=", self.start)
        self.end = _instant("end=", self.end)
        if self.start is not None and self.end is not None and self.start >= self.end:
            raise ValueError(f"start= must be before end=; got {self.start} and {self.end}")


def _instant(name: str, value: Any) -> float | None:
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
    return None if value is None else checks.number(name, value)
