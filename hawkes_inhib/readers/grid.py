"""The cells of a text file or a sheet, and the search for their header and footer."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from . import names
from .cells import HEAD, Number, is_value, require
from .guards import limit, listed, note
from .options import Options

FOOT = 1000  # A footer is looked for in this many rows.
SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|median|count)\b|.*\w:$")
MISSING = {"", "na", "nan", "n/a", "#n/a"}
# What a program writes in place of a time that it could not compute.
FAULT = re.compile(r"(?i)(-?inf\w*|nat|null|none|missing|error|unknown|#[a-z/0]+[!?])$")
Row = tuple[str, ...]


class Grid:
    """Rows of trimmed text with their line numbers. Blank rows are passed over."""

    def __init__(self, rows: Iterable[tuple[int, list[str]]], separator: str = "") -> None:
        self.separator = separator
        self.lines: list[int] = []
        self.rows: list[Row] = []
        for line, row in rows:
            cells = tuple([cell if isinstance(cell, Number) else _tidy(cell) for cell in row])
            if any(cells):
                self.lines.append(line)
                self.rows.append(cells)

    def header(self, options: Options) -> int | None:
        """The row that best names a time column, if any does."""

        head = self.rows[:HEAD]
        # A row with a value in it holds data, or a detail such as "Date, 2024-01-31".
        wordy = [k for k, row in enumerate(head) if not any(map(is_value, row))]
        named = [k for k in wordy if any(names.is_time(name, options) for name in head[k])]

        def merit(k: int) -> tuple[bool, int, bool]:
            width = sum(map(bool, head[k]))
            # A header stands above most of the data, and a footer below.
            above_data = 2 * (len(head) - k - sum(j >= k for j in wordy)) > len(head) - len(wordy)
            # Of a title and a header that are both one cell wide, the header is next to the data.
            return above_data, width, width == 1 and k + 1 not in wordy

        return max(named, key=merit, default=None)

    def skip(self, n: int) -> None:
        if n:
            note(f"skipped the {_filled_lines(n)} above line {self.lines[n]}")
            del self.rows[:n]
            del self.lines[:n]

    def skip_footer(self, top: int, times: Sequence[int]) -> None:
        """Drop any footer from the data that start at row `top`, with times in these columns.

        A damaged row is no footer, and nothing is one if events follow it. Both are left to be
        refused with their line.
        """

        def has_time(row: Row) -> bool:
            return any(is_value(row[j]) for j in times if j < len(row))

        tail = range(max(top + 1, len(self.rows) - FOOT), len(self.rows))
        suspects = (k for k in tail if not has_time(self.rows[k]) or self._sums_up(k))
        start = next((k for k in suspects if self._opens_a_footer(k, top, times)), None)
        if start is None:
            return
        labels = {row[0] for row in self.rows[top:start]}
        for row in self.rows[start:]:
            if has_time(row) and (not row[0] or is_value(row[0]) or row[0] in labels):
                return
            if row[0]:
                labels.add(row[0])
        note(
            f"skipped a footer of {_filled_lines(len(self.rows) - start)} from line "
            f"{self.lines[start]}, which begins {listed(filter(None, self.rows[start]), 3)}"
        )
        del self.rows[start:]
        del self.lines[start:]

    def _written(self, k: int) -> str:
        """A row's first cell, or its whole line where spaces have split that into words."""
        return " ".join(self.rows[k]) if self.separator == " " else self.rows[k][0]

    def _sums_up(self, k: int) -> bool:
        return bool(SUMMARY.match(self.rows[k][0]))

    def _opens_a_footer(self, k: int, top: int, times: Sequence[int]) -> bool:
        first = self.rows[k][0]
        if first.lower() in MISSING or FAULT.match(first) or is_value(first):
            return False
        # A damaged row shares a label with the rows just above it.
        cells = self.rows[k][:1] if self._sums_up(k) else self.rows[k]
        for row in self.rows[max(top, k - FOOT) : k]:
            if any(a == b != "" for a, b in zip(row, cells, strict=False)):
                return False
        steps = [self.lines[i] - self.lines[i - 1] for i in (k, max(k - 1, 1))]
        set_off = steps[0] > steps[1] or (k == top + 1 and steps[0] > 1)
        is_prose = re.match(r"[#(*%/]|[-=_+]{3}|\S+ \S+ \S|.*: ", self._written(k))
        # Among labels, a word or two may name a process with no times.
        for_a_time = 0 in times and is_value(self.rows[top][0]) and re.search(r"[^\W\d]{3}", first)
        return bool(set_off or self._sums_up(k) or is_prose or for_a_time)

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
        top = 1 if headed else 0
        if len(self.rows) == top:
            raise ValueError("there are no events below the header; export the table again")
        values = [j for j, cell in enumerate(self.rows[top]) if is_value(cell)]
        named = [j for j in values if j < len(first) and names.is_time(first[j], options)]
        self.skip_footer(top, named or values)

        body = self.rows[top:]
        lines = self.lines[top:]
        if headed and all(
            len(r) == len(first) + 1 and r[0] == str(k) for k, r in enumerate(body, 1)
        ):
            first = ("", *first)  # R writes no name above its row numbers
        width = len(first)
        limit_cells(len(body), width)
        beyond = pd.Series(["".join(row[width:]) for row in body], lines, dtype=object)
        require(beyond, beyond == "", f"lies beyond the {width} columns; quote or remove it")
        filler = ("",) * width
        frame = pd.DataFrame([(row + filler)[:width] for row in body], lines, dtype=object)
        used = [j for j in range(width) if (headed and first[j]) or frame[j].any()]
        titles = [first[j] if headed else str(j + 1) for j in used]
        return frame[used].set_axis(titles, axis=1), headed


def limit_cells(rows: int, columns: int) -> None:
    """One long row widens all the others, so a small file can make a large table."""
    limit(
        "cells", rows * columns, f"the table has {rows:,} rows of {columns:,} columns, so trim it"
    )


def _filled_lines(n: int) -> str:
    return f"{n:,} filled lines" if n > 1 else "1 filled line"


def _tidy(cell: str) -> str:
    """One spelling for text that looks the same: composed accents and plain spaces."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").replace("\u202f", " ").strip()
