"""One receiving process's share of the fit, at fixed decays: what is maximised."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..kernels.counts import grows, variation
from ..kernels.hessian import EXACT, Approximation
from ..kernels.likelihood import new_scan
from ..kernels.multiscale.tables import MultiscaleSpec, new_multiscale_scan
from ..kernels.row import Row
from ..kernels.solver import objective as kernels
from ..kernels.solver.landscape import TINY_RIDGE
from ..kernels.solver.objective import AnyScan, Objective
from ..kernels.steps import with_sources
from ..model.layout import Layout
from ..model.timeline import Timeline
from .precision import Precision, Use, precision

# The least mu, as a share of the mean rate. Near 0 the compensator turns piecewise linear.
# Penalised fits go there often, and some of the turtle's rows then fail to converge.
MU_MIN, PENALISED_MU_MIN = 1e-6, 1e-2
RUNAWAY = 1e3  # A weight beyond it is held only by `TINY_RIDGE`, and is reported as on a bound.
# The lasso spares self-interactions, which are few and mostly real; the more so with several
# decays, whose terms are large and cancel. With equal weights, the turtle is predicted worse.
SELF_SHARE, SELF_SHARE_OF_SEVERAL = 0.25, 0.05
# The strength of a ridge on covariates, with a penalty and without. Where a process never fires, a
# coefficient would otherwise fall for ever, and make any later event there all but impossible.
COVARIATE_RIDGE, TINY_COVARIATE_RIDGE = 1e-2, 1e-8


class Penalty(NamedTuple):
    """Ridge takes off strength * sum(z_j^2) / 2, and lasso strength * sum(|z_j|).

    Here z_j = sd_j alpha_j, where sd_j is the standard deviation of alpha_j's score were the row
    Poisson. So z is roughly alpha in standard errors, whatever the unit of time.
    """

    kind: str | None = None
    strength: float = 0.0


class RowProblem(NamedTuple):
    """Row `i` of the log-likelihood, less a penalty. Its theta has jumps for its `sources` only."""

    timeline: Timeline
    i: int
    sources: Ints
    steps: Callable[[], Row]  # Gives `row`, which is made only if it is needed.
    n: int  # The number of its events.
    rate: float
    pieces: int  # Of the baseline.
    decays: tuple[float, ...]
    softness: float
    penalty: Penalty
    use: Use

    @property
    def row(self) -> Row:
        """The steps of its sources alone."""
        return self.steps()

    @property
    def layout(self) -> Layout:
        """That of theta."""
        covariates = len(self.timeline.inputs.covariates)
        return Layout(self.pieces, len(self.decays), len(self.sources), covariates)

    @property
    def whole(self) -> Layout:
        """That of a model's theta, which has a jump for every process."""
        return self.layout._replace(sources=len(self.timeline.labels))

    @property
    def columns(self) -> Ints:
        """Where theta lies within a model's."""
        return self.whole.columns(np.bincount(self.sources, minlength=len(self.timeline.labels)))

    @property
    def precision(self) -> Precision:
        """How precisely it is solved, for its `use`."""
        return precision(self.use, self.n, self.layout, self.softness > 0, self.penalty)

    @property
    def uses_closed_form(self) -> bool:
        """Whether this is the paper's model, which has a faster likelihood."""
        return len(self.decays) == self.pieces == 1 and not (self.softness or self.timeline.inputs)

    @property
    def least_rate(self) -> float:
        """The least baseline under a hard cut, and the rate of a process with no events."""
        return self.rate * (PENALISED_MU_MIN if self.penalty.kind else MU_MIN)

    @property
    def mu_min(self) -> float:
        """The bound on the baseline."""
        return -math.inf if self.softness or self.timeline.inputs.covariates else self.least_rate

    @property
    def poisson_rates(self) -> Floats:
        """The rate in each piece of a Poisson process, from which a solve starts."""
        if self.pieces == 1:
            return np.array([self.rate])
        exposures, counts = self.timeline.by_piece
        return np.maximum(counts[self.i], 0.5) / np.maximum(exposures, 0.5 / self.rate)

    @property
    def poisson_value(self) -> float:
        """Its log-likelihood. Counted from a constant rate, gains would dwarf a decay's effect."""
        if self.pieces == 1:
            return self.n * (math.log(self.rate) - 1)
        return float(self.timeline.by_piece[1][self.i] @ (np.log(self.poisson_rates) - 1))

    def at(self, beta: float) -> "RowProblem":
        """The same problem, at this one decay."""
        return self._replace(decays=(beta,))


def row_problem(
    timeline: Timeline,
    i: int,
    support: Bools,
    decays: tuple[float, ...] = (1.0,),
    softness: float = 0.0,
    penalty: Penalty | None = None,
    use: Use = Use.FIT,
) -> RowProblem:
    """The problem of row `i`, with those sources in its `support` that ever fire."""
    sources = np.flatnonzero(support & (timeline.fired > 0))
    steps = cache(partial(with_sources, timeline.row(i), sources, len(support), timeline.switches))
    n = int(timeline.counts[i])
    rate = max(n, 1) / timeline.duration
    pieces = timeline.pieces.count
    penalty = penalty or Penalty()
    return RowProblem(timeline, i, sources, steps, n, rate, pieces, decays, softness, penalty, use)


def scan_of(
    problem: RowProblem, columns: Ints | None = None, exact: bool = False, d_decays: bool = False
) -> AnyScan:
    """Room to scan the likelihood, in all of theta or only in these `columns` of it.

    The columns include all but the jumps. `exact` and `d_decays` are as in `MultiscaleScan`.
    """
    row = problem.row
    m = len(problem.sources)
    terms = np.arange(len(problem.decays) * m)
    if columns is not None:
        jumps = problem.layout.jumps
        scale, source = np.divmod(columns[jumps] - jumps.start, max(m, 1))
        used, place = np.unique(source, return_inverse=True)
        row = with_sources(row, used, m, problem.timeline.switches)
        m = len(used)
        terms = scale * m + place
    if problem.uses_closed_form:
        return new_scan(row, problem.decays[0])
    spec = MultiscaleSpec(np.array(problem.decays), problem.softness, problem.pieces, m, terms)
    return new_multiscale_scan(row, spec, None if exact else problem.precision.panels, d_decays)


def information(problem: RowProblem, theta: Floats, how: Approximation = EXACT) -> Floats:
    """Minus the Hessian of the log-likelihood in theta."""
    scan = scan_of(problem)
    kernels.forward(scan, theta, how.threshold)
    return kernels.information(scan, theta, how)


def score_sd(problem: RowProblem) -> Floats:
    """The sd of `Penalty` for each entry of theta, and 0 for the baseline:

    sd_j = sqrt(rate * integral of (x_j - its mean)^2) / max(rate, softness).
    """
    parts = []
    m = len(problem.sources)
    for k, beta in enumerate(problem.decays):
        if beta in problem.timeline.variations:
            parts.append(problem.timeline.variations[beta][1 + problem.sources])
        else:
            row = problem.row
            row = row if grows(k, len(problem.decays)) else row._replace(amplitudes=np.empty(0))
            size = 1 + m + problem.timeline.switches
            parts.append(variation(row, beta, new_scan(row, beta).decay_factor, size)[1 : 1 + m])
    scale = math.sqrt(problem.rate) / max(problem.rate, problem.softness)
    return problem.layout.pack(0, scale * np.array(parts))


def on_itself(problem: RowProblem) -> Bools:
    """Which entries of theta are the row's effect on itself."""
    return problem.layout.pack(0, problem.sources == problem.i) > 0


def objective(problem: RowProblem, sd: Floats | None = None) -> Objective:
    """The penalty and bounds as the solver takes them. `sd` saves working out `score_sd` again."""
    pieces, rate, decays = problem.pieces, problem.rate, problem.decays
    # Were the row Poisson, each event would add this to the information on mu, and a source with
    # N events would have rate N / (2 beta) times as much on its jump.
    per_event = 1 / max(rate, problem.softness) ** 2
    fired = problem.timeline.fired[problem.sources]
    layout = problem.layout
    of_jumps = np.outer(per_event * rate / 2 / np.array(decays), fired)
    variances = problem.timeline.covariate_variances
    of_covariates = per_event * problem.n * np.where(variances > 0, variances, 1)
    # A damped baseline could not follow a covariate whose mean is far from 0.
    of_levels = per_event * problem.n / pieces * (1e-9 if layout.covariates else 1)
    metric = layout.pack(of_levels, of_jumps, of_covariates)
    kind, strength = problem.penalty
    on_covariates = (COVARIATE_RIDGE if strength else TINY_COVARIATE_RIDGE) * of_covariates
    ridge = layout.pack(0, TINY_RIDGE / (min(decays) + rate) ** 2, on_covariates)
    lasso = np.zeros(len(metric))
    if strength:
        sd = score_sd(problem) if sd is None else sd
        if kind == "ridge":
            ridge += strength * sd**2
        else:
            share = SELF_SHARE if len(decays) == 1 else SELF_SHARE_OF_SEVERAL
            lasso += strength * sd * np.where(on_itself(problem), share, 1)
    form = pieces, layout.jumps.start, problem.softness > 0, problem.mu_min
    return Objective(*form, rate, problem.poisson_value, ridge, lasso, metric)


def expanded(problem: RowProblem, theta: Floats) -> Floats:
    """theta with a jump for every process, as a model has it."""
    whole = np.zeros(problem.whole.size)
    whole[problem.columns] = theta
    return whole


def on_mu_min(problem: RowProblem, theta: Floats) -> Bools:
    """Which baselines are as small as they may be."""
    return theta[problem.layout.levels] <= (1.001 * problem.mu_min if problem.n else math.inf)


def on_bound(problem: RowProblem, theta: Floats) -> bool:
    """Whether a baseline is on its bound or an alpha has run away."""
    deepest = theta[problem.layout.jumps].min(initial=0)
    runaway = deepest < -RUNAWAY * (max(problem.decays) + problem.rate)
    return bool(on_mu_min(problem, theta).any() or runaway)
