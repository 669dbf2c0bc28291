"""Say how far a long step has come: with a bar on a terminal, and in a few lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

from joblib import cpu_count, effective_n_jobs
from tqdm import tqdm

T = TypeVar("T")
QUIET_SECONDS = 2  # A step that ends sooner says nothing.
LOG_SECONDS = 30  # The least time between two lines of a log.


def tracked(items: Iterable[T], total: int, name: str | None) -> Iterable[T]:
    """The `items`, with their progress reported on stderr if they have a `name`."""
    if not name or sys.stderr is None:
        return items
    if sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__:
        return tqdm(items, name, total, delay=QUIET_SECONDS, leave=False)
    return _logged(items, total, name)


def announce(core_seconds: float, n_jobs: int | None) -> None:
    """Before a long run, say how long it should take."""
    seconds = core_seconds / min(effective_n_jobs(n_jobs or -1), cpu_count())
    if seconds > LOG_SECONDS:
        print(f"This should take roughly {roughly(seconds)}.", file=sys.stderr, flush=True)


def roughly(seconds: float) -> str:
    """A duration, with no false precision."""
    if seconds < 90:
        return f"{max(5 * round(seconds / 5), 5)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _logged(items: Iterable[T], total: int, name: str) -> Iterator[T]:
    begin, due = time.monotonic(), float(QUIET_SECONDS)
    for done, item in enumerate(items, 1):
        spent = time.monotonic() - begin
        if spent >= due and done < total:
            left = roughly(spent * (total - done) / done)
            print(f"{name}: {done:,} of {total:,}, about {left} left", file=sys.stderr, flush=True)
            due = spent + max(LOG_SECONDS, spent / 4)
        yield item
