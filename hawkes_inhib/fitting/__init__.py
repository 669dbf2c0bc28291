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
from .baseline import baseline_pieces, within_reach
from .cross_validation import STRENGTHS, CrossValidation
from .inputs import best_growth, inputs_of
from .precision import FEW_PER_PARAMETER
from .result import FitResult
from .rows import Fitted, Settings, fit_rows
from .scale_search import MAX_SCALES, ScaleSearch

MAX_JUMPS = 30_000_000  # Decays times pairs of processes. A fit holds several arrays of this size.
# With sizes, the growth and all the rest are fitted in turn, until the growth gains under so many
# nats. Under a penalty each round repeats a search, whose noise is larger.
MAX_ROUNDS, MIN_GAIN, MIN_PENALISED_GAIN = 10, 0.01, 2.0


class FitWarning(UserWarning):
    """This warning says that the fit of some processes cannot be trusted.

    It names them and gives the remedies. `FitResult.flags` holds the same findings.
    """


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
    growth: float | None = None,
    start: Process | None = None,
    n_jobs: int | None = None,
    progress: bool = True,
    warn: bool = True,
) -> FitResult:
    """Fit a Hawkes model by maximising the exact log-likelihood, with or without a penalty.

    By default the model is the paper's, with one decay for each receiving process and a constant
    baseline. No starting guess is needed. Each receiving process is fitted on its own.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording of d processes, or independent trials with the same labels, which are pooled.
        Any `covariates` and `sizes` that they have are used.
    support : array_like of bool of shape (d, d), optional
        True at `[i, j]` if j may act on i. Every jump outside it is held at 0. By default all edges
        are allowed.
    beta : float or array_like, optional
        Fixed decays, per unit of time. Give one for all receiving processes, or one for each. For a
        multiscale kernel, give K decays, with shape (K,) or (K, d). By default they are estimated.
    penalty : {"ridge", "lasso"}, optional
        How to shrink the jumps. The lasso gives exact zeros. By default there is no penalty with
        one decay, and a lasso with a multiscale kernel. See the notes for the scale.
    strength : float or array_like of shape (d,), optional
        The penalty's strength, 0 or more, for all receiving processes or for each. By default it is
        cross-validated within `data`, and so are any decays that are not fixed. If it is given, a
        single decay maximises the penalised likelihood instead.
    kernel : {"exponential", "multiscale"}, default "exponential"
        The paper's kernel, or a sum of exponentials, which gives a `MultiscaleHawkes`. The decays,
        softness and strength of a multiscale fit are chosen within `data` unless they are given.
    softness : float or array_like of shape (d,), optional
        The softness of a multiscale model's floor, in events per unit of time, for all processes or
        for each. A value of 0 is a hard cut. By default it is chosen within `data`.
    baseline : "auto", int or array_like, optional
        Make each baseline piecewise constant in the time since the trial's `origin`. Give "auto" to
        choose the pieces from the data, a number of equal pieces, or the times at which they
        change. The last piece has no end. By default the baseline is constant.
    period : float, optional
        Make the baseline follow the clock's time modulo this period instead, such as 86400 for the
        time of day. Alone, it implies `baseline="auto"`. By default the baseline does not repeat.
    growth : float, optional
        If the events have `sizes`, their jumps are in proportion to `exp(growth * size)`. A
        multiscale kernel also has a part that does not grow. By default the growth is estimated,
        as one number for all processes.
    start : Hawkes or MultiscaleHawkes, optional
        A model of the same form from which to start the optimisation, which saves time when `beta`
        is given. By default, and whenever decays are estimated, the fit finds its own start.
    n_jobs : int, optional
        The number of threads, or of workers of the active joblib backend. By default, that of
        `joblib.parallel_config`, or else all cores. The result does not depend on it.
    progress : bool, default True
        Whether to show a progress bar for each step that lasts more than two seconds.
    warn : bool, default True
        Whether to issue the warnings below. `FitResult.flags` has the flags either way.

    Returns
    -------
    FitResult
        The fitted `model`, how the fit of each process went, and the tests of its edges.

    Raises
    ------
    ValueError
        If there are no events, if an argument is invalid, or if the model would have over 30
        million jumps.

    Warns
    -----
    RecordingWarning
        For each flaw that `screen` finds in `data`.
    FitWarning
        Once, if the fit of any process is flagged, or if the model's forecasts can explode.

    Notes
    -----
    A penalty acts on `z = s alpha`, where s is the standard deviation of that jump's score if the
    receiving process were Poisson. So z is roughly the jump in standard errors, whatever the unit
    of time. The ridge takes `strength * sum(z**2) / 2` off the log-likelihood, and the lasso
    `strength * sum(|z|)`. Under the lasso, a process's effect on itself counts for a quarter, or
    for a twentieth with several decays.

    Examples
    --------
    Process 0 inhibits itself, and excites process 1. The true weights are -0.5 and 0.5.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> events = truth.simulate(n_events=5000, seed=0)
    >>> result = hi.fit(events)
    >>> result.converged.tolist()
    [True, True]
    >>> result.model.weights[:, 0].round(1).tolist()
    [-0.5, 0.5]

    A support holds the other jumps at 0.

    >>> restricted = hi.fit(events, support=[[True, False], [True, False]])
    >>> restricted.model.alpha[:, 1].tolist()
    [0.0, 0.0]
    """
    trials = within_reach(as_trials(data), baseline, period)
    d = trials[0].d
    if kernel not in ("exponential", "multiscale"):
        raise ValueError(f'kernel must be "exponential" or "multiscale"; got {kernel!r}')
    several = kernel == "multiscale"
    if several:
        penalty = penalty or "lasso"
    elif softness is not None:
        raise ValueError('softness= needs kernel="multiscale", which may have just one decay')
    strengths = _checked_strengths(penalty, strength, d)
    decays = None
    if beta is not None:
        decays = checks.scales(beta, d) if several else checks.decays(beta, d)[None]
    scales = MAX_SCALES * (1 if trials[0].sizes is None else 2)
    _check_size(d, len(decays) if decays is not None else scales if several else 1)
    floors = None if softness is None else checks.softness(softness, d)
    allowed = checked_support(support, d)
    pieces = baseline_pieces(trials, baseline, period)
    timeline = Timeline(trials, pieces, inputs_of(trials, growth))
    if not timeline.counts.any():
        raise ValueError("there are no events to fit")
    if several and decays is not None:
        decays = timeline.inputs.paired(decays)
    if warn:
        warn_of_flaws(trials)
        pieces.warn_of_clocks(trials)

    def solved(timeline: Timeline) -> tuple[Settings, Fitted]:
        # No search outlives its choice, as its folds take more memory than the fit.
        settings = Settings(allowed, penalty, strengths, decays, floors)
        if several and (decays is None or floors is None or strengths is None):
            settings = ScaleSearch(timeline, settings, n_jobs, progress).choose()
        elif penalty and strengths is None:
            settings = CrossValidation(timeline, settings, n_jobs, progress).choose()
        bar = "Fitting" if progress else None
        return settings, fit_rows(timeline, settings, None if beta is None else start, n_jobs, bar)

    settings, fitted = solved(timeline)
    growth_estimated = bool(timeline.inputs.sizes) and growth is None
    is_settled = not growth_estimated
    for _ in range(0 if is_settled else MAX_ROUNDS):
        inputs, gain = best_growth(timeline, settings, fitted, n_jobs)
        if is_settled := gain < (MIN_PENALISED_GAIN if penalty else MIN_GAIN):
            break
        timeline = Timeline(trials, pieces, inputs)
        settings, fitted = solved(timeline)
    at_end = fitted.decay_at_end | (settings.at_end & fitted.model.weights.any(axis=1))
    unknowns = allowed.sum(axis=1) + fitted.model._layout.jumps.start + (beta is None)
    parameters = 1 if penalty else unknowns
    result = FitResult(
        model=fitted.model,
        log_likelihood=float(fitted.log_likelihoods.sum()),
        converged=fitted.converged & (timeline.counts >= parameters) & is_settled,
        on_bound=fitted.on_bound | at_end,
        decay_on_bound=at_end,
        few_events=timeline.counts < FEW_PER_PARAMETER * parameters,
        support=allowed,
        penalty=penalty,
        strength=None if settings.strengths is None else float(settings.strengths.min()),
        row_strengths=settings.strengths,
        decays_estimated=beta is None,
        timeline=timeline,
        n_jobs=n_jobs,
        progress=progress,
        row_likelihoods=fitted.log_likelihoods,
        growth_estimated=growth_estimated,
    )
    if warn and (message := result.advice):
        warn_caller(message, FitWarning)
    return result


def _check_size(d: int, decays: int) -> None:
    if decays * d**2 > MAX_JUMPS:
        raise ValueError(
            f"a fit of {d:,} processes with {decays} decays each is over the limit of "
            f"{MAX_JUMPS:,} coefficients; select at most {int((MAX_JUMPS / decays) ** 0.5):,} "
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
