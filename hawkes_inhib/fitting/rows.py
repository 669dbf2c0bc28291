"""Fit every row at settings that are already chosen, and put the rows together as a model."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..kernels.solver.newton import Accuracy
from ..model import Hawkes, MultiscaleHawkes, Process, as_model
from ..model.base import unpack
from ..model.timeline import Timeline
from ..parallel import run
from .decay_search import best_decay
from .problem import Penalty, expanded, on_bound, row_problem
from .solve import log_likelihood, solve


class Settings(NamedTuple):
    """What a fit holds fixed."""

    support: Bools
    penalty: str | None
    strengths: Floats  # By row.
    decays: Floats | None  # (K, d), or None to search for one decay in each row.
    softness: Floats | None  # (d,) for a `MultiscaleHawkes`, and None for a `Hawkes`.
    starts: dict[int, Floats] | None = None  # For some rows, a theta that a search has found.


class Fitted(NamedTuple):
    """A model, and by row how its fit went."""

    model: Process
    log_likelihoods: Floats
    converged: Bools
    on_bound: Bools
    decay_at_end: Bools


class _Row(NamedTuple):
    theta: Floats
    decays: tuple[float, ...]
    log_likelihood: float
    converged: bool
    on_bound: bool
    decay_at_end: bool


def fit_rows(
    timeline: Timeline,
    settings: Settings,
    start: Process | None,
    n_jobs: int | None,
    bar: str | None,
    accuracy: Accuracy | None = None,
) -> Fitted:
    """Climb from `start`, if any. With an `accuracy` of its own, a fit reports no likelihoods."""
    d = len(timeline.labels)
    form = (timeline.pieces.count, d), (1 if settings.decays is None else len(settings.decays), d)
    if start is not None and (as_model(start).levels.shape, start.decays.shape) != form:
        raise ValueError(
            f"start must have the processes, decays and pieces of the fit; got {start}"
        )
    if settings.decays is None and not timeline.is_long:
        start = None  # A survey of all decays is cheap, and finds the highest peak.
    if settings.decays is not None and settings.strengths.any():
        timeline.share_variations(settings.decays)
    rows = run(_fit_row, range(d), timeline, settings, start, accuracy, n_jobs=n_jobs, progress=bar)
    theta, decays, *outcomes = map(np.array, zip(*rows, strict=True))
    mu, alpha = unpack(theta, timeline.pieces.count)
    extras = {"labels": timeline.labels, **timeline.pieces._asdict()}
    if settings.softness is None:
        return Fitted(Hawkes(mu, alpha[0], decays[:, 0], **extras), *outcomes)
    return Fitted(MultiscaleHawkes(mu, alpha, decays.T, settings.softness, **extras), *outcomes)


def _fit_row(
    i: int, timeline: Timeline, settings: Settings, model: Process | None, accuracy: Accuracy | None
) -> _Row:
    support, penalty, strengths, decays, softness, starts = settings
    problem = row_problem(timeline, i, support[i], penalty=Penalty(penalty, float(strengths[i])))
    if softness is not None:
        problem = problem._replace(softness=float(softness[i]))
    if decays is not None:
        problem = problem._replace(decays=tuple(decays[:, i].tolist()))
    elif model is not None:
        problem = problem.at(float(model.beta[i]))
    if accuracy is not None:
        problem = problem._replace(panels=1)
    elif not strengths[i]:  # No penalty's bias then hides that of the quadrature.
        problem = problem._replace(panels=6)
    start = (starts or {}).get(i) if model is None else model.theta(i)
    if start is not None:
        start = start[problem.columns]
    at_end = False
    if decays is None:
        beta, solution, at_end = best_decay(problem, start)
        problem = problem.at(beta)
    else:
        solution = solve(problem, start, accuracy)
    return _Row(
        expanded(problem, solution.theta),
        problem.decays,
        np.nan if accuracy else log_likelihood(problem, solution),
        solution.converged,
        on_bound(problem, solution.theta),
        at_end,
    )
