"""The data: event times and marks on a window, and the clock that measured them."""

from .events import Data, Events, as_events, as_trials, in_pieces, pooled_counts
from .window import default_window
from .zone import Zone

__all__ = [
    "Data", "Events", "Zone", "as_events", "as_trials", "default_window", "in_pieces",
    "pooled_counts",
]  # fmt: skip
