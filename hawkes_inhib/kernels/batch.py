"""The paper's log-likelihood and its whole gradient for eight rows, in one pass over the events.

This computes what `likelihood` does, with one row in each of the `lanes`. It takes the steps a
chunk at a time, and so stores nothing as long as the recording. Beside s, the sum of past effects,
it carries the *drift* of s, which is its derivative in x = log beta.
"""

import math
from typing import Any

import numpy as np

from .compile import inlined, kernel
from .exp import LOG2_E, TINY
from .lanes import Lanes, add, aligned, any_lane, exp2, exponent, load, mantissa, store, where
from .row import Array, Index, Row

# Steps whose room stays in the processor's fastest cache. A chunk also ends with some work for each
# process, and so has two more steps for each.
CHUNK = 96

# The lines of `sums`. The first four are given, and a product also takes the next for its exponent.
MU, BETA, THRESHOLD, RECEIVER, STATE, DRIFT, LEAST, VALUE, ACTIVE, D_MU, D_X = range(11)
INTENSITIES, RESTARTS, LINES = 11, 13, 15
BLANK = np.zeros((LINES, 1))
BLANK[[MU, BETA, THRESHOLD, RECEIVER, LEAST, INTENSITIES, RESTARTS], 0] = 1, 1, 1, -1, np.inf, 1, 1


class Batch:
    """Room to scan these steps, which must have a constant baseline, for `d` processes.

    Before a scan, and after `clear`, each lane needs its first four `sums`, and its `jumps` by
    mark. Afterwards it has the log-likelihood, two of its derivatives and the least lambda* at any
    own event in `sums`, and the rest of its `gradient`. No lane has any effect on another.
    """

    def __init__(self, row: Row, d: int) -> None:
        # Simultaneous events share a chunk, and no chunk runs past a history's end or a trial's.
        instants = np.flatnonzero(row.gaps)[:: CHUNK + 2 * d]
        edges = np.unique(np.concatenate([[0], instants, row.opens, row.ends + 1]))
        observed = edges[:-1] >= row.opens[np.searchsorted(row.ends, edges[:-1])]
        longest = int(np.diff(edges).max())
        self.steps = row.gaps, row.marks, edges, observed
        self.sums, self.jumps, self.gradient = aligned(LINES), aligned(d + 1), aligned(d + 1)
        self.wanted = np.zeros(d + 1, dtype=np.uint8)  # 1 for the mark of each receiver.
        self.room = aligned(2 * d + 2), aligned(4 * longest), np.zeros((3, longest + 1), np.uint32)

    def clear(self) -> None:
        """Make every lane idle: a Poisson process that has no events."""
        self.jumps.fill(0)
        self.sums[:] = BLANK

    def scan(self) -> None:
        """Pass over all the steps."""
        scan_rows(*self.steps, self.wanted, self.sums, self.jumps, self.gradient, *self.room)


@kernel
def scan_rows(
    gaps: Array, marks: Index, edges: Any, observed: Any, wanted: Any,
    sums: Array, jumps: Array, gradient: Array, counts: Array, room: Array, lists: Index,
) -> None:  # fmt: skip
    """Fill `sums` and `gradient`."""
    for j in range(len(jumps)):
        store(gradient, j, 0.0)
        store(counts, 2 * j, 0.0)
        wanted[j] = any_lane(load(sums, RECEIVER) == float(j))
    for c in range(len(observed)):
        waits, fired = gaps[edges[c] : edges[c + 1]], marks[edges[c] : edges[c + 1]]
        own = _fade(waits, fired, wanted, sums, room, lists)
        # A history counts as a time in which the intensity is 0, and none of its events is scored.
        floor = load(sums, MU) * (-1.0 if observed[c] else math.inf)
        crossings = _integrate(waits, fired, floor, jumps, sums, room, lists)
        _restarts(crossings, floor, sums, room, lists)
        _logarithms(own if observed[c] else 0, waits, sums, room, lists)
        goes_on = 0.0 if observed[c] and fired[-1] == 0 else 1.0  # Mark 0 ends a trial.
        _backward(fired, goes_on, gradient, counts, room)
        store(sums, STATE, load(sums, STATE) * goes_on)
        store(sums, DRIFT, load(sums, DRIFT) * goes_on)
    for lane in range(sums.shape[1]):
        logs = math.log(sums[INTENSITIES, lane]) + sums[INTENSITIES + 1, lane] / LOG2_E
        depths = -math.log(sums[RESTARTS, lane]) - sums[RESTARTS + 1, lane] / LOG2_E
        paused = depths / sums[BETA, lane]
        sums[VALUE, lane] += logs - sums[MU, lane] * (sums[ACTIVE, lane] - paused)
        sums[D_MU, lane] -= sums[ACTIVE, lane] - paused
        sums[D_X, lane] -= sums[MU, lane] * paused


# Step k has the lines from 4 k of the `room`: exp(-beta gap); s and its drift as the step begins;
# and the derivative in s of the step's own terms. Steps that need more work are put on `lists`,
# with no branch to mispredict: each is written there, and most are overwritten.


@inlined
def _fade(gaps: Array, marks: Index, wanted: Any, sums: Array, room: Array, lists: Index) -> int:
    """Take the exponentials. List the receivers' events, each with its instant's first step."""
    speed = load(sums, BETA) * -LOG2_E
    first = n = 0
    for k in range(len(gaps)):
        store(room, 4 * k, exp2(speed * gaps[k]))
        first = k if gaps[k] > 0 else first
        lists[0, np.uint64(n)] = first
        lists[1, np.uint64(n)] = marks[k]
        n += int(wanted[marks[k]])
    return n


@inlined
def _integrate(
    gaps: Array, marks: Index, floor: Lanes, jumps: Array, sums: Array, room: Array, lists: Index
) -> int:
    """Carry s, and integrate the steps that begin above the `floor`. List those that cross it."""
    beta, s, drift = load(sums, BETA), load(sums, STATE), load(sums, DRIFT)
    time_constant = 1.0 / beta
    value = active = d_x = beta * 0.0
    n = 0
    for k in range(len(gaps)):
        factor = load(room, 4 * k)
        d_state = where(s < floor, 0.0, factor * time_constant - time_constant)
        store(room, 4 * k + 1, s)
        store(room, 4 * k + 2, drift)
        store(room, 4 * k + 3, d_state)
        end = s * factor
        span = where(end < floor, 0.0, gaps[k])
        value = value + s * d_state
        active = active + span
        d_x = d_x + (drift * d_state - span * end)
        lists[2, np.uint64(n)] = k
        n += any_lane(where(end < floor, floor, s) < floor)
        drift = drift * factor - beta * gaps[k] * end
        s = end + load(jumps, marks[k])
    store(sums, STATE, s)
    store(sums, DRIFT, drift)
    add(sums, VALUE, value)
    add(sums, ACTIVE, active)
    add(sums, D_X, d_x - value)
    return n


@inlined
def _restarts(n: int, floor: Lanes, sums: Array, room: Array, lists: Index) -> None:
    """The paper's lemma: such a step counts from the time t at which exp(-beta t) = floor / s."""
    time_constant = 1.0 / load(sums, BETA)
    for q in range(n):
        line = 4 * np.int64(lists[2, q])
        factor, s, drift = load(room, line), load(room, line + 1), load(room, line + 2)
        crosses = where(s * factor < floor, floor, s) < floor
        restart = where(crosses, floor / s, 1.0)
        d_state = where(crosses, (factor - restart) * time_constant, 0.0)
        add(room, line + 3, d_state)
        add(sums, VALUE, s * d_state)
        add(sums, D_X, (drift - s) * d_state)
        _multiply(sums, RESTARTS, restart)


@inlined
def _logarithms(n: int, gaps: Array, sums: Array, room: Array, lists: Index) -> None:
    """Add log lambda* at each listed event, continued as a parabola below the threshold."""
    mu, beta, threshold = load(sums, MU), load(sums, BETA), load(sums, THRESHOLD)
    for q in range(n):
        k = lists[0, q]
        line = 4 * np.int64(k)
        factor, s, drift = load(room, line), load(room, line + 1), load(room, line + 2)
        is_own = load(sums, RECEIVER) == float(lists[1, q])
        intensity = where(is_own, mu + s * factor, math.inf)
        held = where(is_own, where(intensity < threshold, threshold, intensity), 1.0)
        inverse = 1.0 / held
        shortfall = where(intensity < threshold, intensity * inverse - 1.0, 0.0)
        slope = where(is_own, inverse - shortfall * inverse, 0.0)
        store(sums, LEAST, where(intensity < load(sums, LEAST), intensity, load(sums, LEAST)))
        _multiply(sums, INTENSITIES, held)
        add(sums, VALUE, shortfall - 0.5 * shortfall * shortfall)
        add(sums, D_MU, slope)
        add(sums, D_X, slope * factor * (drift - beta * gaps[k] * s))
        add(room, line + 3, slope * factor)


@inlined
def _multiply(sums: Array, line: int, factor: Lanes) -> None:
    """One logarithm serves a whole product, which cannot overflow with its exponent kept apart."""
    product = load(sums, line) * factor
    store(sums, line, mantissa(product))
    add(sums, line + 1, exponent(product))


@inlined
def _backward(marks: Index, goes_on: float, gradient: Array, counts: Array, room: Array) -> None:
    """Add the chunk's share to the gradient in the jumps, and carry the decayed `counts`.

    An event of the chunk takes the adjoint at its time. All earlier ones act through their count,
    in line 2 j for source j. The next line gathers what the chunk adds to that.
    """
    adjoint = load(room, 0) * 0.0
    left = adjoint + 1.0  # What remains of an event at the chunk's end.
    for k in range(len(marks) - 1, -1, -1):
        j = np.int64(marks[np.uint64(k)])
        add(gradient, j, adjoint)
        add(counts, 2 * j + 1, left)
        factor = load(room, 4 * k)
        adjoint = adjoint * factor + load(room, 4 * k + 3)
        left = left * factor + TINY
    for m in range(len(gradient)):
        count = load(counts, 2 * m)
        add(gradient, m, count * adjoint)
        store(counts, 2 * m, (count * left + load(counts, 2 * m + 1)) * goes_on + TINY)
        store(counts, 2 * m + 1, 0.0)
