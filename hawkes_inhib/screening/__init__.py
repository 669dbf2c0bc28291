"""Checks of a recording, whatever it was read from: silences, clocks, heaps and doubles."""

from .._util.warn import warn
from ..events import Data, as_trials
from ..events.intervals import Intervals
from .clock import broken_ties, coarsest_tick, dither, mixed_clocks, ticks
from .doubles import doubled_spikes
from .finding import Finding, RecordingWarning
from .heaps import heap_in_a_cycle, heap_on_one_value
from .silence import ragged_windows, silences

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
    """Look for flaws of a recording that would mislead a fit.

    There are four kinds. A "silence" is a gap in all processes that looks like unrecorded time. A
    "clock" rounds some times more coarsely than others. A "heap" is a crowd of events on one value,
    or on one place in a cycle, such as padding or midnight, or a tick whose ties were moved apart.
    Spikes are "doubled" if they seem to
    have been counted twice. `fit` and `synapses` run these checks themselves.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.

    Returns
    -------
    list of Finding
        At most one finding of each kind. The list is empty if no flaw was found.

    Examples
    --------
    The recorder was off from time 200 to time 230.

    >>> import numpy as np
    >>> import hawkes_inhib as hi
    >>> times = np.random.default_rng(0).uniform(0, 600, 3000)
    >>> events = hi.Events.from_trains([times[(times < 200) | (times > 230)]], end=600)
    >>> [finding.kind for finding in hi.screen(events)]
    ['silence']
    >>> hi.screen(events.split_at_gaps(5))
    []
    """
    intervals = Intervals(as_trials(data))
    heap = heap_on_one_value(intervals) or broken_ties(intervals)
    silence = silences(intervals) or ragged_windows(intervals)
    doubles = None if heap else doubled_spikes(intervals)  # A heap's ties would pass for doubles.
    found = [silence, mixed_clocks(intervals), heap or heap_in_a_cycle(intervals), doubles]
    return [finding for finding in found if finding is not None]


def warn_of_flaws(data: Data) -> list[Finding]:
    """Look for flaws as `screen` does, and warn of each.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.

    Returns
    -------
    list of Finding
        What `screen` returns.

    Warns
    -----
    RecordingWarning
        For each finding.
    """
    findings = screen(data)
    for finding in findings:
        warn(finding.message, RecordingWarning)
    return findings
