"""The size of each synapse, fitted to the counts as a reader sees them, without whitening."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from .._util.checks import Bools, Floats, Ints
from .correlograms import stabilised, unstabilised
from .pairs import Pairs
from .shapes import FREE
from .verdicts import Verdicts

# No shape in the table is exactly a synapse's, which moves a weight by about this share. Without
# it, the 95% intervals of strong planted synapses cover three in four.
MISFIT = 0.08


class Curves(NamedTuple):
    """A row for each ordered pair. The curves are in counts, by bin."""

    background: Floats  # All that the correlogram holds but its synapse.
    kernel: Floats  # What the synapse adds.
    weight: Floats  # The kernel's sum, per spike of the source.
    weight_se: Floats


def fit_curves(pairs: Pairs, rows: Ints, verdicts: Verdicts, echoes: Bools) -> Curves:
    """The curves of the pairs `rows`, which have these `verdicts`."""

    def fit_batch(places: Ints) -> Curves:
        return _fit(pairs, rows[places], verdicts.of(places), echoes)

    return Curves(*pairs.each(fit_batch, np.arange(len(rows)), name="Fitting kernels"))


def _fit(pairs: Pairs, rows: Ints, verdicts: Verdicts, echoes: Bools) -> Curves:
    """Generalised least squares for the heights h of the synapse and the two nuisance peaks.

    With y the stabilised counts, X the shapes and P the precision of background and noise,
    h = (X'PX)^-1 X'Py, with covariance (X'PX)^-1. The weight's error adds the doubt between
    the shapes, and their `MISFIT`.
    """
    data = pairs.data
    sources = pairs.sources[rows]
    chosen = np.column_stack([verdicts.shape, verdicts.nuisance])
    x = np.where(chosen[..., None] >= 0, pairs.table.shapes[chosen], 0)

    def precise(curves: Floats) -> Floats:
        """Multiply each pair's curves by its P."""
        product = np.empty(curves.shape)
        for background in np.unique(verdicts.background):
            same = verdicts.background == background
            product[same] = curves[same] @ pairs.table.precisions[background]
        return product

    filters = precise(x)
    covariance = np.linalg.inv(filters @ x.swapaxes(1, 2) + np.eye(3) / FREE)

    def fit(counts: Floats) -> tuple[Floats, Floats]:
        """The background and the kernel."""
        roots = stabilised(counts)
        y = roots - roots.mean(axis=1, keepdims=True)
        heights = np.einsum("pst,pt->ps", covariance, np.einsum("ptu,pu->pt", filters, y))
        heights[heights[:, 0] * verdicts.sign < 0, 0] = 0
        noise = precise(y) - np.einsum("ps,psu->pu", heights, filters)  # P(y - Xh).
        rest = unstabilised(roots - noise - heights[:, :1] * x[:, 0])
        return rest, unstabilised(roots - noise) - rest

    counts, faults = pairs.corrected(rows)
    known = data.window(pairs.echo(rows, counts, faults, echoes[rows]))
    counts = data.window(counts)
    # The other spikes of the source's burst act on the target too. Their bumps on both sides of
    # the peak would raise the background, and so lower the weight.
    _, kernel = fit(counts - known)
    own = data.window(data.counts[sources, sources]) - data.chance(sources, sources)[:, None]
    size = fft.next_fast_len(2 * len(data.lags), real=True)
    bumps = fft.irfft(fft.rfft(kernel, size) * fft.rfft(own, size), size)
    known = known + bumps[:, data.half : 3 * data.half + 1] / data.spikes[sources, None]
    rest, kernel = fit(counts - known)

    peak = np.maximum(x[:, 0], 0)
    weight = np.sum(kernel, axis=1, where=peak > 0) / data.spikes[sources]
    slope = np.sum(stabilised(rest + kernel) / 2 * peak, axis=1) / data.spikes[sources]  # In h.
    error = np.sqrt(slope**2 * (covariance[:, 0, 0] + verdicts.spread**2) + (MISFIT * weight) ** 2)
    background = np.maximum(rest + known, 0)
    return Curves(background.astype(np.float32), kernel.astype(np.float32), weight, error)
