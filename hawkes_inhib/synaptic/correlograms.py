"""Cross-correlograms, and their transformation into a signal plus white noise."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import gaussian_filter1d

from .._util.checks import Floats, Ints
from ..events import Events, pooled_counts
from ..kernels.lags import count_lags
from ..parallel import run
from ..screening import coarsest_tick

BIN = 1e-3  # Seconds.
COARSEST = 2e-3  # Seconds. On a coarser clock, a synapse falls in the bin at lag 0.
FINE_BIN = 0.25e-3  # Seconds. A sorter's faults are too narrow to tell from synapses in a `BIN`,
FINE_REACH = 5e-3  # so the lags up to this are counted a second time.
MEMORY = 15  # Bins of a unit's own past that whitening takes out: its bursts and refractoriness.
MARGIN = 25  # Bins counted beyond the window, for filters to reach into.
SMOOTH = 3  # Bins. The standard deviation of a smoothing that leaves little of a synapse.


class Correlograms:
    """`counts[i, j]` holds the lags from j's spikes to i's, in bins centred on multiples of `step`.

    A bin holds a whole number of the clock's ticks, or rounded times would draw a comb. `counts`
    has a margin on each side of `lags`. `fine` is the same count in the bins of `fine_lags`.
    """

    def __init__(self, trials: list[Events], reach: float, n_jobs: int | None, bar: bool) -> None:
        tick = coarsest_tick(trials)
        if tick > 1.01 * COARSEST:
            raise ValueError(
                f"the times seem rounded to {tick:.3g}, too coarsely to show a synapse, which "
                f"needs {COARSEST:g} s or finer. If they are not in seconds, give sampling_rate=; "
                "if one train is strictly periodic, such as a stimulus, leave it out"
            )
        self.step = BIN
        self.fine_step = FINE_BIN
        if tick:
            ticks = max(round(BIN / tick), 1)
            self.step = tick * ticks
            self.fine_step = tick * (2 * int(FINE_BIN / tick / 2) + 1)
        self.half = round(reach / self.step)
        fine_half = round(FINE_REACH / self.fine_step)
        self.lags = self.step * np.arange(-self.half, self.half + 1.0)
        self.padded_lags = self.step * np.arange(-self.half - MARGIN, self.half + MARGIN + 1.0)
        self.fine_lags = self.fine_step * np.arange(-fine_half, fine_half + 1.0)

        self.spikes = pooled_counts(trials)
        self.duration = sum(trial.duration for trial in trials)
        # All trials on one line of time, too far apart for any lag to join two of them.
        starts = np.cumsum([0, *(trial.duration + 2 * self.padded_lags[-1] for trial in trials)])
        times = np.concatenate([t.times - t.start + starts[k] for k, t in enumerate(trials)])
        marks = np.concatenate([trial.marks for trial in trials], dtype=np.int32)
        order = np.argsort(marks.astype(np.min_scalar_type(len(self.spikes))), kind="stable")
        places: list[Ints] = list(np.split(order, np.cumsum(self.spikes)[:-1]))
        self.counts = _count(times / self.step, marks, places, self.half + MARGIN, n_jobs, bar)
        fine = _count(times / self.fine_step, marks, places, fine_half, n_jobs, bar)
        self.fine = fine.astype(np.min_scalar_type(fine.max()))
        self.trains = [times[own] for own in places]

        self.size = fft.next_fast_len(len(self.padded_lags) + MARGIN, real=True)
        self._filters = fft.rfft([self._whitener(i) for i in range(len(self.spikes))], self.size)

    def window(self, padded: np.ndarray) -> np.ndarray:
        """Cut the margins off."""
        return padded[..., MARGIN : MARGIN + len(self.lags)]

    def chance(self, i: Ints | int, j: Ints | int) -> np.ndarray:
        """The count in one bin if both units fired steadily and independently."""
        return self.spikes[i] * (self.spikes[j] * self.step / self.duration)

    def whiten(self, roots: Floats, i: Ints, j: Ints) -> Floats:
        """Take out what each unit's own past predicts, from `stabilised` counts with margins.

        Bursts would otherwise repeat every peak on both of its sides, and those copies would be
        edges: about one in fifteen among bursting cells.
        """
        spectra = fft.rfft(roots - roots.mean(axis=1, keepdims=True), self.size)
        spectra *= self._filters[i] * self._filters[j].conj()
        return self.window(fft.irfft(spectra, self.size))

    def _whitener(self, i: int) -> Floats:
        """The filter that leaves the innovations of a train, by Yule and Walker's equations."""
        n = self.spikes[i]
        middle = self.half + MARGIN
        covariance = self.counts[i, i, middle : middle + MEMORY + 1] - self.chance(i, i)
        covariance[0] += n
        if covariance[0] <= n / 2:  # Silent, or too fast for these bins.
            return np.eye(MEMORY + 1)[0]
        past = solve_toeplitz(covariance[:-1], covariance[1:])
        return np.append(1, -past)


def _count(
    clock: Floats, marks: np.ndarray, places: list[Ints], half: int, n_jobs: int | None, bar: bool
) -> np.ndarray:
    """By target, source and bin, from `-half` to `half`. Each unit's spikes are at its `places`."""
    d = len(places)
    progress = "Counting" if bar else None
    later = run(_after, places, clock, marks, (d, half + 1), n_jobs=n_jobs, progress=progress)
    counts = np.zeros((d, d, 2 * half + 1), dtype=np.int32)
    for j, after in enumerate(later):
        counts[:, j, half:] += after
        counts[j, :, half::-1] += after
    return counts


def _after(triggers: np.ndarray, clock: Floats, marks: np.ndarray, shape: tuple[int, int]) -> Ints:
    counts = np.zeros(shape, dtype=np.int32)
    count_lags(clock, marks, triggers, counts)
    return counts


def stabilised(counts: np.ndarray) -> Floats:
    """Anscombe's transform, 2 sqrt(n + 3/8): a Poisson count gets a variance of 1, or less."""
    return 2 * np.sqrt(np.maximum(counts, 0) + 3 / 8)


def unstabilised(roots: Floats) -> Floats:
    """The inverse of `stabilised`."""
    return np.maximum(np.maximum(roots, 0) ** 2 / 4 - 3 / 8, 0)


def smoothed(counts: np.ndarray) -> Floats:
    """Correlograms without their sharp features."""
    return gaussian_filter1d(counts, SMOOTH, axis=-1, output=float)
