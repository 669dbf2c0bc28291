"""The paper's model: the multivariate exponential Hawkes process with inhibition."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats
from ..events import Events, as_events
from ..kernels.likelihood import backward, decay_derivative, forward, new_scan, step_integrals
from ..kernels.row import Row
from .base import Process, RowGradient, Scanned, as_model, read_saved
from .timeline import Timeline


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Hawkes(Process):
    """The process with intensities lambda_i = max(lambda*_i, 0), where

        lambda*_i(t) = mu_i + sum over events (T, j) with T < t of alpha_ij exp(-beta_i (t - T)).

    `alpha[i, j]` is the effect of j on i, and `beta[i]` the decay of all that i receives. `labels`
    is optional; a model that has them refuses data labelled otherwise. Instances are immutable.

    With `edges`, the baseline varies: `mu` has a row for each piece, as `Pieces` describes.
    """

    mu: Floats
    alpha: Floats
    beta: Floats
    labels: tuple[checks.Label, ...] | None

    def __init__(
        self,
        mu: ArrayLike,
        alpha: ArrayLike,
        beta: ArrayLike,
        labels: Iterable[Any] | None = None,
        *,
        edges: ArrayLike | None = None,
        period: float | None = None,
        local: bool = False,
    ) -> None:
        mu, alpha = checks.baselines_and_jumps(mu, alpha, varying=edges is not None)
        hard = checks.floats("softness", np.zeros(len(alpha)))
        beta = checks.decays(beta, len(alpha))
        super().__init__((mu, alpha, beta, hard), labels, edges, period, local)

    def scan(self, i: int, row: Row) -> Scanned:
        if self.pieces.count > 1:
            return super().scan(i, row)
        scan = new_scan(row, float(self.beta[i]))
        return Scanned(scan, forward(scan, self.theta(i), 0.0))

    def integrals(self, i: int, scan: Any) -> Floats:
        if self.pieces.count > 1:
            return super().integrals(i, scan)
        exposures = scan.row.exposures
        return step_integrals(self.mu[i], scan.beta, exposures, scan.kernel_integral, scan.state)

    def _row_gradient(self, i: int, row: Row) -> RowGradient:
        if self.pieces.count > 1:
            return super()._row_gradient(i, row)
        scan, totals = self.scan(i, row)
        d_theta = backward(scan, self.theta(i), totals)
        d_beta = decay_derivative(scan, self.mu[i], totals.compensator)
        return RowGradient(totals.log_likelihood, d_theta, np.array([d_beta]))

    def _positive_areas(self) -> Floats:
        return np.maximum(self.weights, 0)

    def restart_times(self, events: Events) -> Floats:
        """When lambda* is next at least 0 after each event, with shape (len(events), d).

        As in the paper's lemma, it is capped at the next event, or at the window's end.
        """
        timeline = Timeline(as_events(events))
        after = slice(timeline.opens[0] + 1, None)  # The step that follows each event.
        rows = as_hawkes(self, "restart_times").scans(timeline)
        states = np.column_stack([row.scan.state[after].copy() for row in rows])
        pause = np.log(np.maximum(-states / self.mu, 1)) / self.beta
        following = np.append(events.times, events.end)[1:]
        return np.minimum(events.times[:, None] + pause, following[:, None])

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Hawkes":
        """Read a `Hawkes` that `save` wrote. `hawkes_inhib.load` reads any model."""
        return read_saved(path, cls)


def as_hawkes(model: Process, use: str) -> Hawkes:
    """Refuse anything but the paper's model."""
    if not isinstance(as_model(model), Hawkes) or model.pieces.count > 1:
        raise ValueError(
            f"{use} applies only to the paper's model, with one decay and a constant baseline; "
            f"got {model}"
        )
    assert isinstance(model, Hawkes)
    return model
