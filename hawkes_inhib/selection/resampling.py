"""More realisations from a few trials, by joining some of them end to end."""

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Ints
from ..events import Data, Events, as_trials
from ..model.simulation import Seed


def draw_trials(n_trials: int, n_resamples: int = 20, size: int = 3, seed: Seed = None) -> Ints:
    """For each resample, `size` distinct trial numbers in random order."""
    if checks.count("size", size) > checks.count("n_trials", n_trials):
        raise ValueError(f"size must be at most the number of trials, {n_trials}; got {size}")
    rng = checks.generator(seed)
    n = checks.count("n_resamples", n_resamples)
    return np.array([rng.choice(n_trials, size, replace=False) for _ in range(n)])


def resample(data: Data, draws: ArrayLike) -> list[Events]:
    """Join the trials in each row of `draws` into one realisation that starts at 0.

    History carries over the joins. Resamples share trials, so they are not independent.
    """
    trials = as_trials(data)
    rows = checks.floats("draws", draws)
    if rows.ndim != 2 or not rows.size or not np.isin(rows, np.arange(len(trials))).all():
        raise ValueError(f"draws must be a matrix of trial numbers from 0 to {len(trials) - 1}")
    if any(trial.history for trial in trials):
        raise ValueError("trials with a history cannot be joined; drop it by window(history=False)")
    return [_join([trials[k] for k in row]) for row in rows.astype(int)]


def _join(trials: list[Events]) -> Events:
    edges = np.cumsum([0, *(trial.duration for trial in trials)])
    times = [trial.times - trial.start + edges[k] for k, trial in enumerate(trials)]
    marks = np.concatenate([trial.marks for trial in trials])
    return Events(np.concatenate(times), marks, edges[-1], start=0, labels=trials[0].labels)
