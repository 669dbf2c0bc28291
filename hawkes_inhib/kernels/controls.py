"""Draw control points among one receiver's events, and add up their weighted covariates."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import kernel

Array = NDArray[np.float64]
Ints = NDArray[np.int64]
TINY = 1e-30  # Sums stay above it, and so clear of subnormal numbers, which are slow.


class Steps(NamedTuple):
    """Step k waits `gaps[k]`, and then `marks[k]` fires."""

    gaps: Array
    marks: NDArray[np.uint32]
    observed: NDArray[np.bool_]  # False during a history.
    closing: NDArray[np.bool_]  # True on the last step of a trial.
    pieces: NDArray[np.int32]  # The baseline's piece.


class Receiver(NamedTuple):
    """A mark m adds `jumps[m, g, a]` to the sum (g, a), which fades at the rate `decays[a]`.

    lambda* is the baseline plus the sums (0, a) for a in `fitted`. Controls fall at the rate
    `slope * max(lambda*, 0) + least`, with lambda* as it was after the last step or control.
    """

    own: NDArray[np.uint32]  # The step that leads up to each of its events.
    baselines: Array
    jumps: Array
    decays: Array
    fitted: Ints
    slope: float
    least: float


class Points(NamedTuple):
    """Events and controls, in order of time."""

    step: Ints
    lag: Array  # Since the step began.
    is_event: NDArray[np.bool_]
    underlying: Array  # lambda*.
    density: Array  # The rate of controls.
    sums: Array  # (points, groups, decays).


@kernel
def draw(
    steps: Steps, row: Receiver, waits: Array, sums: Array, k: int, q: int, lag: float, out: Points
) -> tuple[int, int, int, float]:
    """Fill `out`, from `lag` into step k, with q events passed. `waits` are Exp(1) draws.

    Return the number of points, and the k, q and `lag` to go on from. `sums` is carried along.
    """
    gaps, marks, observed, closing, pieces = steps
    own, baselines, jumps, decays, fitted, slope, least = row
    step, lags, is_event, underlying, densities, columns = out
    factors = np.empty(len(decays))
    n = 0
    wait = waits[0]
    drive = 0.0
    for a in fitted:
        drive += sums[0, a]
    while k < len(gaps) and n < len(step):
        baseline = baselines[pieces[k]]
        density = slope * max(baseline + drive, 0.0) + least if observed[k] else 0.0
        at_control = wait < density * (gaps[k] - lag)
        at_point = at_control or (q < len(own) and own[q] == k)
        elapsed = wait / density if at_control else gaps[k] - lag

        factor = 1.0
        for a in range(len(decays)):
            if a > 0 and decays[a] == 4 * decays[a - 1]:  # Such a decay needs no exponential.
                factor = (factor * factor) * (factor * factor) if factor > TINY else 0.0
            else:
                factor = math.exp(-decays[a] * elapsed)
            factors[a] = factor
        if closing[k] and not at_point:
            factors[:] = 0.0
        mark = np.uint32(0) if at_point else marks[k]
        for g in range(len(sums)):
            for a in range(len(factors)):
                sums[g, a] = sums[g, a] * factors[a] + jumps[mark, g, a] + TINY
        drive = 0.0
        for a in fitted:
            drive += sums[0, a]

        if not at_point:
            wait -= density * elapsed
            lag = 0.0
            k += 1
            continue
        if at_control:
            lag += elapsed
        else:
            lag = gaps[k]
            q += 1
        step[n] = k
        lags[n] = lag
        is_event[n] = not at_control
        underlying[n] = baseline + drive
        densities[n] = density
        for g in range(len(sums)):
            for a in range(len(factors)):
                columns[n, g, a] = sums[g, a]
        n += 1
        wait = waits[n]
    return n, k, q, lag


@kernel
def add_cells(cells: Ints, h: Array, e: Array, x: Array, variance: Array, score: Array) -> None:
    """Fill the rows of the sums of h z z' and of e z that belong to indicators.

    The covariates z of point n are `x[n]`, then indicators that are 1 at the places `cells[:, n]`.
    """
    for n in range(len(h)):
        for a in range(len(cells)):
            cell = np.uint64(cells[a, n])
            score[cell] += e[n]
            weight = h[n]
            for c in range(x.shape[1]):
                variance[cell, c] += weight * x[n, c]
            for b in range(len(cells)):
                variance[cell, np.uint64(cells[b, n])] += weight
