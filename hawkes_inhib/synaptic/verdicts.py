"""From the peaks of the candidates, and the population that they make, to each pair's odds."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Floats, Ints
from .pairs import Pairs, Survey
from .peaks import Peaks
from .population import HEIGHTS, LIKELY_PEAK, Population, cell_factors
from .shapes import WIDTHS


class Verdicts(NamedTuple):
    """A row for each ordered pair."""

    score: Floats  # The log posterior odds of a synapse.
    peak: Floats  # Those of any peak.
    sign: Ints
    delay: Floats  # The posterior mean, in ms.
    shape: Ints  # The likeliest.
    spread: Floats  # How far the other likely shapes would move the area, as a height of this one.
    background: Ints
    nuisance: Ints

    def of(self, pairs: Ints) -> "Verdicts":
        """Only these rows."""
        return Verdicts._make(field[pairs] for field in self)


class Judge:
    """The population that the `peaks` of the `candidates` make, and each source's prior odds."""

    def __init__(self, pairs: Pairs, candidates: Ints, peaks: Peaks) -> None:
        self.pairs = pairs
        self.candidates = candidates
        self.peaks = peaks
        tested = np.bincount(pairs.sources, minlength=len(pairs.data.spikes))
        sources = pairs.sources[candidates]
        self.population = Population(pairs.table, peaks, sources, tested)

        def factors(rows: Ints) -> tuple[Floats, Floats]:
            return self.population.factors(cell_factors(peaks.of(rows)))

        synapse, stray = pairs.each(factors, np.arange(len(candidates)))
        likely = peaks.evidence > LIKELY_PEAK
        types = self.population.types(synapse[likely], stray[likely], sources[likely], tested)
        self.odds = types @ self.population.odds_by_type

    def of_candidates(self) -> Verdicts:
        """A row for each candidate."""

        def judge_batch(rows: Ints) -> Verdicts:
            return self._judge(self.candidates[rows], self.peaks.of(rows))

        return Verdicts(*self.pairs.each(judge_batch, np.arange(len(self.candidates))))

    def of_all(self, survey: Survey) -> Verdicts:
        """A row for each pair. Those that are no candidates are judged as the `survey` saw them."""
        places = np.full(len(self.pairs.all), -1)
        places[self.candidates] = np.arange(len(self.candidates))

        def judge_batch(rows: Ints) -> Verdicts:
            examined = np.flatnonzero(places[rows] >= 0)
            peaks = self.peaks.of(places[rows[examined]])
            return self._judge(rows, self.pairs.surveyed(survey, rows).replacing(examined, peaks))

        return Verdicts(*self.pairs.each(judge_batch, self.pairs.all, name="Judging"))

    def _judge(self, pairs: Ints, peaks: Peaks) -> Verdicts:
        table = self.pairs.table
        cells = cell_factors(peaks)
        synapse, strays = self.population.factors(cells)
        synapse *= self.odds[self.pairs.sources[pairs]]
        stray = strays.sum(axis=(1, 2))
        sign = synapse.argmax(axis=1)

        posterior = cells[sign, np.arange(len(pairs))] * self.population.laws[sign, 0]
        posterior = posterior.reshape(len(pairs), len(HEIGHTS), -1).sum(axis=1, dtype=float)
        posterior /= posterior.sum(axis=1, keepdims=True)
        areas = table.areas[table.forward] * peaks.projection / (peaks.norm + 1e-6)
        mean = np.sum(posterior * areas, axis=1)
        variance = np.sum(posterior * (areas - mean[:, None]) ** 2, axis=1)
        return Verdicts(
            score=np.log(synapse.sum(axis=1)) - np.log1p(stray),
            peak=np.log(synapse.sum(axis=1) + stray),
            sign=np.where(sign == 0, 1, -1),
            delay=posterior @ np.repeat(table.delays, len(WIDTHS)),
            shape=posterior.argmax(axis=1),
            spread=np.sqrt(variance) / table.areas[posterior.argmax(axis=1)],
            background=peaks.background,
            nuisance=peaks.nuisance,
        )
