"""Draw control points among one receiver's events, and add up their weighted regressors."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .compile import inlined, kernel
from .exp import LOG2_E
from .lanes import WIDTH, exp2, load, store
from .row import Array

Ints = NDArray[np.int64]
TINY = 1e-30  # Sums stay above it, and so clear of subnormal numbers, which are slow.


class Steps(NamedTuple):
    """Step k waits `gaps[k]`, and then `marks[k]` fires."""

    gaps: Array
    marks: NDArray[np.uint32]
    observed: NDArray[np.bool_]  # False during a history.
    closing: NDArray[np.bool_]  # True on the last step of a trial.
    switches: NDArray[np.int32]  # How many times the baseline has switched.
    amplitudes: Array  # As in `Row`.


class Receiver(NamedTuple):
    """A mark m adds `jumps[m, g, a]` to the sum (g, a), which fades at the rate `decays[a]`.

    lambda* is the baseline plus the sums (0, a) for a in `fitted`. Controls fall at the rate
    `slope * max(lambda*, 0) + least`, with lambda* as it was after the last step or control.
    The arrays that run over decays are held as lines of `lanes`, and may have spare lanes.
    """

    own: NDArray[np.uint32]  # The step that leads up to each of its events.
    baselines: Array  # After so many switches.
    jumps: Array
    growing: Array  # More jumps, which an event's amplitude multiplies.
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


class Place(NamedTuple):
    """How far the draws have come."""

    step: int = 0
    events: int = 0
    lag: float = 0.0  # Since the step began.
    drive: float = 0.0  # lambda* less the baseline.


@kernel
def draw(
    steps: Steps, row: Receiver, waits: Array, sums: Array, place: Place, out: Points
) -> tuple[int, Place]:
    """Fill `out`, and return how many points it holds and where to go on.

    `waits` are Exp(1) draws. `sums` are those as the step began, and are carried along.
    """
    k, q, lag, drive = place
    gaps, marks, observed, closing, switches, amplitudes = steps
    own, baselines, jumps, growing, decays, fitted, slope, least = row
    step, lags, is_event, underlying, densities, columns = out
    lines, size = len(decays), len(sums)
    n = 0
    wait = waits[0]
    while k < len(gaps) and n < len(step):
        baseline = baselines[switches[k]]
        density = slope * max(baseline + drive, 0.0) + least if observed[k] else 0.0
        at_control = wait < density * (gaps[k] - lag)
        if not at_control and (q == len(own) or own[q] != k):
            kept = 0.0 if closing[k] else 1.0
            for line in range(lines):
                factor = exp2(load(decays, line) * (-LOG2_E * gaps[k])) * kept
                for g in range(line, size, lines):
                    at = np.int64(marks[k]) * size + g
                    jump = load(jumps, at) + TINY
                    if len(amplitudes):
                        jump = jump + load(growing, at) * amplitudes[k]
                    store(sums, g, load(sums, g) * factor + jump)
            drive = _total(sums, 0, fitted)
            wait -= density * (gaps[k] - lag)
            lag = 0.0
            k += 1
            continue

        lag = lag + wait / density if at_control else gaps[k]
        q += not at_control
        for line in range(lines):
            factor = exp2(load(decays, line) * (-LOG2_E * lag))
            for g in range(line, size, lines):
                store(columns, n * size + g, load(sums, g) * factor + TINY)
        drive = _total(columns, n * size, fitted)
        step[n] = k
        lags[n] = lag
        is_event[n] = not at_control
        underlying[n] = baseline + drive
        densities[n] = density
        n += 1
        wait = waits[n]
    return n, Place(k, q, lag, drive)


@inlined
def _total(lines: Array, first: int, places: Ints) -> float:
    total = 0.0
    for a in places:
        total += lines[np.uint64(first + a // WIDTH), np.uint64(a % WIDTH)]
    return total


@kernel
def add_cells(cells: Ints, h: Array, e: Array, x: Array, variance: Array, score: Array) -> None:
    """Fill the rows of the sums of h z z' and of e z that belong to indicators.

    The regressors z of point n are `x[n]`, then indicators that are 1 at the places `cells[:, n]`.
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
