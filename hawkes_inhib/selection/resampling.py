"""More realisations from a few trials, by joining some of them end to end."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Ints
from ..events import Data, Events, as_trials
from ..model.simulation import Seed


def draw_trials(n_trials: int, n_resamples: int = 20, size: int = 3, seed: Seed = None) -> Ints:
    """Draw at random the trials that `resample` is to join.

    Parameters
    ----------
    n_trials : int
        The number of trials to draw from.
    n_resamples : int, default 20
        The number of resamples.
    size : int, default 3
        The number of trials in each resample, at most `n_trials`.
    seed : int or numpy.random.Generator, optional
        The source of randomness. By default the result differs from call to call.

    Returns
    -------
    ndarray of int of shape (n_resamples, size)
        For each resample, distinct trial numbers from 0, in random order.
    """
    if checks.count("size", size) > checks.count("n_trials", n_trials):
        raise ValueError(f"size must be at most the number of trials, {n_trials}; got {size}")
    rng = checks.generator(seed)
    n = checks.count("n_resamples", n_resamples)
    return np.array([rng.choice(n_trials, size, replace=False) for _ in range(n)])


def resample(data: Data, draws: ArrayLike) -> list[Events]:
    """Make more recordings from a few trials, by joining some of them end to end.

    The events of one trial act on those of the next, across the join. Resamples share trials, so
    they are not independent.

    Parameters
    ----------
    data : Events or sequence of Events
        Trials with the same labels and no history.
    draws : array_like of int of shape (n_resamples, size)
        For each resample, the numbers of the trials to join, from 0 and in order. `draw_trials`
        makes such an array.

    Returns
    -------
    list of Events
        One recording for each resample. It starts at 0, and lasts as long as its trials together.

    Raises
    ------
    ValueError
        If a number is not that of a trial, or a trial has events in its history.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> trials = [hi.Events.from_trains([[t]], end=1) for t in (0.25, 0.5, 0.75)]
    >>> [joined.times.tolist() for joined in hi.resample(trials, [[0, 1], [2, 0]])]
    [[0.25, 1.5], [0.75, 1.25]]
    >>> len(hi.resample(trials, hi.draw_trials(3, n_resamples=5, size=2, seed=0)))
    5
    """
    trials = as_trials(data)
    rows = checks.floats("draws", draws)
    if rows.ndim != 2 or not rows.size or not np.isin(rows, np.arange(len(trials))).all():
        raise ValueError(f"draws must be a matrix of trial numbers from 0 to {len(trials) - 1}")
    if any(trial.history for trial in trials):
        raise ValueError("trials with a history cannot be joined; drop it by window(history=False)")
    if any(trial.covariates for trial in trials):
        raise ValueError("trials with covariates cannot be joined; fit a list of them instead")
    if len({trial.sizes is None for trial in trials}) > 1:
        raise ValueError("only some of these trials have sizes; give them to all, or to none")
    return [_join([trials[k] for k in row]) for row in rows.astype(int)]


def _join(trials: list[Events]) -> Events:
    edges = np.cumsum([0, *(trial.duration for trial in trials)])
    times = [trial.times - trial.start + edges[k] for k, trial in enumerate(trials)]
    marks = np.concatenate([trial.marks for trial in trials])
    sizes = [trial.sizes for trial in trials if trial.sizes is not None]
    others: Any = {"labels": trials[0].labels, "sizes": np.concatenate(sizes) if sizes else None}
    return Events(np.concatenate(times), marks, edges[-1], start=0, **others)
