"""The `hawkes-inhib` command."""

import argparse
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from . import RecordingWarning, __version__, read, synapses
from ._util.words import n_processes
from .readers.flags import READING

EXAMPLES = """examples:
  hawkes-inhib fit spikes.csv --out results
  hawkes-inhib fit earthquakes.csv --process net --out results
  hawkes-inhib fit earthquakes.csv --process '' --size mag --kernel multiscale --out results
  hawkes-inhib fit spikes.csv --covariates sound.csv --out results
  hawkes-inhib fit kilosort_folder --sampling-rate 30000 --out results
  hawkes-inhib fit units.nwb --trial trials --penalty lasso --out results
  hawkes-inhib fit units.nwb --trial trials --kernel multiscale --baseline auto --out results
  hawkes-inhib synapses kilosort_folder --keep good --out results

fit       What predicts each event?  report.html, model.json, edges.csv, and the tests of fit
synapses  Which neurons are wired?   report.html, edges.csv, pairs.csv
"""
FILE_HELP = "a table, an NWB or MATLAB file, or a folder: Phy, ALF, text files or Parquet"
FITTING: dict[str, dict[str, Any]] = {
    "penalty": dict(
        choices=["auto", "none", "ridge", "lasso"],
        default="auto",
        help="auto, the default, uses the lasso when the data are too thin for the plain MLE",
    ),
    "kernel": dict(
        choices=["exponential", "multiscale"],
        default="exponential",
        help="one decay per process, as in the paper (the default), or several",
    ),
    "softness": dict(type=float, help="a multiscale model's floor (default: cross-validated)"),
    "baseline": dict(
        nargs="+",
        metavar="PIECES",
        help="let it vary within a trial: auto, a number of pieces, or their edges",
    ),
    "period": dict(type=float, help="let the baseline repeat with this period, such as 86400"),
    "strength": dict(type=float, help="the penalty's strength (default: cross-validated)"),
    "beta": dict(type=float, nargs="+", help="fixed decays: one, one per process, or the scales"),
    "covariates": dict(metavar="FILE", help="a table of times, and of what else drives the rates"),
    "growth": dict(type=float, help="how effects grow with --size (default: estimated)"),
    "support": dict(metavar="CSV", help="a 0/1 matrix of allowed edges, a row per target"),
}
FINDING: dict[str, dict[str, Any]] = {
    "max_lag": dict(type=float, metavar="SECONDS", help="the longest delay (default: 0.022)"),
}
SHARED: dict[str, dict[str, Any]] = {
    "fdr": dict(type=float, default=0.05, help="the false discovery rate (default: 0.05)"),
    "n_jobs": dict(type=int, metavar="N", help="threads (default: all cores)"),
}
COMMANDS = {
    "fit": ("fit a recording, check the fit, and write a report", FITTING | SHARED),
    "synapses": ("find putative synapses in spike trains, and write a report", FINDING | SHARED),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"hawkes-inhib: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    try:
        _run(arguments)
    except (ValueError, OSError, ImportError, MemoryError) as error:
        _say(f"hawkes-inhib: error: {str(error) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        _say("hawkes-inhib: interrupted")
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    layout: dict[str, Any] = {"epilog": EXAMPLES, "formatter_class": argparse.RawTextHelpFormatter}
    parser = _Parser("hawkes-inhib", description="Hawkes processes with inhibition.", **layout)
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    for command, (about, own) in COMMANDS.items():
        sub = commands.add_parser(command, help=about, description=about, **layout)
        sub.add_argument("file", metavar="FILE", help=FILE_HELP)
        sub.add_argument("--out", metavar="DIR", required=True, help="the folder for the results")
        sub.add_argument("--force", action="store_true", help="replace earlier results")
        for title, options in [("reading", READING), ("method", own)]:
            group = sub.add_argument_group(title)
            for name, settings in options.items():
                group.add_argument(_flag(name), **settings)
    return parser


def _run(arguments: argparse.Namespace) -> None:
    from . import report
    from .readers.series import with_covariates

    inputs = [path for path in map(vars(arguments).get, ("file", "support", "covariates")) if path]
    report.check_folder(arguments.out, arguments.force, inputs)
    options = {name: getattr(arguments, name) for name in COMMANDS[arguments.command][1]}
    if options.get("penalty") == "none":
        options["penalty"] = None
    parsers: dict[str, Any] = {"beta": np.squeeze, "baseline": _baseline, "support": _read_support}
    options |= {name: parse(options[name]) for name, parse in parsers.items() if options.get(name)}

    with _noting() as notes:
        trials = read(arguments.file, **{name: getattr(arguments, name) for name in READING})
        if path := options.pop("covariates", None):
            trials = with_covariates(trials, path)
        outcome = (report.analyse if arguments.command == "fit" else synapses)(trials, **options)
    title = Path(arguments.file).resolve().name
    how = {"title": title, "notes": notes, "force": arguments.force, "inputs": inputs}
    report.write(outcome, arguments.out, **how)
    print(f"Read {sum(map(len, trials)):,} events of {n_processes(trials[0].d)}.")
    print(*report.summary(outcome), f"Wrote {Path(arguments.out, 'report.html')}", sep="\n")


@contextmanager
def _noting() -> Iterator[list[str]]:
    """Collect the warnings, and print them on success. A flaw of the recording does not wait."""
    notes: list[str] = []
    held: list[str] = []

    def note(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, UserWarning) and (text := _with_flags(str(message))) not in notes:
            notes.append(text)
            (_say if category is RecordingWarning else held.append)(f"warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = note
        yield notes
    for line in held:
        _say(line)


def _baseline(words: list[str]) -> str | int | list[float]:
    """One whole number counts pieces. Other numbers are edges, and `fit` judges any other text."""
    text = " ".join(words)
    try:
        return int(text) if text.isdigit() else [float(x) for x in text.replace(",", " ").split()]
    except ValueError:
        return text


def _read_support(path: str) -> np.ndarray:
    try:
        text = Path(path).read_text("utf-8-sig").lower().replace("true", "1").replace("false", "0")
        return np.loadtxt(re.sub("[,;]", " ", text).splitlines(), ndmin=2)
    except ValueError:
        wanted = "a matrix of 0 and 1, with no header"
        raise ValueError(f"the support in {path} must be {wanted}") from None


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _with_flags(message: str) -> str:
    """Spell the library's keywords as flags: `process=` becomes `--process`."""
    names = "|".join([*READING, *FITTING, *FINDING, *SHARED, "force"])
    keyword = rf"(?<!['\w])({names})=(True\b)?(?=(\S?))"

    def spell(match: re.Match[str]) -> str:
        value_follows = not match[2] and match[3] not in ("", ",", ";", ".", ")")
        return _flag(match[1]) + (" " if value_follows else "")

    return re.sub(r'(--[a-z-]+) "(\w+)"', r"\1 \2", re.sub(keyword, spell, message))


def _say(message: str) -> None:
    print(" ".join(_with_flags(message).splitlines()), file=sys.stderr)
