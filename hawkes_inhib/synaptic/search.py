"""The steps of the method, in order."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from .indirect import through_others
from .locked import crowded, periodic
from .pairs import Pairs, Survey
from .peaks import Peaks
from .population import LIKELY_PEAK
from .sorting import twin_spikes
from .verdicts import Judge, Verdicts
from .weights import fit_curves

CLEAR = 3.0  # The log odds from which a peak is plainly there.
CLEAR_ECHO = 6.0  # Those from which an echo is worth a warning, among many pairs.
CLEAR_NEEDLE = 0.01  # So is a needle with this share of a unit's spikes. Chance makes smaller ones.
LIKELY = 1.0  # The score from which a synapse may explain the peaks of other pairs.


class Outcome(NamedTuple):
    """Each array has a row for each ordered pair."""

    verdicts: Verdicts
    echoes: Bools  # The background holds an echo.
    indirect: Bools  # Third units explain a clear peak.
    shared: Bools  # A needle, a clear echo, or a common refractory period.
    dead_time: Bools
    periodic: Bools
    crowded: Bools


def search(pairs: Pairs) -> Outcome:
    """Find the peaks, set aside those with another cause, and judge the rest."""
    survey = pairs.survey()
    # The best pair is always a candidate, so that no step is left with nothing.
    evidence = survey.peaks.evidence
    candidates = np.flatnonzero(evidence >= min(LIKELY_PEAK, evidence.max()))
    peaks, echo_odds = pairs.examine(candidates)

    def among_all(values: Bools) -> Bools:
        return np.isin(pairs.all, candidates[values])

    # Artefacts go before the population is learnt, or they would teach it their own shape.
    one_neuron = survey.one_neuron[candidates]
    dead_time = survey.piled_up | survey.piled_up[pairs.reverse]
    repeating, crowding = _locked(pairs, survey, candidates, peaks)
    # Shared spikes bring a copy of all that follows them, which is smaller than their needle.
    added = peaks.height * pairs.table.areas[peaks.shape] * pairs.level[candidates]
    copies = (survey.copied[candidates] > 0) & (added < survey.copied[candidates])
    artefacts = one_neuron | dead_time[candidates] | copies | repeating | crowding
    echoes = among_all(echo_odds > 0)
    peaks = peaks.dismissing(artefacts)
    judge = Judge(pairs, candidates, peaks)
    alone = judge.of_candidates()

    likely = np.flatnonzero(alone.score > LIKELY)
    if len(likely) > 1:
        suspects = np.flatnonzero(peaks.evidence > LIKELY_PEAK)
        kernels = fit_curves(pairs, candidates[likely], alone.of(likely), echoes).kernel
        paths = _paths(pairs, survey, candidates[likely], kernels, candidates[suspects])
        left = pairs.explain(candidates[suspects], peaks.of(suspects), echoes, paths)
        judge = Judge(pairs, candidates, peaks.replacing(suspects, left))
    verdicts = judge.of_all(survey)

    fewer = np.minimum(pairs.data.spikes[pairs.targets], pairs.data.spikes[pairs.sources])
    needles = survey.copied > CLEAR_NEEDLE * fewer
    return Outcome(
        verdicts=verdicts,
        echoes=echoes,
        indirect=among_all((alone.peak > CLEAR) & (verdicts.peak[candidates] < alone.peak - CLEAR)),
        shared=survey.one_neuron | needles | among_all(echo_odds > CLEAR_ECHO),
        dead_time=dead_time,
        periodic=among_all(repeating),
        crowded=among_all(crowding),
    )


def _paths(pairs: Pairs, survey: Survey, edges: Ints, kernels: Floats, wanted: Ints) -> Floats:
    """The counts that the `edges`, with these `kernels`, explain in the `wanted` pairs."""
    data = pairs.data
    per_spike = kernels[:, data.half :] / data.spikes[pairs.sources[edges], None]
    are_twins = survey.copied > twin_spikes(data, pairs.targets, pairs.sources)
    twins = pairs.units(np.flatnonzero(are_twins))
    return through_others(data, pairs.units(edges), per_spike, twins, pairs.units(wanted))


def _locked(pairs: Pairs, survey: Survey, candidates: Ints, peaks: Peaks) -> list[Bools]:
    """By candidate: whether its peak is `periodic`, and whether it is `crowded`."""
    data = pairs.data
    i, j = pairs.units(candidates)
    lags = data.lags[pairs.table.shapes.argmax(axis=1)][peaks.shape]
    links = pairs.matrix(survey.top, np.nan)
    likely = peaks.evidence > LIKELY_PEAK
    raised = likely & (peaks.height > 0)

    def test(rows: Ints) -> tuple[Bools, Bools]:
        repeating = np.zeros(len(rows), dtype=bool)
        some = rows[likely[rows]]
        repeating[likely[rows]] = periodic(data, data.counts[i[some], j[some]], lags[some])
        crowding = [raised[k] and crowded(data, links, i[k], j[k], lags[k]) for k in rows]
        return repeating, np.array(crowding)

    return pairs.each(test, np.arange(len(candidates)), name="Looking for common events")
