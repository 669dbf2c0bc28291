"""The evidence, pair by pair, for a peak or trough of each shape at positive lags."""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from .._util.checks import Floats, Ints
from .shapes import Shapes, shares

# What else the correlogram holds: nothing, a peak the other way, synchrony, or both of those.
BACK, SYNCHRONY = 1, 2
HEIGHT = 0.8  # The standard deviation of a peak's height, in units of the pair's `scale`.


class Signals(NamedTuple):
    """A row for each ordered pair."""

    values: Floats  # The whitened correlogram.
    scale: Floats  # The height of a peak that counts as large for this pair.
    blank: Ints


class Peaks(NamedTuple):
    """A row for each ordered pair, in the setting (background and company) that suits it best.

    The log-likelihood ratio of shape t at height h is offset + h score[t] - h^2 norm[t] / 2.
    """

    score: np.ndarray
    norm: np.ndarray
    offset: Floats
    scale: Floats
    evidence: Floats  # The log Bayes factor of some peak, before the network is known.
    background: Ints
    company: Ints  # The shapes of the peak the other way and of the synchrony; -1 for none.

    def of(self, pairs: Ints) -> "Peaks":
        """Only these rows."""
        return Peaks(*(np.take(field, pairs, axis=0) for field in self))

    @property
    def height(self) -> Floats:
        """The size of the best-fitting shape."""
        best = np.arange(len(self.score)), np.argmax(self.score**2 / (self.norm + 0.01), axis=1)
        return np.abs(self.score[best]) / (self.norm[best] + 0.01)


class _Fit(NamedTuple):
    """By pair and background: the evidence so far, and each shape against what is left."""

    evidence: Floats
    score: Floats
    norm: Floats
    last: tuple[Ints, Floats] | None  # The shape last taken out, and its overlap with each.


def learn_settings(signals: Signals, table: Shapes) -> Floats:
    """The log prior of each (company, background), by EM on these pairs, which share one blank."""
    fits, peaked = _evidence(signals, table)
    evidence = np.stack([fit.evidence for fit in fits], axis=1)
    logs = np.stack([evidence, evidence + peaked], axis=1)
    likelihood = np.exp(logs - logs.max(axis=(1, 2, 3), keepdims=True))
    peak, synchrony, backgrounds = 0.04, 0.04, shares(np.ones(evidence.shape[2]))
    for _ in range(20):
        company = np.outer([1 - synchrony, synchrony], [1 - peak, peak]).ravel()
        prior = np.multiply.outer([1 - peak, peak], np.outer(company, backgrounds))
        seen = prior * np.tensordot(1 / np.tensordot(likelihood, prior, 3), likelihood, 1)
        peak, synchrony = (np.array([seen[1].sum(), seen[:, SYNCHRONY:].sum()]) + 1) / (
            len(logs) + 25
        )
        backgrounds = shares(seen.sum(axis=(0, 1)) + 1)
    return np.log(np.outer(company, backgrounds))


def measure(signals: Signals, table: Shapes, settings: Floats) -> Peaks:
    """The peaks of pairs that share one blank.

    A rough background, or a peak the other way, may do instead of a peak. Chib's identity allows
    for all settings at once: the Bayes factor is that within any one, times its posterior
    probability without the peak, over that with it.
    """
    fits, peaked = _evidence(signals, table)
    without = np.stack([fit.evidence for fit in fits], axis=1) + settings
    with_peak, pair = without + peaked, np.arange(len(without))
    kind, background = np.divmod(with_peak.reshape(len(pair), -1).argmax(axis=1), peaked.shape[2])
    evidence = logsumexp(with_peak, axis=(1, 2)) - logsumexp(without, axis=(1, 2))
    score, norm = np.empty((2, len(pair), table.forth.stop), dtype=np.float32)
    company = np.full((len(pair), 2), -1)
    for k, fit in enumerate(fits):
        chosen = pair[kind == k], background[kind == k]
        score[chosen[0]], norm[chosen[0]] = (x[..., table.forth][chosen] for x in fit[1:3])
        for column, source in enumerate([fits[k & BACK], fits[k * (k >= SYNCHRONY)]]):
            if source.last:
                company[chosen[0], column] = source.last[0][chosen]
    offset = evidence - peaked[pair, kind, background]
    return Peaks(score, norm, offset, signals.scale, evidence, background, company)


def _evidence(signals: Signals, table: Shapes) -> tuple[list[_Fit], Floats]:
    """The fit with each company, and by pair, company and background the gain from a peak."""
    y, candidates = signals.values, table.backgrounds(int(signals.blank[0]))
    slack = (1 / (HEIGHT * signals.scale[:, None, None]) ** 2).astype(np.float32)
    log_prior = np.log(table.prior, dtype=np.float32)

    def gain(fit: _Fit, part: slice) -> tuple[Floats, Ints]:
        """The log Bayes factor of one more shape from `part`, and the likeliest of them."""
        variance = 1 / (fit.norm[..., part] + slack)
        logs = fit.score[..., part] ** 2 * variance / 2 + log_prior[part]
        best = logs.argmax(axis=2)
        top = np.take_along_axis(logs, best[..., None], axis=2)
        total = np.einsum("pbt,pbt->pb", np.exp(np.maximum(logs - top, -60)), np.sqrt(variance))
        return top[..., 0] + np.log(total * np.sqrt(slack[..., 0])), best + part.start

    def take_out(fit: _Fit, part: slice) -> _Fit:
        evidence, best = gain(fit, part)
        overlap = candidates.grams[np.arange(best.shape[1]), best]

        def at_best(x: Floats) -> Floats:
            return np.take_along_axis(x, best[..., None], axis=2)

        if fit.last:
            overlap -= fit.last[1] * at_best(fit.last[1])
        deviation = 1 / np.sqrt(at_best(overlap) + slack)
        overlap *= deviation
        score = fit.score - overlap * (at_best(fit.score) * deviation)
        return _Fit(fit.evidence + evidence, score, np.abs(fit.norm - overlap**2), (best, overlap))

    alone = candidates.log_norms - np.einsum("bpu,pu->pb", y @ candidates.precisions, y) / 2
    score = np.tensordot(y.astype(np.float32), candidates.filters, (1, 2))
    plain = _Fit(alone, score, np.broadcast_to(candidates.norms, score.shape), None)
    back = take_out(plain, table.back)
    fits = [plain, back, take_out(plain, table.synchrony), take_out(back, table.synchrony)]
    return fits, np.stack([gain(fit, table.forth)[0] for fit in fits], axis=1)
