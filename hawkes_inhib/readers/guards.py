"""Limits and messages that all formats share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from .._util.warn import warn
from .._util.words import shortened

LIMITS = {
    "processes": 10_000,  # A fit stores matrices of processes by processes: 800 MB each.
    "trials": 100_000,  # Each is an object of its own.
    "events": 500_000_000,  # Their times and marks take 8 GB.
    "files": 100_000,  # In a folder. Each is opened.
    "cells": 200_000_000,  # Rows times columns, or trials times processes: 8 bytes or more each.
    "bytes": 1_000_000_000,  # Of text, which takes many times its size once it is split.
    "bytes of arrays": 4_000_000_000,  # In a MATLAB file, which is unpacked whole.
}


class TooLarge(ValueError):
    """A file exceeds a limit, which is no sign of damage."""


def limit(what: str, count: int, remedy: str = "save a part of the recording") -> None:
    if count > LIMITS[what]:
        raise TooLarge(f"{count:,} {what} exceed the limit of {LIMITS[what]:,}; {remedy}")


def note(message: str) -> None:
    """State something that was assumed or left out."""
    warn(message)


def place(row: Any) -> str:
    """Where a table's row is, from its index: a line, or a file and a line."""
    return f"{row[0]}, line {row[1]}" if isinstance(row, tuple) else f"line {row}"


def listed(names: Iterable[Any], most: int = 20) -> str:
    return shortened((repr(str(name)[:40]) for name in names), most)


def note_choice(what: str, chosen: Any, others: Iterable[Any], remedy: str) -> None:
    """State which of a file's candidates was read, if there were others."""
    if passed := [name for name in others if name != chosen]:
        note(f"read only the {what} {str(chosen)!r} and passed over {listed(passed)}; {remedy}")


def optional(module: str, what: str, extra: str) -> ModuleType:
    """Import a library that only one format needs."""
    try:
        return import_module(module)
    except ImportError:
        remedy = f"pip install {module}, or 'hawkes-inhib[{extra}]'"
        raise ValueError(f"reading {what} needs {module}: {remedy}") from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Say which file of a folder is refused."""
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from error


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into a one-line ValueError."""
    try:
        yield
    except TooLarge:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:120] or type(error).__name__
        problem = f"cannot read {what}, which may be damaged or cut short"
        raise ValueError(f"{problem} ({cause}); save it again") from error
