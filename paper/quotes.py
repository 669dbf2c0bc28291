"""A quote: one cell of a table in figures/, as the report or the README prints it."""

import json
import math
import re
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

ROOT = Path(__file__).parents[1]
FIGURES = ROOT / "figures"
# Tables that need files which nothing downloads. The report marks each number from them.
NOT_REBUILT = ["neurons_authors_cfe", "*_ibl", "earthquakes_taxi*", "synapses_outside"]

IN_REPORT = re.compile(r"\\result" + r"{([^}]*)}" * 4)
IN_README = re.compile(r"\[(-?[\d,]+(?:\.(\d+))?)(%|e-\d+|)\]\[([^\]]+)\]")
README_TARGET = re.compile(r'^\[([^\]]+)\]: figures/(\w+)\.csv "(.+); (.+)"$', re.MULTILINE)


class Quote(NamedTuple):
    """The cell at `row` and `column` of `file`.csv.

    A row is named by its first columns, joined by /. A * matches any name, and gives the mean over
    the rows that match. `style` is s for text, or a Python format such as .2f, .1e or .2g. As LaTeX
    reserves %, a percentage is .1p. A p-value is .3P, which prints <0.001 for what is smaller.
    """

    file: str
    row: str
    column: str
    style: str

    def value(self, folder: Path) -> float | str:
        """NaN if the cell is empty. Raises LookupError if there is no such cell."""
        table = read(folder, self.file)
        matches = pd.Series(True, table.index)
        for column, name in zip(table, self.row.split("/"), strict=False):
            matches &= name == "*" or table[column] == name
        if self.column not in table or not matches.any():
            raise LookupError(f"{self.file}.csv has no row {self.row!r}, column {self.column!r}")
        cells = table.loc[matches, self.column]
        if self.style == "s":
            return cells.iloc[0]
        return float(cells.astype(float).mean() if "*" in self.row else cells.iloc[0])

    def text(self, value: float | str) -> str:
        """The value as it is printed."""
        if pd.isna(value):
            return ""
        if isinstance(value, str):
            return value
        if self.style.endswith("P") and value < self.unit(value):
            return f"<{self.unit(value):g}"
        text = format(value, self.style.replace("p", "%").replace("P", "f"))
        if self.style.endswith("g") and "e+" in text:
            return f"{float(text):,.0f}"
        return text

    def unit(self, value: float) -> float:
        """One unit in the last digit that the style prints."""
        precision = re.search(r"\.(\d+)", self.style)
        digits = int(precision[1]) if precision else 6
        place = {
            "f": -digits,
            "P": -digits,
            "p": -digits - 2,
            "e": magnitude(value) - digits,
            "g": magnitude(value) - digits + 1,
        }
        return 10.0 ** place[self.style[-1]]


def magnitude(value: float) -> int:
    """The power of ten of the leading digit."""
    return math.floor(math.log10(abs(value))) if value and math.isfinite(value) else 0


@cache
def read(folder: Path, file: str) -> pd.DataFrame:
    """A table, with every cell as text."""
    if not (path := folder / f"{file}.csv").exists():
        raise LookupError(f"{file}.csv is missing")
    return pd.read_csv(path, dtype=str)


def cell(file: str, row: str, column: str, style: str) -> str:
    """A quote's text. It is empty where a benchmark's peer was not installed, and so has no row."""
    quote = Quote(file, row, column, style)
    try:
        return quote.text(quote.value(FIGURES))
    except LookupError:
        if file.startswith("benchmark"):
            return ""
        raise


def records(folder: Path) -> list[dict[str, Any]]:
    """How each notebook's results in this folder were made, in the notebooks' order."""
    return [json.loads(path.read_text()) for path in sorted(folder.glob("provenance/*.json"))]


def needs_outside_data(file: str) -> bool:
    return any(fnmatch(file, pattern) for pattern in NOT_REBUILT)


def in_report(source: str) -> list[Quote]:
    """Each \\result{file}{row}{column}{style} of the LaTeX `source`."""
    return sorted({Quote(*parts) for parts in IN_REPORT.findall(" ".join(source.split()))})


def in_readme(source: str) -> dict[str, Quote]:
    """Each [number][name] in the Markdown `source`, and its quote, to as many decimals as it has.

    The name is defined on a line of its own:  [name]: figures/FILE.csv "ROW; COLUMN"
    """
    targets = {name: cell for name, *cell in README_TARGET.findall(source)}
    quotes = {}
    for link in IN_README.finditer(source):
        _, decimals, suffix, name = link.groups("")
        if name not in targets:
            raise ValueError(f'{link[0]} needs a line [{name}]: figures/FILE.csv "ROW; COLUMN"')
        kind = {"": "f", "%": "p"}.get(suffix, "e")
        quotes[link[0]] = Quote(*targets[name], f",.{len(decimals)}{kind}")
    return quotes


def refreshed(source: str, folder: Path) -> str:
    """The README, with each of its quotes as `folder` has it."""
    quotes = in_readme(source)

    def current(link: re.Match[str]) -> str:
        quote = quotes[link[0]]
        return f"[{quote.text(quote.value(folder))}][{link[4]}]"

    return IN_README.sub(current, source)
