"""The paper's model: the multivariate exponential Hawkes process with inhibition."""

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
from .base import Process, RowGradient, Scanned, as_model
from .timeline import Timeline


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Hawkes(Process):
    """This model is a multivariate Hawkes process with exponential kernels of either sign.

    It is the model of Bonnet, Martinez Herrera and Sangnier. Process i has the intensity
    `max(lambda*_i, 0)`, where its underlying intensity is::

        lambda*_i(t) = mu[i] + sum over events (T, j) with T < t
                               of alpha[i, j] exp(-beta[i] (t - T))

    Instances are immutable, and `replace` makes a changed copy.

    Parameters
    ----------
    mu : array_like of shape (d,) or (P, d)
        The baseline rate of each process, in events per unit of time. It must be positive. With
        `edges`, the baseline varies, and `mu[p]` holds its levels in piece p.
    alpha : array_like of shape (d, d)
        The jumps, in events per unit of time. `alpha[i, j]` is the effect of j on i. It excites if
        positive, and inhibits if negative.
    beta : float or array_like of shape (d,)
        The positive decays, per unit of time. `beta[i]` is the decay of all that i receives. One
        number serves all processes.
    labels : iterable of int or str, optional
        A distinct name for each process. A model that has labels refuses data that are labelled
        otherwise. By default it accepts any data of d processes.
    edges : array_like, optional
        The times, in rising order, at which the P pieces of a varying baseline begin. The first
        piece begins at 0, whether or not 0 is listed, and a closing edge is ignored. By default the
        baseline is constant.
    period : float, optional
        With a period, the pieces follow the clock's time modulo the period. By default they follow
        the time since each trial's `origin`, and the last piece never ends.
    local : bool, default False
        Whether that clock is the local one of the data's `zone`, with its daylight saving. It needs
        a `period`.
    coefficients : array_like of shape (d, C), optional
        What one unit of each of C covariates adds to the underlying intensity of each process. With
        them, `mu` may have either sign.
    covariates : iterable of str, optional
        The names of those covariates, which the data must have.
    growth : float, optional
        An event's jumps are in proportion to `exp(growth * size)`, and `alpha` holds their mean.
    sizes : sequence of d array_like, optional
        With `growth`, the sizes over which that mean is taken for each process. Simulations draw
        new sizes from them.

    Attributes
    ----------
    mu : ndarray of shape (d,) or (P, d)
        The baselines.
    alpha : ndarray of shape (d, d)
        The jumps, indexed `[target, source]`.
    beta : ndarray of shape (d,)
        The decay of each receiving process.
    softness : ndarray of shape (d,)
        Zeros, since the intensity is cut at 0. See `MultiscaleHawkes`.
    labels : tuple of int or str, or None
        The names of the processes, if they were given.
    pieces : Pieces
        When the baseline changes. A constant baseline has one piece.
    coefficients : ndarray of shape (d, C)
        The coefficients of the covariates, in their own units.
    covariates : tuple of str
        Their names.
    growth : float or None
        How an event's jumps grow with its size, if the model takes sizes.
    sizes : tuple of d ndarray, or None
        The sizes that each process was seen to have.

    Raises
    ------
    ValueError
        If the shapes disagree, a value is not finite, or a baseline or a decay is not positive.

    Examples
    --------
    Process 0 inhibits itself, and excites process 1.

    >>> import hawkes_inhib as hi
    >>> model = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> model.weights.tolist()
    [[-0.5, 0.0], [0.5, 0.0]]

    This baseline rises from 1 to 6 between the times 1 and 1.5 of each trial.

    >>> stepped = hi.Hawkes(mu=[[1], [6], [1]], alpha=[[-3]], beta=10, edges=[0, 1, 1.5])
    >>> stepped.baseline([0.5, 1.2, 2.0]).ravel().tolist()
    [1.0, 6.0, 1.0]
    """

    mu: Floats
    alpha: Floats
    beta: Floats
    labels: tuple[checks.Label, ...] | None
    coefficients: Floats  # These four are listed so that `dataclasses.replace` keeps them.
    covariates: tuple[str, ...]
    growth: float | None
    sizes: tuple[Floats, ...] | None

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
        coefficients: ArrayLike | None = None,
        covariates: Iterable[str] | None = None,
        growth: float | None = None,
        sizes: Iterable[ArrayLike] | None = None,
    ) -> None:
        signed = coefficients is not None and np.size(coefficients) > 0
        mu, alpha = checks.baselines_and_jumps(mu, alpha, edges is not None, signed)
        hard = checks.floats("softness", np.zeros(len(alpha)))
        beta = checks.decays(beta, len(alpha))
        inputs = coefficients, covariates, growth, sizes
        super().__init__((mu, alpha, beta, hard), labels, (edges, period, local), inputs)

    @property
    def _uses_closed_form(self) -> bool:
        return self.pieces.count == 1 and not self.inputs

    def scan(self, i: int, row: Row) -> Scanned:
        if not self._uses_closed_form:
            return super().scan(i, row)
        scan = new_scan(row, float(self.beta[i]))
        return Scanned(scan, forward(scan, self.theta(i), 0.0))

    def integrals(self, i: int, scan: Any) -> Floats:
        if not self._uses_closed_form:
            return super().integrals(i, scan)
        exposures = scan.row.exposures
        return step_integrals(self.mu[i], scan.beta, exposures, scan.kernel_integral, scan.state)

    def _row_gradient(self, i: int, row: Row) -> RowGradient:
        if not self._uses_closed_form:
            return super()._row_gradient(i, row)
        scan, totals = self.scan(i, row)
        d_theta = backward(scan, self.theta(i), totals)
        d_beta = decay_derivative(scan, self.mu[i], totals.compensator)
        return totals.log_likelihood, d_theta, np.array([d_beta])

    def _positive_areas(self) -> Floats:
        return np.maximum(self.weights, 0)

    def restart_times(self, events: Events) -> Floats:
        """Find when each underlying intensity is next at least 0, after each event.

        As in the paper's lemma, the time is capped at the next event, or at the window's end.

        Parameters
        ----------
        events : Events
            One recording of the model's processes. Its history also acts on the rates.

        Returns
        -------
        ndarray of shape (len(events), d)
            Entry `[k, i]` is the restart time of process i after event k. It is the time of that
            event if `lambda*_i` is not negative just after it.

        Raises
        ------
        ValueError
            If the baseline varies.
        """
        timeline = Timeline(as_events(events))
        after = slice(timeline.opens[0] + 1, None)  # The step that follows each event.
        rows = as_hawkes(self, "restart_times").scans(timeline)
        states = np.column_stack([row.scan.state[after].copy() for row in rows])
        pause = np.log(np.maximum(-states / self.mu, 1)) / self.beta
        following = np.append(events.times, events.end)[1:]
        return np.minimum(events.times[:, None] + pause, following[:, None])


def as_hawkes(model: Process, use: str) -> Hawkes:
    """Refuse anything but the paper's model."""
    if isinstance(model, Hawkes) and model._uses_closed_form:
        return model
    raise ValueError(
        f"{use} applies only to the paper's model, with one decay, a constant baseline, "
        f"and no covariates or sizes; got {as_model(model)}"
    )
