"""Maximum likelihood, one receiving process at a time."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Bools, Floats
from .._util.warn import warn as warn_caller
from ..events import Data, as_trials
from ..model.base import Process
from ..model.timeline import Timeline
from ..screening import warn_of_flaws
from .baseline import baseline_pieces
from .cross_validation import STRENGTHS, CrossValidation
from .result import FitResult
from .rows import Settings, fit_rows
from .scale_search import MOST_SCALES, ScaleSearch

MOST_JUMPS = 30_000_000  # Decays times pairs of processes. A fit holds several arrays of this size.
FEW_PER_PARAMETER = 5  # Fewer is flagged. A penalised row counts as one parameter.


class FitWarning(UserWarning):
    """Some rows of a fit cannot be trusted."""


def fit(
    data: Data,
    *,
    support: ArrayLike | None = None,
    beta: ArrayLike | None = None,
    penalty: str | None = None,
    strength: ArrayLike | None = None,
    kernel: str = "exponential",
    softness: ArrayLike | None = None,
    baseline: Any = None,
    period: float | None = None,
    start: Process | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    warn: bool = True,
) -> FitResult:
    """Maximise the exact log-likelihood of one `Events`, or of several trials pooled.

    Args:
        support: (d, d) bool. Every alpha outside it is held at 0.
        beta: Fixed decays, one per receiving process or one for all. By default, estimated.
            For a multiscale kernel, K decays, or K rows of them.
        penalty: "ridge", or "lasso", which gives exact zeros. See `problem.Penalty` for the scale.
        strength: The penalty's strength, for all processes or for each. If it is left out, it is
            cross-validated within `data`, and so are the decays; otherwise they maximise the
            penalised likelihood.
        kernel: "exponential", the paper's, or "multiscale". That gives a `MultiscaleHawkes`, under
            a lasso unless a ridge is asked for. Its decays, softness and strength are chosen within
            `data` unless they are given.
        softness: The floor of a multiscale model, for all processes or for each. 0 is a hard cut.
        baseline: Make each mu piecewise constant in the time since the trial's start: "auto", a
            number of equal pieces, or their edges. The last piece has no end.
        period: Use the clock's time modulo this instead. Alone, it implies baseline="auto".
        start: A model of the same form to climb from, which saves time when `beta` is given.
            On a long recording the decays climb from it too, with no search for other peaks.
        n_jobs: Threads, or workers of the active joblib backend; by default, all. The result does
            not depend on it.
        progress: Show a bar when the fit lasts more than two seconds.
        warn: Issue a `RecordingWarning` for each flaw of `data`, and one `FitWarning` if rows are
            flagged. `FitResult.flags` has those either way.
    """
    trials = as_trials(data)
    d = trials[0].d
    several = _is_multiscale(kernel, softness)
    if several:
        penalty = penalty or "lasso"
    strengths = _checked_strengths(penalty, strength, d)
    decays = None
    if beta is not None:
        decays = checks.scales(beta, d) if several else checks.decays(beta, d)[None]
    _check_size(d, len(decays) if decays is not None else MOST_SCALES if several else 1)
    floors = None if softness is None else checks.softness(softness, d)
    allowed = checked_support(support, d)
    timeline = Timeline(trials, baseline_pieces(trials, baseline, period))
    if not timeline.counts.any():
        raise ValueError("there are no events to fit")
    if warn:
        warn_of_flaws(trials)

    starts = None
    grid_end = np.zeros(d, dtype=bool)
    if several and (decays is None or floors is None or strengths is None):
        search = ScaleSearch(timeline, allowed, str(penalty), strengths, decays, floors)
        strengths, decays, floors, starts = search.choose(n_jobs, progress)
        del search  # Its folds take more memory than the fit.
    elif penalty and strengths is None:
        fixed = None if decays is None else decays[0]
        choice = CrossValidation(timeline, allowed, penalty, fixed).choose(n_jobs, progress)
        strengths = np.full(d, choice.strength)
        decays = choice.decays[None]
        grid_end = choice.at_end

    by_row = np.zeros(d) if strengths is None else strengths
    settings = Settings(allowed, penalty, by_row, decays, floors, starts)
    fitted = fit_rows(timeline, settings, start, n_jobs, "Fitting" if progress else None)
    at_end = fitted.decay_at_end | (grid_end & fitted.model.weights.any(axis=1))
    parameters: Any = 1
    if not penalty:
        parameters = allowed.sum(axis=1) + timeline.pieces.count + (1 if beta is None else 0)
    result = FitResult(
        model=fitted.model,
        log_likelihood=float(fitted.log_likelihoods.sum()),
        converged=fitted.converged & (timeline.counts >= parameters),
        on_bound=fitted.on_bound | at_end,
        decay_on_bound=at_end,
        few_events=timeline.counts < FEW_PER_PARAMETER * parameters,
        support=allowed,
        penalty=penalty,
        strength=None if strengths is None else float(strengths.min()),
        row_strengths=strengths,
        decays_estimated=beta is None,
        timeline=timeline,
        n_jobs=n_jobs,
        progress=progress,
        row_likelihoods=fitted.log_likelihoods,
    )
    if warn and (message := result.advice):
        warn_caller(message, FitWarning)
    return result


def _is_multiscale(kernel: str, softness: Any) -> bool:
    if kernel not in ("exponential", "multiscale"):
        raise ValueError(f'kernel must be "exponential" or "multiscale"; got {kernel!r}')
    if softness is not None and kernel != "multiscale":
        raise ValueError('softness= needs kernel="multiscale", which may have just one decay')
    return kernel == "multiscale"


def _check_size(d: int, decays: int) -> None:
    if decays * d**2 > MOST_JUMPS:
        raise ValueError(
            f"a fit of {d:,} processes with {decays} decays each is over the limit of "
            f"{MOST_JUMPS:,} coefficients; select at most {int((MOST_JUMPS / decays) ** 0.5):,} "
            "processes, or fewer decays"
        )


def checked_support(support: ArrayLike | None, d: int) -> Bools:
    """The allowed edges, by default all."""
    if support is None:
        return np.ones((d, d), dtype=bool)
    array = checks.floats("support", support)
    if array.shape != (d, d):
        raise ValueError(f"support must have shape ({d}, {d}); got {array.shape}")
    if not np.isin(array, (0, 1)).all():
        raise ValueError("support must hold only True and False, such as alpha != 0")
    return array == 1


def _checked_strengths(penalty: str | None, strength: ArrayLike | None, d: int) -> Floats | None:
    if penalty not in (None, *STRENGTHS):
        raise ValueError(f'penalty must be "ridge", "lasso" or None; got {penalty!r}')
    if strength is not None and penalty is None:
        raise ValueError(f'strength={strength} needs penalty="ridge" or penalty="lasso"')
    if strength is None:
        return None
    array = checks.floats("strength", strength)
    if array.shape not in [(), (d,)] or (array < 0).any():
        raise ValueError(f"strength must be 0 or more, and one number or {d}; got {strength}")
    return np.broadcast_to(array, d).copy()
