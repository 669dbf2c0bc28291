"""Excel workbooks."""

import re
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import openpyxl
from openpyxl.styles.numbers import STRIP_RE, is_date_format, is_timedelta_format
from openpyxl.utils.datetime import from_excel

from . import table
from .cells import HEAD, Duration, Number, is_value
from .grid import Grid, limit_cells
from .guards import limit, listed, note_choice, reading
from .options import Options
from .recording import Recording

LAST_DAY = 2_950_000  # Dates end with the year 9999.


def load(path: Path, options: Options) -> Recording:
    with reading("the workbook"), ZipFile(path) as archive, path.open("rb") as file:
        unpacked = sum(part.file_size for part in archive.infolist())
        limit("bytes", unpacked, "save the sheet as CSV")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        book._date_formats = set()  # or openpyxl rounds every time to a millisecond
        sheets = book.worksheets
        grids = {s.title: _grid(s, book.epoch) for s in sheets if options.sheet in (None, s.title)}
    if not grids:
        titles = listed(sheet.title for sheet in sheets)
        raise ValueError(f"no sheet is named {options.sheet!r}; give sheet= from {titles}")

    found = [title for title, grid in grids.items() if grid.header(options) is not None]
    found = found or [title for title, grid in grids.items() if _has_values(grid)] or list(grids)
    if len(found) > 1:
        raise ValueError(f"the sheets {listed(found)} could each hold the events; give sheet=")
    note_choice("sheet", found[0], grids, "give sheet= to choose")
    return table.from_grid(grids[found[0]], options)


def _grid(sheet: Any, epoch: datetime) -> Grid:
    sheet.reset_dimensions()  # some programs record too small a size
    rows: dict[int, list[str]] = {}
    width = 0
    for line, row in enumerate(sheet.iter_rows(), 1):
        if row:
            width = max(width, len(row))
            limit_cells(len(rows) + 1, width)
            rows[line] = [_text(cell, epoch) for cell in row]
    return Grid((line, row + [""] * (width - len(row))) for line, row in rows.items())


def _text(cell: Any, epoch: datetime) -> str:
    value = cell.value
    if isinstance(value, timedelta):
        return Duration(value.total_seconds())
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    kind = _kind(cell.number_format)
    if kind == "number" or not abs(value) < LAST_DAY:
        return Number(int(value) if float(value).is_integer() else value)
    # A workbook keeps 15 digits of a number of days, so a time that near a millisecond is one.
    exact = value * 86_400
    seconds = round(exact, 3 if abs(exact - round(exact, 3)) <= 6e-15 * abs(exact) else 9)
    if kind == "duration" or value < 0:
        return Duration(seconds)
    # A time's format may hold more than a day, but over a year it is a date with its day hidden.
    if value < (366 if kind == "time" else 1):
        minutes, rest = divmod(seconds, 60)
        clock = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{rest:012.9f}"
        return clock.rstrip("0").rstrip(".")
    day = int(value)
    return str(from_excel(day, epoch) + timedelta(seconds=seconds - day * 86_400))


@cache
def _kind(number_format: str) -> str:
    if is_timedelta_format(number_format):
        return "duration"
    if not is_date_format(number_format):
        return "number"
    return "date" if re.search("[dy]", STRIP_RE.sub("", number_format).lower()) else "time"


def _has_values(grid: Grid) -> bool:
    return any(is_value(cell) for row in grid.rows[:HEAD] for cell in row)
