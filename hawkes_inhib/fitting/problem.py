"""One receiving process's share of the fit, at fixed decays."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..kernels import scan
from ..kernels.curvature import information, mixed_information, spread
from ..kernels.newton import maximise
from ..kernels.objective import SOFT_SAMPLES, Objective, penalty
from ..kernels.row import Mix, Row, set_decay
from ..kernels.sweep import sweep
from ..model.timeline import Timeline, only
from .working_sets import on_working_sets

# The gain that the last Newton step may still promise, and the least mu as a share of the mean
# rate. Near mu = 0 the compensator turns piecewise linear, and penalised fits go there often.
TOLERANCE, FLOOR = 1e-5, 1e-6
PENALISED_TOLERANCE, PENALISED_FLOOR = 1e-3, 1e-2
SOFT_TOLERANCE = 1e-5  # Per event, from 1,000 events: the quadrature is no more precise.
# The likelihood can rise for ever as an alpha goes to -inf. A ridge far too light to move any
# other estimate stops it, and a row that gets past RUNAWAY is reported as on a bound.
GUARD, RUNAWAY = 1e-10, 1e3
# Self-interactions are few and mostly real, so the lasso spares them; the more so with several
# decays, as their terms are large and cancel.
SELF_SHARE, SELF_SHARE_OF_SEVERAL = 0.25, 0.05
NUDGE = 1e-5  # The step in log beta of a difference of the penalty.
NEARBY = 0.05  # A Hessian serves for decays within this share of its own.
ROUGH = 0.05  # A tolerance that serves to compare settings.


class Solution(NamedTuple):
    """The best theta = (baselines, jumps on the support) at one setting of the decays."""

    beta: float
    theta: Floats
    gain: float  # Penalised log-likelihood, above that of a Poisson process.
    converged: bool
    x: float  # log beta


class Scales(NamedTuple):
    """A row's several decays, and the softness of its floor."""

    decays: Floats
    softness: float


class Problem:
    """Row `i` of the log-likelihood, with the sources in `support`, less a penalty.

    Let z_j = sd_j alpha_j, where sd_j is the standard deviation of alpha_j's score were the row
    Poisson: roughly, alpha_j in standard errors. Ridge takes off strength * sum(z_j^2) / 2, and
    lasso strength * sum(|z_j|), with a lighter weight on j = i. Neither depends on the unit
    of time.

    With `scales`, each source has a jump for each of those decays, and `beta` multiplies them.
    """

    def __init__(
        self,
        timeline: Timeline,
        i: int,
        support: Bools,
        penalty: str | None,
        scales: Scales | None = None,
    ) -> None:
        self.timeline, self.i, self.support, self.penalty = timeline, i, support, penalty
        self.scales, self.pieces, d = scales, timeline.pieces.count, len(support)
        self.ladder: Floats = scales.decays if scales else np.ones(1)
        self.softness = scales.softness if scales else 0.0
        self._plain = not scales and self.pieces == 1  # The paper's model, which needs no `Mix`.
        self.n = int(timeline.counts[i])
        self.rate = max(self.n, 1) / timeline.duration
        self.least = self.rate * (PENALISED_FLOOR if penalty else FLOOR)
        self.floor = -math.inf if self.softness else self.least
        self.tolerance = PENALISED_TOLERANCE if penalty else TOLERANCE
        if self.softness:
            self.tolerance = SOFT_TOLERANCE * max(self.n, 1000)
        self.sources = np.flatnonzero(support & (timeline.counts > 0))
        jumps = (d * np.arange(len(self.ladder))[:, None] + self.sources).ravel()
        self.columns = np.concatenate([np.arange(self.pieces), self.pieces + jumps])
        self._metric = np.full(len(self.columns), self.n / self.pieces / self.rate**2)
        self._metric[self.pieces :] = (
            timeline.counts[self.sources] / (2 * self.rate * self.ladder[:, None])
        ).ravel()
        self._alone: dict[int, Row] = {}
        self._slowest = float(self.ladder[-1])
        self._curvature, self._curved_at = np.zeros((0, 0)), math.nan  # The last exact solve's.
        self._compensator = math.nan
        self._poisson = self.n * (math.log(self.rate) - 1)
        self._beta, self.score_sd = math.nan, np.zeros(len(self.columns))

    @cached_property
    def row(self) -> Row:
        """The steps that this row feels."""
        whole = self.timeline
        return only(whole.row(self.i), self.sources, len(self.support), whole.switches)

    @cached_property
    def on_itself(self) -> Bools:
        """Which entries of theta are the row's effect on itself."""
        jumps = self.columns - self.pieces
        return (jumps >= 0) & (jumps % len(self.support) == self.i)

    def solve(
        self,
        beta: float,
        strength: float,
        start: Floats | None = None,
        tolerance: float | None = None,
        rival: float = -math.inf,
    ) -> Solution:
        """Maximise from `start`, or from Poisson. Give up early if a gain of `rival` is far off.

        With a `tolerance` given, the solve is rough, and a lasso skips its last check.
        """
        if start is None or not self.n:
            start = np.zeros(len(self.columns))
            start[: self.pieces] = self.level_for(self.rate if self.n else self.least)
        if not self.n:
            return Solution(beta, start, -self.least * self.timeline.duration, True, math.log(beta))
        if self._plain and not len(self.sources):
            return Solution(beta, np.array([self.rate]), 0.0, True, math.log(beta))
        theta, objective = start.copy(), self._objective(beta, strength)
        rough, tolerance = tolerance is not None, tolerance or self.tolerance
        if self.penalty == "lasso":
            value, converged = on_working_sets(self, beta, objective, theta, tolerance, rough)
        else:
            mix, rival = self._mix(beta), rival + self._poisson
            self._set_decay(beta)
            if not abs(math.log(beta / self._curved_at)) < NEARBY:
                self._curvature, self._curved_at = np.zeros((len(theta), len(theta))), beta
            value, converged, self._compensator = maximise(
                self.row, mix, objective, theta, self._curvature, tolerance, rival
            )
            self._curved_at = self._curved_at if converged and rival == -math.inf else math.nan
        return Solution(beta, theta, value - self._poisson, converged, math.log(beta))

    def solve_with_slope(
        self, beta: float, strength: float, start: Floats
    ) -> tuple[Solution, float]:
        """An exact solve, and its gain's derivative in log beta. theta's move adds nothing."""
        solution = self.solve(beta, strength, start)
        theta, gradient = solution.theta, np.empty(len(start) + 1)
        if self._plain and self.penalty != "lasso":  # The solver has just scanned the whole row.
            gradient[-1] = scan.decay_derivative(self.row, theta[0], beta, self._compensator)
        else:
            self.scan(beta, theta, gradient)
        if not strength:
            return solution, beta * float(gradient[-1])
        here, there = (
            penalty(self._objective(b, strength), theta) for b in (beta, beta * math.exp(NUDGE))
        )
        return solution, beta * float(gradient[-1]) - (there - here) / NUDGE

    def value_without(
        self, j: int, beta: float, theta: Floats, curvature: Floats, tolerance: float
    ) -> float:
        """The best log-likelihood with `theta[j]` held at 0, by an overwhelming ridge."""
        scale, theta = np.zeros(len(theta)), theta.copy()
        scale[j], theta[j] = 1e20 * math.sqrt(self._metric[j] / beta), 0.0
        objective = self._objective(beta, 0.0)._replace(ridge=1.0, scale=scale)
        self._set_decay(beta)
        value, _, _ = maximise(
            self.row, self._mix(beta), objective, theta, curvature.copy(), tolerance, -math.inf
        )
        return value + penalty(objective, theta)

    def level_for(self, rate: float) -> float:
        """The lambda* at which the intensity is `rate`."""
        return (
            rate if rate >= self.softness else self.softness * (1 + math.log(rate / self.softness))
        )

    def carry(self, solution: Solution, beta: float) -> Floats:
        """A start at another decay, with the same mean rate and variance as `solution`."""
        ratio, levels = math.sqrt(beta / solution.beta), solution.theta[: self.pieces].tolist()
        level = sum(levels) / self.pieces
        shift = (self.rate - level) * (1 - 1 / ratio)
        if level + shift < self.floor and ratio < 1:  # No baseline is left to give: keep the areas.
            ratio, shift = ratio**2, 0.0
        theta = solution.theta * ratio
        for piece, level in enumerate(levels):
            theta[piece] = level + shift
        return theta

    def expand(self, solution: Solution) -> Floats:
        """theta with an entry for every process."""
        theta = np.zeros(self.pieces + len(self.ladder) * len(self.support))
        theta[self.columns] = solution.theta
        return theta

    def scan(
        self, beta: float, theta: Floats, gradient: Floats | None = None, exact: bool = True
    ) -> scan.Totals:
        """The totals of `scan.forward`. A `gradient` longer than theta also gets the decay's."""
        p, mix = len(theta), self._mix(beta, exact=exact)
        if mix is not None:
            slopes = np.empty(p) if gradient is None else gradient
            return sweep(self.row, mix, theta, slopes[:p], slopes[p:])
        self._set_decay(beta)
        totals = scan.forward(self.row, theta, beta)
        if gradient is not None:
            gradient[p:] = scan.backward(
                self.row, theta[0], beta, totals, gradient[:p], len(gradient) > p
            )
        return totals

    def information(self, beta: float, theta: Floats) -> Floats:
        """Minus the Hessian of the log-likelihood in theta."""
        self.scan(beta, theta)
        out, mix = np.empty((len(theta), len(theta))), self._mix(beta)
        if mix is None:
            information(self.row, theta[0], beta, 0.0, out)
        else:
            mixed_information(self.row, mix, 0.0, SOFT_SAMPLES, out)
        return out

    def quadratic(self, theta: Floats, samples: int) -> tuple[Floats, Floats, Floats]:
        """Under a soft floor: a rough gradient and information, and the scale of the penalty."""
        gradient, out = np.empty(len(theta)), np.empty((len(theta), len(theta)))
        self.scan(1.0, theta, gradient, exact=False)
        mixed_information(self.row, self._mix(1.0), 0.0, samples, out)
        return gradient, out, self._objective(1.0, 0.0).scale

    def log_likelihood(self, solution: Solution, strength: float) -> float:
        """The row's log-likelihood, with no penalty taken off."""
        if self.softness:
            columns = np.flatnonzero((solution.theta != 0) | (self.columns < self.pieces))
            row, mix = self.part(solution.beta, columns, exact=True)
            part = solution.theta[columns]
            return sweep(row, mix, part, np.empty_like(part), part[:0])[0]
        if not self.n:
            return solution.gain
        if not len(self.sources):  # No penalty, and no need to lay out the row.
            return solution.gain + self._poisson
        objective = self._objective(solution.beta, strength)
        return solution.gain + self._poisson + penalty(objective, solution.theta)

    def on_floor(self, theta: Floats) -> Bools:
        """Which baselines are as small as they may be."""
        return theta[: self.pieces] <= (1.001 * self.floor if self.n else math.inf)

    def on_bound(self, solution: Solution) -> bool:
        """Whether a baseline is on its floor or an alpha has run away."""
        runaway = solution.theta.min() < -RUNAWAY * (solution.beta * self.ladder.max() + self.rate)
        return bool(self.on_floor(solution.theta).any() or runaway)

    def part(self, beta: float, columns: Ints, exact: bool = False) -> tuple[Row, Any]:
        """The steps and terms that these entries of theta need."""
        scale, source = np.divmod(columns[self.pieces :] - self.pieces, max(len(self.sources), 1))
        used, place = np.unique(source, return_inverse=True)
        row = self._alone.get(int(used[0])) if len(used) == 1 else None
        row = row or only(self.row, used, len(self.sources), self.timeline.switches)
        if len(used) == 1:  # Every cold start begins with the row's own events.
            self._alone = {int(used[0]): row}
        mix = self._mix(beta, scale * len(used) + place, len(used), exact)
        if row is self.row:
            self._set_decay(beta)
        elif mix is None:
            set_decay(row, beta)
        return row, mix

    def _mix(self, beta: float, terms: Any = None, sources: int = 0, exact: bool = False) -> Any:
        """A `Mix`, or None for the paper's model."""
        if self._plain:
            return None
        if terms is None:
            terms, sources = np.arange(len(self.columns) - self.pieces), len(self.sources)
        return Mix(beta * self.ladder, float(self.softness), self.pieces, sources, terms, exact)

    def _set_decay(self, beta: float) -> None:
        if beta != self._beta and self._plain:
            set_decay(self.row, beta)
            self._beta = beta

    def _objective(self, beta: float, strength: float) -> Objective:
        if self.penalty:
            spreads = np.concatenate([self._spread(decay) for decay in beta * self.ladder])
            self.score_sd[self.pieces :] = (
                spreads * math.sqrt(self.rate) / max(self.rate, self.softness)
            )
        ridge, lasso, scale = strength, 0.0, self.score_sd
        if self.penalty == "lasso":
            share = SELF_SHARE if len(self.ladder) == 1 else SELF_SHARE_OF_SEVERAL
            ridge, lasso, scale = 0.0, strength, np.where(self.on_itself, share, 1) * scale
        guard = GUARD / (beta * self._slowest + self.rate) ** 2
        return Objective(
            beta, self.pieces, self.floor, self.rate, guard, ridge, lasso, scale, self._metric
        )

    def _spread(self, decay: float) -> Floats:
        if decay in self.timeline.spreads:
            return self.timeline.spreads[decay][1 + self.sources]
        if self._plain:
            self._set_decay(decay)
        else:
            set_decay(self.row, decay)
        m = len(self.sources)
        return spread(self.row, 1 + m + self.timeline.switches, decay)[1 : 1 + m]
