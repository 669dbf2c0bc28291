"""Putative synapses: short-latency, directed, signed effects against a smooth background.

`docs/synapses.md` has the method on one page. Read `shapes`, `peaks`, then `population`.
"""

import numpy as np

from .._util import checks
from .._util.warn import warn
from ..events import Data, Events, as_trials, pooled_counts
from ..screening import Finding, RecordingWarning, warn_of_flaws
from .correlograms import Correlograms
from .indirect import through_others
from .pairs import Pairs, Verdicts
from .peaks import Peaks
from .population import CANDIDATE, Population
from .result import Synapses

MAX_LAG, LONGEST = 0.022, 0.1  # Seconds: the default, and the most that makes sense of a synapse.
BEYOND = 0.028  # Seconds of correlogram past the longest delay, to show the background.
SLOWEST = 0.1  # Spikes a second. If the busiest unit is slower, the times are hardly in seconds.
LIKELY = 1.0  # The score from which a synapse may explain the peaks of other pairs.


def synapses(
    data: Data,
    *,
    fdr: float = 0.05,
    max_lag: float | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Synapses:
    """Find putative synapses in one `Events`, or in several trials. Times are in seconds.

    Args:
        fdr: The expected share of false edges among those found, if the method's model holds.
        max_lag: The longest delay of a synapse, in seconds; by default, 0.022.
        n_jobs: Threads; by default, all. The result does not depend on it.
        progress: Show a bar for each step that lasts more than two seconds.
    """
    trials, fdr = as_trials(data), checks.share("fdr", fdr)
    max_lag = MAX_LAG if max_lag is None else checks.number("max_lag", max_lag)
    if not 0.001 <= max_lag <= LONGEST:
        raise ValueError(f"max_lag must be from 0.001 to {LONGEST} seconds; got {max_lag:g}")
    if (active := np.count_nonzero(pooled_counts(trials))) < 2:
        raise ValueError(f"synapses need at least two units with spikes; got {active}")
    findings = warn_of_flaws(trials) + _implausible_unit(trials)
    correlograms = Correlograms(trials, max(max_lag, MAX_LAG) + BEYOND, n_jobs, progress)
    pairs = Pairs(correlograms, max_lag, n_jobs, progress)

    def judge(peaks: Peaks) -> Verdicts:
        return pairs.verdicts(peaks, Population(pairs.table, peaks, pairs.sources, trials[0].d))

    peaks = pairs.peaks(pairs.all)
    alone = verdicts = judge(peaks)
    curves = pairs.curves(pairs.all, peaks, verdicts)
    if len(likely := np.flatnonzero(alone.score > LIKELY)) > 1:
        i, j = pairs.targets[likely], pairs.sources[likely]
        kernels = curves[1][likely, correlograms.half :] / correlograms.spikes[j, None]
        explained = through_others(correlograms, i, j, kernels)
        suspects = np.flatnonzero(peaks.evidence > CANDIDATE)
        for old, new in zip(peaks, pairs.peaks(suspects, explained), strict=True):
            old[suspects] = new
        verdicts = judge(peaks)
        for old, new in zip(curves, pairs.curves(suspects, peaks, verdicts), strict=True):
            old[suspects] = new
    return Synapses.collect(pairs, alone, verdicts, curves, trials[0].labels, fdr, findings)


def _implausible_unit(trials: list[Events]) -> list[Finding]:
    rate = pooled_counts(trials).max() / sum(trial.duration for trial in trials)
    if rate >= SLOWEST:
        return []
    message = (
        f"the busiest unit fires only {rate:.2g} times a second, so the times may not be in "
        "seconds; for milliseconds, give sampling_rate=1000 or divide them by 1000"
    )
    warn(message, RecordingWarning)
    return [Finding("unit", message, "the times do not seem to be in seconds")]
