"""One receiving process's share of the fit, at a fixed decay."""

import math
from typing import NamedTuple

import numpy as np

from ..checks import Bools, Floats
from ..kernels import scan
from ..kernels.curvature import spread
from ..kernels.newton import Objective, maximise, penalty
from ..kernels.row import set_decay
from ..timeline import Timeline, only

# The gain that the last Newton step may still promise, and the least mu as a share of the mean
# rate. Near mu = 0 the compensator turns piecewise linear, and penalised fits go there often.
TOLERANCE, FLOOR = 1e-5, 1e-6
PENALISED_TOLERANCE, PENALISED_FLOOR = 1e-3, 1e-2
# The likelihood can rise for ever as an alpha goes to -inf. A ridge far too light to move any
# other estimate stops it, and a row that gets past RUNAWAY is reported as on a bound.
GUARD, RUNAWAY = 1e-10, 1e3
SELF_SHARE = 0.25  # Self-interactions are few and mostly real, so the lasso spares them.
MAX_ROUNDS = 100


class Solution(NamedTuple):
    """The best theta = (mu, alpha on the support) at one decay."""

    beta: float
    theta: Floats
    gain: float  # Penalised log-likelihood, above that of a Poisson process.
    converged: bool
    x: float  # log beta


class Problem:
    """Row `i` of the log-likelihood, with the sources in `support`, less a penalty.

    Let z_j = sd_j alpha_j, where sd_j is the standard deviation of alpha_j's score were the row
    Poisson: roughly, alpha_j in standard errors. Ridge takes off strength * sum(z_j^2) / 2, and
    lasso strength * sum(|z_j|), with a lighter weight on j = i. Neither depends on the unit
    of time.
    """

    def __init__(self, timeline: Timeline, i: int, support: Bools, penalty: str | None) -> None:
        self.timeline, self.i, self.support, self.penalty = timeline, i, support, penalty
        self.n = int(timeline.counts[i])
        self.rate = max(self.n, 1) / timeline.duration
        self.floor = self.rate * (PENALISED_FLOOR if penalty else FLOOR)
        self.tolerance = PENALISED_TOLERANCE if penalty else TOLERANCE
        self.columns = np.flatnonzero(np.concatenate([[True], support & (timeline.counts > 0)]))
        self.row = only(timeline.row(i), self.columns, len(support) + 1)
        self.source_counts = np.concatenate([[0.0], timeline.counts])[self.columns]
        self._self = self.columns == i + 1
        self._poisson = self.n * (math.log(self.rate) - 1)
        self._beta, self._score_sd = math.nan, np.zeros(len(self.columns))

    def solve(
        self,
        beta: float,
        strength: float,
        start: Floats | None = None,
        tolerance: float | None = None,
        rival: float = -math.inf,
    ) -> Solution:
        """Maximise from `start`, or from Poisson. Give up early if a gain of `rival` is far off."""
        if start is None or not self.n:
            start = np.zeros(len(self.columns))
            start[0] = self.rate if self.n else self.floor
        if not self.n:
            return Solution(beta, start, -self.floor * self.timeline.duration, True, math.log(beta))
        theta = start.copy()
        objective = self._objective(beta, strength)
        tolerance = tolerance or self.tolerance
        if self.penalty == "lasso":
            value, converged = self._on_working_sets(objective, theta, tolerance)
        else:
            value, converged = maximise(
                self.row, objective, theta, tolerance, rival + self._poisson
            )
        return Solution(beta, theta, value - self._poisson, converged, math.log(beta))

    def carry(self, solution: Solution, beta: float) -> Floats:
        """A start at another decay, with the same mean rate and variance as `solution`."""
        ratio = math.sqrt(beta / solution.beta)
        theta = solution.theta * ratio
        theta[0] = self.rate - (self.rate - solution.theta[0]) / ratio
        if theta[0] < self.floor and ratio < 1:  # No baseline is left to give up: keep the areas.
            theta *= ratio
            theta[0] = solution.theta[0]
        return theta

    def expand(self, solution: Solution) -> Floats:
        """theta with an entry for every process."""
        theta = np.zeros(len(self.timeline.counts) + 1)
        theta[self.columns] = solution.theta
        return theta

    def log_likelihood(self, solution: Solution, strength: float) -> float:
        """The row's log-likelihood, with no penalty taken off."""
        objective = self._objective(solution.beta, strength)
        return solution.gain + self._poisson + penalty(objective, solution.theta)

    def on_floor(self, theta: Floats) -> bool:
        """Whether mu is as small as it may be."""
        return bool(theta[0] <= 1.001 * self.floor)

    def on_bound(self, solution: Solution) -> bool:
        """Whether mu is on its floor or an alpha has run away."""
        runaway = solution.theta.min() < -RUNAWAY * (solution.beta + self.rate)
        return self.on_floor(solution.theta) or bool(runaway)

    def _objective(self, beta: float, strength: float) -> Objective:
        if beta != self._beta:
            self._beta = beta
            set_decay(self.row, beta)
            if self.penalty:
                spreads = spread(self.row, len(self.columns), beta)
                self._score_sd = spreads / math.sqrt(self.rate)
        ridge, lasso, scale = strength, 0.0, self._score_sd
        if self.penalty == "lasso":
            ridge, lasso, scale = 0.0, strength, np.where(self._self, SELF_SHARE, 1) * scale
        guard = GUARD / (beta + self.rate) ** 2
        return Objective(
            beta, self.floor, self.rate, guard, ridge, lasso, scale, self.source_counts
        )

    def _on_working_sets(
        self, objective: Objective, theta: Floats, tolerance: float
    ) -> tuple[float, bool]:
        """Lasso: solve on a few sources, then let in those whose score exceeds their penalty."""
        row, p, gradient = self.row, len(theta), np.empty(len(theta))
        working = theta != 0
        working[0], working[self._self] = True, True
        for _ in range(MAX_ROUNDS):
            columns = np.flatnonzero(working)
            part, small = theta[columns], only(row, columns, p)
            set_decay(small, objective.beta)
            few = objective._replace(
                scale=objective.scale[columns], counts=objective.counts[columns]
            )
            value, converged = maximise(small, few, part, tolerance, -math.inf)
            theta[columns] = part

            totals = scan.forward(row, theta, objective.beta)
            scan.backward(row, theta[0], objective.beta, totals, gradient, False)
            outside = np.flatnonzero(~working & (self._score_sd > 0))
            excess = np.abs(gradient[outside]) / self._score_sd[outside] - objective.lasso
            if np.sum(np.maximum(excess, 0) ** 2) / 2 < tolerance:
                return value, converged
            best = np.argsort(-excess)[: max(30, len(columns))]
            working[outside[best[excess[best] > -0.2]]] = True  # Near misses save a round.
        return value, False
