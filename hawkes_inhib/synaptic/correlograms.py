"""Cross-correlograms, and their transformation into a signal plus white noise."""

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz

from .._util.checks import Bools, Floats, Ints
from ..events import Events, pooled_counts
from ..kernels.lags import count_lags
from ..parallel import run
from ..screening import coarsest_tick

BIN, COARSEST = 1e-3, 2e-3  # Seconds.
MEMORY = 15  # Bins of a unit's own past that whitening takes out: its bursts and refractoriness.
MARGIN = 25  # Bins counted beyond the window, for filters to reach into.
LOST, SHARED = (3, 1, 1), 6  # Standard errors: of a dip at 0, 1 and 2 bins, and of a peak at 0.


class Correlograms:
    """`counts[i, j]` holds the lags from j's spikes to i's, in bins centred on multiples of `step`.

    A bin holds a whole number of the clock's ticks, or rounded times would draw a comb.
    """

    def __init__(self, trials: list[Events], reach: float, n_jobs: int | None, bar: bool) -> None:
        tick = coarsest_tick(trials)
        if tick > 1.01 * COARSEST:
            raise ValueError(
                f"the times seem rounded to {tick:.3g}, too coarsely to show a synapse, which "
                f"needs {COARSEST:g} s or finer. If they are not in seconds, give sampling_rate=; "
                "if one train is strictly periodic, such as a stimulus, leave it out"
            )
        self.step = tick * max(round(BIN / tick), 1) if tick else BIN
        self.half = round(reach / self.step)
        self.lags: Floats = self.step * np.arange(-self.half, self.half + 1.0)
        self.spikes = pooled_counts(trials)
        self.duration = sum(trial.duration for trial in trials)
        self.counts = _count(trials, self.step, self.half + MARGIN + 1, n_jobs, bar)
        self.size = fft.next_fast_len(self.counts.shape[2] + MARGIN, real=True)
        self._filters = fft.rfft([self._whitener(i) for i in range(len(self.spikes))], self.size)

    def window(self, padded: np.ndarray) -> np.ndarray:
        """Cut the margins off."""
        return padded[..., MARGIN : MARGIN + len(self.lags)]

    def chance(self, i: Ints | int, j: Ints | int) -> np.ndarray:
        """The count in one bin if both units fired steadily and independently."""
        return self.spikes[i] * (self.spikes[j] * self.step / self.duration)

    def whiten(self, roots: Floats, i: Ints, j: Ints) -> Floats:
        """Take out what each unit's own past predicts, from `stabilised` counts with margins.

        Bursts would otherwise correlate the noise, and echo every peak on both of its sides.
        """
        spectra = fft.rfft(roots - roots.mean(axis=1, keepdims=True), self.size)
        return self.window(
            fft.irfft(spectra * self._filters[i] * self._filters[j].conj(), self.size)
        )

    def _whitener(self, i: int) -> Floats:
        """The filter that leaves the innovations of a train, by Yule and Walker's equations."""
        n, middle = self.spikes[i], self.half + MARGIN
        covariance = self.counts[i, i, middle : middle + MEMORY + 1] - self.chance(i, i)
        covariance[0] += n
        if covariance[0] <= n / 2:  # Silent, or too fast for these bins.
            return np.eye(MEMORY + 1)[0]
        past = solve_toeplitz(covariance[:-1], covariance[1:])
        left = max(covariance[0] - past @ covariance[1:], n / 4)
        return np.append(1, -past) * np.sqrt(n / left)


def stabilised(counts: np.ndarray) -> Floats:
    """Anscombe's transform: a Poisson count gets a variance of 1, or less if it is small."""
    return 2 * np.sqrt(counts + 3 / 8)


def sorter_faults(counts: np.ndarray) -> tuple[Ints, Bools]:
    """By correlogram: the lag in bins below which spikes were lost, and whether some were shared.

    A sorter loses overlapping spikes, or gives one spike to two units. Unlike a synapse, either
    fault stands out from the flanks on both sides of 0.
    """
    roots, middle = stabilised(counts), counts.shape[1] // 2
    sides = np.stack([roots[:, middle:], roots[:, middle::-1]])[..., : len(LOST) + 3]
    flanks = sides[..., 2:].mean(axis=2)
    depth = flanks.min(axis=0)[:, None] - sides.max(axis=0)[:, : len(LOST)]
    centre, beside = (x - flanks.max(axis=0) for x in (sides[0, :, 0], sides[..., 1]))
    centred = (centre > beside.max(axis=0)) | (beside.min(axis=0) > SHARED)
    return np.cumprod(depth > LOST, axis=1).sum(axis=1), (centre > SHARED) & centred


def _count(trials: list[Events], step: float, bins: int, n_jobs: int | None, bar: bool) -> Ints:
    starts = np.cumsum([0, *(trial.duration / step + 2 * bins for trial in trials)])
    clock = np.concatenate([(t.times - t.start) / step + starts[k] for k, t in enumerate(trials)])
    marks = np.concatenate([trial.marks for trial in trials]).astype(np.int32)
    spikes = pooled_counts(trials)
    order = np.argsort(marks.astype(np.min_scalar_type(len(spikes))), kind="stable")
    triggers, progress = np.split(order, np.cumsum(spikes)[:-1]), "Counting" if bar else None
    shared = clock, marks, (len(spikes), bins)
    after = np.stack(run(_after, triggers, *shared, n_jobs=n_jobs, progress=progress), axis=1)
    before = after.transpose(1, 0, 2)
    return np.dstack([before[..., :0:-1], before[..., :1] + after[..., :1], after[..., 1:]])


def _after(triggers: np.ndarray, clock: Floats, marks: np.ndarray, shape: tuple[int, int]) -> Ints:
    count_lags(clock, marks, triggers, out := np.zeros(shape, dtype=np.int32))
    return out
