"""Take every ordered pair of units from its correlogram to its verdict, a batch at a time."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._util.checks import Floats, Ints
from ..parallel import run
from .correlograms import Correlograms, sorter_faults, stabilised
from .peaks import Peaks, Signals, learn_settings, measure
from .population import HEIGHTS, Population, likelihoods
from .shapes import WIDTHS, Shapes

BATCH = 64  # Pairs. The arrays of so many stay in the processor's cache.
SAMPLE = 600  # Pairs from which to learn how smooth the backgrounds are.
FEWEST_FOR_COMMON = 30  # With fewer pairs, a typical correlogram could hold a synapse.
MOST_EXPLAINED = 2.0  # Neurons are not linear, so paths may explain up to twice what they predict.
SPILL = 1.0  # Milliseconds.
LEAST_LEFT = 1 / 3  # A peak that paths reduce to less of its height is theirs altogether.


class Verdicts(NamedTuple):
    """A row for each ordered pair."""

    score: Floats  # The log posterior odds of a synapse.
    peak: Floats  # Those of any peak.
    sign: Ints
    delay: Floats  # The posterior mean, in ms.
    shape: Ints  # The likeliest.


class Pairs:
    """The ordered pairs of different units that both fire."""

    def __init__(self, data: Correlograms, max_lag: float, n_jobs: int | None, bar: bool) -> None:
        self.data, self.n_jobs, self.bar = data, n_jobs, bar
        active = data.spikes > 0
        self.targets, self.sources = np.nonzero(
            np.outer(active, active) & ~np.eye(len(active), dtype=bool)
        )
        self.all = np.arange(len(self.targets))
        counts = data.window(data.counts)[self.targets, self.sources]
        self.blanks, self.shared = sorter_faults(counts)
        self.level = stabilised(counts.mean(axis=1)) / 2
        # Busier pairs have higher peaks, but less so than if synapses multiplied their rates.
        self.scale = np.sqrt(self.level * np.median(self.level))
        sample = np.random.default_rng(0).permutation(self.all)
        self.common = self._common(sample[: 10 * SAMPLE])
        self.table = Shapes(data.lags, max_lag, self.common * np.median(self.level))
        usual = sample[self.blanks[sample] == np.bincount(self.blanks).argmax()]
        self.settings = learn_settings(self._signals(usual[:SAMPLE]), self.table)

    def peaks(self, pairs: Ints, explained: Floats | None = None) -> Peaks:
        """Measure these pairs, after taking out the counts that are `explained`, if given."""
        return Peaks(*self._each(self._measure, pairs, explained, name="Finding peaks"))

    def verdicts(self, peaks: Peaks, population: Population) -> Verdicts:
        """Judge all pairs."""
        return Verdicts(*self._each(self._judge, self.all, peaks, population, name="Judging"))

    def curves(self, pairs: Ints, peaks: Peaks, verdicts: Verdicts) -> list[Floats]:
        """In counts by bin: all that each correlogram holds but its synapse, and that synapse."""
        return self._each(self._curves, pairs, peaks, verdicts, name="Fitting kernels")

    def _each(
        self, function: Callable[..., Any], pairs: Ints, *shared: Any, name: str
    ) -> list[Any]:
        """Run on batches that share a blank, and join the results in the order of `pairs`."""
        groups = [
            np.flatnonzero(self.blanks[pairs] == blank) for blank in np.unique(self.blanks[pairs])
        ]
        batches = [group[k : k + BATCH] for group in groups for k in range(0, len(group), BATCH)]
        progress = name if self.bar else None
        parts = run(
            function, [pairs[b] for b in batches], *shared, n_jobs=self.n_jobs, progress=progress
        )
        order = np.argsort(np.concatenate(batches))
        return [np.concatenate(field)[order] for field in zip(*parts, strict=True)]

    def _common(self, pairs: Ints) -> Floats:
        """The relative shape of the typical correlogram: the network's bursts and rhythms."""
        if len(pairs) < FEWEST_FOR_COMMON:
            return np.zeros(len(self.data.lags))
        shapes = np.sort(self._whitened(pairs) / self.level[pairs, None], axis=0)
        middle = shapes[len(pairs) // 4 : -(len(pairs) // 4)].mean(axis=0)
        middle, blank = (middle + middle[::-1]) / 2, max(int(np.quantile(self.blanks, 0.9)), 1)
        middle[self.data.half - blank : self.data.half + blank] = middle[self.data.half + blank]
        return gaussian_filter1d(middle, 0.7) / 2

    def _whitened(self, pairs: Ints) -> Floats:
        i, j = self.targets[pairs], self.sources[pairs]
        roots = stabilised(self.data.counts[i, j])
        lags = np.abs(np.arange(roots.shape[1]) - roots.shape[1] // 2)
        beside = roots[:, (lags > 2) & (lags < 6)].mean(axis=1, keepdims=True)
        return self.data.whiten(np.where(lags < self.blanks[pairs, None], beside, roots), i, j)

    def _signals(self, pairs: Ints) -> Signals:
        values = self._whitened(pairs) - 2 * np.outer(self.level[pairs], self.common)
        return Signals(values, self.scale[pairs], self.blanks[pairs])

    def _measure(self, pairs: Ints, explained: Floats | None) -> Peaks:
        signals = self._signals(pairs)
        peaks = measure(signals, self.table, self.settings)
        if explained is None:
            return peaks
        i, j = self.targets[pairs], self.sources[pairs]
        counts, extra = self.data.counts[i, j], explained[i, j]
        floor = np.median(counts, axis=1, keepdims=True) / 2
        under = np.maximum(gaussian_filter1d(counts - extra, 2, axis=1), floor)
        path = self.data.whiten(stabilised(np.maximum(under + extra, 0)) - stabilised(under), i, j)
        precisions = self.table.backgrounds(int(signals.blank[0])).precisions
        sharp = path @ precisions[self.settings[0].argmax()]
        size = np.sum(sharp * signals.values, axis=1) / (np.sum(sharp * path, axis=1) + 1e-9)
        signals.values[:] -= np.clip(size, 0, MOST_EXPLAINED)[:, None] * path
        left = measure(signals, self.table, self.settings)
        gone = left.height < LEAST_LEFT * peaks.height
        evidence = np.where(gone, np.minimum(left.evidence, -3), left.evidence)
        return left._replace(evidence=evidence, offset=left.offset + evidence - left.evidence)

    def _judge(self, pairs: Ints, peaks: Peaks, population: Population) -> Verdicts:
        cells = likelihoods(peaks.of(pairs))
        synapse, stray = population.weigh(cells, self.sources[pairs])
        own, other, which = synapse.sum(axis=1), stray.sum(axis=(1, 2)), synapse.argmax(axis=1)
        posterior = cells[which, np.arange(len(pairs))] * population.laws[which, 0]
        posterior = posterior.reshape(len(pairs), len(HEIGHTS), -1).sum(axis=1, dtype=float)
        delay = posterior @ np.repeat(self.table.delays, len(WIDTHS)) / posterior.sum(axis=1)
        score, peak = np.log(own) - np.log1p(other), np.log(own + other)
        # Shared spikes spill into the first bins, and copy each unit's refractory trough.
        spoilt = self.shared[pairs] & ((delay < SPILL) | (which == 1))
        return Verdicts(
            np.where(spoilt, np.minimum(score, 0), score),
            peak,
            1 - 2 * which,
            delay,
            posterior.argmax(axis=1),
        )

    def _curves(self, pairs: Ints, peaks: Peaks, verdicts: Verdicts) -> tuple[Floats, Floats]:
        """Generalised least squares on the counts as they are, without whitening."""
        y = stabilised(self.data.window(self.data.counts)[self.targets[pairs], self.sources[pairs]])
        chosen = np.column_stack([verdicts.shape[pairs], peaks.company[pairs]])
        x = self.table.shapes[chosen] * (chosen >= 0)[..., None]
        precision = self.table.backgrounds(int(self.blanks[pairs[0]])).precisions[
            peaks.background[pairs]
        ]
        filters, centred = x @ precision, (y - y.mean(axis=1, keepdims=True))[..., None]
        heights = np.linalg.solve(filters @ x.swapaxes(1, 2) + 1e-4 * np.eye(3), filters @ centred)
        sign = verdicts.sign[pairs, None]
        heights[:, 0] = sign * np.maximum(sign * heights[:, 0], 0)
        fitted = y - (precision @ (centred - x.swapaxes(1, 2) @ heights))[..., 0]
        total, rest = (
            np.maximum(np.maximum(z, 0) ** 2 / 4 - 3 / 8, 0)
            for z in (fitted, fitted - heights[:, 0] * x[:, 0])
        )
        return rest.astype(np.float32), (total - rest).astype(np.float32)
