"""The cells of a text file or a sheet, and the search for their header."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from . import names
from .cells import HEAD, RULE, Number, Row, is_value, require
from .footer import start_of_footer
from .guards import limit, listed, note
from .options import Options


class Grid:
    """Rows of trimmed text with their line numbers. Blank rows are passed over."""

    def __init__(self, rows: Iterable[tuple[int, list[str]]], separator: str = "") -> None:
        self.separator = separator
        self.lines: list[int] = []
        self.rows: list[Row] = []
        for line, row in rows:
            cells = tuple([cell if isinstance(cell, Number) else _tidy(cell) for cell in row])
            # A rule under the header is passed over too, but one under the data opens a footer.
            is_rule = 0 < len(self.rows) < HEAD and RULE.match("".join(cells))
            if any(cells) and (not is_rule or any(map(is_value, self.rows[-1]))):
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
            del self.rows[:n], self.lines[:n]

    def skip_footer(self, top: int, times: Sequence[int]) -> None:
        """Drop any footer from the data that start at row `top`, with `times` in these columns."""
        spaced = self.separator == " "
        start = top + start_of_footer(self.rows[top:], self.lines[top:], times, spaced)
        if start < len(self.rows):
            size = _filled_lines(len(self.rows) - start)
            cells = listed(filter(None, self.rows[start]), 3)
            note(f"skipped a footer of {size} from line {self.lines[start]}, which begins {cells}")
            del self.rows[start:], self.lines[start:]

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
        spaced = self.separator.isspace()
        # Spaces split a title into cells too, but only the header has as many as the data.
        sizes = list(map(len, self.rows[:HEAD]))
        k = sizes.index(sizes[len(sizes) // 2], min(top, len(sizes) // 2))
        self.skip(max(top, k) if spaced and not any(map(is_value, self.rows[k])) else top)
        first = self.rows[0]
        # Column names may be numbers, such as years, but then another names the times.
        words = [name for name in first if len(name) > 1 and not is_value(name)]
        headed = not any(map(is_value, first)) or any(names.is_time(w, options) for w in words)
        top = 1 if headed else 0
        if len(self.rows) == top:
            raise ValueError("there are no events below the header; export the table again")
        values = [j for j, cell in enumerate(self.rows[top]) if is_value(cell)]
        named = [j for j in values if j < len(first) and names.is_time(first[j], options)]
        self.skip_footer(top, named or values)

        body = self.rows[top:]
        lines = self.lines[top:]
        numbered = (len(r) == len(first) + 1 and r[0] == str(k) for k, r in enumerate(body, 1))
        if headed and all(numbered):
            first = ("", *first)  # R writes no name above its row numbers
        if spaced and first[0] == "#" and len(first) > max(map(len, body[:HEAD])):
            first = first[1:]  # It marks the header as a comment, and names no column.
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
    remedy = f"the table has {rows:,} rows of {columns:,} columns, so trim it"
    limit("cells", rows * columns, remedy)


def _filled_lines(n: int) -> str:
    return f"{n:,} filled lines" if n > 1 else "1 filled line"


def _tidy(cell: str) -> str:
    """One spelling for text that looks the same: composed accents and plain spaces."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").replace("\u202f", " ").strip()
