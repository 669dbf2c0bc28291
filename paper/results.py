"""Turn the CSV files in figures/ into the numbers and tables that report.tex quotes."""

import argparse
import json
import sys

import readme
from latex import DAGGER, tex
from quotes import FIGURES, ROOT, Quote, in_report, needs_outside_data
from tables import TABLES


def cell(file: str, row: str, column: str, style: str) -> str:
    """A quote's text. It is empty where a peer was not installed, and so has no row."""
    quote = Quote(file, row, column, style)
    try:
        return quote.text(quote.value(FIGURES))
    except LookupError:
        if file.startswith("benchmark") or row.endswith("TSPE"):
            return ""
        raise


def macro(name: str, body: str) -> str:
    return rf"\expandafter\def\csname {name}\endcsname{{{body}}}"


def version() -> str:
    """The version of the package that made the results, from the records of their runs."""
    records = [json.loads(path.read_text()) for path in FIGURES.glob("provenance/*.json")]
    return " and ".join(sorted({record["versions"]["hawkes-inhib"] for record in records}))


def macros() -> list[str]:
    """A definition for each \\result and each \\results of the report."""
    lines = [macro(rf"table:\detokenize{{{table.__name__}}}", table(cell)) for table in TABLES]
    address = readme.repository()
    where = rf"is at \url{{{address}}}" if address else "has no public address yet"
    lines += [macro("repository", where), macro("version", version())]
    for quote in in_report((ROOT / "paper/report.tex").read_text(encoding="utf-8")):
        text = tex(cell(*quote) or "(skipped)")
        if needs_outside_data(quote.file):
            text += DAGGER
        lines.append(macro(rf"result:\detokenize{{{':'.join(quote)}}}", text))
    return lines


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--readme", action="store_true", help="update the README instead")
    if parser.parse_args().readme:
        target = ROOT / "README.md"
        text = readme.current(target.read_text(encoding="utf-8"))
    else:
        target = ROOT / "build/paper/results.tex"
        text = "\n".join(macros()) + "\n"
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    try:
        main()
    except (LookupError, ValueError) as error:
        sys.exit(f"error: {error}")
