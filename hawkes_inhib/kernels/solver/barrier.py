"""A relaxed log barrier, which keeps the intensity positive at the row's own events.

The longer a recording, the nearer some event comes to a zero of the intensity, where its logarithm
cuts every Newton step short; fits of 100 processes then take twice as long. So the solver continues
the logarithm as a parabola below a *threshold*, and lowers that until no event lies under it.
"""

import math

from ..compile import helper
from ..row import Array
from .objective import Objective

# As a share of the row's mean rate. A high one allows long steps, and a low one saves lowering.
FIRST_THRESHOLD = 0.02
LOWERING = 10.0


@helper
def lowest(underlying: Array) -> float:
    """The least lambda* at any own event."""
    least = math.inf
    for value in underlying:
        least = value if value < least else least
    return least


@helper
def towards_poisson(objective: Objective, theta: Array, least: float, wanted: float) -> Array:
    """Mix theta with the Poisson fit, just enough to lift the `least` lambda* to `wanted`."""
    kept = (objective.rate - wanted) / (objective.rate - least)
    mixed = theta.copy()
    for j in range(len(theta)):
        mixed[j] *= kept
    for b in range(objective.pieces):
        mixed[b] += (1 - kept) * objective.rate
    return mixed
