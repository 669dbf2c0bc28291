"""The decayed counts x_j(t), the sum of exp(-beta (t - T)) over the past events T of source j.

A loop holds them as `x * scale`. A step then shrinks `scale` and changes one entry of `x`, which
costs O(1) whatever the number of sources.
"""

import math
from typing import Any

import numpy as np

from .compile import helper, inlined, kernel
from .exp import TINY
from .row import Array, Index, Row


@inlined
def advance(x: Array, scale: float, factor: float, mark: int, amplitude: float) -> float:
    """Fade the counts by `factor`, count an event of `mark`, and return the new scale."""
    scale *= factor
    if scale >= TINY:
        x[mark] += amplitude / scale
        return scale
    for j in range(len(x)):
        x[j] = x[j] * scale if x[j] * scale > TINY else 0.0
    x[mark] += amplitude
    return 1.0


@helper
def grows(k: Any, size: int) -> Any:
    """Whether the k-th of so many decays takes amplitudes. In a pair, the second does."""
    return (size - k) % 2 == 1


@inlined
def amplitude_of(amplitudes: Array, step: int) -> float:
    """That of the event that ends this step."""
    return amplitudes[step] if len(amplitudes) else 1.0


@kernel
def variation(row: Row, beta: float, factor: Array, size: int) -> Array:
    """For each of `size` marks, the root of the integral of (x_j - its mean)^2 over all trials.

    Each event adds the integrals of its effect on x and x^2 up to infinity. What lies beyond a
    trial's end is then taken off, and what a history leaves at its start is added.
    """
    first = np.zeros(size)  # The integral of x, times beta.
    second = np.zeros(size)  # That of x^2, times 2 beta.
    x = np.zeros(size)
    begin = np.uint64(0)
    for trial in range(len(row.ends)):
        opening = np.uint64(row.opens[trial])
        end = np.uint64(row.ends[trial])
        scale = 1.0
        for k in range(begin, opening):
            scale = advance(x, scale, factor[k], row.marks[k], amplitude_of(row.amplitudes, k))
        for j in range(size):
            first[j] += x[j] * scale
            second[j] += (x[j] * scale) ** 2
        for k in range(opening, end):
            mark, amplitude = row.marks[k], amplitude_of(row.amplitudes, k)
            first[mark] += amplitude
            second[mark] += amplitude * (2 * x[mark] * scale * factor[k] + amplitude)
            scale = advance(x, scale, factor[k], mark, amplitude)
        scale *= math.exp(-beta * row.gaps[end])
        for j in range(size):
            first[j] -= x[j] * scale
            second[j] -= (x[j] * scale) ** 2
            x[j] = 0.0
        begin = end + np.uint64(1)
    out = np.zeros(size)
    for j in range(size):
        square = second[j] / (2 * beta) - (first[j] / beta) ** 2 / row.duration
        out[j] = math.sqrt(square) if square > 0 else 0.0
    return out


@kernel
def coincidences(
    factor: Array, marks: Index, opens: Index, ends: Index, x: Array, seen: Array, edges: Array
) -> None:
    """Add to `seen[m]` the counts just before each event of mark m, outside the histories.

    Simultaneous events see those that are listed before them. `edges[trial]` gets the counts as
    that trial opens, and as it ends. `x` is room for the counts, and must hold zeros.
    """
    scale = 1.0
    trial = 0
    for k in range(len(marks)):
        if k == opens[trial] or k == ends[trial]:
            for j in range(len(x)):
                edges[trial, 1, j] = x[j] * scale * factor[k]
                if k == opens[trial]:
                    edges[trial, 0, j] = x[j] * scale
        if k >= opens[trial]:
            weight = scale * factor[k]
            mark = marks[k]
            for j in range(len(x)):
                seen[mark, j] += weight * x[j]
        scale = advance(x, scale, 0.0 if k == ends[trial] else factor[k], marks[k], 1.0)
        trial += k == ends[trial]
