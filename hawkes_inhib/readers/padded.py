"""Matrices with a row of times per process, filled out with zeros, NaN or empty cells."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..checks import Floats, Label
from ..columns import label
from . import cells, names
from .grid import HEAD, Grid
from .guards import limit, listed, note
from .options import Options
from .recording import Recording

PADDING = {"", "na", "nan", "n/a", "#n/a"}


def from_rows(rows: Sequence[Floats], labels: Sequence[Label]) -> Recording:
    if zeros := sum(int((row == 0).sum()) for row in rows):
        note(f"took {zeros:,} zeros as padding, not as events at time 0")
    trains = [row[(row != 0) & ~np.isnan(row)] for row in rows]
    if silent := [name for name, train in zip(labels, trains, strict=True) if not len(train)]:
        note(f"kept the rows {listed(silent, 5)} as processes with no events")
    return Recording.from_trains(trains, labels)


def from_grid(grid: Grid, options: Options) -> Recording:
    """The first column holds labels if it is text, or if the header above it says so."""
    top = next((k for k, row in enumerate(grid.rows[:HEAD]) if _holds_times(row)), None)
    if top is None:
        raise ValueError("no row holds times; export the matrix again")
    header = grid.rows[top - 1] if top and any(grid.rows[top - 1][1:]) else None
    grid.skip(top - (header is not None))
    rows, lines = grid.rows[header is not None :], grid.lines[header is not None :]
    limit("processes", len(rows), "leave out padded= if each row is one event")
    for j, name in enumerate(header or ()):
        if j and _names_rows(name) and all(any(row[j : j + 1]) for row in rows):
            raise ValueError(f"column {j + 1} seems to hold the labels; make it the first column")
    labelled = options.process != "" and (
        bool(options.process)
        or not any(_is_time(row[0]) for row in rows)
        or (header is not None and (_names_rows(header[0]) or len(rows[0]) == len(header) + 1))
    )
    if labelled:
        given = pd.Series([row[0] for row in rows], lines, dtype=object)
        cells.require(given, (given != "") & ~given.duplicated(), "is no new label; rename the row")
    else:
        note("numbered the rows from 1; give process= as 1 if the first column holds labels")
    labels = [label(row[0] if labelled else k) for k, row in enumerate(rows, 1)]

    filled = [[cell for cell in row[labelled:] if cell.lower() not in PADDING] for row in rows]
    sizes = [len(row) for row in filled]
    text = pd.Series(
        [cell for row in filled for cell in row], np.repeat(lines, sizes), dtype=object
    )
    times = cells.numbers(text, options.decimal, grid.separator)
    return from_rows(np.split(times, np.cumsum(sizes)[:-1]), labels)


def _is_time(cell: str) -> bool:
    return cell.lower() in PADDING or cells.is_value(cell)


def _holds_times(row: tuple[str, ...]) -> bool:
    """Whether a row is data, rather than a title or a header, even one that counts from 0."""
    counting = tuple(map(str, range(len(row))))
    if len(row) > 2 and (row == counting or (_names_rows(row[0]) and row[1:] == counting[:-1])):
        return False
    return any(map(cells.is_value, row)) or (any(row[1:]) and all(map(_is_time, row[1:])))


def _names_rows(name: str) -> bool:
    return not names.key(name) or names.is_process(name)
