"""Matrices with a row or a column of times per process, filled out with 0, NaN or empty cells."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import zip_longest

import numpy as np
import pandas as pd

from .._util.checks import Floats, Label
from ..events.columns import label
from . import cells, names
from .cells import HEAD, MISSING, Row
from .grid import Grid, limit_cells
from .guards import limit, note
from .options import Options
from .recording import Recording, note_silent
from .times import rate_of

Trains = dict[Label, list[tuple[int, str]]]  # The cells of each process, with their lines.


def by_columns(matrix: Floats, options: Options, header: Sequence[str] = ()) -> bool:
    """Whether each process has a column: times rise down the columns, or the header says so."""
    if options.layout:
        return options.layout == "columns"
    times = np.where(matrix == 0, np.nan, matrix)
    down = _known(np.diff(times, axis=0))
    across = _known(np.diff(times, axis=1))
    unsorted_rows = bool((across < 0).sum() > 0.1 * len(across))  # A few may be out of order.
    named = [name for name in header if name]
    found = bool(named) and all(names.ONE_PROCESS.fullmatch(names.key(name)) for name in named)
    # Ten steps all rise by chance in one unsorted column in a thousand, at most.
    if not found and len(down) >= 10 and (down >= 0).mean() > 0.95:
        found = len(matrix) > 2 * matrix.shape[1] or unsorted_rows
    if found:
        note("took each column as the times of one process; give layout='rows' if each row is")
    elif len(matrix) > matrix.shape[1] or unsorted_rows:
        note("took each row as the times of one process; give layout='columns' if each column is")
    return found


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def from_rows(rows: Sequence[Floats], labels: Sequence[Label]) -> Recording:
    limit("processes", len(rows), "leave out padded= if each row is one event")
    recording = Recording.from_trains(without_padding(rows), labels)
    note_silent(labels, recording.marks)
    return recording


def without_padding(rows: Sequence[Floats]) -> list[Floats]:
    if zeros := sum(int((row == 0).sum()) for row in rows):
        note(f"took {zeros:,} zeros as padding, not as events at time 0")
    return [row[(row != 0) & ~np.isnan(row)] for row in rows]


def from_grid(grid: Grid, options: Options) -> Recording:
    top = next((k for k, row in enumerate(grid.rows[:HEAD]) if _holds_times(row)), None)
    if top is None:
        raise ValueError("no row holds times; export the matrix again")
    header = grid.rows[top - 1] if top and any(grid.rows[top - 1][1:]) else ()
    above = 1 if header else 0
    grid.skip(top - above)
    grid.skip_footer(above, range(max(map(len, grid.rows))))
    rows = grid.rows[above:]
    lines = grid.lines[above:]
    if not _has_columns(rows, header, options):
        trains = _rows(rows, lines, header, options)
    elif grid.separator == " " and len(set(map(len, rows))) > 1:
        raise ValueError("spaces do not show which cells are empty; save the table with commas")
    else:
        trains = _columns(rows, lines, header, options)
    filled = [[(k, c) for k, c in train if c.lower() not in MISSING] for train in trains.values()]
    where = [line for train in filled for line, _ in train]
    text = [cell for train in filled for _, cell in train]
    times = cells.numbers(pd.Series(text, where, dtype=object), options.decimal, grid.separator)
    recording = from_rows(np.split(times, np.cumsum(list(map(len, filled)))[:-1]), list(trains))
    if not any(isinstance(cell, cells.Duration) for cell in text):
        recording.rate = rate_of("", recording.times, options)
    return recording


def _has_columns(rows: list[Row], header: Row, options: Options) -> bool:
    if not options.layout and (options.process or not any(_is_time(row[0]) for row in rows)):
        return False
    if not options.layout and header and names.PROCESS.fullmatch(names.key(header[0])):
        return False
    # Only the order of the times matters here, so a rough reading of a corner will do.
    corner = pd.DataFrame(list(zip_longest(*(r[:HEAD] for r in rows[: 10 * HEAD]))), dtype=object).T
    if _is_numbered(rows, header):
        corner = corner.iloc[1:]
    if _is_index(rows, header):
        corner = corner.iloc[:, 1:]
    text = pd.Series(corner.to_numpy().ravel()).str.replace(",", ".")
    rough = pd.to_numeric(text, errors="coerce").to_numpy(float)
    return by_columns(rough.reshape(corner.shape), options, header)


def _is_numbered(rows: list[Row], header: Row) -> bool:
    """Whether the first row could label the columns: it alone holds only whole numbers."""
    whole = [all(re.fullmatch(r"\d*", cell) for cell in row) for row in rows[:2]]
    return not header and whole == [True, False]


def _is_index(rows: list[Row], header: Row) -> bool:
    """Whether the first column has no name above it, as when pandas or R numbers the rows."""
    return bool(header) and (not header[0] or len(rows[0]) == len(header) + 1)


def _columns(rows: list[Row], lines: list[int], header: Row, options: Options) -> Trains:
    """The header holds the labels. It may be whole numbers, if the times are not."""
    if _is_numbered(rows, header) and options.process != "":
        note(f"took line {lines[0]} as the labels; give process= as '' if it holds times")
        header, *rows = rows
        lines = lines[1:]
    if _is_index(rows, header):
        header = header if header[0] else header[1:]
        rows = [row[1:] for row in rows]
    limit_cells(len(rows), max(map(len, rows)))
    columns = list(zip_longest(header, *rows, fillvalue=""))
    used = {j: column for j, column in enumerate(columns, 1) if any(column)}
    labels = {j: label(column[0] if header else j) for j, column in used.items()}
    uses = Counter(labels.values())
    for j, name in labels.items():
        if name == "" or uses[name] > 1:
            raise ValueError(f"column {j} has no label of its own; rename it")
    return {labels[j]: list(zip(lines, column[1:], strict=True)) for j, column in used.items()}


def _rows(rows: list[Row], lines: list[int], header: Row, options: Options) -> Trains:
    """The first column holds labels if it is text, or if the header above it says so."""
    for j, name in enumerate(header):
        if j and _names_rows(name) and all(any(row[j : j + 1]) for row in rows):
            raise ValueError(f"column {j + 1} seems to hold the labels; make it the first column")
    trains = [[(k, cell) for cell in row] for k, row in zip(lines, rows, strict=True)]
    header_says_so = header and (_names_rows(header[0]) or _is_index(rows, header))
    labelled = options.process or header_says_so or not any(_is_time(row[0]) for row in rows)
    if options.process == "" or not labelled:
        note("numbered the rows from 1; give process= as 1 if the first column holds labels")
        return dict(enumerate(trains, 1))
    given = pd.Series([row[0] for row in rows], lines, dtype=object)
    cells.require(given, (given != "") & ~given.duplicated(), "is no new label; rename the row")
    return {label(name): train[1:] for name, train in zip(given, trains, strict=True)}


def _is_time(cell: str) -> bool:
    return cell.lower() in MISSING or cells.is_value(cell)


def _holds_times(row: Row) -> bool:
    """Whether a row is data, rather than a title or a header, even one that counts from 0."""
    counting = tuple(map(str, range(len(row))))
    if len(row) > 2 and (row == counting or (_names_rows(row[0]) and row[1:] == counting[:-1])):
        return False
    return any(map(cells.is_value, row)) or (any(row[1:]) and all(map(_is_time, row[1:])))


def _names_rows(name: str) -> bool:
    return not names.key(name) or names.is_process(name)
