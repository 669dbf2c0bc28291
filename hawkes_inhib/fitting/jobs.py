"""Solve many rows, each by the method that suits it.

BFGS takes the paper's model with no penalty or a ridge, and climbs eight rows at once. Newton's
method takes every other kind, one row at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..kernels.batch import Batch
from ..kernels.lanes import WIDTH
from ..model.timeline import Timeline
from ..parallel import on_threads, run, workers
from .bfgs import Asking, Bounds, together
from .decay_search import Limits, best_decay, decay_range
from .peaks import highest_peak
from .precision import Use
from .problem import Penalty, RowProblem, expanded, on_bound, row_problem
from .solve import Solution, log_likelihood, solve
from .survey import Survey

MIN_EVENTS = 5  # With fewer, a row's profile is jagged in ways that the survey does not show.
# A pass visits every event, whereas Newton's method skips those outside the support. It is the
# faster if that leaves one in so many.
SPARSE = 32
MAX_BATCH = 64  # Rows in a task. Its last few climbs leave lanes idle, so it should not be small.


class Job(NamedTuple):
    """A row to solve."""

    i: int
    support: Bools
    decays: tuple[float, ...] | None  # None to search for one.
    softness: float
    penalty: Penalty
    use: Use
    start: Floats | None  # A model's theta, for fixed decays.

    def problem(self, timeline: Timeline) -> tuple[RowProblem, Floats | None]:
        """Its problem, and its start as that problem's theta."""
        i, support, decays, softness, penalty, use, start = self
        problem = row_problem(timeline, i, support, decays or (1.0,), softness, penalty, use)
        return problem, None if start is None else start[problem.columns]


Climb = tuple[int, Job, Bounds]  # A job for BFGS, after its number.


class RowFit(NamedTuple):
    """The outcome of a job."""

    theta: Floats  # A model's.
    decays: tuple[float, ...]
    log_likelihood: float  # NaN if it was solved only for a comparison.
    converged: bool
    on_bound: bool
    decay_at_end: bool


def solve_jobs(
    jobs: list[Job], timeline: Timeline, n_jobs: int | None, bar: str | None
) -> list[RowFit]:
    """No job's outcome depends on `n_jobs`, or on the jobs that share its passes."""
    climbs = [(k, job, bounds) for k, job in enumerate(jobs) if (bounds := _bounds(job, timeline))]
    fits: dict[int, RowFit] = {}
    if climbs:
        (survey,) = run(_survey, [climbs], timeline, n_jobs=1)  # With one thread of BLAS.
        threads = workers(n_jobs) if timeline.worth_threads else 1
        size = MAX_BATCH if on_threads() else WIDTH  # A cluster shares out many tasks more evenly.
        count = threads * math.ceil(len(climbs) / (threads * size))
        count = min(count, math.ceil(len(climbs) / WIDTH))
        batches = [climbs[first::count] for first in range(count)]
        for found in run(_by_bfgs, batches, timeline, survey, n_jobs=n_jobs, progress=bar):
            fits |= found
        del survey
    rest = [k for k in range(len(jobs)) if k not in fits]
    solved = run(_by_newton, [jobs[k] for k in rest], timeline, n_jobs=n_jobs, progress=bar)
    fits.update(zip(rest, solved, strict=True))
    return [fits[k] for k in range(len(jobs))]


def _bounds(job: Job, timeline: Timeline) -> Bounds | None:
    """Those of the job's climb, or None if it is one for Newton's method."""
    problem, _ = job.problem(timeline)
    kind, strength = job.penalty
    if not problem.uses_closed_form or (strength and kind == "lasso") or problem.n < MIN_EVENTS:
        return None
    if SPARSE * timeline.fired[problem.sources].sum() < len(timeline.gaps):
        return None
    slowest, fastest = 2 * job.decays if job.decays else decay_range(problem)
    if job.decays and not 1 < slowest * timeline.duration < 1e12:  # The survey would lose digits.
        return None
    return Bounds(problem.mu_min, math.log(slowest), math.log(fastest))


def _survey(climbs: list[Climb], timeline: Timeline) -> Survey:
    low = min(bounds.low for _, _, bounds in climbs)
    high = max(bounds.high for _, _, bounds in climbs)
    return Survey(timeline, low, high, max(job.penalty.strength for _, job, _ in climbs))


def _by_bfgs(climbs: list[Climb], timeline: Timeline, survey: Survey) -> dict[int, RowFit]:
    """The outcomes, by the numbers of their jobs."""

    def fitted(job: Job, bounds: Bounds) -> Asking[RowFit]:
        problem, start = job.problem(timeline)
        x, solution = yield from highest_peak(problem, survey, bounds, start)
        return _fit(problem, solution, None if job.decays else x, (bounds.low, bounds.high))

    batch = Batch(timeline.row(0), len(timeline.labels))
    with np.errstate(all="ignore"):  # A step that overflows is refused like any other bad one.
        fits = together(batch, (fitted(job, bounds) for _, job, bounds in climbs))
    return {k: fit for (k, _, _), fit in zip(climbs, fits, strict=True)}


def _by_newton(job: Job, timeline: Timeline) -> RowFit:
    problem, start = job.problem(timeline)
    x, solution = (None, solve(problem, start)) if job.decays else best_decay(problem)
    has_decay = x is not None and solution.theta[problem.layout.jumps].any()
    low, high = np.log(decay_range(problem)) if has_decay else (-np.inf, np.inf)
    return _fit(problem, solution, x, (low, high))


def _fit(problem: RowProblem, solution: Solution, x: float | None, limits: Limits) -> RowFit:
    """`x` is the logarithm of a decay that was searched for, within these `limits`."""
    problem = problem if x is None else problem.at(math.exp(x))
    at_end = x is not None and not limits[0] + 0.001 < x < limits[1] - 0.001
    value = math.nan if problem.use is Use.COMPARISON else log_likelihood(problem, solution)
    theta, bounded = expanded(problem, solution.theta), on_bound(problem, solution.theta)
    return RowFit(theta, problem.decays, value, solution.converged, bounded, at_end)
