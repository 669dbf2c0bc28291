"""The intervals between events, which all the checks share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._util.checks import Floats, Ints, Label
from .zone import Zone

# So many of the least gaps are searched for a tick, since a few may belong to off-grid events.
TICK_CANDIDATES = 12


@dataclass(frozen=True, eq=False, repr=False)
class Stretch:
    """Sorted times and their marks on a window, unchecked. `Events` builds on it."""

    times: Floats
    marks: Ints
    labels: tuple[Label, ...]
    start: float
    end: float
    zone: Zone | None

    @property
    def d(self) -> int:
        """The number of processes, as an int, including any that have no events."""
        return len(self.labels)


class Intervals:
    """All trials end to end.

    `gaps` has the wait before each event of any process, and after each trial's last; trial k's
    begin at `firsts[k]`. `own` has the wait since the same process's previous event, for the
    events in `order`, which is by process and then time. It is NaN where a trial has none.
    """

    def __init__(self, trials: Sequence[Stretch]) -> None:
        self.trials = trials
        self.times = np.concatenate([trial.times for trial in trials])
        self.marks = np.concatenate([trial.marks for trial in trials])
        self.sizes = np.array([len(trial.times) for trial in trials])
        self.starts = np.array([trial.start for trial in trials])
        self.ends = np.array([trial.end for trial in trials])
        self.duration = float((self.ends - self.starts).sum())
        self.lasts = np.cumsum(self.sizes + 1) - 1
        self.firsts = self.lasts - self.sizes

        is_event = np.ones(self.lasts[-1] + 1, dtype=bool)
        is_event[self.lasts] = False
        self.closes = np.empty(len(is_event))  # The time at which each gap ends.
        self.closes[is_event] = self.times
        self.closes[self.lasts] = self.ends
        self.gaps = np.empty(len(is_event))
        self.gaps[1:] = self.closes[1:] - self.closes[:-1]
        self.gaps[self.firsts] = self.closes[self.firsts] - self.starts

    @cached_property
    def order(self) -> Ints:
        narrow = np.min_scalar_type(self.trials[0].d)  # NumPy sorts these in linear time.
        return np.argsort(self.marks.astype(narrow), kind="stable")

    @cached_property
    def counts(self) -> Ints:
        return np.bincount(self.marks, minlength=self.trials[0].d)

    @cached_property
    def own(self) -> Floats:
        times = self.times[self.order]
        own = np.empty(len(times))
        own[1:] = times[1:] - times[:-1]
        own[(np.cumsum(self.counts) - self.counts)[self.counts > 0]] = np.nan
        if len(self.trials) > 1:
            trial = np.repeat(np.arange(len(self.trials)), self.sizes)[self.order]
            own[1:][trial[1:] != trial[:-1]] = np.nan
        return own

    @cached_property
    def steps(self) -> Floats:
        """The gaps between successive events that are not tied."""
        inner = self.gaps > self.noise
        inner[self.firsts] = False
        inner[self.lasts] = False
        return self.gaps[inner]

    @cached_property
    def noise(self) -> float:
        """The error that double precision leaves in a gap."""
        return 2 * float(np.spacing(max(-self.starts.min(), self.ends.max())))

    @cached_property
    def least_tick(self) -> float:
        """The least gap that recurs and stands alone, or 0. No event's tick is finer."""
        steps, few = self.steps, TICK_CANDIDATES
        least = np.sort(np.partition(steps, few)[:few] if len(steps) > few else steps)
        recurring = least[:-2][least[2:] < 1.001 * least[:-2]]  # Thrice, as twice may be chance.
        if not len(recurring):
            return 0.0
        # On a grid, no gap lies between one tick and two. Unrounded gaps fill that range evenly.
        near = steps[steps < 1.8 * recurring[0]] / recurring[0]
        alone = np.count_nonzero(np.abs(near - 1) < 0.1) >= 0.7 * len(near)
        return float(recurring[0]) if alone else 0.0
