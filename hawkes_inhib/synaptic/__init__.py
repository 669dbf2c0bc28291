"""Putative synapses: short-latency, directed, signed effects against a smooth background.

`docs/synapses.md` has the method on one page. Read `search` for its steps, then `shapes`, `peaks`
and `population`.
"""

import numpy as np

from .._util import checks
from .._util.checks import Label
from .._util.warn import warn
from ..events import Data, as_trials, pooled_counts
from ..screening import Finding, warn_of_flaws
from .cautions import implausible_unit, warn_of_common_events, warn_of_shared_spikes
from .correlograms import Correlograms
from .pairs import Pairs
from .result import SILENT, Synapses, discoveries
from .search import CLEAR, Outcome, search
from .weights import fit_curves

MAX_LAG = 0.022  # Seconds: the default,
LONGEST = 0.1  # and the most that makes sense of a synapse.
BEYOND = 0.028  # Seconds of correlogram past the longest delay, to show the background.
MAX_UNITS = 2000  # At the default `max_lag`. They take about 8 GB.
SLAB = 20_000  # Pairs whose curves are fitted before they are put in place.


def synapses(
    data: Data,
    *,
    fdr: float = 0.05,
    max_lag: float | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
) -> Synapses:
    """Find putative synapses from the correlograms of all pairs of units.

    A synapse shows as a sharp peak or trough just after lag 0, against a smooth background. Peaks
    that are better explained by the spike sorter, by common events or by recorded third units are
    set aside. An unrecorded neuron can leave a peak just like a synapse's, so an edge is no proof
    of a connection.

    Parameters
    ----------
    data : Events or sequence of Events
        Sorted spikes, as one recording or as trials with the same labels. Times must be in seconds,
        on a clock of 2 ms or finer. Any history is left out.
    fdr : float, default 0.05
        The expected share of false edges among those found, if the method's model holds.
    max_lag : float, optional
        The longest delay of a synapse, from 0.001 to 0.1 seconds. By default, 0.022.
    n_jobs : int, optional
        The number of threads, or of workers of the active joblib backend. By default, that of
        `joblib.parallel_config`, or else all cores. The result does not depend on it.
    progress : bool, default True
        Whether to show a progress bar for each step that lasts more than two seconds.

    Returns
    -------
    Synapses
        The edges that were found, with the score, weight, delay and correlogram of every pair.

    Raises
    ------
    ValueError
        If fewer than two units have spikes, or there are more than 2,000 units. The limit is lower
        for a `max_lag` above the default.

    Warns
    -----
    RecordingWarning
        For each flaw that `screen` finds, for times that seem not to be in seconds, for events that
        many units follow, and for units that seem to share spikes or to show the sorter's dead
        time.
    UserWarning
        If a history with events is left out.

    Examples
    --------
    One in twenty spikes of unit 0 adds a spike to unit 1, about 3 ms later.

    >>> import numpy as np
    >>> import hawkes_inhib as hi
    >>> rng = np.random.default_rng(0)
    >>> a, b = rng.uniform(0, 600, (2, 6000))
    >>> b = np.append(b, a[:300] + 0.002 + rng.exponential(0.001, 300))
    >>> result = hi.synapses(hi.Events.from_trains([a, b]))
    >>> result.edges()[["source", "target", "weight"]].round(2)
      source target  weight
    0      0      1    0.05
    """
    trials = as_trials(data)
    fdr = checks.share("fdr", fdr)
    max_lag = MAX_LAG if max_lag is None else checks.number("max_lag", max_lag)
    if not 0.001 <= max_lag <= LONGEST:
        raise ValueError(f"max_lag must be from 0.001 to {LONGEST} seconds; got {max_lag:g}")
    reach = max(max_lag, MAX_LAG) + BEYOND
    most = int(MAX_UNITS * np.sqrt((MAX_LAG + BEYOND) / reach))
    if trials[0].d > most:
        raise ValueError(
            f"{trials[0].d:,} units are too many: memory grows with their square, and the limit "
            f"at max_lag={max_lag:g} is {most:,}. Take a probe or a region at a time, with "
            "events.select(labels)"
        )
    if (active := np.count_nonzero(pooled_counts(trials))) < 2:
        raise ValueError(f"synapses need at least two units with spikes; got {active}")
    if any(trial.history for trial in trials):
        warn("synapses leaves out the history; to use it, call with_history_counted() first")

    findings = warn_of_flaws(trials) + implausible_unit(trials)
    pairs = Pairs(Correlograms(trials, reach, n_jobs, progress), max_lag, n_jobs, progress)
    outcome = search(pairs)
    labels = trials[0].labels
    findings += warn_of_common_events(
        labels, periodic=pairs.matrix(outcome.periodic), crowded=pairs.matrix(outcome.crowded)
    )
    result = _collect(pairs, outcome, labels, fdr, findings)
    warn_of_shared_spikes(labels, result.shared, result.verdicts["dead time"])
    return result


def _collect(
    pairs: Pairs, outcome: Outcome, labels: tuple[Label, ...], fdr: float, findings: list[Finding]
) -> Synapses:
    """Fit the curves, choose the edges, and lay everything out by target and source."""
    data = pairs.data
    verdicts = outcome.verdicts
    counts = data.window(data.counts)
    background, kernel = np.zeros((2, *counts.shape), dtype=np.float32)
    weight, weight_se = np.zeros((2, *counts.shape[:2]))
    for slab in np.split(pairs.all, range(SLAB, len(pairs.all), SLAB)):
        fitted = fit_curves(pairs, slab, verdicts.of(slab), outcome.echoes)
        for field, values in zip((background, kernel, weight, weight_se), fitted, strict=True):
            field[pairs.units(slab)] = values

    score = pairs.matrix(verdicts.score, SILENT)
    # A peak that shows only after whitening has no weight, and no reader could check it.
    score = np.where(weight == 0, np.minimum(score, 0), score)
    found = discoveries(score.ravel(), fdr).reshape(score.shape)
    stray = ~found & pairs.matrix(verdicts.peak > CLEAR)
    shared = pairs.matrix(outcome.shared)
    return Synapses(
        score=score,
        found=found,
        weight=weight,
        weight_se=weight_se,
        lag=pairs.matrix(verdicts.delay / 1e3),
        indirect=~found & ~stray & pairs.matrix(outcome.indirect),
        stray=stray,
        shared=shared | shared.T,
        dead_time=pairs.matrix(outcome.dead_time),
        locked=pairs.matrix(outcome.periodic | outcome.crowded),
        fdr=fdr,
        labels=labels,
        spikes=data.spikes,
        duration=data.duration,
        findings=findings,
        lags=data.lags,
        counts=counts,
        background=background,
        kernel=kernel,
    )
