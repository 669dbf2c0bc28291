"""The evidence, pair by pair, for a peak or trough of each shape at positive lags.

A whitened correlogram is y = h x + nuisance peaks + background + noise. With P the precision of
background and noise, a shape x has the *projection* x'Py and the *norm* x'Px. If the height h has
the prior N(0, s^2), the Bayes factor of x is

    exp(projection^2 / (2 (norm + 1 / s^2))) / sqrt(1 + s^2 norm).

The nuisance peaks are a synapse the other way, and synchrony. A *setting* is one background, with
or without each of those.
"""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from .shapes import Shapes, shares

RARE = 0.04  # The share of pairs that are expected to have a peak, before any is seen,
RARE_WEIGHT = 25  # with the weight of this many pairs.
ROUNDS = 20


class Peaks(NamedTuple):
    """A row for each ordered pair, in the setting that suits it best.

    The log Bayes factor of shape t at height h is offset + h projection[t] - h^2 norm[t] / 2.
    """

    projection: np.ndarray
    norm: np.ndarray
    offset: Floats
    scale: Floats  # The height of a peak that counts as large for this pair.
    evidence: Floats  # The log Bayes factor of some peak, before the network is known.
    log_likelihood: Floats  # Of the correlogram, with a peak or without.
    shape: Ints  # The likeliest,
    height: Floats  # and its height.
    background: Ints
    nuisance: Ints  # The shapes of the reverse peak and of the synchrony; -1 for none.

    def of(self, pairs: Ints) -> "Peaks":
        """Only these rows."""
        return Peaks(*(np.take(field, pairs, axis=0) for field in self))

    def dismissing(self, gone: Bools) -> "Peaks":
        """A copy in which no shape of the peaks that are `gone` does better than no peak."""
        best = np.max(self.projection**2 / (2 * self.norm + 1e-6), axis=1)
        return self._replace(
            evidence=np.where(gone, np.minimum(self.evidence, 0), self.evidence),
            offset=np.where(gone, np.minimum(self.offset, -best), self.offset),
        )

    def replacing(self, pairs: Ints, new: "Peaks") -> "Peaks":
        """A copy with `new` in these rows."""
        fields: list[np.ndarray] = [field.copy() for field in self]
        for field, values in zip(fields, new, strict=True):
            field[pairs] = values
        return Peaks(*fields)


class _Fit(NamedTuple):
    """By pair and background: the likelihood so far, and each shape against what is left."""

    log_likelihood: Floats
    projection: Floats
    norm: Floats
    reverse: Ints  # The shapes that have been taken out; -1 for none.
    synchrony: Ints


def learn_settings(y: Floats, scale: Floats, table: Shapes) -> Floats:
    """The log prior of each setting, by nuisance and background, from EM on these pairs."""
    fits = _with_nuisance(y, scale, table)
    without = np.stack([fit.log_likelihood for fit in fits], axis=1)
    gains = np.stack([_gain(fit, table.forward, scale, table).total for fit in fits], axis=1)
    logs = np.stack([without, without + gains], axis=1)
    likelihood = np.exp(logs - logs.max(axis=(1, 2, 3), keepdims=True))
    peak = synchrony = RARE
    backgrounds = shares(np.ones(without.shape[2]))
    for _ in range(ROUNDS):
        nuisance = np.outer([1 - synchrony, synchrony], [1 - peak, peak]).ravel()
        prior = np.multiply.outer([1 - peak, peak], np.outer(nuisance, backgrounds))
        seen = prior * np.tensordot(1 / np.tensordot(likelihood, prior, 3), likelihood, 1)
        peak = (seen[1].sum() + RARE * RARE_WEIGHT) / (len(y) + RARE_WEIGHT)
        synchrony = (seen[:, 2:].sum() + RARE * RARE_WEIGHT) / (len(y) + RARE_WEIGHT)
        backgrounds = shares(seen.sum(axis=(0, 1)) + 1)
    return np.log(np.outer(nuisance, backgrounds))


def measure(y: Floats, scale: Floats, table: Shapes, settings: Floats) -> Peaks:
    """The peaks of these whitened correlograms. One row of `settings` allows no nuisance peak.

    A rough background, or a peak the other way, may do instead of a peak. Chib's identity allows
    for all settings at once: the Bayes factor is that within any one, times its posterior
    probability without the peak, over that with it.
    """
    nuisance = len(settings) > 1
    fits = _with_nuisance(y, scale, table) if nuisance else [_plain(y, table, table.forward)]
    gains = [_gain(fit, table.forward, scale, table) for fit in fits]
    gain = np.stack([g.total for g in gains], axis=1)
    without = np.stack([fit.log_likelihood for fit in fits], axis=1) + settings
    with_peak = (without + gain).reshape(len(y), -1)
    flat = np.logaddexp.reduce(without.reshape(len(y), -1), axis=1)
    peaked = np.logaddexp.reduce(with_peak, axis=1)
    kind, background = np.divmod(with_peak.argmax(axis=1), gain.shape[2])
    pair = np.arange(len(y))

    def chosen(by_kind: list[np.ndarray]) -> np.ndarray:
        return np.stack([values[pair, background] for values in by_kind])[kind, pair]

    projection = chosen([fit.projection[..., table.forward] for fit in fits])
    norm = chosen([fit.norm[..., table.forward] for fit in fits])
    shape = chosen([g.best for g in gains])
    return Peaks(
        projection=projection,
        norm=norm,
        offset=peaked - flat - gain[pair, kind, background],
        scale=scale,
        evidence=peaked - flat,
        log_likelihood=np.logaddexp(flat, peaked + np.log(RARE)),
        shape=shape,
        height=projection[pair, shape] / (norm[pair, shape] + 1 / scale**2),
        background=background,
        nuisance=chosen([np.dstack([fit.reverse, fit.synchrony]) for fit in fits]),
    )


def forget(peaks: Peaks) -> Peaks:
    """Peaks without their rows by shape, which for all pairs would take most of the memory."""
    nothing = np.empty((len(peaks.norm), 0))
    return peaks._replace(projection=nothing, norm=nothing)


def recall(peaks: Peaks, y: Floats, table: Shapes) -> Peaks:
    """Undo `forget`, for peaks that were measured on `y` with no nuisance peak."""
    norm = table.norms[peaks.background, table.forward]
    projection = np.empty_like(norm)
    for background in np.unique(peaks.background):
        same = peaks.background == background
        projection[same] = y[same].astype(np.float32) @ table.filters[background, :, table.forward]
    return peaks._replace(projection=projection, norm=norm)


class _Gain(NamedTuple):
    """By pair and background."""

    total: Floats  # The log Bayes factor of one more shape,
    best: Ints  # and the likeliest shape.


def _gain(fit: _Fit, part: slice, scale: Floats, table: Shapes) -> _Gain:
    """Average the Bayes factors of the shapes in this `part` of the table."""
    ridge = _ridge(scale)
    variance = 1 / (fit.norm[..., part] + ridge)
    logs = fit.projection[..., part] ** 2 * variance / 2
    logs += np.log(table.prior[part], dtype=np.float32)
    best = logs.argmax(axis=2)
    top = _at(logs, best)
    total = np.einsum("pbt,pbt->pb", np.exp(np.maximum(logs - top, -60)), np.sqrt(variance))
    return _Gain(top[..., 0] + np.log(total * np.sqrt(ridge[..., 0])), best + part.start)


def _plain(y: Floats, table: Shapes, part: slice) -> _Fit:
    """The fit of the background alone, for this `part` of the shapes."""
    projection = (y.astype(np.float32) @ table.filters[..., part]).swapaxes(0, 1)
    norm = np.broadcast_to(table.norms[:, part], projection.shape)
    log_likelihood = table.log_constants - np.einsum("bpu,pu->pb", y @ table.precisions, y) / 2
    none = np.full(log_likelihood.shape, -1)
    return _Fit(log_likelihood, projection, norm, none, none)


def _with_nuisance(y: Floats, scale: Floats, table: Shapes) -> list[_Fit]:
    """The fits with no nuisance peak, a reverse one, synchrony, and both."""
    background = np.arange(len(table.precisions))
    kept = slice(table.reverse.start)  # The shapes that may come after a nuisance peak.

    def take_out(fit: _Fit, part: slice, earlier: Floats | None = None) -> tuple[_Fit, Floats]:
        """One step of Gram and Schmidt, which takes out the likeliest shape in this `part`.

        Also returns each shape's part `along` the one taken. A second step needs that as `earlier`.
        """
        total, best = _gain(fit, part, scale, table)
        overlap = table.grams[background, best, kept]
        if earlier is not None:
            overlap = overlap - earlier * _at(earlier, best)
        deviation = 1 / np.sqrt(_at(fit.norm, best) + _ridge(scale))
        along = overlap * deviation
        taken = _at(fit.projection, best) * deviation
        projection = fit.projection[..., kept] - along * taken
        norm = np.abs(fit.norm[..., kept] - along**2)
        shapes = (best, fit.synchrony) if part == table.reverse else (fit.reverse, best)
        return _Fit(fit.log_likelihood + total, projection, norm, *shapes), along

    plain = _plain(y, table, slice(None))
    reverse, along = take_out(plain, table.reverse)
    synchrony, _ = take_out(plain, table.synchrony)
    both, _ = take_out(reverse, table.synchrony, along)
    return [plain, reverse, synchrony, both]


def _ridge(scale: Floats) -> Floats:
    """1 / s^2, the precision of a height's prior."""
    return (1 / scale[:, None, None] ** 2).astype(np.float32)


def _at(values: Floats, shape: Ints) -> Floats:
    """Of the values by pair, background and shape, those of one shape."""
    return np.take_along_axis(values, shape[..., None], axis=2)
