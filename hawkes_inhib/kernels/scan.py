"""One row's exact log-likelihood in a forward scan, and its gradient in a backward one."""

import math

import numpy as np

from .compile import inlined, kernel, unfused
from .row import Array, Row

Totals = tuple[float, float, float]
Step = tuple[float, float, float]
CHUNK = 512  # Own events are visited while their steps are still in the cache.


@inlined
def positive_part(mu: float, s: float, beta: float, gap: float, area: float) -> tuple[float, float]:
    """The integrals of 1 and of exp(-beta t) over the t in (0, gap) with mu + s exp(-beta t) > 0.

    These are the paper's three cases: no pause, a pause for the whole step, and a restart at
    log(-s / mu) / beta.
    """
    if mu + s >= 0:
        return gap, area
    if mu + s <= s * beta * area:
        return 0.0, 0.0
    return max(gap - math.log(-s / mu) / beta, 0.0), area - (mu + s) / (s * beta)


@inlined
def below_knee(level: float, knee: float) -> tuple[float, float]:
    """log(level / knee) and its slope, with the logarithm continued as a parabola below `knee`."""
    short = level / knee - 1
    return short - short * short / 2, (1 - short) / knee


@inlined
def advance(value: float, last: Step, keep: float, add: float) -> tuple[float, Step]:
    """value * keep + add, computed from the value before, so that two steps can overlap.

    `last` holds that earlier value, and the `keep` and `add` that led from it to `value`.
    """
    earlier, last_keep, last_add = last
    return earlier * (last_keep * keep) + (last_add * keep + add), (value, keep, add)


@unfused
def forward(row: Row, theta: Array, beta: float) -> Totals:
    """Return the log-likelihood, the compensator and the derivative in mu.

    Fills `row.state`, `row.direct` and `row.level`.
    """
    gaps, marks, own, _, _, keep, area, state, direct, level, _ = row
    mu, jump, knee = theta[0], theta.copy(), row.knee[0]
    jump[0] = 0.0
    s = paused = excited = logs = inverses = 0.0
    behind = (0.0, 0.0, 0.0)
    q, product = 0, 1.0  # One logarithm serves many events.
    for begin in range(0, len(gaps), CHUNK):
        end = min(begin + CHUNK, len(gaps))
        for k in range(np.uint64(begin), np.uint64(end)):
            weight = area[k]
            if mu + s < 0:
                length, weight = positive_part(mu, s, beta, gaps[k], weight)
                paused += gaps[k] - length
            state[k], direct[k] = s, -weight
            excited += s * weight
            s, behind = advance(s, behind, keep[k], jump[marks[k]])
        while q < len(own) and own[q] < end:
            step = own[q]
            level[q] = intensity = mu + state[step] * keep[step]
            inverse = 1 / intensity
            if intensity < knee > 0:
                shortfall, inverse = below_knee(intensity, knee)
                logs, intensity = logs + shortfall, knee
            direct[step] += keep[step] * inverse
            inverses += inverse
            product *= max(intensity, 0.0)
            if not 1e-100 < product < 1e100:
                logs += math.log(product) if product > 0 else -math.inf
                product = 1.0
            q += 1
    active = row.duration - paused
    compensator = mu * active + excited
    return logs + math.log(product) - compensator, compensator, inverses - active


@unfused
def backward(
    row: Row, mu: float, beta: float, totals: Totals, gradient: Array, in_beta: bool
) -> float:
    """After a finite `forward`, write the gradient in theta; return that `in_beta` if asked.

    The adjoint is the derivative of the log-likelihood in `state[k]`. Each event adds its own to
    its source's entry, which makes the cost O(N) whatever the number of sources. The derivative
    in beta is (compensator - sum(gap lambda)) / beta - sum(gap state adjoint), with lambda taken
    as each step begins.
    """
    gaps, marks, keep, state, direct = row.gaps, row.marks, row.keep, row.state, row.direct
    _, compensator, d_mu = totals
    gradient[:] = 0.0
    adjoint, ahead, undecayed, carried = 0.0, (0.0, 0.0, 0.0), 0.0, 0.0
    for back in range(len(marks)):
        k = np.uint64(len(marks) - 1 - back)
        gradient[marks[k]] += adjoint
        adjoint, ahead = advance(adjoint, ahead, keep[k], direct[k])
        if in_beta:
            carried += gaps[k] * state[k] * adjoint
            undecayed += gaps[k] * max(mu + state[k], 0.0)
    gradient[0] = d_mu
    return (compensator - undecayed) / beta - carried if in_beta else math.nan


@kernel
def integrals(mu: float, state: Array, beta: float, gaps: Array, area: Array) -> Array:
    """The integral of the intensity over each step."""
    out = np.empty(len(gaps))
    for k in range(len(gaps)):
        length, weight = positive_part(mu, state[k], beta, gaps[k], area[k])
        out[k] = max(mu * length + state[k] * weight, 0.0)
    return out
