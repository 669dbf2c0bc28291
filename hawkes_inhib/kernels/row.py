"""The events as one receiving process sees them."""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from .compile import inlined, kernel
from .exp import decay

Array = NDArray[np.float64]
Index = NDArray[np.uint32]


class Row(NamedTuple):
    """Trials laid end to end as steps. Step k waits `gaps[k]`, then source `marks[k]` fires.

    Sources count from 1, as in theta = (mu, alpha_1, ..., alpha_p). Mark 0 fires nothing. An
    event's step in `own` is the first at its instant, so simultaneous events miss each other.
    If the baseline varies, the marks after the sources' switch it to its first piece, its second...
    """

    gaps: Array
    marks: Index
    own: Index  # The step that leads up to each event of the receiver.
    ends: Index  # The step that closes each trial.
    duration: float
    # Scratch space. `set_decay` fills the first two, and `scan.forward` the others.
    keep: Array  # exp(-beta gap): the share of excitation carried over; 0 at a trial's end.
    area: Array  # (1 - exp(-beta gap)) / beta: its integral over the step.
    state: Array  # lambda* - mu as the step begins.
    direct: Array  # The derivative in that state of the step's own terms of the log-likelihood.
    level: Array  # lambda* at each own event.
    knee: Array  # See `scan.below_knee`: the one in force, 0 outside `maximise`, and its last.


class Mix(NamedTuple):
    """What a row needs beyond the paper's model. Where that model will do, there is no `Mix`.

    theta holds the baseline's pieces, then a jump for each of the `terms`.
    """

    decays: Array
    softness: float
    pieces: int
    sources: int
    terms: NDArray[np.int64]  # Each is scale * sources + source, with both counted from 0.
    exact: bool  # Integrate the soft floor to 1e-8 rather than, much faster, to about 1e-4.


def new_row(gaps: Array, marks: Index, own: Index, ends: Index, duration: float) -> Row:
    """Allocate the scratch space, so that no scan has to."""
    keep, area, state, direct = np.empty((4, len(gaps)))
    return Row(
        gaps, marks, own, ends, duration, keep, area, state, direct, np.empty(len(own)), np.zeros(2)
    )


@kernel
def set_decay(row: Row, beta: float) -> None:
    """Take every exponential that this decay needs, in one vectorised pass."""
    gaps, keep, area, reach = row.gaps, row.keep, row.area, 1 / beta
    for k in range(len(gaps)):
        keep[k], lost = decay(beta * gaps[k])
        area[k] = lost * reach
    for k in row.ends:
        keep[k] = 0.0


@kernel
def lay_out(
    times: Array, marks: NDArray, start: float, end: float, gaps: Array, out: Index, tally: NDArray
) -> None:
    """Write one trial's steps, and count them by mark."""
    for k in range(len(times)):
        mark = np.uint32(marks[k] + 1)
        gaps[k], out[k] = times[k] - start, mark
        tally[mark] += 1
        start = times[k]
    gaps[-1], out[-1] = end - start, 0


@kernel
def own_steps(gaps: Array, marks: Index, offsets: NDArray[np.int64]) -> Index:
    """`Row.own` for every process at once; that of process i starts at `offsets[i]`."""
    steps, slot = np.empty(offsets[-1], dtype=np.uint32), offsets.copy()
    first = 0
    for k in range(len(gaps)):
        if gaps[k] > 0:
            first = k
        if 0 < marks[k] < len(offsets):
            steps[slot[marks[k] - 1]] = first
            slot[marks[k] - 1] += 1
        else:
            first = k + 1
    return steps


@kernel
def restrict(row: Row, renumber: Index) -> tuple[Array, Index, Index, Index]:
    """Renumber the sources, and merge away the steps of those that become 0.

    A branch on each step would be mispredicted, so they are tested 64 at a time, into bits.
    """
    gaps, marks = np.empty_like(row.gaps), np.empty_like(row.marks)
    own, ends = np.empty_like(row.own), np.empty_like(row.ends)
    clock, size, waited, q, trial = np.empty(64), 0, 0.0, 0, 0
    for begin in range(0, len(gaps), 64):
        bits, elapsed, before = np.uint64(0), 0.0, 0.0
        for c in range(np.uint64(min(64, len(gaps) - begin))):
            elapsed += row.gaps[np.uint64(begin) + c]
            clock[c] = elapsed
            bits |= np.uint64(renumber[row.marks[np.uint64(begin) + c]] > 0) << c
        bits = _with(_with(bits, row.own[q:], begin), row.ends[trial:], begin)
        while bits:
            j, bits = lowest_bit(bits)
            gaps[size], marks[size] = waited + (clock[j] - before), renumber[row.marks[begin + j]]
            while q < len(own) and row.own[q] == begin + j:
                own[q], q = size, q + 1
            if row.ends[trial] == begin + j:
                ends[trial], trial = size, trial + 1
            size, waited, before = size + 1, 0.0, clock[j]
        waited += elapsed - before
    return gaps[:size], marks[:size], own, ends


@inlined
def _with(bits: np.uint64, steps: Index, begin: int) -> np.uint64:
    """Also set the bits of the first `steps`, up to 64 after `begin`."""
    for step in steps:
        if step >= begin + 64:
            break
        bits |= np.uint64(1) << np.uint64(step - begin)
    return bits


@inlined
def lowest_bit(bits: np.uint64) -> tuple[int, np.uint64]:
    """The place of the lowest bit that is set, and the other bits."""
    place: Any = np.int64(trailing_zeros(bits))  # type: ignore[call-arg]
    return place, bits & (bits - np.uint64(1))
