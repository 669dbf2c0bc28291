"""Which peaks are synapses, learnt from all the pairs of a network by empirical Bayes.

Synapses of one sign resemble each other in delay, width and height, and a unit's synapses share
one sign. The peaks that unrecorded neurons leave are scattered over all lags instead.
"""

import numpy as np
from scipy.special import softmax

from .._util.checks import Floats, Ints
from .peaks import Peaks
from .shapes import WIDTHS, Shapes, shares

HEIGHTS = 0.1 * 2.0 ** np.arange(6)  # In units of the pair's scale,
BLUR = 1 / 3  # each give or take this share of itself.
STRAY_LAGS = (
    5,
    12,
)  # The lags of stray peaks are a mixture of exponentials with these means, in ms.
LEAST_SPREADS = (0.5, 0.1, 0.25)  # Of the logs of height, delay + 1 ms and width, among synapses.
AGAINST_DALE = 0.03  # The odds of a synapse whose sign is not its source's, against one whose is.
USUAL_TYPES = np.array([0.7, 0.3])  # The shares of exciting and inhibiting units.
CANDIDATE, SURE = 1.0, 6.0  # Log Bayes factors.
# Nothing in a likelihood says which class is the synapses. The surer half of the sure peaks do:
# while the classes are learnt, this share of each is held to be a synapse.
ANCHOR = 0.9
ROUNDS = 40
CAP = 40.0  # A larger log Bayes factor changes nothing, and would overflow.
# A delay or width is measured best on a sure peak. Any other counts for this much of one.
DOUBTFUL = 0.2
QUARTILES = 1.6  # Their distance in standard deviations: 1.35 for a normal law, less its strays.
# Imaginary peaks, which keep small networks near the usual laws: synapses, strays' sizes, strays.
USUAL, FAINT, STRAYS = 2, 3, 3
CROWD = 3  # Fewer strays than about this many are not believed: a lone clear peak is a synapse.


def likelihoods(peaks: Peaks) -> Floats:
    """Bayes factors against no peak, by sign, pair and cell (height, delay, width)."""
    score, norm = peaks.score[:, None], peaks.norm[:, None] + np.float32(1e-6)
    mean = (peaks.scale[:, None, None] * HEIGHTS[:, None]).astype(np.float32)
    variance = (BLUR * mean) ** 2
    shrink = 1 / (1 + variance * norm)
    even, odd = (variance * score**2 - mean**2 * norm) * shrink / 2, mean * score * shrink
    logs = np.stack([even + odd, even - odd])
    top = logs.max(axis=(0, 2, 3))
    logs += (np.clip(top + peaks.offset, -20, CAP) - top)[:, None, None].astype(np.float32)
    return (np.exp(np.maximum(logs, -50)) * np.sqrt(shrink)).reshape(2, len(top), -1)


class Population:
    """By sign: the law of a synapse's cell, that of a stray peak's, and the odds of each."""

    def __init__(self, table: Shapes, peaks: Peaks, sources: Ints, d: int) -> None:
        self.axes = np.log(HEIGHTS), np.log(table.delays + 1), np.log(WIDTHS)
        self.usual = shares(np.ones(len(HEIGHTS))), table.delay_prior, table.width_prior
        spacing = np.gradient(table.delays)
        self.stray_lags = [shares(np.exp(-table.delays / lag) * spacing) for lag in STRAY_LAGS]
        empty = np.zeros([len(axis) for axis in self.axes])
        self.laws = np.array(
            [self._laws(empty, empty, empty)] * 2
        )  # The synapses', then the strays'.
        self.stray_odds = np.full((2, len(STRAY_LAGS)), 0.01)
        self.odds = np.full((d, 2), 0.02)  # Of a synapse from each source.
        self.type_shares, self.type_odds = USUAL_TYPES, np.array([0.03, 0.06])

        chosen = peaks.evidence > CANDIDATE
        if not chosen.any():
            return
        evidence = peaks.evidence[chosen]
        parts = np.array_split(np.flatnonzero(chosen), len(evidence) // 500 + 1)
        cells = np.hstack([likelihoods(peaks.of(part)) for part in parts])
        signs, anchors = self.weigh(cells, sources[chosen])[0].argmax(axis=1), 0 * evidence
        for sign in range(2):
            if (sure := (signs == sign) & (evidence > SURE)).any():
                anchors[sure] = ANCHOR * (evidence[sure] >= np.median(evidence[sure]))
        for _ in range(ROUNDS):
            self._update(
                cells, anchors, sources[chosen], np.bincount(sources[~chosen], minlength=d)
            )

    def weigh(self, cells: Floats, sources: Ints) -> tuple[Floats, Floats]:
        """The posterior odds against no peak: of a synapse by sign, and of each kind of stray."""
        factors = (cells @ self.laws.swapaxes(1, 2)).astype(float).swapaxes(0, 1)
        return factors[..., 0] * self.odds[sources], factors[..., 1:] * self.stray_odds

    def _update(self, cells: Floats, anchors: Floats, sources: Ints, flat: Ints) -> None:
        """One EM step on the candidates. Each source also has `flat` pairs, which have no peak."""
        synapse, stray = self.weigh(cells, sources)
        otherwise = 1 + stray.sum(axis=(1, 2))
        free = (1 - anchors) / (otherwise + synapse.sum(axis=1))
        held = free + anchors / synapse.sum(axis=1)
        trust = (anchors + DOUBTFUL) / (ANCHOR + DOUBTFUL)
        for sign in range(2):
            own = held * self.odds[sources, sign]
            seen = np.array([own, own * trust, free], np.float32) @ cells[sign]
            seen[:2] *= self.laws[sign, 0]
            seen[2] *= self.stray_odds[sign] @ self.laws[sign, 1:]
            self.laws[sign] = self._laws(*seen.reshape(3, *map(len, self.axes)))

        empty, strays = flat + np.bincount(sources, free, len(flat)), np.tensordot(free, stray, 1)
        belief = (strays.sum() + 0.05) / (strays.sum() + CROWD)
        pairs = flat + np.bincount(sources, minlength=len(flat))
        self.stray_odds = belief * (strays + STRAYS) / (max(empty.sum(), pairs.sum() / 10) + 25)

        # Dale's law: each source is of the exciting type or the inhibiting one.
        odds = self.type_odds[:, None] * np.array([[1, AGAINST_DALE], [AGAINST_DALE, 1]])
        gains = np.log(otherwise[:, None] + synapse / self.odds[sources] @ odds.T)
        costs = np.log(1 + self.stray_odds.sum() + odds.sum(axis=1))
        logs = np.log(self.type_shares) - np.outer(pairs, costs)
        np.add.at(logs, sources, gains)
        types = softmax(logs, axis=1)
        self.type_shares = shares(types.sum(axis=0) + 2 * USUAL_TYPES)
        found = np.sum(types[sources] * synapse * held[:, None], axis=0)
        self.type_odds = (found + 0.5) / (empty @ types + 10)
        self.odds = types @ odds

    def _laws(self, synapses: Floats, surest: Floats, strays: Floats) -> Floats:
        """Fit each class to its expected counts by cell, plus a few imaginary peaks."""
        margins = []
        for k, x in enumerate(self.axes):
            mass = shares(_margin(surest if k else synapses, k) + USUAL * self.usual[k])
            centre = float(mass @ x)
            spread = float(np.sqrt(mass @ (x - centre) ** 2))
            if k:  # Quartiles keep strong strays from stretching the delays and widths.
                low, centre, high = np.interp([0.25, 0.5, 0.75], np.cumsum(mass) - mass / 2, x)
                spread = min(spread, (high - low) / QUARTILES)
            bell = np.exp(-(((x - centre) / max(spread, LEAST_SPREADS[k])) ** 2) / 2)
            margins.append(shares(bell * np.gradient(x) + 1e-9))
        law = shares(synapses.sum() * _joint(*margins) + _joint(*self.usual))
        heights = shares(_margin(strays, 0) + FAINT * shares(1 / HEIGHTS))
        widths = shares(_margin(strays, 2) + FAINT * shares(WIDTHS))
        return np.array([law, *(_joint(heights, x, widths) for x in self.stray_lags)], np.float32)


def _margin(counts: Floats, axis: int) -> Floats:
    return counts.sum(axis=tuple({0, 1, 2} - {axis}))


def _joint(heights: Floats, delays: Floats, widths: Floats) -> Floats:
    return (heights[:, None, None] * delays[:, None] * widths).ravel()
