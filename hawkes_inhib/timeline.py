"""Trials in the form that the kernels scan."""

from functools import cached_property

import numpy as np

from .checks import Ints
from .events import Data, as_trials, pooled_counts
from .kernels.row import Row, lay_out, new_row, own_steps, restrict


class Timeline:
    """All trials end to end, as the steps described in `kernels.row.Row`.

    It holds only differences of times, so nothing downstream depends on the origin.
    """

    def __init__(self, data: Data) -> None:
        trials = as_trials(data)
        self.labels = trials[0].labels
        self.counts = pooled_counts(trials)
        self.duration = sum(trial.duration for trial in trials)
        self.longest = max(trial.duration for trial in trials)
        self.ends = (np.cumsum([len(trial) + 1 for trial in trials]) - 1).astype(np.uint32)
        self.gaps = np.empty(self.ends[-1] + 1)
        self.marks = np.empty(len(self.gaps), dtype=np.uint32)
        for trial, end in zip(trials, self.ends.tolist(), strict=True):
            part = slice(end - len(trial), end + 1)
            lay_out(
                trial.times, trial.marks, trial.start, trial.end, self.gaps[part], self.marks[part]
            )
        self._offsets = np.concatenate([[0], np.cumsum(self.counts)])
        self._own = own_steps(self.gaps, self.marks, self._offsets)

    def row(self, i: int, reuse: Row | None = None) -> Row:
        """The steps as process `i` receives them. It may take over the scratch of another row."""
        own = self._own[self._offsets[i] : self._offsets[i + 1]]
        if reuse is None:
            return new_row(self.gaps, self.marks, own, self.ends, self.duration)
        return reuse._replace(own=own, level=np.empty(len(own)))

    @cached_property
    def resolution(self) -> float:
        """The clock's tick if times were rounded (ties, or the least gap, recur), or else 0."""
        between = self.gaps[1:][(self.marks[1:] > 0) & (self.marks[:-1] > 0)]
        if not between.any():
            return 0.0
        least = float(between[between > 0].min())
        return least if np.count_nonzero(between < 1.001 * least) >= 3 else 0.0

    def __sizeof__(self) -> int:
        """Dask ships a large argument once per worker, and a small one with every task."""
        return self.gaps.nbytes + self.marks.nbytes + self._own.nbytes


def only(row: Row, columns: Ints, p: int) -> Row:
    """`row` with just these `columns` of its `p`; the first is 0, the baseline."""
    if len(columns) == p:
        return row
    renumber = np.zeros(p, dtype=np.uint32)
    renumber[columns] = np.arange(len(columns))
    return new_row(*restrict(row, renumber), row.duration)
