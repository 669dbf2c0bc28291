"""Lists of names and counts, as messages give them."""

from collections.abc import Iterable


def n_processes(d: int) -> str:
    """As in "1 process" or "3 processes"."""
    return f"{d} process{'es' * (d > 1)}"


def shortened(names: Iterable[str], shown: int) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more


def processes(names: Iterable[str], shown: int) -> str:
    """The same after "process" or "processes", or nothing if there are none."""
    names = list(names)
    return f"process{'es' * (len(names) > 1)} {shortened(names, shown)}" if names else ""
