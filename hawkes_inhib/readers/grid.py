"""The cells of a text file or a sheet, and the search for their header."""

import unicodedata
from collections import Counter
from collections.abc import Iterable

import pandas as pd

from . import names
from .cells import HEAD, Number, is_value, require
from .guards import note
from .options import Options


class Grid:
    """Rows of trimmed text with their line numbers. Blank rows are passed over."""

    def __init__(self, rows: Iterable[tuple[int, list[str]]], separator: str = "") -> None:
        self.separator = separator
        self.lines: list[int] = []
        self.rows: list[tuple[str, ...]] = []
        for line, row in rows:
            cells = tuple([cell if isinstance(cell, Number) else _tidy(cell) for cell in row])
            if any(cells):
                self.lines.append(line)
                self.rows.append(cells)

    def header(self, options: Options) -> int | None:
        """The row that best names a time column, if any does."""

        def merit(k: int) -> tuple[bool, int, bool]:
            row = self.rows[k]
            named = any(names.is_time(name, options) for name in row)
            # Of a title and a header that are both one cell wide, the header is next to the data.
            last = k + 1 not in wordy and sum(map(bool, row)) == 1
            return named, sum(map(bool, row)), last

        # A row with a value in it holds data, or a detail such as "Date, 2024-01-31".
        wordy = [k for k, row in enumerate(self.rows[:HEAD]) if not any(map(is_value, row))]
        best = max(wordy, key=merit, default=None)
        return best if best is not None and merit(best)[0] else None

    def skip(self, n: int) -> None:
        if n:
            note(f"skipped the {n} filled line{'s' * (n > 1)} above line {self.lines[n]}")
            del self.rows[:n], self.lines[:n]

    def table(self, options: Options) -> tuple[pd.DataFrame, bool]:
        """The cells by line and column name, and whether there is a header to give the names."""
        top = self.header(options)
        if top is None:
            widths = [sum(map(bool, row)) for row in self.rows[:HEAD]]
            usual = Counter(reversed(widths)).most_common(1)[0][0]
            top = next(
                k
                for k, (width, row) in enumerate(zip(widths, self.rows, strict=False))
                if width >= usual or (width > 1 and not row[0]) or is_value(row[0])
            )
        self.skip(top)
        first = self.rows[0]
        # Column names may be numbers, such as years, but then another names the times.
        headed = not any(map(is_value, first)) or any(
            len(name) > 1 and not is_value(name) and names.is_time(name, options) for name in first
        )
        if len(self.rows) == headed:
            raise ValueError("there are no events below the header; export the table again")
        body, lines = self.rows[headed:], self.lines[headed:]
        if headed and all(
            len(r) == len(first) + 1 and r[0] == str(k) for k, r in enumerate(body, 1)
        ):
            first = ("", *first)  # R writes no name above its row numbers
        width = len(first)
        beyond = pd.Series(["".join(row[width:]) for row in body], lines, dtype=object)
        require(beyond, beyond == "", f"lies beyond the {width} columns; quote or remove it")
        filler = ("",) * width
        frame = pd.DataFrame([(row + filler)[:width] for row in body], lines, dtype=object)
        used = [j for j in range(width) if (headed and first[j]) or frame[j].any()]
        titles = [first[j] if headed else str(j + 1) for j in used]
        return frame[used].set_axis(titles, axis=1), headed


def _tidy(cell: str) -> str:
    """One spelling for text that looks the same: composed accents and plain spaces."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").replace("\u202f", " ").strip()
