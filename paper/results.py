"""Turn the CSV files in figures/ into the numbers and tables that report.tex quotes."""

import argparse
import sys

import readme
from latex import DAGGER, tex
from quotes import FIGURES, ROOT, cell, in_report, needs_outside_data, records
from tables import TABLES


def macro(name: str, body: str) -> str:
    return rf"\expandafter\def\csname {name}\endcsname{{{body}}}"


def version() -> str:
    """The version of the package that made the results, from the records of their runs."""
    return " and ".join(sorted({record["versions"]["hawkes-inhib"] for record in records(FIGURES)}))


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
