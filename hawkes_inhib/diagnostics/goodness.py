"""Goodness of fit by time rescaling."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .._util.checks import Bools, Floats
from ..events import Data, Events, as_trials, pooled_counts
from ..fitting import FitResult
from ..fitting.multiple_testing import benjamini_hochberg
from ..model.base import Process, as_model
from ..model.timeline import Timeline

# p parameters, overfitted or shrunk on m events, move the KS distance by up to this times p / m.
# Without it, a true model with ten events for each parameter is rejected a third of the time.
OVERFIT = 2
# The chance of the silence after the last event, times this, caps a p-value. A smaller factor would
# reject true models more often, and with no cap a process could stop for good unnoticed.
SILENCE_FACTOR = 1000
BASELINE_AND_DECAY = 2.0  # The parameters of a process beside its jumps.


@dataclass(frozen=True, eq=False, repr=False)
class GoodnessOfFit:
    """This result holds Kolmogorov-Smirnov tests that a model's residuals follow Exp(1).

    `goodness_of_fit` returns it. A residual is the integral of the intensity from one event to the
    next. There is a test for each process, and one for all processes merged.

    Attributes
    ----------
    p_values : ndarray of shape (d,)
        The p-value of each process.
    p_total : float
        The p-value of all processes merged.
    distances : ndarray of shape (d,)
        The Kolmogorov-Smirnov statistics, which tell how far off the model is, whatever the sample
        size.
    distance_total : float
        The statistic of all processes merged.
    residuals : list of ndarray
        For each process, a residual for each of its events.
    residuals_total : ndarray
        The residuals of all processes merged, one for each event.
    """

    p_values: Floats
    p_total: float
    distances: Floats  # The KS statistics: how far off the model is, whatever the sample size.
    distance_total: float
    residuals: list[Floats]
    residuals_total: Floats

    def rejected(self, fdr: float = 0.05) -> Bools:
        """Decide which of the d + 1 tests reject, by Benjamini and Hochberg's rule.

        Parameters
        ----------
        fdr : float, default 0.05
            The false discovery rate, strictly between 0 and 1.

        Returns
        -------
        ndarray of bool of shape (d + 1,)
            True where the model is rejected. The last entry is for all processes merged.
        """
        return benjamini_hochberg(np.append(self.p_values, self.p_total), fdr)

    def __repr__(self) -> str:
        return (
            f"<GoodnessOfFit: p_total = {self.p_total:.3g}; {self.rejected()[:-1].sum()} of "
            f"{len(self.p_values)} processes rejected at a false discovery rate of 5%>"
        )


def goodness_of_fit(
    model: Process | FitResult,
    data: Data,
    *,
    train: Data | None = None,
    n_jobs: int | None = 1,
    progress: bool = True,
) -> GoodnessOfFit:
    """Test a model on data that it was not fitted to, for each process and for all merged.

    Under the model, the compensator grows by an Exp(1) amount between events. A Kolmogorov-Smirnov
    test checks these residuals. To check a fit on its own data, use `diagnose`.

    Parameters
    ----------
    model : Hawkes, MultiscaleHawkes or FitResult
        Given a model, this is the paper's test, which takes the parameters as known. Given the
        result of a fit, it allows for their error.
    data : Events or sequence of Events
        Fresh data, as one recording or as trials. A history acts on the rates, and is not tested.
    train : Events or sequence of Events, optional
        The data from which the model was estimated. A model that was estimated in another way than
        by `fit` then gets the first allowance in the notes. By default a result uses its own data,
        and a model gets no allowance.
    n_jobs : int or None, default 1
        The number of threads, or of workers of the active joblib backend. With None it is chosen as
        in `fit`, which uses all cores. The result does not depend on it.
    progress : bool, default True
        Whether to show a progress bar for each step that lasts more than two seconds.

    Returns
    -------
    GoodnessOfFit
        The p-values, the test statistics and the residuals.

    Raises
    ------
    ValueError
        If `data` has no events, or its processes are not the model's.

    Notes
    -----
    The interval from the window's start counts. Trials are joined end to end on the rescaled axis,
    since dropping each one's last, censored interval would bias the test.

    The silence after the last event is no residual, but 1,000 times its chance caps the p-value.
    For a process with no events at all, that chance is the p-value.

    There are two allowances for an estimate from m events that is tested on n. First, its error is
    at most that of a second sample of m, so the distance is referred to `n m / (n + m)` events, as
    in a two-sample test. Second, for the result of a fit only, the distance is reduced by
    `2 p / m`, since p parameters that are overfitted or shrunk can move it that far.

    Examples
    --------
    The fit passes on fresh data, and a model with constant rates fails.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> result = hi.fit(truth.simulate(n_events=2000, seed=0))
    >>> fresh = truth.simulate(n_events=2000, seed=1)
    >>> hi.goodness_of_fit(result, fresh).rejected().tolist()
    [False, False, False]
    >>> constant = truth.replace(alpha=[[0, 0], [0, 0]])
    >>> bool(hi.goodness_of_fit(constant, fresh).p_values[1] < 0.001)
    True
    """
    from scipy.stats import kstwo

    if not isinstance(model, FitResult):
        free = np.zeros(as_model(model).d)  # The parameters known to be fitted, by process.
    else:
        free = BASELINE_AND_DECAY + np.count_nonzero(model.model.jumps, axis=(0, 2))
        free += len(model.model.inputs.covariates)
        train = model.timeline.trials if train is None else train
        model = as_model(model.model)
    timeline = model.timeline(data)
    if not timeline.counts.any():
        raise ValueError("there are no events to test")
    bar = "Testing the fit" if progress else None
    batches = timeline.by_batch(_rescaled, model, n_jobs=n_jobs, progress=bar)
    total: Floats = reduce(np.add, (batch[0] for batch in batches))
    residuals, silences = ([x for batch in batches for x in batch[k]] for k in (1, 2))
    residuals.append(np.diff(total[timeline.counted[timeline.opens[0] :]], prepend=0))
    silences.append(total[-1] - residuals[-1].sum())

    sizes = np.array([len(r) for r in residuals])
    distances = np.array([_distance(r) for r in residuals])
    of_silence = np.exp(-np.array(silences))
    effective, excess = sizes, distances
    if train is not None:
        known = _training_counts(as_trials(train), timeline)
        effective = np.floor(sizes * known / (sizes + known))  # As in a two-sample test.
        excess = distances - OVERFIT * np.append(free, free.sum()) / known
        of_silence = np.exp(-known * np.log1p(silences / known))  # Under a rate of Gamma(m) law.
    of_residuals = kstwo.sf(excess, np.maximum(effective, 1))
    p = np.where(sizes > 0, np.minimum(of_residuals, SILENCE_FACTOR * of_silence), of_silence)
    p_total, distance = float(p[-1]), float(distances[-1])
    return GoodnessOfFit(p[:-1], p_total, distances[:-1], distance, residuals[:-1], residuals[-1])


def _training_counts(train: list[Events], fresh: Timeline) -> Floats:
    """The m of each process, and of all merged.

    Where the baseline varies, it is known only as well as the pieces that the fresh data lie in.
    """
    counts = pooled_counts(train)
    if len(counts) != len(fresh.counts):
        raise ValueError(f"train must have {len(fresh.counts)} processes; got {len(counts)}")
    fitted = fresh.pieces.exposures(train) / sum(trial.duration for trial in train)
    tested = fresh.pieces.exposures(fresh.trials) / fresh.duration
    share = 1 / np.sum(tested**2 / np.maximum(fitted, 1 / (1 + counts.sum())))
    return np.maximum(share * np.append(counts, counts.sum()), 0.5)


def _rescaled(rows: list[int], timeline: Timeline, model: Process) -> tuple[Any, ...]:
    """The sum of these rows' compensators, their residuals and their last silences.

    The sum is given at each step from the first that counts, since a history can be long.
    """
    first = timeline.opens[0]
    total = np.zeros(len(timeline.gaps) - first)
    residuals = []
    silences = []
    scans = model.scans(timeline, rows)
    for i in rows:
        # No name holds the scan, so its memory is free before the next is made.
        clock = np.cumsum(model.integrals(i, next(scans).scan)[first:])
        total += clock
        residuals.append(np.diff(clock[timeline.own(i) - first], prepend=0))
        silences.append(clock[-1] - residuals[-1].sum())
    return total, residuals, silences


def _distance(residuals: Floats) -> float:
    """The largest gap between the empirical distribution function and that of Exp(1)."""
    n = len(residuals)
    if not n:
        return 0.0
    above = -np.expm1(-np.sort(residuals)) - np.arange(n) / n
    return float(max(above.max(), 1 / n - above.min()))
