"""What Newton's method maximises: either log-likelihood, less a penalty."""

from typing import NamedTuple

import numpy as np

from .. import hessian, likelihood
from ..compile import by_type, helper, kernel
from ..likelihood import Scan, Totals
from ..multiscale import hessian as multiscale_hessian
from ..multiscale import likelihood as multiscale_likelihood
from ..multiscale.tables import MultiscaleScan
from ..row import Array

AnyScan = Scan | MultiscaleScan


class Objective(NamedTuple):
    """The penalty and the bounds on theta, whose first `pieces` entries are the baseline."""

    pieces: int
    first_jump: int  # Its place, after those and any coefficients of covariates.
    is_soft: bool  # No intensity can then reach 0.
    mu_min: float  # -inf under a soft floor, or with covariates.
    rate: float  # The receiver's mean rate. Poisson at this rate makes every event possible.
    poisson_value: float  # The log-likelihood with no jumps, from which gains are counted.
    ridge: Array  # The penalty is the sum of ridge theta^2 / 2 + lasso |theta|.
    lasso: Array
    metric: Array  # The diagonal of the information were the row Poisson. It scales the damping.


@kernel
def penalty(ridge: Array, lasso: Array, theta: Array) -> float:
    """The sum of ridge theta^2 / 2 + lasso |theta|."""
    total = 0.0
    for j in range(len(theta)):
        total += ridge[j] * theta[j] ** 2 / 2 + lasso[j] * abs(theta[j])
    return total


@helper
def is_runaway(objective: Objective, j: int, value: float) -> bool:
    """Whether entry j of theta is an inhibition that silences the row, and that no ridge holds.

    It then acts only through the logarithm of its depth.
    """
    only_tiny_ridge = objective.ridge[j] * objective.rate**2 < 1e-9
    return j >= objective.first_jump and value < -objective.rate and only_tiny_ridge


@kernel
def _stored_gradient(scan: MultiscaleScan, theta: Array, totals: Totals) -> Array:
    return scan.gradient.copy()


forward = by_type({Scan: likelihood.forward, MultiscaleScan: multiscale_likelihood.forward})
backward = by_type({Scan: likelihood.backward, MultiscaleScan: _stored_gradient})
information = by_type({Scan: hessian.information, MultiscaleScan: multiscale_hessian.information})


def decay_gradient(scan: AnyScan, theta: Array, compensator: float) -> Array:
    """The derivative in each decay, after a forward scan that was made to keep it."""
    if isinstance(scan, Scan):
        return np.array([likelihood.decay_derivative(scan, theta[0], compensator)])
    return scan.d_decays
