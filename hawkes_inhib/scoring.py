"""How well a model predicts events that it was not fitted on."""

import math
from dataclasses import dataclass, field

import numpy as np

from .checks import Floats, Ints
from .events import Data
from .process import Process, as_model, floored
from .timeline import Timeline

MIXTURE = 0.01


@dataclass(frozen=True)
class Score:
    """See `held_out_score`. The arrays have one entry per process."""

    bits_per_event: float
    impossible: float  # The share of events that fell where the intensity was 0.
    bits: Floats = field(repr=False)
    counts: Ints = field(repr=False)


def held_out_score(model: Process, test: Data, train: Data) -> Score:
    """The log-likelihood of `test` above that of Poisson processes, in bits per event.

    The Poisson rates r are those of `train`, where a silent process counts half an event. The
    model is scored as 0.99 lambda + 0.01 r, which stays finite at an impossible event.
    """
    held_out, seen = Timeline(test, as_model(model).pieces), Timeline(train)
    if held_out.labels != seen.labels:
        raise ValueError("test and train must have the same processes and labels")
    total = int(held_out.counts.sum())
    if not total:
        raise ValueError("test holds no events to score")
    rates = np.maximum(seen.counts, 0.5) / seen.duration
    bits, impossible = np.empty(model.d), 0
    for i, (row, (_, compensator, _)) in enumerate(model.scans(held_out)):
        levels = floored(row.level, model.softness[i])
        bits[i] = gain_over_poisson(levels, compensator, rates[i], held_out.duration) / math.log(2)
        impossible += 0 if model.softness[i] else int(np.sum(levels == 0))
    return Score(float(bits.sum() / total), impossible / total, bits, held_out.counts)


def gain_over_poisson(levels: Floats, compensator: float, rate: float, duration: float) -> float:
    """One process's share of the score, in nats, from lambda at its events."""
    logs = np.log((1 - MIXTURE) * levels / rate + MIXTURE)
    return float(logs.sum() - (1 - MIXTURE) * (compensator - rate * duration))
