"""The information, or minus the Hessian in theta, of the paper's log-likelihood for one row.

With x = (1, decayed counts), it is the sum of x x' / lambda^2 over own events and of
x x' / (beta mu) over restart times. Both are *points*, each with a weight.
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import helper, kernel
from .counts import advance
from .exp import TINY
from .likelihood import Scan
from .linear import BLOCK, add_gram, new_gram, symmetric
from .row import Array


class Approximation(NamedTuple):
    """How the solver's Hessian may differ from the true one, `EXACT`."""

    threshold: float  # That of the barrier. No event weighs more than 1 / threshold^2.
    # A slow decay or a small mu makes restarts few and sharp, so that they say little about the
    # parameters nearby. Their weight is then spread over the time with |lambda*| below this width.
    width: float
    points: float  # About so many of each kind are sampled, and stand for the others.


EXACT = Approximation(0.0, 0.0, math.inf)


@kernel
def information(scan: Scan, theta: Array, approximation: Approximation) -> Array:
    """The p x p matrix, after a finite forward scan at `theta`."""
    row, beta, factor, integral, state, _, underlying = scan
    threshold, width, points = approximation
    mu, p = theta[0], len(theta)
    min_weight = row.duration * row.duration / (len(row.own) + 1) / points  # Of 1 / rate^2 each.
    # Smoothing is a rough device, for which about p points will do.
    typical = mu  # The scale of the intensity.
    for value in underlying:
        typical += abs(value) / len(underlying)
    min_smoothed = row.duration / typical / p
    block, total = new_gram(p)
    x = np.zeros(p)
    scale = 1.0
    of_restarts = smoothed = of_events = 0.0  # The weights since the last point of each kind.
    used = q = 0
    for k in range(len(state)):
        opening, exposure = mu + state[k], row.exposures[k]
        if (state[k] * beta * integral[k] < opening) & (opening < 0):  # lambda* rises through 0.
            # 1 / (beta mu), but no more than the step would weigh if it were smoothed.
            of_restarts += exposure / (beta * mu * exposure + 2 * width)
            if of_restarts > min_weight:
                used = _add_point(x, scale * -mu / state[k], of_restarts, block, used, total)
                of_restarts = 0.0
        elif abs(opening) < width:
            smoothed += exposure / (2 * width)
            if smoothed > min_smoothed:
                used = _add_point(x, scale, smoothed, block, used, total)
                smoothed = 0.0
        while q < len(row.own) and row.own[q] == k:
            intensity = underlying[q] if underlying[q] > threshold else threshold
            of_events += 1 / (intensity * intensity)
            if of_events > min_weight:
                used = _add_point(x, scale * factor[k], of_events, block, used, total)
                of_events = 0.0
            q += 1
        scale = advance(x, scale, factor[k], row.marks[k], 1.0)
    add_gram(block, used, total)
    return symmetric(total, p)


@helper
def _add_point(x: Array, scale: float, weight: float, block: Array, used: int, total: Array) -> int:
    """Put the counts in the next column of the `block`. Return how many of those are `used`."""
    root = math.sqrt(weight)
    for j in range(len(x)):
        block[j, used] = x[j] * (root * scale) + TINY
    block[0, used] = root
    if used + 1 == BLOCK:
        add_gram(block, used + 1, total)
    return (used + 1) % BLOCK
