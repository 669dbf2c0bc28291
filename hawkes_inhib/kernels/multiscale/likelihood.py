"""The log-likelihood of one row and its gradient, where during a step

    lambda*(t) = mu + gamma'z + sum over decays k of s_k exp(-beta_k t).

Here z holds any covariates, which are constant within a step, and gamma their coefficients.
The intensity is lambda* above the softness c. Below, it is c exp(lambda* / c - 1), or 0 if c is.
"""

import math
from typing import Any

import numpy as np

from ..compile import helper, inlined, kernel, reassociating
from ..counts import grows
from ..exp import TINY, decay
from ..likelihood import Totals, relaxed_log
from ..row import Array, Index, Row
from .crossings import integrate_exactly
from .quadrature import add_first_panels, integrate_last_panels
from .tables import CHUNK, MultiscaleScan, Panels


@kernel
def forward(scan: MultiscaleScan, theta: Array, threshold: float) -> Totals:
    """Fill `scan` at theta, gradients included. `threshold` is as in the paper's `forward`."""
    row, spec, exact, panels, underlying, gradient, d_decays, by_step, _, scales = scan
    steps, covariates = scan.steps[0], row.covariates
    decays, softness, pieces, sources, terms = spec
    size = len(decays)
    first = len(theta) - len(terms)  # The place of the first jump.
    jumps = np.zeros((size, 1 + sources + pieces))  # By decay and mark, as are the next two.
    d_jumps = np.zeros(jumps.shape)
    counts = np.zeros(jumps.shape)
    for t in range(len(terms)):
        jumps[terms[t] // sources, 1 + terms[t] % sources] = theta[first + t]
    state = np.zeros(size)  # s, between chunks.
    drift = np.zeros(size)  # Its derivative in its decay.
    piece_of, sample_of = np.zeros((2, CHUNK), dtype=np.uint32)
    logs = compensator = 0.0
    piece = sample = q = trial = 0
    for j in range(first):
        gradient[j] = 0.0
    for k in range(len(d_decays)):
        d_decays[k] = 0.0

    for begin in range(0, len(row.gaps), CHUNK):
        gaps = row.gaps[begin : begin + CHUNK]
        marks = row.marks[begin : begin + CHUNK]
        n = len(gaps)
        _fade(row, panels, begin, decays, theta[0], steps, scales)
        while trial < len(row.ends) and row.ends[trial] < begin + n:
            for k in range(size):
                scales[k]["factor"][row.ends[trial] - begin] = 0.0
            trial += 1
        if first > 1:
            mu = _baseline(covariates, pieces, theta, piece, sample)
            for c in range(n):
                steps["mu"][c] = mu
                piece_of[c] = piece
                sample_of[c] = sample
                if marks[c] > sources:
                    piece = marks[c] - sources - 1
                    sample += 1
                    mu = _baseline(covariates, pieces, theta, piece, sample)
        for k in range(size):
            s = _carry(state[k], marks, jumps[k], scales[k])
            state[k] = s if abs(s) > TINY else 0.0

        _three_values(n, steps, scales)
        if exact:
            integrate_exactly(n, decays, softness, steps, scales)
        else:
            integrate_last_panels(n, softness, steps, scales)
            add_first_panels(panels, begin // CHUNK, softness, steps, scales)
        integral, active = _record(steps, by_step[begin : begin + n])
        compensator += integral

        while q < len(row.own) and row.own[q] < begin + n:
            c = row.own[q] - begin
            underlying[q] = steps["closing"][c]
            log, slope = _log_intensity(underlying[q], softness, threshold)
            logs += log
            active -= slope
            steps["active"][c] -= slope  # It becomes minus the derivative in the step's baseline.
            for k in range(size):
                scale = scales[k]
                scale["d_state"][c] += slope * scale["factor"][c]
                scale["d_decay"][c] -= slope * scale["factor"][c] * gaps[c]
            q += 1

        if first == 1:
            gradient[0] -= active
        for c in range(n if first > 1 else 0):
            gradient[piece_of[c]] -= steps["active"][c]
            for j in range(covariates.shape[1]):
                gradient[pieces + j] -= steps["active"][c] * covariates[sample_of[c], j]
        for k in range(size):
            _backward(marks, scales[k], counts[k], d_jumps[k])
        for k in range(len(d_decays)):
            scale = scales[k]
            for c in range(n):
                s = scale["state"][c]
                d_decays[k] += s * scale["d_decay"][c] + drift[k] * scale["d_state"][c]
                drift[k] = (drift[k] - gaps[c] * s) * scale["factor"][c]

    for t in range(len(terms)):
        gradient[first + t] = d_jumps[terms[t] // sources, 1 + terms[t] % sources]
    return Totals(logs - compensator, compensator, gradient[0])


@inlined
def _baseline(covariates: Array, pieces: int, theta: Array, piece: int, sample: int) -> float:
    mu = theta[piece]
    for j in range(covariates.shape[1]):
        mu += theta[pieces + j] * covariates[sample, j]
    return mu


@helper
def _fade(
    row: Row, panels: Panels, begin: int, decays: Array, mu: float, steps: Any, scales: Any
) -> None:
    """Begin a chunk with its exposures, a constant baseline, and what its gaps do to each decay."""
    part = slice(begin, begin + CHUNK)
    counts, amplitudes = panels.counts[part], row.amplitudes[part]
    gaps, exposures, cuts = row.gaps[part], row.exposures[part], panels.cuts
    with_nodes = panels.order[panels.chunks[begin // CHUNK] : panels.chunks[begin // CHUNK + 1]]
    for c in range(len(counts)):
        steps["gap"][c] = gaps[c] - cuts[counts[c]]
        steps["exposure"][c] = exposures[c] - cuts[counts[c]]
        steps["mu"][c] = mu
    for k in range(len(decays)):
        scale = scales[k]
        rate = decays[k] / 2
        for c in range(len(counts)):
            scale["lead"][c] = 1.0
        for c in with_nodes:
            scale["lead"][c] = panels.leads[k, counts[c]]
        for c in range(len(amplitudes) if grows(k, len(decays)) else 0):
            scale["amplitude"][c] = amplitudes[c]
        for c in range(len(counts)):
            half = decay(rate * steps["gap"][c])[0]
            half = half if half * half > TINY else 0.0
            scale["half"][c] = half
            scale["factor"][c] = scale["lead"][c] * half * half


@helper
def _carry(s: float, marks: Index, jumps: Array, scale: Any) -> float:
    """As the paper's `carry`, with an amplitude on each jump."""
    factor, amplitude, state = scale["factor"], scale["amplitude"], scale["state"]
    for pair in range(len(marks) // 2):
        a, b = np.uint64(2 * pair), np.uint64(2 * pair + 1)
        jump_a, jump_b = jumps[marks[a]] * amplitude[a], jumps[marks[b]] * amplitude[b]
        state[a] = s
        state[b] = s * factor[a] + jump_a
        s = s * (factor[a] * factor[b]) + (jump_a * factor[b] + jump_b)
    for last in range(len(marks) // 2 * 2, len(marks)):
        state[last] = s
        s = s * factor[last] + jumps[marks[last]] * amplitude[last]
    return s


@helper
def _three_values(n: int, steps: Any, scales: Any) -> None:
    """Fill in lambda* at the start, the middle and the end of each step's last panel."""
    for c in range(n):
        steps["opening"][c] = steps["middle"][c] = steps["closing"][c] = steps["mu"][c]
    for k in range(len(scales)):
        scale = scales[k]
        for c in range(n):
            s = scale["state"][c] * scale["lead"][c]
            half = scale["half"][c]
            steps["opening"][c] += s
            steps["middle"][c] += s * half
            steps["closing"][c] += s * half * half


@inlined
def _log_intensity(underlying: float, softness: float, threshold: float) -> tuple[float, float]:
    """log lambda, and its derivative in lambda*."""
    if underlying > softness and underlying > threshold:
        return math.log(underlying), 1 / underlying
    if softness > 0:
        return math.log(softness) + underlying / softness - 1, 1 / softness
    if threshold > 0:
        log_ratio, slope = relaxed_log(underlying, threshold)
        return math.log(threshold) + log_ratio, slope
    return -math.inf, 0.0


@reassociating
def _record(steps: Any, by_step: Any) -> tuple[float, float]:
    """Keep what outlives the chunk. Return its integrals of lambda and of lambda'."""
    for c in range(len(by_step)):
        step = by_step[c]
        step["integral"] = steps["integral"][c]
        step["opening"] = steps["opening"][c]
        step["time"] = steps["time"][c]
        step["weight"] = steps["weight"][c]
    integral = active = 0.0
    for c in range(len(by_step)):
        integral += steps["integral"][c]
        active += steps["active"][c]
    return integral, active


@helper
def _backward(marks: Index, scale: Any, counts: Array, d_jumps: Array) -> None:
    """Add a chunk's share to one decay's gradient by source, and carry its decayed `counts`.

    An event of the chunk takes the adjoint at its time. All earlier ones act through their counts.
    """
    fresh = np.zeros(len(counts))
    adjoint = 0.0
    left = 1.0  # What remains of an event at the chunk's end.
    factor, d_state, amplitude = scale["factor"], scale["d_state"], scale["amplitude"]
    for pair in range(len(marks) // 2):  # Two at a time, as in `carry`.
        a = np.uint64(len(marks) - 1 - 2 * pair)
        b = np.uint64(len(marks) - 2 - 2 * pair)
        factor_a, factor_b, d_a, d_b = factor[a], factor[b], d_state[a], d_state[b]
        mark_a, mark_b, of_a, of_b = marks[a], marks[b], amplitude[a], amplitude[b]
        d_jumps[mark_a] += adjoint * of_a
        fresh[mark_a] += left * of_a
        d_jumps[mark_b] += (adjoint * factor_a + d_a) * of_b
        fresh[mark_b] += left * factor_a * of_b
        adjoint = adjoint * (factor_a * factor_b) + (d_a * factor_b + d_b)
        left = left * (factor_a * factor_b) + TINY
    if len(marks) % 2:
        d_jumps[marks[0]] += adjoint * amplitude[0]
        fresh[marks[0]] += left * amplitude[0]
        adjoint = adjoint * factor[0] + d_state[0]
        left *= factor[0]
    for j in range(len(counts)):
        d_jumps[j] += counts[j] * adjoint
        counts[j] = counts[j] * left + fresh[j] + TINY
