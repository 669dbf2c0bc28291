"""The information, or minus the Hessian in theta, of the paper's log-likelihood for one row.

With x = (1, decayed counts), it is the sum of x x' / lambda^2 over own events and of
x x' / (beta mu) over restart times. Both are *points*, each with a weight.
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import kernel, pasted
from .counts import advance
from .exp import TINY
from .likelihood import Scan
from .linear import BLOCK, add_gram, new_gram, symmetric
from .row import Array, Index

FADED = 1e-3  # A sampled Hessian may neglect an event that has faded to this share of mu.


class Approximation(NamedTuple):
    """How the solver's Hessian may differ from the true one, for which all three are 0."""

    threshold: float  # That of the barrier. No event weighs more than 1 / threshold^2.
    # A slow decay or a small mu makes restarts few and sharp, so that they say little about the
    # parameters nearby. Their weight is then spread over the time with |lambda*| below this width.
    width: float
    min_weight: float  # One point stands for its neighbours until together they weigh this much.


EXACT = Approximation(0.0, 0.0, 0.0)


class Points(NamedTuple):
    """The terms of the sum, in order of time."""

    steps: Index
    weights: Array
    fading: Array  # exp(-beta t), at the point's time t within its step.


@kernel
def information(scan: Scan, theta: Array, approximation: Approximation) -> Array:
    """The p x p matrix, after a finite forward scan at `theta`."""
    p = len(theta)
    threshold, width, min_weight = approximation
    # At a fast decay only a few events matter to each point. Adding just those takes a third off
    # the time of a fit of 100 processes. More points are then needed, since each tells of few
    # sources, and can be afforded.
    recent = -math.log(FADED) * len(scan.state) / (scan.row.duration * scan.beta)
    cost = min((8 * (recent + 2) / p) ** 2, 1.0)  # Of a point, beside one with every source.
    points = _points(scan, theta[0], p, Approximation(threshold, width, min_weight * cost))
    block, total = new_gram(p)
    if min_weight > 0 and cost < 1:
        _add_recent(scan.row.marks, scan.decay_factor, points, theta, total)
    else:
        _add_counts(scan.row.marks, scan.decay_factor, points, p, block, total)
    return symmetric(total, p)


@pasted
def _points(scan: Scan, mu: float, p: int, approximation: Approximation) -> Points:
    row, beta, factor, integral, state, _, underlying = scan
    threshold, width, min_weight = approximation
    kinks = _kink_steps(mu, beta, width, state, integral)
    size = len(kinks) + len(row.own)
    steps = np.empty(size, dtype=np.uint32)
    weights = np.empty(size)
    fading = np.empty(size)
    # Smoothing is a rough device, for which about p points will do. One in each of its steps would
    # nearly double the time of a dense ridge fit.
    typical = mu  # The scale of the intensity.
    for value in underlying:
        typical += abs(value) / len(underlying)
    min_smoothed = row.duration / typical / p
    of_events = of_restarts = smoothed = 0.0  # The weights since the last point of each kind.
    used = 0
    q = 0
    for k in kinks:
        while q < len(row.own) and row.own[q] < k:
            intensity = underlying[q] if underlying[q] > threshold else threshold
            of_events += 1 / intensity**2
            if of_events > min_weight:
                steps[used] = row.own[q]
                weights[used] = of_events
                fading[used] = factor[row.own[q]]
                used += 1
                of_events = 0.0
            q += 1
        if k == len(state):
            break
        exposure = row.exposures[k]
        if state[k] * beta * integral[k] < mu + state[k] < 0:  # lambda* rises through 0.
            # 1 / (beta mu), but no more than the step would weigh if it were smoothed.
            of_restarts += exposure / (beta * mu * exposure + 2 * width)
            if of_restarts > min_weight:
                steps[used] = k
                weights[used] = of_restarts
                fading[used] = -mu / state[k]
                used += 1
                of_restarts = 0.0
        elif abs(mu + state[k]) < width:
            smoothed += exposure / (2 * width)
            if smoothed > min_smoothed:
                steps[used] = k
                weights[used] = smoothed
                fading[used] = 1.0
                used += 1
                smoothed = 0.0
    return Points(steps[:used], weights[:used], fading[:used])


@pasted
def _kink_steps(mu: float, beta: float, width: float, state: Array, integral: Array) -> Index:
    """The steps that restart, or begin within `width` of 0; then one past the last step."""
    steps = np.empty(len(state) + 1, dtype=np.uint32)
    count = np.uint64(0)
    for begin in range(0, len(state), 64):
        block = state[begin : begin + 64]
        near_zero = False
        for c in range(len(block)):  # This loop vectorises, and rules out most blocks.
            near_zero |= mu + block[c] < width
        if near_zero:
            for k in range(np.uint64(begin), np.uint64(begin + len(block))):
                opening = mu + state[k]
                ends_positive = opening > state[k] * beta * integral[k]
                steps[count] = k  # Every step is written: a branch would be mispredicted.
                count += np.uint64((opening < width) & (ends_positive | (opening > -width)))
    steps[count] = len(state)
    return steps[: np.int64(count) + 1]


@pasted
def _add_counts(
    marks: Index, factor: Array, points: Points, p: int, block: Array, total: Array
) -> None:
    """Carry every count from one point to the next, and add the outer products in blocks."""
    x = np.zeros(p)
    scale = 1.0
    reached = np.uint64(0)
    for n in range(len(points.steps)):
        step = np.uint64(points.steps[n])
        for k in range(reached, step):
            scale = advance(x, scale, factor[k], marks[k])
        reached = step
        column = n % BLOCK
        root = math.sqrt(points.weights[n])
        weight = root * scale * points.fading[n]
        for j in range(p):
            block[j, column] = x[j] * weight + TINY
        block[0, column] = root
        if column == BLOCK - 1 or n == len(points.steps) - 1:
            add_gram(block, column + 1, total)


@pasted
def _add_recent(marks: Index, factor: Array, points: Points, theta: Array, total: Array) -> None:
    """Add each outer product from the few events before its point."""
    depth = 1.0  # An inhibition that is deep beside mu matters for longer.
    for alpha in theta:
        depth = -alpha / theta[0] if -alpha > depth * theta[0] else depth
    x = np.zeros(4 * len(theta))
    sources = np.zeros(len(x), dtype=np.uint32)
    x[0] = 1.0
    for n in range(len(points.steps)):
        k = np.int64(points.steps[n])
        fading = points.fading[n]
        used = 1
        while k > 0 and fading * depth > FADED and used < len(x):
            k -= 1
            if marks[k] > 0:
                x[used] = fading
                sources[used] = marks[k]
                used += 1
            fading *= factor[k]
        for a in range(used):
            weighted = points.weights[n] * x[a]
            total[sources[a], sources[a]] += weighted * x[a] / 2
            for b in range(a):
                total[sources[a], sources[b]] += weighted * x[b]
    for i in range(len(total)):  # Each pair of events was added in one order only.
        for j in range(i + 1):
            total[i, j] += total[j, i]
