"""Trials in the form that the kernels scan."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..events import Data, Events, as_trials, pooled_counts
from ..events.clock import coarsest_tick
from ..events.intervals import Intervals
from ..kernels.counts import variation
from ..kernels.likelihood import new_scan
from ..kernels.row import Index, Row
from ..kernels.steps import exposures_of
from ..parallel import run
from .inputs import NO_INPUTS, Inputs
from .pieces import CONSTANT, Pieces

T = TypeVar("T")
BATCHES = 6  # Each may keep an array as long as the timeline.
LONG = 100_000_000  # Events times processes. From here, analyses take the shortcuts that they name.


def is_long(trials: list[Events]) -> bool:
    """Whether one scan of every row takes seconds."""
    return sum(map(len, trials)) * trials[0].d > LONG


class Timeline:
    """All trials end to end, as the steps described in `kernels.row.Row`.

    Those hold only differences of times, so nothing downstream depends on where the clock began.
    """

    def __init__(
        self,
        data: Data,
        pieces: Pieces = CONSTANT,
        inputs: Inputs = NO_INPUTS,
        probes: Floats | None = None,
    ) -> None:
        """`probes` are times, in order, at which to stop although nothing fires."""
        self.trials = trials = as_trials(data)
        self.labels = trials[0].labels
        self.pieces = pieces
        self.inputs = inputs
        self.duration = sum(trial.duration for trial in trials)
        self.longest = max(trial.duration for trial in trials)
        # The number of marks that are not sources.
        self.switches = pieces.count if pieces.count > 1 or inputs.covariates else 0
        pieces.check_size(self.duration)

        gaps, marks, pasts, values = zip(*(self._steps(t, probes) for t in trials), strict=True)
        sizes = np.array([len(part) for part in gaps])
        self.gaps = _joined(gaps)
        self.marks = _joined(marks)
        self.ends = (np.cumsum(sizes) - 1).astype(np.uint32)
        self.opens = (self.ends + 1 - sizes + pasts).astype(np.uint32)
        self.exposures = exposures_of(self.gaps, self.opens, self.ends)
        self.counts = pooled_counts(trials)
        is_source = self.marks <= len(self.labels)
        # The next two give the piece, and the covariates' values, after so many switches.
        self.piece_after = np.append(0, self.marks[~is_source] - (len(self.labels) + 1))
        self.covariates = np.zeros((len(self.piece_after), len(inputs.covariates)))
        if inputs.covariates:
            np.concatenate(values, out=self.covariates[1:])
        self.amplitudes = np.ones(len(self.gaps) if inputs.sizes else 0)
        if inputs.sizes:
            amplitudes = [inputs.amplitudes(trial) for trial in trials]
            self.amplitudes[is_source & (self.marks > 0)] = np.concatenate(amplitudes)
        self._slots = np.append(0, np.cumsum(self.counts)).astype(np.uint32)
        self._own = self._own_steps()
        self.variations: dict[float, Floats] = {}  # By decay, those of `share_variations`.

    def _steps(self, trial: Events, probes: Floats | None) -> tuple[Floats, Index, int, Any]:
        """One trial's gaps and marks, how many are its history, and any covariates at each switch.

        At one instant come any switch of the baseline, any probe, then events.
        """
        times, marks = trial.times, trial.marks
        extras: list[tuple[Floats, Ints | int]] = [] if probes is None else [(probes, -1)]
        values = None
        if self.switches:
            starts, pieces = self.pieces.switches(trial.start, trial.end, trial.origin, trial.zone)
            if self.inputs.covariates:
                samples = self.inputs.samples(trial.covariates, trial.start, trial.end)
                both = np.union1d(starts, samples.times[1:])
                values = samples.values[np.searchsorted(samples.times, both, side="right") - 1]
                starts, pieces = both, pieces[np.searchsorted(starts, both, side="right") - 1]
            extras.append((starts, trial.d + pieces))
        for more, kinds in extras:
            places = np.searchsorted(times, more)
            times = np.insert(times, places, more)
            marks = np.insert(marks, places, kinds)
        first, past = trial.start, 0
        if trial.history:  # An empty step carries it to the window's start.
            times = np.concatenate([trial.history.times, [trial.start], times])
            marks = np.concatenate([trial.history.marks, [-1], marks])
            first = times[0]
            past = len(trial.history) + 1
        gaps = np.append(times, trial.end)
        gaps[0] -= first
        gaps[1:] -= times
        sources = np.zeros(len(gaps), dtype=np.uint32)
        np.add(marks, 1, out=sources[:-1], casting="unsafe")
        return gaps, sources, past, values

    def _own_steps(self) -> Index:
        """`Row.own` for every process, one after another."""
        counted = self.counted
        marks = self.marks.astype(np.min_scalar_type(len(self.labels))) * counted  # Sorts by radix.
        own = np.argsort(marks, kind="stable")[len(marks) - self._slots[-1] :].astype(np.uint32)
        is_tied = (self.gaps[1:] == 0) & counted[1:] & counted[:-1]  # With the step before.
        if not is_tied.any():
            return own
        firsts = np.arange(len(marks), dtype=np.uint32) * np.append(True, ~is_tied)
        return np.maximum.accumulate(firsts, out=firsts)[own]

    def own(self, i: int) -> Index:
        """The step that leads up to each event of process `i`."""
        return self._own[self._slots[i] : self._slots[i + 1]]

    def row(self, i: int) -> Row:
        """The steps as process `i` receives them."""
        return self._row(self.own(i))

    def probes(self) -> Row:
        """The steps of one trial, with the probes in place of a receiver's events."""
        empty = np.flatnonzero(self.marks[:-1] == 0).astype(np.uint32)
        return self._row(empty[empty >= self.opens[0]])

    def _row(self, own: Index) -> Row:
        steps = self.gaps, self.exposures, self.marks, own, self.opens, self.ends
        return Row(*steps, self.duration, self.amplitudes, self.covariates)

    def of(self, data: Data) -> "Timeline":
        """Other data, laid out for the same model."""
        return Timeline(data, self.pieces, self.inputs)

    @cached_property
    def covariate_variances(self) -> Floats:
        """Those of their samples."""
        return self.covariates[1:].var(axis=0) if self.inputs.covariates else np.empty(0)

    @property
    def counted(self) -> Bools:
        """Which steps end in an event that counts."""
        counted = (self.marks > 0) & (self.marks <= len(self.labels))
        for begin, opening in zip(np.append(0, self.ends[:-1] + 1), self.opens, strict=True):
            counted[begin:opening] = False
        return counted

    @cached_property
    def fired(self) -> Ints:
        """The number of events of each process that act on the rates, histories included."""
        pasts = [trial.history.counts for trial in self.trials if trial.history]
        return np.sum([self.counts, *pasts], axis=0)

    @cached_property
    def by_piece(self) -> tuple[Floats, Floats]:
        """The time spent in each piece of the baseline, and the (d, pieces) counts of events."""
        counts = np.zeros((len(self.labels), self.pieces.count))
        for trial in self.trials:
            pieces = np.searchsorted(self.pieces.edges[1:], self.pieces.phases(trial), side="right")
            np.add.at(counts, (trial.marks, pieces), 1)
        return self.pieces.exposures(self.trials), counts

    def share_variations(self, decays: Floats) -> None:
        """Work out once how much each source's decayed count varies, at decays common to all rows.

        `decays` has a row for each scale, and a column for each process or one for all.
        """
        if self.inputs.sizes:  # A decay then has a plain count and a growing one.
            return
        row = self.row(0)
        size = 1 + len(self.labels) + self.switches
        for beta in set(decays[np.ptp(decays, axis=1) == 0, 0].tolist()) - set(self.variations):
            self.variations[beta] = variation(row, beta, new_scan(row, beta).decay_factor, size)

    @cached_property
    def is_long(self) -> bool:
        """Whether its trials are, in the sense of `LONG`."""
        return is_long(self.trials)

    @property
    def worth_threads(self) -> bool:
        """Whether a few scans of every row outlast the 10 ms that joblib takes to start."""
        return len(self.gaps) * len(self.counts) > 200_000

    def by_batch(
        self, function: Callable[..., T], *shared: Any, n_jobs: int | None, progress: str | None
    ) -> list[T]:
        """`function(rows, self, *shared)` for batches of rows, on threads if that pays."""
        rows = np.arange(len(self.counts))
        count = min(len(rows), BATCHES)
        if not self.worth_threads:
            count = n_jobs = 1
        batches = [part.tolist() for part in np.array_split(rows, count)]
        return run(function, batches, self, *shared, n_jobs=n_jobs, progress=progress)

    @cached_property
    def resolution(self) -> float:
        """The tick of the clock, or of the coarsest if there are several; 0 if not rounded."""
        return coarsest_tick(Intervals(self.trials))

    def __getstate__(self) -> dict[str, object]:
        """The steps are quicker to lay out again than to send."""
        names = "trials", "pieces", "inputs", "resolution", "variations"
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        pieces = state.get("pieces", CONSTANT)
        trials = state.get("trials") or _trials_of_steps(state, pieces)
        vars(self).update(vars(Timeline(trials, pieces, state.get("inputs", NO_INPUTS))))
        vars(self).update({key: state[key] for key in ("resolution", "variations") if key in state})

    def __sizeof__(self) -> int:
        """Dask ships a large argument once per worker, and a small one with every task."""
        return self.gaps.nbytes + self.marks.nbytes + self._own.nbytes


def _joined(arrays: tuple[Any, ...]) -> Any:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _trials_of_steps(state: dict[str, Any], pieces: Pieces) -> list[Events]:
    """A pickle of release 0.2 or earlier holds the steps, and not the trials."""
    trials = []
    labels, cuts = state["labels"], state["ends"][:-1] + 1
    d = len(labels)
    all_gaps, all_marks = (np.split(state[name], cuts) for name in ("gaps", "marks"))
    for gaps, marks in zip(all_gaps, all_marks, strict=True):
        clock = np.cumsum(gaps)
        start = 0.0
        if pieces.period:  # The last switch of the baseline shows where the period stood.
            last = np.flatnonzero(marks > d)[-1]
            start = (pieces.edges[marks[last] - d - 1] - clock[last]) % pieces.period
        clock += start
        fires = (marks > 0) & (marks <= d)
        trials.append(Events(clock[fires], marks[fires] - 1, clock[-1], start=start, labels=labels))
    return trials
