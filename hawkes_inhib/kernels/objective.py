"""What Newton's method maximises, and its value and curvature by either scan.

`mix` is None for the paper's model, and numba then compiles the fast scans alone.
"""

from typing import NamedTuple

from .compile import kernel
from .curvature import FEW_SOURCES, mixed_information, sampled_information
from .row import Array, Mix, Row
from .scan import Totals, forward
from .sweep import sweep

SOFT_SAMPLES = 40  # Terms of the Hessian, per parameter, under a soft floor.


class Objective(NamedTuple):
    """The log-likelihood less `penalty`, with each of the first `pieces` entries >= floor."""

    beta: float  # The decay, or the factor on several.
    pieces: int
    floor: float
    rate: float  # The receiver's mean rate. Poisson at this rate is always a feasible start.
    guard: float
    ridge: float
    lasso: float
    scale: Array
    metric: Array  # Each curvature were the row Poisson, times beta for a jump. It scales damping.


@kernel
def penalty(objective: Objective, theta: Array) -> float:
    """The sum of guard alpha^2 / 2 + ridge z^2 / 2 + lasso |z|, where z = scale alpha."""
    total = 0.0
    for j in range(objective.pieces, len(theta)):
        z = abs(objective.scale[j] * theta[j])
        total += objective.guard * theta[j] ** 2 / 2
        total += objective.ridge * z**2 / 2 + objective.lasso * z
    return total


@kernel
def evaluate(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """A sweep writes the gradient on its way. A forward scan leaves that to a backward one."""
    if mix is None:
        totals = forward(row, theta, objective.beta)
    else:
        totals = sweep(row, mix, theta, gradient, gradient[:0])
    return totals[0] - penalty(objective, theta), totals


@kernel
def curve(
    row: Row,
    mix: Mix | None,
    objective: Objective,
    theta: Array,
    band: float,
    samples: float,
    out: Array,
) -> None:
    if mix is None:
        quantum = len(row.own) / objective.rate**2 / (samples * max(len(theta), FEW_SOURCES))
        sampled_information(row, theta[0], objective.beta, band, quantum, out)
    else:
        mixed_information(row, mix, band, SOFT_SAMPLES, out)


@kernel
def move(objective: Objective, theta: Array, t: float, step: Array, out: Array) -> None:
    """Write theta + t step, with no baseline under the floor."""
    for j in range(len(theta)):
        out[j] = theta[j] + t * step[j]
    for b in range(objective.pieces):
        out[b] = max(out[b], objective.floor)
