"""Excel workbooks."""

from datetime import timedelta
from pathlib import Path
from typing import Any
from zipfile import ZipFile

import openpyxl

from . import table
from .cells import is_value
from .grid import HEAD, Grid
from .guards import limit, listed, note, reading
from .options import Options
from .recording import Recording


def load(path: Path, options: Options) -> Recording:
    with reading("the workbook"), ZipFile(path) as archive:
        unpacked = sum(part.file_size for part in archive.infolist())
    limit("bytes", unpacked, "save the sheet as CSV")
    with reading("the workbook"), path.open("rb") as file:
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
        grids = {s.title: _grid(s) for s in sheets if options.sheet in (None, s.title)}
    if not grids:
        titles = listed(sheet.title for sheet in sheets)
        raise ValueError(f"no sheet is named {options.sheet!r}; give sheet= from {titles}")

    found = [title for title, grid in grids.items() if grid.header(options) is not None]
    found = found or [title for title, grid in grids.items() if _has_values(grid)] or list(grids)
    if len(found) > 1:
        raise ValueError(f"the sheets {listed(found)} could each hold the events; give sheet=")
    if len(grids) > 1:
        note(f"read only the sheet {found[0]!r}; give sheet= to choose")
    return table.from_grid(grids[found[0]], options)


def _grid(sheet: Any) -> Grid:
    sheet.reset_dimensions()  # some programs record too small a size
    rows = [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
    width = max(map(len, rows), default=0)
    return Grid((line, row + [""] * (width - len(row))) for line, row in enumerate(rows, 1))


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)


def _has_values(grid: Grid) -> bool:
    return any(is_value(cell) for row in grid.rows[:HEAD] for cell in row)
