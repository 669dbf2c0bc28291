"""The methods that the paper compares with. All ignore the positive part of the intensity."""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
from scipy.optimize import minimize

from .._util.checks import Floats
from ..events import Events
from ..kernels.likelihood import Totals, backward, decay_derivative, forward, new_scan
from ..model import Hawkes
from ..model.timeline import Timeline

PENALTY_GRID = 10.0 ** np.arange(7)  # tick's C: larger is weaker.
MIN_POSITIVE = 1e-12  # A Hawkes model needs positive baselines and decays.
lbfgsb = partial(minimize, jac=True, method="L-BFGS-B")  # For a loss that returns its gradient too.


class Estimate(NamedTuple):
    """A comparison estimate, and whether its optimiser failed to find a finite optimum."""

    model: Hawkes
    diverged: bool


def approx(events: Events) -> Estimate:
    """Approx (Lemonnier and Vayatis, 2014): integrate lambda* instead of its positive part.

    Time spent below 0 is then a reward, so under strong inhibition the criterion has no maximum.
    L-BFGS-B climbs from a Poisson process, and a row that does not settle is reported.
    """
    timeline = Timeline(events)
    d = events.d
    rows = []
    diverged = False
    for i in range(d):
        rate = max(timeline.counts[i], 1) / events.duration
        start = [rate, *np.zeros(d), 1.0]
        bounds = [(MIN_POSITIVE, None), *[(None, None)] * d, (1e-3 * rate, None)]
        found = lbfgsb(approx_loss(timeline, i), start, bounds=bounds, options={"maxiter": 500})
        rows.append(found.x)
        diverged |= not found.success or np.abs(found.x[:-1]).max() > 1e3 * (rate + found.x[-1])
    found = np.array(rows)
    return Estimate(Hawkes(found[:, 0], found[:, 1:-1], found[:, -1]), bool(diverged))


def approx_loss(timeline: Timeline, i: int) -> Callable[[Floats], tuple[float, Floats]]:
    """Minus row i's criterion and its gradient, as a function of (mu, alpha, beta).

    The logarithm goes on as a parabola below 1 / T, where no optimum lies, so that a line search
    never meets -inf.
    """
    row = timeline.row(i)
    duration = timeline.duration
    threshold = 1 / duration

    def loss(x: Floats) -> tuple[float, Floats]:
        mu = x[0]
        theta = x[:-1]
        beta = x[-1]
        scan = new_scan(row, beta)
        forward(scan, theta, 0.0)
        intensity = np.maximum(scan.underlying, threshold)
        below = (scan.underlying - intensity) / threshold
        slopes = (1 - below) / intensity
        excited = scan.state @ scan.kernel_integral
        value = np.sum(np.log(intensity) + below - below**2 / 2) - mu * duration - excited

        d_state = -scan.kernel_integral
        np.add.at(d_state, row.own, slopes * scan.decay_factor[row.own])
        linear = scan._replace(d_state=d_state)
        # `decay_derivative` takes this part off again, which leaves the linear model's slope.
        rectified = row.exposures @ (np.maximum(mu + scan.state, 0) - scan.state)
        totals = Totals(value, excited + rectified, slopes.sum() - duration)
        d_beta = decay_derivative(linear, mu, totals.compensator)
        return -value, -np.append(backward(linear, theta, totals), d_beta)

    return loss


def has_tick() -> bool:
    """Whether the least squares can run. tick has no build for some platforms and Pythons."""
    try:
        _tick_hawkes()
    except ImportError:
        return False
    return True


def least_squares(events: Events, beta: Floats, c: float, told: Floats | None = None) -> Hawkes:
    """Lst-sq: tick's least squares with the decays given and a ridge of strength 1 / `c`.

    `told`, a decay for each pair, goes to tick in place of `beta`; the areas are kept as they come.
    """
    decays = np.repeat(beta[:, None], events.d, axis=1)
    learner = _tick("HawkesExpKern", events, decays if told is None else told, c)
    return Hawkes(np.maximum(learner.baseline, MIN_POSITIVE), learner.adjacency * decays, beta)


def best_least_squares(events: Events, truth: Hawkes) -> Hawkes:
    """Lst-sq as the paper runs it: with the true decays, and the penalty nearest the truth."""
    fits = [least_squares(events, truth.beta, c) for c in PENALTY_GRID]
    return min(fits, key=lambda fit: _error(fit.mu, fit.alpha, truth.mu, truth.alpha))


def grid_least_squares(
    events: Events, truth: Hawkes, penalties: Iterable[float] = PENALTY_GRID
) -> Floats:
    """Grid-lst-sq: each kernel is a sum over all the true decays. Entry [i, j, u] is a jump."""
    grid, share = np.unique(truth.beta, return_inverse=True)
    wanted = truth.alpha[:, :, None] * np.eye(len(grid))[share][:, None, :]
    fits = [_tick("HawkesSumExpKern", events, grid, c) for c in penalties]
    best = min(fits, key=lambda fit: _error(fit.baseline, fit.adjacency * grid, truth.mu, wanted))
    return best.adjacency * grid


def _tick_hawkes() -> ModuleType:
    """Import tick, and keep it from switching Matplotlib to a backend that shows no figure."""
    in_its_source = warnings.catch_warnings(action="ignore", category=SyntaxWarning)
    with in_its_source, mock.patch("matplotlib.use"):
        import tick.hawkes
    return tick.hawkes


def _tick(name: str, events: Events, decays: Floats, c: float) -> Any:
    learner = getattr(_tick_hawkes(), name)(decays, solver="bfgs", penalty="l2", C=c)
    learner.fit(events.trains)
    return learner


def _error(mu: Floats, alpha: Floats, true_mu: Floats, true_alpha: Floats) -> float:
    return float(np.sum((mu - true_mu) ** 2) + np.sum((alpha - true_alpha) ** 2))
