"""What a check reports."""

import math
from dataclasses import dataclass
from typing import Literal

from .._util.words import processes
from ..events.intervals import Stretch


class RecordingWarning(UserWarning):
    """This warning says that a recording has a flaw that may mislead a fit."""


@dataclass(frozen=True)
class Finding:
    """A finding describes one flaw of a recording.

    Attributes
    ----------
    kind : str
        `screen` reports "silence", "clock", "heap" and "doubled". `synapses` adds "stimulus", for
        events that many units follow, and "unit", for times that seem not to be in seconds.
    message : str
        Where the flaw is, and the remedy.
    summary : str
        A clause for a headline.
    """

    kind: Literal["silence", "clock", "heap", "doubled", "stimulus", "unit"]
    message: str
    summary: str


def between(low: float, high: float) -> str:
    """A number from `low` to `high` with few digits, to be typed back as a remedy."""
    middle = (low + high) / 2
    digits = -math.floor(math.log10(high - low)) if high > low else 17
    return repr(round(float(middle), digits) + 0.0).removesuffix(".0")


def how_to_cut(cuts: dict[str, str]) -> str:
    """The keywords of `read`, and the calls, for any of a "start", an "end" and a "max_gap"."""
    keywords = " and ".join(f"{name}={value}" for name, value in cuts.items())
    start, end, max_gap = map(cuts.get, ("start", "end", "max_gap"))
    window = f".window({start}, {end})" if start or end else ""
    split = f".split_at_gaps({max_gap})" if max_gap else ""
    return f"read with {keywords}, or call events{window}{split}"


def named(events: Stretch, marks: list[int]) -> str:
    """The labels of a few processes."""
    return processes((repr(events.labels[j]) for j in marks), 5)
