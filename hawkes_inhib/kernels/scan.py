"""One row's exact log-likelihood in a forward scan, and its gradient in a backward one."""

import math

import numpy as np

from .compile import inlined, kernel, summing
from .row import Array, Index, Row

Totals = tuple[float, float, float]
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


@kernel
def carry(s: float, keep: Array, marks: Index, jump: Array, state: Array) -> float:
    """Write s as each step begins, and return it after the last. Two steps at a time overlap."""
    for pair in range(len(marks) // 2):
        a, b = 2 * pair, 2 * pair + 1
        keep_a, keep_b, jump_a, jump_b = keep[a], keep[b], jump[marks[a]], jump[marks[b]]
        state[a], state[b] = s, s * keep_a + jump_a
        s = s * (keep_a * keep_b) + (jump_a * keep_b + jump_b)
    if len(marks) % 2:
        state[-1], s = s, s * keep[-1] + jump[marks[-1]]
    return s


@summing
def _integrate(
    mu: float, beta: float, gaps: Array, area: Array, state: Array, direct: Array
) -> tuple[float, float]:
    """`positive_part` without branches. Return the time paused and the integral of s outside it.

    The restarts share one logarithm, unless their product overflows.
    """
    paused, excited, depths, pauses = 0.0, 0.0, 1.0, False
    for k in range(len(gaps)):
        direct[k] = -area[k]
        excited += state[k] * area[k]
        pauses |= state[k] < -mu
    if not pauses:
        return 0.0, excited
    excited = 0.0
    for k in range(len(gaps)):
        s, gap = state[k], gaps[k]
        low = s if s < -mu else -mu
        weight = area[k] - (mu + low) / (low * beta)
        active = weight > 0
        weight = weight if active else 0.0
        direct[k] = -weight
        excited += s * weight
        paused += gap * (not active)
        depths *= low * (-1 / mu) if active else 1.0
    if depths < math.inf:
        return paused + math.log(depths) / beta, excited
    for k in range(len(gaps)):
        if state[k] < -mu and direct[k] < 0:
            paused += math.log(-state[k] / mu) / beta
    return paused, excited


@kernel
def forward(row: Row, theta: Array, beta: float) -> Totals:
    """Return the log-likelihood, the compensator and the derivative in mu.

    Fills `row.state`, `row.direct` and `row.level`.
    """
    gaps, marks, own, _, _, keep, area, state, direct, level, _ = row
    mu, jump, knee = theta[0], theta.copy(), row.knee[0]
    jump[0] = 0.0
    s = paused = excited = logs = inverses = 0.0
    q, product = 0, 1.0  # One logarithm serves many events.
    for begin in range(0, len(gaps), CHUNK):
        end = min(begin + CHUNK, len(gaps))
        part = slice(begin, end)
        s = carry(s, keep[part], marks[part], jump, state[part])
        pause, integral = _integrate(mu, beta, gaps[part], area[part], state[part], direct[part])
        paused, excited = paused + pause, excited + integral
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


@kernel
def backward(
    row: Row, mu: float, beta: float, totals: Totals, gradient: Array, in_beta: bool
) -> float:
    """After a finite `forward`, write the gradient in theta; return that `in_beta` if asked.

    The adjoint is the derivative of the log-likelihood in `state[k]`. Each event adds its own to
    its source's entry, which makes the cost O(N) whatever the number of sources.
    """
    marks, keep, direct, adjoint = row.marks, row.keep, row.direct, 0.0
    gradient[:] = 0.0
    for pair in range(len(marks) // 2):
        a, b = np.uint64(len(marks) - 1 - 2 * pair), np.uint64(len(marks) - 2 - 2 * pair)
        keep_a, keep_b, direct_a, direct_b = keep[a], keep[b], direct[a], direct[b]
        mark_a, mark_b = marks[a], marks[b]
        gradient[mark_a] += adjoint
        gradient[mark_b] += adjoint * keep_a + direct_a
        adjoint = adjoint * (keep_a * keep_b) + (direct_a * keep_b + direct_b)
    gradient[marks[0]] += adjoint * (len(marks) % 2)
    gradient[0] = totals[2]
    return decay_derivative(row, mu, beta, totals[1]) if in_beta else math.nan


@kernel
def decay_derivative(row: Row, mu: float, beta: float, compensator: float) -> float:
    """After a finite `forward`: (compensator - sum(gap lambda)) / beta - sum(gap state adjoint).

    lambda is taken as each step begins.
    """
    gaps, keep, state, direct = row.gaps, row.keep, row.state, row.direct
    adjoint = undecayed = carried = 0.0
    for back in range(len(gaps)):
        k = np.uint64(len(gaps) - 1 - back)
        adjoint = adjoint * keep[k] + direct[k]
        carried += gaps[k] * state[k] * adjoint
        undecayed += gaps[k] * (mu + state[k] if state[k] > -mu else 0.0)
    return (compensator - undecayed) / beta - carried


@kernel
def integrals(mu: float, state: Array, beta: float, gaps: Array, area: Array) -> Array:
    """The integral of the intensity over each step."""
    out = np.empty(len(gaps))
    for k in range(len(gaps)):
        length, weight = positive_part(mu, state[k], beta, gaps[k], area[k])
        out[k] = max(mu * length + state[k] * weight, 0.0)
    return out
