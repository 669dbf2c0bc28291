"""Stability selection (Meinshausen and Bühlmann, 2010): how often a lasso's edges recur."""

import numpy as np

from .._util.checks import Floats
from ..events import Data, as_trials, in_pieces
from ..fitting import FitResult
from ..fitting.refits import refitted_weights

HALF_SAMPLES = 10
STABLE = 0.8  # The `edge_stability` from which an edge is worth reading.


def edge_stability(result: FitResult, data: Data, *, n_jobs: int | None = None) -> Floats:
    """The share of half-samples of `data` in which a lasso refit keeps each weight's sign.

    Trials, or ten blocks of one recording, go into ten windows of consecutive pieces that wrap
    around, each holding half of them. Decays and strength stay those of `result`.
    """
    if result.penalty != "lasso":
        raise ValueError('edge_stability needs a fit with penalty="lasso", which has exact zeros')
    model = result.model
    trials = as_trials(data)
    if trials[0].labels != result.timeline.labels:
        raise ValueError(
            "data must have the processes of the fit, in the same order; "
            "reorder with events.select(result.model.labels)"
        )
    pieces = in_pieces(trials, HALF_SAMPLES)
    n = len(pieces)
    halves = np.add.outer(np.arange(HALF_SAMPLES) * n // HALF_SAMPLES, np.arange(n // 2)) % n
    weights = refitted_weights(result, model, pieces, halves, n_jobs)
    return np.mean(weights * np.sign(model.weights) > 0, axis=0)
