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
    """See `held_out_score`. The arrays have one entry per process."""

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
    """The log-likelihood of `test` above that of Poisson processes, in bits per event.

    The Poisson rates r are those of `train`, where a silent process counts half an event. The
    model is scored as 0.99 lambda + 0.01 r, which stays finite at an impossible event.
    `n_jobs` and `progress` are as in `goodness_of_fit`.
    """
    held_out = Timeline(test, as_model(model).pieces)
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
    return Score(
        bits_per_event=float(bits.sum() / total),
        impossible=float(impossible.sum() / total),
        bits=bits,
        counts=held_out.counts,
        nats_per_event=float(log_likelihoods.sum() / total),
    )


def _scored(
    rows: list[int], test: Timeline, model: Process, rates: Floats
) -> list[tuple[float, int, float]]:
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
    gain = gain_over_poisson(intensities, compensator, rate, duration)
    return RowScore(gain, 0 if softness else int(np.sum(intensities == 0)))


def gain_over_poisson(levels: Floats, compensator: float, rate: float, duration: float) -> float:
    """The same gain, from lambda at each event."""
    logs = np.log((1 - MIXTURE) * levels / rate + MIXTURE)
    return float(logs.sum() - (1 - MIXTURE) * (compensator - rate * duration))
