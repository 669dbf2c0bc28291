"""How well a model predicts events that it was not fitted on."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._util.checks import Floats, Ints
from ..events import Data, as_trials, pooled_counts
from .base import Process, Scanned, as_model, floored
from .timeline import Timeline

MIXTURE = 0.01


@dataclass(frozen=True)
class Score:
    """A score tells how well a model predicts held-out events.

    `held_out_score` returns it, and gives the definition.

    Attributes
    ----------
    bits_per_event : float
        The gain in log-likelihood over constant rates, in bits per event. It is always finite, and
        does not depend on the unit of time.
    impossible : float
        The share of events that fell where the intensity was 0.
    bits : ndarray of shape (d,)
        The total gain of each process, in bits. Divide by `counts` for its gain per event.
    counts : ndarray of int of shape (d,)
        The number of scored events of each process.
    nats_per_event : float
        The plain log-likelihood per event, as papers report it. It is `-inf` if any event is
        impossible, and it shifts with the unit of time.
    """

    bits_per_event: float
    impossible: float  # The share of events that fell where the intensity was 0.
    bits: Floats = field(repr=False)
    counts: Ints = field(repr=False)
    # The plain log-likelihood per event, as papers report it: -inf if any event is impossible.
    nats_per_event: float = math.nan


class RowScore(NamedTuple):
    """One process's share of a score."""

    gain: float  # In nats, over a Poisson process.
    impossible: int


def held_out_score(
    model: Process, test: Data, train: Data, *, n_jobs: int | None = 1, progress: bool = True
) -> Score:
    """Measure how much better than constant rates a model predicts new events.

    The score is the log-likelihood of `test` above that of Poisson processes with rates r, in bits
    per event. The model's intensity is scored as `0.99 lambda + 0.01 r`, which stays finite at an
    impossible event, one that falls where the intensity is 0.

    Parameters
    ----------
    model : Hawkes or MultiscaleHawkes
        The model, such as `result.model` after a fit.
    test : Events or sequence of Events
        Data that the model was not fitted to. A history acts on the rates, and is not scored.
    train : Events or sequence of Events
        The data whose mean rates are r, with the same labels. A process with no events counts half
        an event.
    n_jobs : int or None, default 1
        The number of threads, or of workers of the active joblib backend. With None it is chosen as
        in `fit`, which uses all cores. The result does not depend on it.
    progress : bool, default True
        Whether to show a progress bar for each step that lasts more than two seconds.

    Returns
    -------
    Score
        The gain, overall and by process, and the share of impossible events.

    Raises
    ------
    ValueError
        If `test` has no events, or the labels differ.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> train, test = truth.simulate(end=2000, seed=0).split(1000, history=True)
    >>> score = hi.held_out_score(hi.fit(train).model, test, train)
    >>> score.bits_per_event > 0
    True
    """
    held_out = as_model(model).timeline(test)
    seen = as_trials(train)
    if held_out.labels != seen[0].labels:
        raise ValueError("test and train must have the same processes and labels")
    total = int(held_out.counts.sum())
    if not total:
        raise ValueError("test holds no events to score")
    rates = np.maximum(pooled_counts(seen), 0.5) / sum(trial.duration for trial in seen)
    bar = "Scoring" if progress else None
    batches = held_out.by_batch(_scored, model, rates, n_jobs=n_jobs, progress=bar)
    gains, impossible, log_likelihoods = np.concatenate(batches).T
    bits = gains / math.log(2)
    gain, share, nats = (float(part.sum() / total) for part in (bits, impossible, log_likelihoods))
    return Score(gain, share, bits, held_out.counts, nats)


def _scored(rows: list[int], test: Timeline, model: Process, rates: Floats) -> list[tuple]:
    """For each of these rows, its `RowScore` and then its log-likelihood."""

    def scored(i: int, scanned: Scanned) -> tuple[float, int, float]:
        scan, totals = scanned
        softness = model.softness[i]
        score = row_score(scan.underlying, softness, totals.compensator, rates[i], test.duration)
        return *score, totals.log_likelihood

    return list(map(scored, rows, model.scans(test, rows)))  # A loop would hold two scans at once.


def row_score(
    underlying: Floats, softness: float, compensator: float, rate: float, duration: float
) -> RowScore:
    """From lambda* at each event of the process."""
    intensities = floored(underlying, softness)
    logs = np.log((1 - MIXTURE) * intensities / rate + MIXTURE)
    gain = float(logs.sum() - (1 - MIXTURE) * (compensator - rate * duration))
    return RowScore(gain, 0 if softness else int(np.sum(intensities == 0)))
