"""Compare two folders of results: python paper/check.py figures build/full/check/figures

Every verdict must be the same. Every number that the report or the README quotes must agree to one
unit in its last printed digit. Timings are exempt.
"""

import argparse
import math
import re
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from quotes import ROOT, Quote, in_readme, in_report, magnitude, needs_outside_data, read, records
from tables import TABLES

AGREES, DIFFERS, NOT_CHECKED, EXEMPT = "agree", "differ", "not checked", "exempt"
# How the names begin of the tables that `make bench` and `make seeds` write.
BENCHMARKS = ("benchmark_", "synapses_outside", "seeds")
# How the names end of the tables that are left out when a download fails.
DOWNLOADED = ("_aplysia", "synapses_oxt", "synapses_planted", "synapses_coverage")
PEERS = {"tick": "[Ll]st-sq|misread", "elephant": "TSPE"}  # The files or rows that need each.
NOT_RUN = ("skipped", "its method was not run")  # A claim's verdict and evidence.
# A number in a sentence, but not in a name such as MLE-0.90, alpha_11 or Scenario 2.
NUMBER = re.compile(r"(?<![\w.-])(?<!Scenario )(\d+(?:\.\d+)?(?:e[-+]\d+)?)")
SLACK = 1 + 1e-9  # So that a gap of exactly one unit is not lost to binary rounding.


class Outcome(NamedTuple):
    quote: Quote
    status: str
    detail: str = ""


def quoted() -> list[Quote]:
    """All that the report's text, its tables and the README quote."""
    quotes = in_report((ROOT / "paper/report.tex").read_text(encoding="utf-8"))
    quotes += in_readme((ROOT / "README.md").read_text(encoding="utf-8")).values()

    def record(*parts: str) -> str:
        quotes.append(Quote(*parts))
        return "any text"

    for table in TABLES:
        table(record)
    return quotes


def verdicts(folder: Path) -> list[Quote]:
    """Every verdict of every study, whether it is quoted or not."""
    quotes = []
    for path in folder.glob("*_claims.csv"):
        table = read(folder, path.stem)
        columns = [column for column in table if column.endswith("verdict")]
        quotes += [Quote(path.stem, row, column, "s") for row in table.claim for column in columns]
    return quotes


def compare(quote: Quote, first: Path, second: Path) -> Outcome:
    """Whether the two folders agree on a quote, and if not, why."""
    if quote.file.startswith(BENCHMARKS):
        return Outcome(quote, NOT_CHECKED, "written by make bench or make seeds")
    if "_timing" in quote.file and not quote.column.endswith("verdict"):
        return Outcome(quote, EXEMPT, "timings")
    values = []
    for folder in (first, second):
        if reason := why_skipped(quote, folder):
            return Outcome(quote, NOT_CHECKED, reason)
        try:
            values.append(quote.value(folder))
        except LookupError as error:
            return Outcome(quote, DIFFERS, f"in {folder}, {error}")
    detail = difference(quote, *values)
    return Outcome(quote, DIFFERS if detail else AGREES, detail)


def why_skipped(quote: Quote, folder: Path) -> str:
    """Why a run could not give this value. Empty if it did, or if it should have."""
    name = f"{quote.file}.csv"
    if not (folder / name).exists():
        if (folder / "stand-in" / name).exists():
            return "the recording was not at hand, so a stand-in was used"
        if needs_outside_data(quote.file) or quote.file.endswith(DOWNLOADED):
            return "its data were not at hand (see data/README.md)"
        return ""
    try:
        value = quote.value(folder)
    except LookupError:
        value = math.nan
    if value in NOT_RUN:
        return "a method that the claim compares was not run"
    for package, pattern in PEERS.items():
        needed = re.search(pattern, f"{quote.file} {quote.row}")
        if pd.isna(value) and needed and package not in installed(folder):
            return f"{package} was not installed"
    return ""


def installed(folder: Path) -> set[str]:
    """The packages that the runs in this folder recorded."""
    return {package for record in records(folder) for package in record["versions"]}


def difference(quote: Quote, first: float | str, second: float | str) -> str:
    """How two values differ, in words. Empty if they agree."""
    if first == second or (pd.isna(first) and pd.isna(second)):
        return ""
    if pd.isna(first) or pd.isna(second):
        return f"{first!r}, then {second!r}"
    if isinstance(first, str) or isinstance(second, str):
        return text_difference(str(first), str(second))
    if abs(first - second) <= quote.unit(first) * SLACK:
        return ""
    return f"printed as {quote.text(first)}; {first:g}, then {second:g}; {bears(first, second)}"


def text_difference(first: str, second: str) -> str:
    """The words must be the same, and each number is judged by the digits that it shows."""
    before = NUMBER.split(first)
    after = NUMBER.split(second)
    both = f"{first!r}, then {second!r}"
    if before[::2] != after[::2]:
        return both
    moved = []
    for old, new in zip(before[1::2], after[1::2], strict=True):
        unit = 10.0 ** int(Decimal(old).as_tuple().exponent)
        if abs(float(old) - float(new)) > unit * SLACK:
            moved.append(f"{old} {bears(float(old), float(new))}")
    return "; ".join([both, *moved]) if moved else ""


def bears(first: float, second: float) -> str:
    """The most significant digits to which two unequal numbers agree, by the same rule."""
    gap = abs(first - second)
    if not first or not math.isfinite(gap):
        return "bears no digit"
    place = math.ceil(math.log10(gap / SLACK))
    digits = magnitude(first) - place + 1
    if digits < 1:
        return "bears no digit"
    return f"bears {digits} significant digit{'s' if digits > 1 else ''} (steps of {10.0**place:g})"


def summary(outcomes: list[Outcome]) -> str:
    """What was left out, by file; each difference; and the counts."""
    lines = []
    for status in (EXEMPT, NOT_CHECKED):
        groups = Counter((o.quote.file, o.detail) for o in outcomes if o.status == status)
        lines += [f"{status}: {n} in {file}: {why}" for (file, why), n in groups.items()]
    for quote, status, detail in outcomes:
        if status == DIFFERS:
            lines.append(f"DIFFERS: {quote.file} [{quote.row}; {quote.column}]: {detail}")
    counts = Counter(outcome.status for outcome in outcomes)
    totals = [f"{counts[status]} {status}" for status in (AGREES, DIFFERS, NOT_CHECKED, EXEMPT)]
    return "\n".join([*lines, f"Verdicts and quoted values: {', '.join(totals)}."])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs=2, type=Path, metavar="FOLDER")
    first, second = parser.parse_args(arguments).folders
    for folder in (first, second):
        if not any(folder.glob("*.csv")):
            parser.error(f"{folder} holds no tables")
    quotes = sorted({*quoted(), *verdicts(first), *verdicts(second)})
    outcomes = [compare(quote, first, second) for quote in quotes]
    print(summary(outcomes))
    return int(any(outcome.status == DIFFERS for outcome in outcomes))


if __name__ == "__main__":
    sys.exit(main())
