"""The paper's log-likelihood for one row in a forward scan, and its gradient in a backward one.

During step k the underlying intensity is lambda*(t) = mu + s_k exp(-beta t), and

    s_(k+1) = s_k exp(-beta gap_k) + alpha_(mark k).

The log-likelihood is the sum of log lambda* over the row's own events, less the compensator: the
integral of max(lambda*, 0).
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import inlined, kernel, reassociating
from .exp import decay
from .row import Array, Index, Row

CHUNK = 512  # Own events are visited while their steps are still in the processor's cache.


class Scan(NamedTuple):
    """A row at one decay, with room for what `forward` finds."""

    row: Row
    beta: float
    decay_factor: Array  # By step: exp(-beta gap), or 0 at a trial's end.
    kernel_integral: Array  # By step: the integral of exp(-beta t) over its exposure.
    state: Array  # By step: s.
    d_state: Array  # By step: the derivative in s of its own terms of the log-likelihood.
    underlying: Array  # By own event: lambda*.


class Totals(NamedTuple):
    """The sums of a forward scan."""

    log_likelihood: float
    compensator: float
    d_mu: float  # The derivative of the log-likelihood in mu.


def new_scan(row: Row, beta: float) -> Scan:
    """Take every exponential that this decay needs, so that no scan has to."""
    # The allocator reuses one large block. It would hand four smaller ones back to the system.
    room = np.empty((4, len(row.gaps)))
    scan = Scan(row, beta, room[0], room[1], room[2], room[3], np.empty(len(row.own)))
    exponentials(row.gaps, row.exposures, row.ends, beta, scan.decay_factor, scan.kernel_integral)
    return scan


@kernel
def exponentials(
    gaps: Array, exposures: Array, ends: Index, beta: float, factor: Array, integral: Array
) -> None:
    """Fill `Scan.decay_factor` and `Scan.kernel_integral`."""
    time_constant = 1 / beta
    for k in range(len(gaps)):
        factor[k], lost = decay(beta * gaps[k])
        integral[k] = lost * time_constant if exposures[k] > 0 else 0.0
    for k in ends:
        factor[k] = 0.0


@inlined
def active_part(mu: float, s: float, beta: float, kernel_integral: float) -> tuple[float, float]:
    """The paper's lemma: the intensity is 0 until the restart time log(depth) / beta.

    Return the integral of exp(-beta t) from then to the step's end, and depth = max(-s / mu, 1).
    The integral is 0 if the step ends first.
    """
    low = s if s < -mu else -mu
    weight = kernel_integral - (mu + low) / (low * beta)
    return (weight if weight > 0 else 0.0), low * (-1 / mu)


@inlined
def carry(s: float, factor: Array, marks: Index, jumps: Array, state: Array) -> float:
    """Write s as each step begins, and return it after the last.

    Two steps are taken at a time, which halves the chain of products that wait for each other.
    """
    for pair in range(len(marks) // 2):
        a = 2 * pair
        b = a + 1
        factor_a, factor_b = factor[a], factor[b]
        jump_a, jump_b = jumps[marks[a]], jumps[marks[b]]
        state[a] = s
        state[b] = s * factor_a + jump_a
        s = s * (factor_a * factor_b) + (jump_a * factor_b + jump_b)
    if len(marks) % 2:
        state[-1] = s
        s = s * factor[-1] + jumps[marks[-1]]
    return s


@reassociating
def _integrate(
    mu: float, beta: float, exposures: Array, integral: Array, state: Array, d_state: Array
) -> tuple[float, float]:
    """The time at which the intensity is 0, and the integral of lambda* - mu over the rest."""
    excited = 0.0
    pauses = False
    for k in range(len(state)):
        d_state[k] = -integral[k]
        excited += state[k] * integral[k]
        pauses |= state[k] < -mu
    if not pauses:
        return 0.0, excited

    paused = 0.0
    excited = 0.0
    depths = 1.0  # The restarts share one logarithm, unless their product overflows.
    for k in range(len(state)):
        s = state[k]
        weight, depth = active_part(mu, s, beta, integral[k])
        active = weight > 0
        paused += exposures[k] * (not active)  # With an `if`, the loop would not vectorise.
        depths *= depth if active else 1.0
        excited += s * weight
        d_state[k] = -weight
    if depths < math.inf:
        return paused + math.log(depths) / beta, excited
    for k in range(len(state)):
        if state[k] < -mu and d_state[k] < 0:
            paused += math.log(-state[k] / mu) / beta
    return paused, excited


@inlined
def relaxed_log(x: float, threshold: float) -> tuple[float, float]:
    """log(x / threshold) and its slope, continued as a parabola for x below the `threshold`."""
    shortfall = x / threshold - 1
    return shortfall - shortfall * shortfall / 2, (1 - shortfall) / threshold


@kernel
def forward(scan: Scan, theta: Array, threshold: float) -> Totals:
    """Fill `scan` at theta = (mu, alpha), and return its totals.

    A `threshold` of 0 gives the true log-likelihood. See `solver.newton` for a positive one.
    """
    row, beta, factor, integral, state, d_state, underlying = scan
    mu = theta[0]
    jumps = theta.copy()
    jumps[0] = 0.0
    s = paused = excited = logs = d_logs = 0.0
    product = 1.0  # Of intensities, so that one logarithm serves many events.
    q = 0
    for begin in range(0, len(state), CHUNK):
        part = slice(begin, begin + CHUNK)
        s = carry(s, factor[part], row.marks[part], jumps, state[part])
        pause, excitation = _integrate(
            mu, beta, row.exposures[part], integral[part], state[part], d_state[part]
        )
        paused += pause
        excited += excitation
        while q < len(row.own) and row.own[q] < begin + CHUNK:
            k = row.own[q]
            intensity = mu + state[k] * factor[k]
            underlying[q] = intensity
            slope = 1 / intensity
            if threshold > 0 and intensity < threshold:
                log_ratio, slope = relaxed_log(intensity, threshold)
                logs += log_ratio
                intensity = threshold
            d_state[k] += factor[k] * slope
            d_logs += slope
            product *= intensity
            if not 1e-100 < product < 1e100:
                logs += math.log(product) if product > 0 else -math.inf
                product = 1.0
            q += 1
    active = row.duration - paused
    compensator = mu * active + excited
    return Totals(logs + math.log(product) - compensator, compensator, d_logs - active)


@kernel
def backward(scan: Scan, theta: Array, totals: Totals) -> Array:
    """The gradient in theta, from the finite `totals` of a forward scan.

    The adjoint is the derivative of the log-likelihood in the state after a step. Each event adds
    its own to its source's entry, so the cost is O(N) whatever the number of sources.
    """
    marks, factor, d_state = scan.row.marks, scan.decay_factor, scan.d_state
    gradient = np.zeros(len(theta))
    adjoint = 0.0
    for pair in range(len(marks) // 2):  # Two at a time, as in `carry`.
        a = np.uint64(len(marks) - 1 - 2 * pair)
        b = np.uint64(len(marks) - 2 - 2 * pair)
        factor_a, factor_b = factor[a], factor[b]
        d_a, d_b = d_state[a], d_state[b]
        mark_a, mark_b = marks[a], marks[b]
        gradient[mark_a] += adjoint
        gradient[mark_b] += adjoint * factor_a + d_a
        adjoint = adjoint * (factor_a * factor_b) + (d_a * factor_b + d_b)
    if len(marks) % 2:
        gradient[marks[0]] += adjoint
    gradient[0] = totals.d_mu
    return gradient


@kernel
def decay_derivative(scan: Scan, mu: float, compensator: float) -> float:
    """The derivative in beta, after a finite forward scan:

    (compensator - sum of exposure lambda) / beta - sum of gap s adjoint,

    with lambda, s and the adjoint taken as each step begins.
    """
    row, beta, factor, _, state, d_state, _ = scan
    adjoint = undecayed = carried = 0.0
    for back in range(len(state)):
        k = np.uint64(len(state) - 1 - back)
        adjoint = adjoint * factor[k] + d_state[k]
        carried += row.gaps[k] * state[k] * adjoint
        undecayed += row.exposures[k] * (mu + state[k] if state[k] > -mu else 0.0)
    return (compensator - undecayed) / beta - carried


@kernel
def step_integrals(
    mu: float, beta: float, exposures: Array, integral: Array, state: Array
) -> Array:
    """The compensator's growth in each step, from the states of a forward scan."""
    out = np.zeros(len(state))
    for k in range(len(state)):
        weight, depth = active_part(mu, state[k], beta, integral[k])
        if weight > 0:
            restart = math.log(depth) / beta if state[k] < -mu else 0.0
            growth = mu * (exposures[k] - restart) + state[k] * weight
            out[k] = growth if growth > 0 else 0.0
    return out
