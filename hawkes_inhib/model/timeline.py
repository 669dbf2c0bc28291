"""Trials in the form that the kernels scan."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._util.checks import Floats, Ints
from ..events import Data, Events, as_trials
from ..events.clock import coarsest_tick
from ..events.intervals import Intervals
from ..kernels.curvature import spread
from ..kernels.row import Index, Row, lay_out, new_row, own_steps, restrict, set_decay
from ..parallel import run
from .pieces import CONSTANT, Pieces

T = TypeVar("T")
BATCHES = 6  # Each may keep an array as long as the timeline.
LONG = 100_000_000  # Events times processes. From here, analyses take the shortcuts that they name.


def is_long(trials: list[Events]) -> bool:
    """Whether one scan of every row takes seconds."""
    return sum(map(len, trials)) * trials[0].d > LONG


class Timeline:
    """All trials end to end, as the steps described in `kernels.row.Row`.

    It holds only differences of times, so nothing downstream depends on the origin.
    """

    def __init__(self, data: Data, pieces: Pieces = CONSTANT, probes: Floats | None = None) -> None:
        """`probes` are times, in order, at which to stop although nothing fires."""
        self.trials = trials = as_trials(data)
        if any(trial.history for trial in trials):
            raise ValueError("a history cannot be scanned yet")
        self.labels, self.pieces = trials[0].labels, pieces
        self.duration = sum(trial.duration for trial in trials)
        self.longest = max(trial.duration for trial in trials)
        self.switches = pieces.count * (pieces.count > 1)  # The marks that are not sources.
        moments = [self._moments(trial, probes) for trial in trials]
        self.ends = (np.cumsum([len(times) + 1 for times, _ in moments]) - 1).astype(np.uint32)
        self.gaps = np.empty(self.ends[-1] + 1)
        self.marks = np.empty(len(self.gaps), dtype=np.uint32)
        tally = np.zeros(1 + trials[0].d + self.switches, dtype=np.int64)
        for trial, (times, marks), end in zip(trials, moments, self.ends.tolist(), strict=True):
            part = slice(end - len(times), end + 1)
            lay_out(times, marks, trial.start, trial.end, self.gaps[part], self.marks[part], tally)
        self.counts: Ints = tally[1 : 1 + trials[0].d]
        self._offsets = np.concatenate([[0], np.cumsum(self.counts)])
        self._own = own_steps(self.gaps, self.marks, self._offsets)
        self.spreads: dict[float, Floats] = {}  # By decay, those that `share_spreads` has kept.

    def _moments(self, trial: Events, probes: Floats | None) -> tuple[Floats, Ints]:
        """The times and marks of a trial. At one instant: any switch, any probe, then events."""
        times, marks = trial.times, trial.marks
        extras: list[tuple[Floats, Ints | int]] = [] if probes is None else [(probes, -1)]
        if self.switches:
            starts, pieces = self.pieces.switches(trial.start, trial.end, trial.origin, trial.zone)
            extras.append((starts, trial.d + pieces))
        for more, kinds in extras:
            places = np.searchsorted(times, more)
            times, marks = np.insert(times, places, more), np.insert(marks, places, kinds)
        marks.flags.writeable = times.flags.writeable = False  # One compiled signature for all.
        return times, marks

    def probes(self) -> Row:
        """The steps of one trial, with the probes in place of a receiver's events."""
        own = np.flatnonzero(self.marks[:-1] == 0).astype(np.uint32)
        return new_row(self.gaps, self.marks, own, self.ends, self.duration)

    def own(self, i: int) -> Index:
        """The step that leads up to each event of process `i`."""
        return self._own[self._offsets[i] : self._offsets[i + 1]]

    def row(self, i: int, reuse: Row | None = None) -> Row:
        """The steps as process `i` receives them. It may take over the scratch of another row."""
        own = self.own(i)
        if reuse is None:
            return new_row(self.gaps, self.marks, own, self.ends, self.duration)
        return reuse._replace(own=own, level=np.empty(len(own)))

    def share_spreads(self, decays: Floats) -> None:
        """Work out once how much each source's decayed count varies, at decays common to all.

        `decays` has a row for each scale, and a column for each process or one for all.
        """
        row = self.row(0)
        for beta in set(decays[np.ptp(decays, axis=1) == 0, 0].tolist()) - set(self.spreads):
            set_decay(row, beta)
            self.spreads[beta] = spread(row, 1 + len(self.counts) + self.switches, beta)

    @property
    def worth_threads(self) -> bool:
        """Whether a few scans of every row outlast the 10 ms that joblib takes to start."""
        return len(self.gaps) * len(self.counts) > 200_000

    def by_batch(
        self, function: Callable[..., T], *shared: Any, n_jobs: int | None, progress: str | None
    ) -> list[T]:
        """`function(rows, self, *shared)` for batches of rows, on threads if that pays."""
        d, many = len(self.counts), self.worth_threads
        batches = [
            part.tolist() for part in np.array_split(np.arange(d), min(d, BATCHES) if many else 1)
        ]
        return run(
            function, batches, self, *shared, n_jobs=n_jobs if many else 1, progress=progress
        )

    @cached_property
    def resolution(self) -> float:
        """The tick of the clock, or of the coarsest if there are several; 0 if not rounded."""
        return coarsest_tick(Intervals(self.trials))

    def __getstate__(self) -> dict[str, object]:
        """Workers need the steps, but not the trials that they were made from."""
        return vars(self) | {"resolution": self.resolution, "trials": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle of release 0.1 has neither trials nor pieces, and is laid out again."""
        vars(self).update(state)
        if "pieces" not in state:
            clocks = map(np.cumsum, np.split(self.gaps, self.ends[:-1] + 1))
            trials = [
                Events(clock[:-1], marks[:-1] - 1, clock[-1], start=0, labels=self.labels)
                for clock, marks in zip(
                    clocks, np.split(self.marks, self.ends[:-1] + 1), strict=True
                )
            ]
            vars(self).update(vars(Timeline(trials)))

    def __sizeof__(self) -> int:
        """Dask ships a large argument once per worker, and a small one with every task."""
        return self.gaps.nbytes + self.marks.nbytes + self._own.nbytes


def only(row: Row, sources: Ints, d: int, switches: int) -> Row:
    """`row` with just these of its `d` sources, which count from 0."""
    if len(sources) == d:
        return row
    kept = np.concatenate([[0], 1 + sources, np.arange(1 + d, 1 + d + switches)])
    renumber = np.zeros(1 + d + switches, dtype=np.uint32)
    renumber[kept] = np.arange(len(kept))
    gaps, marks, own, ends = restrict(row, renumber)
    if 2 * len(gaps) < len(row.gaps):  # Let go of the arrays of full length that they lie in.
        gaps, marks = gaps.copy(), marks.copy()
    return new_row(gaps, marks, own, ends, row.duration)
