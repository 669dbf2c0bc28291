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
    """The process whose underlying intensities are

        lambda*_i(t) = mu_i + sum over k, and events (T, j) with T < t,
                       of alpha[k, i, j] exp(-beta[k, i] (t - T)).

    lambda_i is lambda*_i above c = `softness[i]`, and c exp(lambda*_i / c - 1) below. With c = 0
    that is the paper's cut at 0. With c > 0 no event is impossible, and mu may have either sign.

    `alpha` has shape (K, d, d), and `beta` (K,) or (K, d). The rest is as in `Hawkes`.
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
    ) -> None:
        mu = checks.floats("mu", mu)
        alpha = checks.floats("alpha", alpha)
        d = mu.shape[-1] if mu.ndim == 1 + (edges is not None) else 0
        if not d or alpha.shape[1:] != (d, d) or not alpha.size:
            raise ValueError(
                f"mu must have shape {'(d,)' if edges is None else '(pieces, d)'} and alpha shape "
                f"(K, d, d); got {mu.shape} and {alpha.shape}"
            )
        beta = checks.scales(beta, d)
        softness = checks.softness(softness, d)
        if len(beta) != len(alpha):
            raise ValueError(
                f"beta must hold a decay for each of alpha's {len(alpha)} matrices; got {len(beta)}"
            )
        checks.positive("mu, where the softness is 0,", np.where(softness > 0, 1, mu))
        super().__init__((mu, alpha, beta, softness), labels, edges, period, local)

    @property
    def parts(self) -> Floats:
        """The share of each kernel's weight that each decay carries, with shape (K, d, d)."""
        return self.alpha / self.beta[..., None]

    def restart_times(self, events: Events) -> NoReturn:
        """Not defined for this model."""
        raise ValueError(
            "restart_times applies only to the paper's model: with several decays, lambda* can "
            "cross the floor more than once between events. See underlying_intensity"
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "MultiscaleHawkes":
        """Read a `MultiscaleHawkes` that `save` wrote."""
        return read_saved(path, cls)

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
    """Read any model that `save` wrote, in this release or an earlier one."""
    kinds: list[type[Hawkes | MultiscaleHawkes]] = [Hawkes, MultiscaleHawkes]
    return read_saved(path, *kinds)
