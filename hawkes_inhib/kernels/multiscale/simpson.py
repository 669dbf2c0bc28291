"""The solver's compensator under a soft floor: Simpson's rule on each of the subdivided steps.

The nodes do not move with theta. So the approximate log-likelihood is smooth and concave, like the
true one, and costs the same however deep an inhibition is.
"""

from typing import Any

import numpy as np

from ..compile import helper, inlined
from ..exp import decay
from .tables import CHUNK


@inlined
def _node(underlying: float, softness: float) -> tuple[float, float, float]:
    """lambda, and its first two derivatives in lambda*."""
    depth = (softness - underlying) * (1 / softness)
    below = depth >= 0
    slope = decay(depth if below else 0.0)[0]
    intensity = softness * slope if below else underlying
    return intensity, slope, slope * (1 / softness) if below else 0.0


@helper
def integrate_roughly(n: int, softness: float, steps: Any, scales: Any) -> None:
    """Fill in the integrals over each of `n` steps, with their derivatives in the states."""
    early = np.empty(CHUNK)  # Each node's share of the integral of lambda'.
    halfway = np.empty(CHUNK)
    late = np.empty(CHUNK)
    for c in range(n):
        sixth = steps["exposure"][c] * (1 / 6)
        value_0, slope_0, bend_0 = _node(steps["opening"][c], softness)
        value_1, slope_1, bend_1 = _node(steps["middle"][c], softness)
        value_2, slope_2, bend_2 = _node(steps["closing"][c], softness)
        early[c] = sixth * slope_0
        halfway[c] = sixth * 4 * slope_1
        late[c] = sixth * slope_2
        steps["integral"][c] = sixth * (value_0 + 4 * value_1 + value_2)
        steps["active"][c] = sixth * (slope_0 + 4 * slope_1 + slope_2)
        steps["weight"][c] = sixth * (bend_0 + 4 * bend_1 + bend_2)
        steps["time"][c] = 3 * sixth
    for k in range(len(scales)):
        scale = scales[k]
        for c in range(n):
            half = scale["half"][c]
            scale["d_state"][c] = -(early[c] + (halfway[c] + late[c] * half) * half)
