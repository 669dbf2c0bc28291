"""Say how far a long step has come: with a bar on a terminal, and in a few lines in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from joblib import cpu_count, effective_n_jobs
from numba.core import event
from tqdm import tqdm

T = TypeVar("T")
QUIET_SECONDS = 2  # A step that ends sooner says nothing.
LOG_SECONDS = 30  # The least time between two lines of a log.
COMPILING = "Compiling the numerical code. This can take half a minute, and is kept for next time."


class _Compiler(event.Listener):
    """Times numba's work, and mentions it once if a step with a progress bar has to wait for it."""

    seconds = 0.0
    waiting = 0  # Steps in progress.
    _depth = 0  # A kernel compiles those that it calls. numba's lock lets in one thread.
    _began = 0.0
    _said = False

    def on_start(self, event: Any) -> None:
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1
        if self.waiting and not self._said:
            self._said = True
            print(COMPILING, file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if not self._depth:
            self.seconds += time.monotonic() - self._began

    def clock(self) -> float:
        """A clock that stands still during compilation."""
        return (self._began if self._depth else time.monotonic()) - self.seconds


_COMPILER = _Compiler()
event.register("numba:compile", _COMPILER)


def tracked(items: Iterable[T], total: int, name: str | None) -> Iterator[T]:
    """The `items`, with their progress reported on stderr if they have a `name`."""
    if not name or sys.stderr is None:
        yield from items
        return
    on_screen = sys.stderr.isatty() or "ipykernel" in type(sys.stderr).__module__
    _COMPILER.waiting += 1
    try:
        yield from (_bar if on_screen else _logged)(items, total, name)
    finally:
        _COMPILER.waiting -= 1


def _bar(items: Iterable[T], total: int, name: str) -> Iterator[T]:
    with tqdm(desc=name, total=total, delay=QUIET_SECONDS, leave=False) as bar:
        compiled = _COMPILER.seconds
        for item in items:
            bar.start_t += _COMPILER.seconds - compiled
            bar.last_print_t += _COMPILER.seconds - compiled
            compiled = _COMPILER.seconds
            bar.update()
            yield item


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
    begin = _COMPILER.clock()
    due = float(QUIET_SECONDS)
    for done, item in enumerate(items, 1):
        spent = _COMPILER.clock() - begin
        if spent >= due and done < total:
            left = roughly(spent * (total - done) / done)
            print(f"{name}: {done:,} of {total:,}, about {left} left", file=sys.stderr, flush=True)
            due = spent + max(LOG_SECONDS, spent / 4)
        yield item
