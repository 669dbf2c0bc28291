"""The `hawkes-inhib` command."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from . import __version__, read
from .readers.flags import READING

EXAMPLES = """examples:
  hawkes-inhib fit spikes.csv --out results
  hawkes-inhib fit earthquakes.csv --process net --out results
  hawkes-inhib fit kilosort_folder --sampling-rate 30000 --out results
  hawkes-inhib fit units.nwb --trial trials --penalty lasso --out results

It writes model.json, edges.csv, goodness_of_fit.csv and report.html.
"""
FITTING: dict[str, dict[str, Any]] = {
    "penalty": {
        "choices": ["auto", "none", "ridge", "lasso"],
        "default": "auto",
        "help": "auto, the default, uses the lasso when the data are too thin for the plain MLE",
    },
    "strength": {"type": float, "help": "the penalty's strength (default: cross-validated)"},
    "beta": {"type": float, "nargs": "+", "help": "fixed decays: one, or one per process"},
    "support": {"metavar": "CSV", "help": "a 0/1 matrix of allowed edges, a row per target"},
    "fdr": {"type": float, "default": 0.05, "help": "the false discovery rate (default: 0.05)"},
    "n_jobs": {"type": int, "metavar": "N", "help": "threads (default: all cores)"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hawkes-inhib: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        _fit(arguments)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"hawkes-inhib: error: {error or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        _say("hawkes-inhib: interrupted")
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    layout: dict[str, Any] = {"epilog": EXAMPLES, "formatter_class": argparse.RawTextHelpFormatter}
    parser = _Parser("hawkes-inhib", description="Hawkes processes with inhibition.", **layout)
    parser.add_argument("--version", action="version", version=__version__)
    about = "fit a recording, test the fit on held-out data, and write a report"
    commands = parser.add_subparsers(dest="command", required=True)
    fit = commands.add_parser("fit", help=about, description=about, **layout)
    fit.add_argument(
        "file", metavar="FILE", help="a table, NWB or MATLAB file, or Phy or ALF folder"
    )
    fit.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
    fit.add_argument("--force", action="store_true", help="replace earlier results")
    for title, options in [("reading", READING), ("fitting", FITTING)]:
        group = fit.add_argument_group(title)
        for name, settings in options.items():
            group.add_argument(_flag(name), **settings)
    return parser


def _fit(arguments: argparse.Namespace) -> None:
    from . import report

    report.check_folder(arguments.out, arguments.force)
    options = {name: getattr(arguments, name) for name in FITTING}
    if arguments.penalty == "none":
        options["penalty"] = None
    if arguments.beta:
        options["beta"] = np.squeeze(arguments.beta)
    if arguments.support:
        options["support"] = _read_support(arguments.support)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        trials = read(arguments.file, **{name: getattr(arguments, name) for name in READING})
        analysis = report.analyse(trials, **options)
    notes = [_with_flags(str(w.message)) for w in caught if issubclass(w.category, UserWarning)]
    title = Path(arguments.file).resolve().name
    report.write(analysis, arguments.out, title=title, notes=notes, force=arguments.force)
    for note in notes:
        _say(f"warning: {note}")
    print(f"Read {sum(map(len, trials)):,} events of {trials[0].d} processes.")
    print(analysis.method, report.verdict(analysis)[0], sep="\n")
    print(f"Wrote {Path(arguments.out, 'report.html')}")


def _read_support(path: str) -> np.ndarray:
    try:
        text = Path(path).read_text("utf-8-sig").lower().replace("true", "1").replace("false", "0")
        return np.loadtxt(re.sub("[,;]", " ", text).splitlines(), ndmin=2)
    except ValueError:
        raise ValueError(
            f"the support in {path} must be a matrix of 0 and 1, with no header"
        ) from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _with_flags(message: str) -> str:
    """Spell the library's keywords as flags: `process=` becomes `--process`."""
    keyword = rf"(?<!['\w])({'|'.join([*READING, *FITTING, 'force'])})=(True\b)?(?=(\S?))"

    def spell(match: re.Match[str]) -> str:
        value_follows = not match[2] and match[3] not in ("", ",", ";", ".", ")")
        return _flag(match[1]) + " " * value_follows

    return re.sub(keyword, spell, message)


def _say(message: str) -> None:
    print(" ".join(_with_flags(message).splitlines()), file=sys.stderr)
