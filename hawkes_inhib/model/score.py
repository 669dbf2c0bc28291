"""How well a model predicts events that it was not fitted on."""

import math
from dataclasses import dataclass, field

import numpy as np

from .._util.checks import Floats, Ints
from ..events import Data
from .base import Process, as_model, floored
from .timeline import Timeline

MIXTURE = 0.01


@dataclass(frozen=True)
class Score:
    """See `held_out_score`. The arrays have one entry per process."""

    bits_per_event: float
    impossible: float  # The share of events that fell where the intensity was 0.
    bits: Floats = field(repr=False)
    counts: Ints = field(repr=False)


def held_out_score(
    model: Process, test: Data, train: Data, *, n_jobs: int | None = 1, progress: bool = True
) -> Score:
    """The log-likelihood of `test` above that of Poisson processes, in bits per event.

    The Poisson rates r are those of `train`, where a silent process counts half an event. The
    model is scored as 0.99 lambda + 0.01 r, which stays finite at an impossible event.
    `n_jobs` and `progress` are as in `goodness_of_fit`.
    """
    held_out, seen = Timeline(test, as_model(model).pieces), Timeline(train)
    if held_out.labels != seen.labels:
        raise ValueError("test and train must have the same processes and labels")
    total = int(held_out.counts.sum())
    if not total:
        raise ValueError("test holds no events to score")
    rates = np.maximum(seen.counts, 0.5) / seen.duration
    bar = "Scoring" if progress else None
    batches = held_out.by_batch(_scored, model, rates, n_jobs=n_jobs, progress=bar)
    nats, impossible = np.concatenate(batches).T
    bits = nats / math.log(2)
    return Score(float(bits.sum() / total), float(impossible.sum() / total), bits, held_out.counts)


def _scored(
    rows: list[int], test: Timeline, model: Process, rates: Floats
) -> list[tuple[float, int]]:
    return [
        row_score(row.level, model.softness[i], totals[1], rates[i], test.duration)
        for i, (row, totals) in zip(rows, model.scans(test, rows), strict=True)
    ]


def row_score(
    levels: Floats, softness: float, compensator: float, rate: float, duration: float
) -> tuple[float, int]:
    """A process's score in nats, and its impossible events, from lambda* at each event."""
    intensities = floored(levels, softness)
    gain = gain_over_poisson(intensities, compensator, rate, duration)
    return gain, 0 if softness else int(np.sum(intensities == 0))


def gain_over_poisson(levels: Floats, compensator: float, rate: float, duration: float) -> float:
    """The same score, from lambda at each event."""
    logs = np.log((1 - MIXTURE) * levels / rate + MIXTURE)
    return float(logs.sum() - (1 - MIXTURE) * (compensator - rate * duration))
