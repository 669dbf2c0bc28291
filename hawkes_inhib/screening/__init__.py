"""Checks of a recording, whatever it was read from: silences, clocks, heaps and doubles."""

from .._util.warn import warn
from ..events import Data, as_trials
from ..events.intervals import Intervals
from .clock import coarsest_tick, dither, mixed_clocks, ticks
from .doubles import doubled_spikes
from .finding import Finding, RecordingWarning
from .heaps import heap_in_a_cycle, heap_on_one_value
from .silence import silences

__all__ = [
    "Finding",
    "RecordingWarning",
    "coarsest_tick",
    "dither",
    "screen",
    "ticks",
    "warn_of_flaws",
]


def screen(data: Data) -> list[Finding]:
    """The flaws of a recording that would mislead a fit: at most one finding of each kind."""
    intervals = Intervals(as_trials(data))
    heap = heap_on_one_value(intervals)
    found = [
        silences(intervals),
        mixed_clocks(intervals),
        heap or heap_in_a_cycle(intervals),
        None if heap else doubled_spikes(intervals),  # The ties of a heap would pass for doubles.
    ]
    return [finding for finding in found if finding is not None]


def warn_of_flaws(data: Data) -> list[Finding]:
    """`screen`, with a `RecordingWarning` for each finding."""
    findings = screen(data)
    for finding in findings:
        warn(finding.message, RecordingWarning)
    return findings
