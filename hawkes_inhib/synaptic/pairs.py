"""The ordered pairs of units, and the work on their correlograms, a batch at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from joblib import parallel_config
from scipy.ndimage import gaussian_filter1d

from .._util.checks import Bools, Floats, Ints
from ..parallel import run
from .correlograms import Correlograms, smoothed, stabilised
from .locked import tops
from .peaks import Peaks, forget, learn_settings, measure, recall
from .shapes import Shapes
from .sorting import Faults, corrected_counts, echo, find_faults

BATCH = 128  # Pairs. The arrays of so many stay in the processor's cache.
SAMPLE = 300  # Pairs from which to learn the settings. Ten times as many give the typical shape.
MIN_FOR_TYPICAL = 30  # With fewer pairs, the typical correlogram could hold a synapse.
# A peak that an explanation reduces to under this share of its height is explained away. No
# explanation is exact, and without this the rest of a strong path would be an edge.
MIN_LEFT = 1 / 3
# The log prior odds of an echo, less the cost of fitting its size. With higher odds, echoes take
# weak synapses for theirs.
ECHO_ODDS = -4.0


class Survey(NamedTuple):
    """A row for each ordered pair: the little that is kept of all of them."""

    peaks: Peaks  # Measured quickly, with no nuisance peak and no echo.
    top: Floats  # The lag of the highest sharp peak, on either side; NaN for none.
    copied: Floats  # The spikes in the pair's needle.
    one_neuron: Bools
    piled_up: Bools


class Pairs:
    """The ordered pairs of different units that both fire. A pair is named by its place here."""

    def __init__(self, data: Correlograms, max_lag: float, n_jobs: int | None, bar: bool) -> None:
        self.data = data
        self.n_jobs = n_jobs
        self.bar = bar
        active = data.spikes > 0
        tested = np.outer(active, active) & ~np.eye(len(active), dtype=bool)
        self.targets, self.sources = np.nonzero(tested)
        self.all = np.arange(len(self.targets))
        self.reverse = np.lexsort((self.targets, self.sources))  # The same units, the other way.
        self.level = stabilised(data.window(data.counts).mean(axis=2)[tested]) / 2
        # Busier pairs have higher peaks, but less so than if synapses multiplied their rates.
        self.scale = np.sqrt(self.level * np.median(self.level))

        sample = np.random.default_rng(0).permutation(self.all)[: 10 * SAMPLE]
        counts = self.corrected(sample)[0]
        self.typical = self._typical(sample, counts)
        self.table = Shapes(data.lags, max_lag, self.typical * np.median(self.level))
        sample = sample[:SAMPLE]
        signals = self._signals(sample, counts[:SAMPLE])
        self.settings = learn_settings(signals, self.scale[sample], self.table)

    def units(self, pairs: Ints) -> tuple[Ints, Ints]:
        """The targets and the sources."""
        return self.targets[pairs], self.sources[pairs]

    def matrix(self, values: np.ndarray, fill: float = 0) -> np.ndarray:
        """The `values` of all pairs, by target and source."""
        matrix = np.full(self.data.counts.shape[:2], fill, dtype=values.dtype)
        matrix[self.targets, self.sources] = values
        return matrix

    def corrected(self, pairs: Ints) -> tuple[Floats, Faults]:
        """The counts without the sorter's gaps and needles, and what was corrected."""
        faults = find_faults(self.data, *self.units(pairs))
        return corrected_counts(self.data, *self.units(pairs), faults.gap, faults.needle), faults

    def survey(self) -> Survey:
        """A first look at every pair."""
        fields = self.each(self._survey, self.all, name="Finding peaks")
        *peaks, top, copied, one_neuron, piled_up = fields
        return Survey(Peaks(*peaks), top, copied, one_neuron, piled_up)

    def surveyed(self, survey: Survey, pairs: Ints) -> Peaks:
        """The whole of the peaks that the `survey` found in one batch."""
        signals = self._signals(pairs, self.corrected(pairs)[0])
        return recall(survey.peaks.of(pairs), signals, self.table)

    def examine(self, pairs: Ints) -> tuple[Peaks, Floats]:
        """The peaks of these pairs, and the log odds that each has an echo."""
        *fields, echo_odds = self.each(self._examine, pairs, name="Examining peaks")
        return Peaks(*fields), echo_odds

    def explain(self, pairs: Ints, peaks: Peaks, echoes: Bools, paths: Floats) -> Peaks:
        """What is left of these `peaks` without the counts that `paths` add."""

        def explain_batch(rows: Ints) -> Peaks:
            some = pairs[rows]
            counts, faults = self.corrected(some)
            signals = self._signals(some, counts)
            copy = self.echo(some, counts, faults, echoes[some])
            signals -= self._fitted(some, signals, counts, copy)
            signals -= self._fitted(some, signals, counts, paths[rows], most=1)
            return self._left(some, signals, peaks.of(rows))

        return Peaks(*self.each(explain_batch, np.arange(len(pairs)), name="Following paths"))

    def echo(self, pairs: Ints, counts: Floats, faults: Faults, wanted: Bools) -> Floats:
        """The echo in the corrected `counts` of the pairs where one is `wanted`, and else 0."""
        copy = np.zeros(counts.shape)
        if wanted.any():
            units = self.units(pairs[wanted])
            copy[wanted] = echo(self.data, *units, counts[wanted], faults.gap[wanted])
        return copy

    def each(self, function: Callable[..., Any], rows: Ints, name: str | None = None) -> list[Any]:
        """Run on batches of `rows`, and join each of the arrays that `function` returns."""
        batches = np.split(rows, range(BATCH, len(rows), BATCH))
        with parallel_config("threading"):  # Processes would each be sent all the correlograms.
            parts = run(function, batches, n_jobs=self.n_jobs, progress=name if self.bar else None)
        return [np.concatenate(field) for field in zip(*parts, strict=True)]

    def _typical(self, pairs: Ints, counts: Floats) -> Floats:
        """The relative shape of the typical correlogram: the network's bursts and rhythms.

        Without it, half the edges of a network that bursts together are false.
        """
        if len(pairs) < MIN_FOR_TYPICAL:
            return np.zeros(len(self.data.lags))
        whitened = self.data.whiten(stabilised(counts), *self.units(pairs))
        shapes = np.sort(whitened / self.level[pairs, None], axis=0)
        quarter = len(pairs) // 4
        middle = shapes[quarter:-quarter].mean(axis=0)
        middle = (middle + middle[::-1]) / 2
        return gaussian_filter1d(middle, 0.7) / 2  # Or its noise would be added to every pair.

    def _signals(self, pairs: Ints, counts: Floats) -> Floats:
        """The whitened correlograms, less the typical one."""
        whitened = self.data.whiten(stabilised(counts), *self.units(pairs))
        return whitened - 2 * np.outer(self.level[pairs], self.typical)

    def _survey(self, pairs: Ints) -> tuple[np.ndarray, ...]:
        counts, faults = self.corrected(pairs)
        signals = self._signals(pairs, counts)
        peaks = measure(signals, self.scale[pairs], self.table, self.settings[:1])
        top = tops(self.data, self.data.counts[self.units(pairs)])
        return *forget(peaks), top, faults.needle.sum(axis=1), faults.one_neuron, faults.piled_up

    def _examine(self, pairs: Ints) -> tuple[np.ndarray, ...]:
        counts, faults = self.corrected(pairs)
        signals = self._signals(pairs, counts)
        peaks = measure(signals, self.scale[pairs], self.table, self.settings)
        copy = echo(self.data, *self.units(pairs), counts, faults.gap)
        fitted = self._fitted(pairs, signals, counts, copy)
        echo_odds = np.full(len(pairs), -np.inf)
        # A curve can add no more than half its sum of squares to the log-likelihood.
        rows = np.flatnonzero(ECHO_ODDS + np.sum(fitted**2, axis=1) / 2 > 0)
        if len(rows):
            left = self._left(pairs[rows], (signals - fitted)[rows], peaks.of(rows))
            echo_odds[rows] = ECHO_ODDS + left.log_likelihood - peaks.log_likelihood[rows]
            better = np.flatnonzero(echo_odds[rows] > 0)
            peaks = peaks.replacing(rows[better], left.of(better))
        return *peaks, echo_odds

    def _left(self, pairs: Ints, signals: Floats, before: Peaks) -> Peaks:
        """The peaks of `signals` from which an explanation has been taken."""
        peaks = measure(signals, self.scale[pairs], self.table, self.settings)
        gone = np.abs(peaks.height) < MIN_LEFT * np.abs(before.height)
        return peaks.dismissing(gone)

    def _fitted(
        self, pairs: Ints, signals: Floats, counts: Floats, extra: Floats, most: float = np.inf
    ) -> Floats:
        """What these `extra` counts make in the `signals`, at the multiple that fits best."""
        under = smoothed(counts - extra)
        curve = self.data.whiten(stabilised(under + extra) - stabilised(under), *self.units(pairs))
        sharp = curve @ self.table.precisions[self.settings[0].argmax()]
        size = np.sum(sharp * signals, axis=1) / (np.sum(sharp * curve, axis=1) + 1e-9)
        return np.clip(size, 0, most)[:, None] * curve
