"""Maximum likelihood, one receiving process at a time."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..checks import Bools, Floats
from ..events import Data, as_trials
from ..model import Hawkes
from ..parallel import run
from ..timeline import Timeline
from .cross_validation import STRENGTHS, CrossValidation
from .decay_search import best_decay
from .problem import Problem
from .result import FitResult

FEW_PER_PARAMETER = 5  # Fewer is flagged. A penalised row counts as one parameter.


class FitWarning(UserWarning):
    """Some rows of a fit cannot be trusted."""


def fit(
    data: Data,
    *,
    support: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    penalty: str | None = None,
    strength: float | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    warn: bool = True,
) -> FitResult:
    """Maximise the exact log-likelihood of one `Events`, or of several trials pooled.

    Args:
        support: (d, d) bool. Every alpha outside it is held at 0.
        beta: Fixed decays, one per receiving process or one for all. By default, estimated.
        penalty: "ridge", or "lasso", which gives exact zeros. See `problem.Problem` for the scale.
        strength: The penalty's strength. If it is left out, it is cross-validated within `data`,
            and so are the decays; otherwise they maximise the penalised likelihood.
        n_jobs: Threads, or workers of the active joblib backend; by default, all. The result does
            not depend on it.
        progress: Show a bar when the fit lasts more than two seconds.
        warn: Issue one `FitWarning` if rows are flagged. `FitResult.flags` has them either way.
    """
    trials = as_trials(data)
    timeline, d = Timeline(trials), trials[0].d
    if not timeline.counts.any():
        raise ValueError("there are no events to fit")
    allowed = _checked_support(support, d)
    decays = None if beta is None else checks.decays(beta, d)
    _check_penalty(penalty, strength)
    grid_end = np.zeros(d, dtype=bool)
    if penalty and strength is None:
        validation = CrossValidation(trials, timeline, allowed, penalty, decays)
        strength, decays, grid_end = validation.choose(n_jobs, progress)

    tasks = [(i, allowed[i], None if decays is None else float(decays[i])) for i in range(d)]
    strength, bar = strength and float(strength), "Fitting" if progress else None
    rows = run(_fit_row, tasks, timeline, penalty, strength or 0.0, n_jobs=n_jobs, progress=bar)
    theta, betas, values, converged, on_bound, at_end = map(np.array, zip(*rows, strict=True))
    at_end |= grid_end & theta[:, 1:].any(axis=1)

    parameters = 1 if penalty else allowed.sum(axis=1) + 1 + (beta is None)
    result = FitResult(
        model=Hawkes(theta[:, 0], theta[:, 1:], betas, timeline.labels),
        log_likelihood=float(values.sum()),
        converged=converged & (timeline.counts >= parameters),
        on_bound=on_bound | at_end,
        decay_on_bound=at_end,
        few_events=timeline.counts < FEW_PER_PARAMETER * parameters,
        support=allowed,
        penalty=penalty,
        strength=strength,
        decays_estimated=beta is None,
        timeline=timeline,
    )
    if warn and (message := result.advice):
        warnings.warn(message, FitWarning, stacklevel=2)
    return result


def _fit_row(
    task: tuple[int, Bools, float | None], timeline: Timeline, penalty: str | None, strength: float
) -> tuple[Floats, float, float, bool, bool, bool]:
    i, support, beta = task
    problem = Problem(timeline, i, support, penalty)
    if beta is None:
        solution, at_end = best_decay(problem, strength)
    else:
        solution, at_end = problem.solve(beta, strength), False
    theta, value = problem.expand(solution), problem.log_likelihood(solution, strength)
    return theta, solution.beta, value, solution.converged, problem.on_bound(solution), at_end


def _checked_support(support: ArrayLike | None, d: int) -> Bools:
    if support is None:
        return np.ones((d, d), dtype=bool)
    array = checks.floats("support", support)
    if array.shape != (d, d):
        raise ValueError(f"support must have shape ({d}, {d}); got {array.shape}")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("support must hold only True and False, such as alpha != 0")
    return array == 1


def _check_penalty(penalty: str | None, strength: float | None) -> None:
    if penalty not in (None, *STRENGTHS):
        raise ValueError(f'penalty must be "ridge", "lasso" or None; got {penalty!r}')
    if strength is not None and penalty is None:
        raise ValueError(f'strength={strength} needs penalty="ridge" or penalty="lasso"')
    if strength is not None and checks.number("strength", strength) < 0:
        raise ValueError(f"strength must be 0 or more; got {strength}")
