"""Kernels that are sums of signed exponentials, under a floor that may be soft."""

import os
from collections.abc import Iterable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Floats
from ..events import Events
from ..kernels.multiscale.likelihood import forward
from ..kernels.multiscale.tables import new_multiscale_scan
from ..kernels.row import Row
from .base import Process, read_saved
from .hawkes import Hawkes

LIFETIME = 50  # Time constants after which a kernel has no area left.


class MultiscaleHawkes(Process):
    """This Hawkes model has kernels that sum K signed exponentials, and a floor that may be soft.

    The underlying intensity of process i is::

        lambda*_i(t) = mu[i] + sum over k, and events (T, j) with T < t,
                               of alpha[k, i, j] exp(-beta[k, i] (t - T))

    The intensity is `lambda*_i` above `c = softness[i]`, and `c exp(lambda*_i / c - 1)` below. With
    c = 0 that is the paper's cut at 0. With c > 0 no event is impossible, and `mu` may have either
    sign. Instances are immutable, and have the methods of `Hawkes` except for `restart_times`.

    Parameters
    ----------
    mu : array_like of shape (d,) or (P, d)
        The baselines, in events per unit of time. They must be positive where the softness is 0.
        With `edges`, the baseline varies, and `mu[p]` holds its levels in piece p.
    alpha : array_like of shape (K, d, d)
        The jumps, in events per unit of time. `alpha[k, i, j]` is the effect of j on i at decay k.
    beta : array_like of shape (K,) or (K, d)
        The positive decays, per unit of time, for all receiving processes or for each.
    softness : float or array_like of shape (d,), default 0.0
        The rate below which the floor begins, for all processes or for each. The default is a hard
        cut at 0.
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
        With it, `beta` gives each decay twice. An event's jumps at the second of each pair are in
        proportion to `exp(growth * size)`, and `alpha` holds their mean.
    sizes : sequence of d array_like, optional
        With `growth`, the sizes over which that mean is taken for each process. Simulations draw
        new sizes from them.

    Attributes
    ----------
    mu : ndarray of shape (d,) or (P, d)
        The baselines.
    alpha : ndarray of shape (K, d, d)
        The jumps, indexed `[decay, target, source]`.
    beta : ndarray of shape (K, d)
        The decays of each receiving process.
    softness : ndarray of shape (d,)
        The softness of each process's floor.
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
        If the shapes disagree, or a value is not finite or is out of its range.

    Examples
    --------
    After each spike, this neuron is first refractory and then more likely to fire.

    >>> import hawkes_inhib as hi
    >>> model = hi.MultiscaleHawkes(mu=[2], alpha=[[[-30]], [[4]]], beta=[40, 10], softness=0.5)
    >>> model.kernel([0.0, 0.1]).round(2).ravel().tolist()
    [-26.0, 0.92]
    >>> model.parts.ravel().tolist()
    [-0.75, 0.4]
    """

    def __init__(
        self,
        mu: ArrayLike,
        alpha: ArrayLike,
        beta: ArrayLike,
        softness: ArrayLike = 0.0,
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
        varying = edges is not None
        mu, alpha = checks.baselines_and_jumps(mu, alpha, varying, signed=True, stacked=True)
        scales, d, _ = alpha.shape
        beta = checks.scales(beta, d)
        softness = checks.softness(softness, d)
        if len(beta) != scales:
            wanted = f"a decay for each of alpha's {scales} matrices"
            raise ValueError(f"beta must hold {wanted}; got {len(beta)}")
        if coefficients is None or not np.size(coefficients):
            checks.positive("mu, where the softness is 0,", np.where(softness > 0, 1, mu))
        if growth is not None and not np.array_equal(beta[::2], beta[1::2]):
            raise ValueError("with growth, beta must give each decay twice: plain, then growing")
        inputs = coefficients, covariates, growth, sizes
        super().__init__((mu, alpha, beta, softness), labels, (edges, period, local), inputs)

    @property
    def parts(self) -> Floats:
        """The part of each kernel's weight that each decay carries, with shape (K, d, d).

        Entry `[k, i, j]` is `alpha[k, i, j] / beta[k, i]`. The sum over k is `weights`.
        """
        return self.alpha / self.beta[..., None]

    def restart_times(self, events: Events) -> NoReturn:
        """Refuse to give restart times, which this model does not define.

        With several decays, `lambda*` can cross the floor more than once between events. Use
        `underlying_intensity` instead.

        Parameters
        ----------
        events : Events
            Not used.

        Raises
        ------
        ValueError
            Always.
        """
        raise ValueError(
            "restart_times applies only to the paper's model: with several decays, lambda* can "
            "cross the floor more than once between events. See underlying_intensity"
        )

    def _positive_areas(self) -> Floats:
        """Each is the compensator of one event, with no baseline and a hard cut."""
        # A trial for each source: one step in which it fires, and one in which that fades.
        opens = np.arange(0, 2 * self.d, 2, dtype=np.uint32)
        ends = opens + 1
        marks = np.zeros(2 * self.d, dtype=np.uint32)
        marks[opens] = 1 + np.arange(self.d)
        areas = np.empty((self.d, self.d))
        for i in range(self.d):
            gaps = np.tile([0, LIFETIME / self.beta[:, i].min()], self.d)
            row = Row(gaps, gaps, marks, opens[:0], opens, ends, gaps.sum())
            scan = new_multiscale_scan(row, self._spec(i)._replace(softness=0.0, pieces=1))
            forward(scan, np.append(0, self.alpha[:, i]), 0.0)
            areas[i] = scan.by_step["integral"][ends]
        return areas

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"softness": self.softness}


def load(path: str | os.PathLike[str]) -> Hawkes | MultiscaleHawkes:
    """Read any model that `save` wrote, in this release or an earlier one.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Hawkes or MultiscaleHawkes
        A model of the class that was saved, with exactly the same parameters.

    Raises
    ------
    FileNotFoundError
        If there is no such file.
    ValueError
        If the file holds no saved model, or its format is newer than this release.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import hawkes_inhib as hi
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.json")
    ...     hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3).save(path)
    ...     model = hi.load(path)
    >>> model
    <Hawkes: 2 processes, 1 exciting and 1 inhibiting interactions>
    """
    kinds: list[type[Hawkes | MultiscaleHawkes]] = [Hawkes, MultiscaleHawkes]
    return read_saved(path, *kinds)
