"""The covariates and sizes that a fit takes from its data, and the search for the growth."""

from dataclasses import replace
from functools import partial

import numpy as np

from .._util import checks
from .._util.checks import Bools
from ..events import Events
from ..model import Process
from ..model.inputs import Inputs
from ..model.timeline import Timeline
from .rows import Fitted, Settings, fit_rows

REDUNDANT = 1e-10  # A column with less of its variance left, after the others, adds nothing.
MAX_SPREAD = 20.0  # The logarithm of the largest amplitude over the least.


def inputs_of(trials: list[Events], growth: float | None) -> Inputs:
    """All that any trial has. Unless it is given, the growth is a first guess."""
    names = [name for trial in trials if trial.covariates for name in trial.covariates.names]
    inputs = Inputs(tuple(dict.fromkeys(names)))
    if inputs.covariates:
        inputs = replace(inputs, unused=_redundant(inputs, trials))
    sized = [trial for trial in trials if trial.sizes is not None]
    if not sized and growth is not None:
        raise ValueError("growth= needs the sizes of events; give events.replace(sizes=...)")
    if not sum(map(len, sized)):
        return inputs
    sizes, marks = (np.concatenate([getattr(t, x) for t in sized]) for x in ("sizes", "marks"))
    seen = [sizes[marks == j] if j in marks else sizes[:1] for j in range(trials[0].d)]
    guess = MAX_SPREAD / 4 / (np.ptp(sizes) or np.inf)
    growth = guess if growth is None else checks.number("growth", growth)
    return replace(inputs, growth=growth, sizes=tuple(map(np.sort, seen)))


def _redundant(inputs: Inputs, trials: list[Events]) -> tuple[int, ...]:
    """The columns that a constant and the others make up, such as one of a set of bumps.

    The others' coefficients are then differences from it. So of each set, the column that varies
    most is left out, as it is the best known.
    """
    samples = [inputs.samples(trial.covariates, trial.start, trial.end).values for trial in trials]
    values = np.concatenate(samples)
    left = np.atleast_2d(np.cov((values - values[0]).T, bias=True))
    variances = left.diagonal().copy()
    redundant = []
    for c in np.argsort(variances, kind="stable").tolist():
        if left[c, c] > REDUNDANT * variances[c]:
            left -= np.outer(left[c], left[c]) / left[c, c]
        else:
            redundant.append(c)
    return tuple(redundant)


def best_growth(
    timeline: Timeline, settings: Settings, fitted: Fitted, n_jobs: int | None
) -> tuple[Inputs, float]:
    """The inputs whose growth is likeliest at the `fitted` decays, and the nats that it gains."""
    from scipy.optimize import minimize_scalar

    inputs = timeline.inputs
    loss = partial(_loss, timeline, settings, fitted.model, n_jobs)
    limit = MAX_SPREAD / (np.ptp(np.concatenate(inputs.sizes)) or np.inf)
    found = minimize_scalar(loss, bounds=(-limit, limit), options={"xatol": limit / 500})
    return replace(inputs, growth=float(found.x)), -found.fun - fitted.log_likelihoods.sum()


def growth_error(timeline: Timeline, support: Bools, model: Process, n_jobs: int | None) -> float:
    """The standard error of an unpenalised fit's growth, from the bend of its likelihood."""
    sizes = np.concatenate(timeline.inputs.sizes)
    if not np.ptp(sizes):
        return np.inf
    step = 3 / sizes.std() / np.sqrt(len(sizes))  # Of the order of the error, so the bend shows.
    loss = partial(_loss, timeline, Settings(support, None, None, None, None), model, n_jobs)
    below, top, above = (loss(timeline.inputs.growth + k * step) for k in (-1, 0, 1))
    bend = (below - 2 * top + above) / step**2
    return float(bend**-0.5) if bend > 0 else np.inf


def growth_angle(inputs: Inputs) -> float:
    """The angle through which the vector of all amplitudes turns, as the growth is searched."""
    counts = np.histogram(np.concatenate(inputs.sizes), 100)[0]
    spreads = np.linspace(-MAX_SPREAD, MAX_SPREAD, 200)
    path = np.sqrt(counts) * np.exp(np.outer(spreads, np.linspace(0, 1, len(counts))))
    path /= np.linalg.norm(path, axis=1, keepdims=True)
    return float(np.linalg.norm(np.diff(path, axis=0), axis=1).sum())


def _loss(
    timeline: Timeline, settings: Settings, model: Process, n_jobs: int | None, growth: float
) -> float:
    """Minus the log-likelihood of a refit at this growth, and at the `model`'s decays."""
    other = Timeline(timeline.trials, timeline.pieces, replace(timeline.inputs, growth=growth))
    refit = fit_rows(other, settings._replace(decays=model.decays), model, n_jobs, None)
    return -float(refit.log_likelihoods.sum())
