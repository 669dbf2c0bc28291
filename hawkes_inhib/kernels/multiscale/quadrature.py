"""The solver's compensator under a soft floor, by quadrature on panels that grow with the lag.

A step's first panels lie at fixed lags, so one table holds all their exponentials. They take
Gauss's rule with two nodes. The last panel runs to the step's end, and takes Simpson's rule.

The nodes do not move with theta. So the approximate log-likelihood is smooth and concave, like the
true one, and costs the same however deep an inhibition is.
"""

from typing import Any

import numpy as np

from ..compile import helper, inlined
from ..exp import decay
from ..row import Array
from .tables import CHUNK, Panels


@inlined
def _node(underlying: float, softness: float) -> tuple[float, float, float]:
    """lambda, and its first two derivatives in lambda*."""
    depth = (softness - underlying) * (1 / softness)
    below = depth >= 0
    slope = decay(depth if below else 0.0)[0]
    intensity = softness * slope if below else underlying
    return intensity, slope, slope * (1 / softness) if below else 0.0


@helper
def integrate_last_panels(n: int, softness: float, steps: Any, scales: Any) -> None:
    """Fill in the integrals over each of `n` steps, with their derivatives in the states."""
    # Each node's share of the integral of lambda'.
    early, halfway, late = np.empty(CHUNK), np.empty(CHUNK), np.empty(CHUNK)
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
            on_lead = early[c] + (halfway[c] + late[c] * half) * half
            scale["d_state"][c] = -on_lead * scale["lead"][c]


@helper
def add_first_panels(panels: Panels, chunk: int, softness: float, steps: Any, scales: Any) -> None:
    """Add them to the last ones, node by node. In their order, the steps with a node come first."""
    part = slice(panels.chunks[chunk], panels.chunks[chunk + 1])
    order, sizes, places = panels.order[part], panels.sizes[part], panels.places[part]
    m = len(order)
    mu, values, bends = np.empty(m), np.empty(m), np.empty(m)
    integral, active = np.zeros(m), np.zeros(m)
    state, d_state = np.empty((len(scales), m)), np.zeros((len(scales), m))
    for q in range(m):
        mu[q] = steps["mu"][order[q]]
        for k in range(len(scales)):
            state[k, q] = scales[k]["state"][order[q]]
    for node in range(sizes[0] if m else 0):
        while sizes[m - 1] <= node:
            m -= 1
        for q in range(m):
            values[q] = mu[q]
        for k in range(len(scales)):
            _add_multiple(values[:m], panels.fading[k, node], state[k])
        width = panels.widths[node]
        for q in range(m):
            intensity, slope, bend = _node(values[q], softness)
            integral[q] += width * intensity
            active[q] += width * slope
            values[q] = width * slope
            bends[q] = width * bend
        for k in range(len(scales)):
            _add_multiple(d_state[k, :m], -panels.fading[k, node], values)
        for q in range(m):
            panels.bends[places[q] + np.uint32(node)] = bends[q]
    for q in range(len(order)):
        steps["integral"][order[q]] += integral[q]
        steps["active"][order[q]] += active[q]
        for k in range(len(scales)):
            scales[k]["d_state"][order[q]] += d_state[k, q]


@inlined
def _add_multiple(total: Array, factor: float, x: Array) -> None:
    for q in range(len(total)):
        total[q] += factor * x[q]
