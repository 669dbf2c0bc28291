"""A least-squares fit of every row at each decay of a ladder, from which the climbs start.

Near a Poisson process of rate r, the log-likelihood is a quadratic in the weights w = alpha / beta:

    (score' w - w' gram w / 2) / r,

once mu keeps the mean intensity in place. With u the decayed counts times beta, less their means,
`score` is the sum of u over the row's events, and `gram` the integral of u u'. All rows share it.
"""

import math

import numpy as np

from .._util.checks import Floats, Ints
from ..kernels.counts import coincidences
from ..kernels.exp import NEGLIGIBLE
from ..model.timeline import Timeline
from .decay_search import SPACING

RIDGE_SPACING = math.log(2)  # On a coarser ladder, the error of the ridge's spline shows in a fit.
MIN_SEEN = 1e-6  # A smaller sum of decayed counts may be rounding error.
JITTER = 1e-8  # On the diagonal, as a share of it. Without it, two copies of a source have no fit.


class Survey:
    """The scores, Gram matrices and means at each x = log beta of a ladder from `low` to `high`.

    `ridge` is the largest strength of any row. Rows that have it, and every source, share inverses.
    """

    def __init__(self, timeline: Timeline, low: float, high: float, ridge: float) -> None:
        rungs = math.ceil((high - low) / (RIDGE_SPACING if ridge else SPACING) - 1e-6) + 1
        if ridge:  # The ridge's spline needs four rungs.
            high, rungs = max(high, low + SPACING), max(rungs, 4)
        self.ladder = np.linspace(low, high, rungs)
        self.counts, self.duration = timeline.counts, timeline.duration
        d = len(self.counts)
        self.means = np.empty((rungs, d))
        self.grams = np.empty((rungs, d, d))
        self.scores = np.empty((rungs, d, d))
        ties = _sums(timeline, 1.0 * (timeline.gaps == 0))[0]
        for k, beta in enumerate(np.exp(self.ladder)):
            factors = np.maximum(-beta * timeline.gaps, -NEGLIGIBLE)
            seen, first, last = _sums(timeline, np.exp(factors, out=factors))
            # A count fades at the rate beta, and a product of two at twice that. So the integral
            # of either follows from the sum of its jumps, and from its values at a trial's edges.
            self.means[k] = mean = (self.counts + np.sum(first - last, axis=0)) / self.duration
            jumps = seen + seen.T + np.diag(self.counts) + first.T @ first - last.T @ last
            self.grams[k] = beta / 2 * jumps - self.duration * np.outer(mean, mean)
            self.scores[k] = beta * (seen - ties) - np.outer(self.counts, mean)
        variations = np.einsum("kjj->kj", self.grams)
        np.maximum(variations, JITTER * np.exp(self.ladder)[:, None], out=variations)

        self.spline = np.empty((0, 0, 0))  # As in `Landscape`.
        if ridge:
            from scipy.interpolate import CubicSpline

            self.spline = CubicSpline(self.ladder, np.log(variations)).c.transpose(1, 2, 0).copy()
        everything = np.flatnonzero(timeline.fired)
        self._whole = len(everything), ridge
        self._inverses = np.linalg.inv(self._ridged(slice(None), everything, ridge))

    def _ridged(self, rungs: int | slice, sources: Ints, ridge: float) -> Floats:
        grams = self.grams[rungs].take(sources, axis=-1).take(sources, axis=-2)
        np.einsum("...jj->...j", grams)[:] *= 1 + ridge + JITTER
        return grams

    def least_squares(self, i: int, sources: Ints, ridge: float) -> tuple[Floats, Floats]:
        """By rung, row i's gain over a Poisson process, and its best z = (mu, x, weights)."""
        rate = self.counts[i] / self.duration
        scores = self.scores[:, i].take(sources, axis=1)
        z = np.empty((len(scores), 2 + len(sources)))
        if (len(sources), ridge) == self._whole:
            z[:, 2:] = (self._inverses @ scores[..., None])[..., 0]
        else:
            grams = self._ridged(slice(None), sources, ridge)
            z[:, 2:] = np.linalg.solve(grams, scores[..., None])[..., 0]
        z[:, 0] = rate - np.vecdot(z[:, 2:], self.means.take(sources, axis=1))
        z[:, 1] = self.ladder
        return np.vecdot(z[:, 2:], scores) / (2 * rate), z

    def barred(self, i: int, sources: Ints) -> Floats:
        """By rung, what row i gains from absolute silences, which least squares hardly sees.

        That is a nat for each event that they bar. The sum of exp(-beta lag) over all lags from a
        source's events to the row's is at least that of the shortest, which bounds the silence.
        """
        beta = np.exp(self.ladder)[:, None]
        seen = (self.scores[:, i] + self.counts[i] * self.means).take(sources, axis=1) / beta
        silences = -np.log(np.minimum(np.maximum(seen, MIN_SEEN), 1)) / beta
        return self.counts[i] * np.minimum(silences @ self.counts[sources] / self.duration, 3)

    def covariance(self, i: int, sources: Ints, ridge: float, rung: int) -> Floats:
        """The inverse of minus the quadratic's Hessian in z, with x held."""
        if (len(sources), ridge) == self._whole:
            inverse = self._inverses[rung]
        else:
            inverse = np.linalg.inv(self._ridged(rung, sources, ridge))
        means = self.means[rung].take(sources)
        out = np.zeros((2 + len(sources), 2 + len(sources)))
        out[2:, 2:] = inverse
        out[0, 2:] = out[2:, 0] = cross = -inverse.dot(means)
        out[0, 0] = 1 / self.duration - cross.dot(means)
        out *= self.counts[i] / self.duration
        return out.T  # In BLAS's order.


def _sums(timeline: Timeline, factors: Floats) -> tuple[Floats, Floats, Floats]:
    """The counts summed over each process's events, and those as each trial opens and ends."""
    size = 1 + len(timeline.counts)
    seen, edges = np.zeros((size, size)), np.empty((len(timeline.ends), 2, size))
    steps = timeline.marks, timeline.opens, timeline.ends
    coincidences(factors, *steps, np.zeros(size), seen, edges)
    return seen[1:, 1:], edges[:, 0, 1:], edges[:, 1, 1:]
