"""Checks of a recording, whatever it was read from: silences, clocks and doubled spikes."""

from ..events import Data, as_trials
from .clock import coarsest_tick, dither, mixed_clocks, ticks
from .doubles import doubled_spikes
from .finding import Finding, RecordingWarning
from .intervals import Intervals
from .silence import silences

__all__ = ["Finding", "RecordingWarning", "coarsest_tick", "dither", "screen", "ticks"]


def screen(data: Data) -> list[Finding]:
    """The flaws of a recording that would mislead a fit: at most one finding of each kind."""
    intervals = Intervals(as_trials(data))
    found = (check(intervals) for check in (silences, mixed_clocks, doubled_spikes))
    return [finding for finding in found if finding is not None]
