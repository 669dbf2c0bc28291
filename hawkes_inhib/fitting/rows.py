"""Fit every row at settings that are already chosen, and put the rows together as a model."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..model import Hawkes
from ..model.base import Process, as_model, unpack
from ..model.multiscale import MultiscaleHawkes
from ..model.timeline import Timeline
from ..parallel import run
from .decay_search import best_decay
from .problem import Problem, Scales

Setting = Scales | float | None  # A row's several decays, its one decay, or None to search for it.


class Job(NamedTuple):
    """What all rows of a fit share."""

    penalty: str | None
    strength: float
    tolerance: float | None  # Given for a rough fit, which needs no log-likelihood.


def settings_of(model: Process) -> list[Setting]:
    """Those that give a fit the decays and softness of `model`."""
    if isinstance(model, MultiscaleHawkes):
        return list(map(Scales, model.beta.T.copy(), model.softness))
    return list(model.beta.tolist())


def fit_rows(
    timeline: Timeline,
    support: Bools,
    settings: list[Setting],
    start: Process | None,
    job: Job,
    n_jobs: int | None,
    bar: str | None,
) -> tuple[Process, Floats, Bools, Bools, Bools]:
    """The model, then by row: its log-likelihood, convergence, any bound, and the decay's bound."""
    d, pieces = len(support), timeline.pieces
    scales = [setting for setting in settings if isinstance(setting, Scales)]
    if scales:
        timeline.share_spreads(np.column_stack([row.decays for row in scales]))
    form = (pieces.count, d), (len(scales[0].decays) if scales else 1, d)
    if start is not None and (as_model(start).levels.shape, start.decays.shape) != form:
        raise ValueError(
            f"start must have the processes, decays and pieces of the fit; got {start}"
        )
    starts = [start and start.theta(i) for i in range(d)]
    tasks = zip(range(d), support, settings, starts, strict=True)
    rows = run(_fit_row, tasks, timeline, job, n_jobs=n_jobs, progress=bar)
    theta, betas, values, converged, on_bound, at_end = map(np.array, zip(*rows, strict=True))
    mu, alpha = unpack(theta, pieces.count)
    extras = {"labels": timeline.labels, **pieces._asdict()}
    if scales:
        decays, softness = map(np.array, zip(*scales, strict=True))
        model: Process = MultiscaleHawkes(mu, alpha, decays.T, softness, **extras)
    else:
        model = Hawkes(mu, alpha[0], betas, **extras)
    return model, values, converged, on_bound, at_end


def _fit_row(
    task: tuple[int, Bools, Setting, Floats | None], timeline: Timeline, job: Job
) -> tuple[Floats, float, float, bool, bool, bool]:
    i, support, setting, start = task
    scales, beta = (setting, 1.0) if isinstance(setting, Scales) else (None, setting)
    problem = Problem(timeline, i, support, job.penalty, scales)
    start = None if start is None else start[problem.columns]
    if beta is None:
        solution, at_end = best_decay(problem, job.strength)
    else:
        solution, at_end = problem.solve(beta, job.strength, start, job.tolerance), False
    value = np.nan if job.tolerance else problem.log_likelihood(solution, job.strength)
    return (
        problem.expand(solution),
        solution.beta,
        value,
        solution.converged,
        problem.on_bound(solution),
        at_end,
    )
