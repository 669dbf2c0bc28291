"""Which peaks are synapses, learnt from all the pairs of a network by empirical Bayes.

Synapses of one sign resemble each other in delay, width and height, and a unit's synapses share
one sign. The *stray* peaks that unrecorded neurons leave are scattered over all lags instead.

A *cell* is one height, delay and width. Each class of peak has a law on the cells, and a pair's
*factor* for a class is the mean of its cells' Bayes factors under that law. Its posterior odds of a
synapse are then

    sum(synapse odds * synapse factor) / (1 + sum(stray odds * stray factor)),

with sums over the two signs.
"""

import numpy as np
from scipy.special import softmax

from .._util.checks import Floats, Ints
from .peaks import Peaks
from .shapes import WIDTHS, Shapes, shares

HEIGHTS = 0.1 * 2.0 ** np.arange(6)  # In units of the pair's scale,
BLUR = 1 / 3  # each give or take this share of itself, or a height between two would fit neither.
# Milliseconds. Strays' lags are a mixture of exponentials with these means. With only one, the
# strays of a bursting network are taken for synapses.
STRAY_LAGS = (5, 12)
# The odds of a synapse whose sign is not its source's, against one whose is. Without Dale's law,
# weak inhibition is lost.
AGAINST_DALE = 0.03
# The log Bayes factor from which a pair is a candidate. It saves time and memory.
LIKELY_PEAK = 1.0
# Nothing in a likelihood says which class is the synapses, so the surer half of the peaks with this
# log Bayes factor are *anchors*: they are held to be synapses. If fainter ones could be, a network
# with no synapse would get some.
SURE = 6.0
DOUBTFUL = 0.2  # The weight of any other peak in the delays and widths, or strays stretch those.
QUARTILES = 1.6  # Their distance in standard deviations: 1.35 for a normal law, less its strays.
# Imaginary peaks keep the laws near the usual ones. Without them, a few chance peaks in a network
# with no synapse form a class of their own.
USUAL = 2  # Synapses,
STRAYS = 3  # and strays.
CROWD = 5  # Fewer strays than about this many are not believed, or a lone clear peak would be one.
ROUNDS = 20  # Twice as many change nothing.
CAP = 40.0  # A larger log Bayes factor changes nothing, and would overflow.
MAX_TRAINING_PEAKS = 20_000  # Peaks to learn from. Their cells take 10 kB each.


def cell_factors(peaks: Peaks) -> Floats:
    """Bayes factors against no peak, by sign, pair and cell."""
    projection = peaks.projection[:, None]
    norm = peaks.norm[:, None] + np.float32(1e-6)
    mean = (peaks.scale[:, None, None] * HEIGHTS[:, None]).astype(np.float32)
    variance = (BLUR * mean) ** 2
    shrink = 1 / (1 + variance * norm)
    even = (variance * projection**2 - mean**2 * norm) * shrink / 2
    odd = mean * projection * shrink
    logs = np.stack([even + odd, even - odd])
    top = logs.max(axis=(0, 2, 3))
    logs += (np.clip(top + peaks.offset, -20, CAP) - top)[:, None, None].astype(np.float32)
    return (np.exp(np.maximum(logs, -50)) * np.sqrt(shrink)).reshape(2, len(top), -1)


class Population:
    """By sign: the law of a synapse's cell, those of a stray peak's, and the odds of each."""

    def __init__(self, table: Shapes, peaks: Peaks, sources: Ints, tested: Ints) -> None:
        """Learn from the `peaks` of some pairs. Each source has `tested` pairs in all."""
        self.axes = np.log(HEIGHTS), np.log(table.delays + 1), np.log(WIDTHS)
        self.usual = shares(np.ones(len(HEIGHTS))), table.delay_prior, table.width_prior
        spacing = np.gradient(table.delays)
        self.stray_lags = [shares(np.exp(-table.delays / lag) * spacing) for lag in STRAY_LAGS]
        nothing = np.zeros([len(axis) for axis in self.axes])
        self.laws = np.array([self._laws(nothing, nothing, nothing)] * 2)
        self.stray_odds = np.full((2, len(STRAY_LAGS)), 0.01)
        self.type_shares = shares(np.ones(2))
        self.type_odds = np.array([0.03, 0.06])  # Of a synapse from a source of each type.

        likely = peaks.evidence > LIKELY_PEAK
        heard = np.arange(len(tested)) % (likely.sum() // MAX_TRAINING_PEAKS + 1) == 0
        chosen = np.flatnonzero(likely & heard[sources])
        if not len(chosen):
            return
        cells: np.ndarray = np.empty((2, len(chosen), self.laws.shape[2]), dtype=np.float32)
        for part in np.array_split(np.arange(len(chosen)), len(chosen) // 500 + 1):
            cells[:, part] = cell_factors(peaks.of(chosen[part]))
        anchors = self._anchors(cells, peaks.evidence[chosen])
        for _ in range(ROUNDS):
            self._update(cells, anchors, sources[chosen], np.where(heard, tested, 0))

    def factors(self, cells: Floats) -> tuple[Floats, Floats]:
        """By pair and sign: the factor of a synapse, and the posterior odds of each stray."""
        factors = (cells @ self.laws.swapaxes(1, 2)).astype(float).swapaxes(0, 1)
        return factors[..., 0], factors[..., 1:] * self.stray_odds

    def types(self, synapse: Floats, stray: Floats, sources: Ints, tested: Ints) -> Floats:
        """The chances that each source excites and that it inhibits, by Dale's law.

        `synapse` and `stray` are the `factors` of the peaks, which have these `sources`.
        """
        otherwise = 1 + stray.sum(axis=(1, 2))
        gains = np.log(otherwise[:, None] + synapse @ self.odds_by_type.T)
        costs = np.log(1 + self.stray_odds.sum() + self.odds_by_type.sum(axis=1))
        logs = np.log(self.type_shares) - np.outer(tested, costs)
        np.add.at(logs, sources, gains)
        return softmax(logs, axis=1)

    @property
    def odds_by_type(self) -> Floats:
        """The prior odds of a synapse, by its source's type and its own sign."""
        return self.type_odds[:, None] * np.array([[1, AGAINST_DALE], [AGAINST_DALE, 1]])

    def _anchors(self, cells: Floats, evidence: Floats) -> Floats:
        """1 for each peak that is held to be a synapse while the classes are learnt, and else 0."""
        signs = self.factors(cells)[0].argmax(axis=1)
        anchors = np.zeros(len(evidence))
        for sign in range(2):
            sure = (signs == sign) & (evidence > SURE)
            if sure.any():
                anchors[sure & (evidence >= np.median(evidence[sure]))] = 1
        return anchors

    def _update(self, cells: Floats, anchors: Floats, sources: Ints, tested: Ints) -> None:
        """One step of EM. The `tested` pairs that are not among these have no peak."""
        factors, stray = self.factors(cells)
        otherwise = 1 + stray.sum(axis=(1, 2))
        types = self.types(factors, stray, sources, tested)
        odds = (types @ self.odds_by_type)[sources]
        synapse = odds * factors
        # Posterior odds become chances when multiplied by `free`, or for a synapse by `held`.
        free = (1 - anchors) / (otherwise + synapse.sum(axis=1))
        held = free + anchors / synapse.sum(axis=1)

        trust = (anchors + DOUBTFUL) / (1 + DOUBTFUL)
        for sign in range(2):
            own = held * odds[:, sign]
            seen = np.array([own, own * trust, free], np.float32) @ cells[sign]
            seen[:2] *= self.laws[sign, 0]
            seen[2] *= self.stray_odds[sign] @ self.laws[sign, 1:]
            self.laws[sign] = self._laws(*seen.reshape(3, *map(len, self.axes)))

        flat = tested - np.bincount(sources, 1 - free, len(tested))
        strays = np.tensordot(free, stray, 1)
        belief = (strays.sum() ** 2 + 0.1) / (strays.sum() ** 2 + CROWD**2)
        self.stray_odds = belief * (strays + STRAYS) / (flat.sum() + 25)
        self.type_shares = shares(types[tested > 0].sum(axis=0) + 1)
        found = np.sum(types[sources] * synapse * held[:, None], axis=0)
        self.type_odds = (found + 0.5) / (flat @ types + 10)

    def _laws(self, synapses: Floats, surest: Floats, strays: Floats) -> Floats:
        """Fit each class to its expected counts by cell, plus a few imaginary peaks."""
        margins = []
        for k, x in enumerate(self.axes):
            mass = shares(_margin(surest if k else synapses, k) + USUAL * self.usual[k])
            centre = float(mass @ x)
            spread = float(np.sqrt(mass @ (x - centre) ** 2))
            if k > 0:  # Quartiles keep strong strays from stretching the delays and widths.
                low, centre, high = np.interp([0.25, 0.5, 0.75], np.cumsum(mass) - mass / 2, x)
                spread = min(spread, (high - low) / QUARTILES)
            bell = np.exp(-(((x - centre) / spread) ** 2) / 2)
            margins.append(shares(bell * np.gradient(x) + 1e-9))
        law = _joint(*margins)
        heights = shares(_margin(strays, 0) + shares(1 / HEIGHTS))
        widths = shares(_margin(strays, 2) + shares(WIDTHS))
        return np.array([law, *(_joint(heights, x, widths) for x in self.stray_lags)], np.float32)


def _margin(counts: Floats, axis: int) -> Floats:
    return counts.sum(axis=tuple({0, 1, 2} - {axis}))


def _joint(heights: Floats, delays: Floats, widths: Floats) -> Floats:
    return (heights[:, None, None] * delays[:, None] * widths).ravel()
