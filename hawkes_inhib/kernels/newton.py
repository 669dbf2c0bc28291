"""Maximise one row's penalised log-likelihood at fixed decays, where it is concave.

`mix` is None for the paper's model, and numba then compiles the fast scans alone.
"""

import math
from typing import NamedTuple

import numpy as np

from .compile import kernel
from .curvature import mixed_information, sampled_information
from .row import Array, Mix, Row
from .scan import Totals, backward, forward
from .step import lasso_step, smooth_step
from .sweep import sweep

MAX_ITERATIONS = 300
MAX_BACKTRACKS = 40
LEAST_DAMPING = 1e-12
KNEES = (0.02, 0.15)  # As shares of the mean rate: to begin an exact solve, and for a rough one.
STALL = 25  # Iterations. A solve ends, unconverged, if so many gain under ten times its tolerance.
# With more sources than this, the Hessian is sampled, with so many terms each: rough, then exact.
FEW_SOURCES, SAMPLES = 100, (15, 60)


class Objective(NamedTuple):
    """The log-likelihood less `penalty`, with each of the first `pieces` entries >= floor."""

    beta: float  # The decay, or the slowest of them.
    pieces: int
    floor: float
    rate: float  # The receiver's mean rate. Poisson at this rate is always a feasible start.
    guard: float
    ridge: float
    lasso: float
    scale: Array
    metric: Array  # Each coordinate's curvature were the row Poisson, which scales the damping.


@kernel
def penalty(objective: Objective, theta: Array) -> float:
    """The sum of guard alpha^2 / 2 + ridge z^2 / 2 + lasso |z|, where z = scale alpha."""
    total = 0.0
    for j in range(objective.pieces, len(theta)):
        z = abs(objective.scale[j] * theta[j])
        total += objective.guard * theta[j] ** 2 / 2
        total += objective.ridge * z**2 / 2 + objective.lasso * z
    return total


@kernel
def maximise(
    row: Row,
    mix: Mix | None,
    objective: Objective,
    theta: Array,
    curvature: Array,
    tolerance: float,
    rival: float,
) -> tuple[float, bool]:
    """Damped proximal Newton on `theta`, in place. Return the value and whether it converged.

    It stops after a step that promised less than `tolerance`. Given a `rival`, the solve is rough:
    that step, or one far too small to reach the rival, is taken unchecked. `curvature` holds the
    Hessian of a similar problem to begin with, or zeros, and is left with the last one used.

    An event whose intensity nears 0 would cut every step short, and there are more of them in a
    longer recording. So the logarithm goes on as a parabola below a knee, which is lowered until
    no event is under it. A rough solve stops sooner, and its value is a little too high.
    """
    p = len(theta)
    gradient, step = np.empty(p), np.empty(p)
    levels = np.empty(len(row.level))
    rough = rival > -math.inf
    value, totals = _start(row, mix, objective, theta, gradient, rough)
    band, damping, settled, earlier = 0.0, LEAST_DAMPING, False, value
    outdated = curvature[0, 0] == 0
    for iteration in range(1, MAX_ITERATIONS):
        if mix is None:
            backward(row, theta[0], objective.beta, totals, gradient, False)
        if outdated:
            _curvature(row, mix, objective, theta, band, tolerance, curvature)
        slope, length = _propose(objective, theta, gradient, curvature, damping, step)
        if math.isnan(slope):
            damping *= 100
            continue
        promise = slope / 2 * (1 + damping)
        deepening = (
            rough
            and _deepening(row, objective, theta, step, value + promise, rival)
            and promise > tolerance / 10
        )
        if (
            rough
            and promise < tolerance
            and value > rival - 3 * tolerance
            and _excess(row) > tolerance / 4
        ):
            value, totals = _lower_knee(row, mix, objective, theta, gradient)  # It may be the best.
            outdated = True
            continue
        if rough and promise < max(tolerance, (rival - value) / 8) and not deepening:
            _move(objective, theta, 1.0, step, theta)
            value, settled = value + slope / 2, True
            break

        for q in range(len(levels)):
            levels[q] = row.level[q]
        settled = promise < tolerance and not deepening
        t, reached, totals, kinked = _search(
            row, mix, objective, theta, step, gradient, levels, value, slope, settled
        )
        gained = reached - value
        if gained >= 0:
            value = reached
            _move(objective, theta, t, step, theta)
        # Keep a Hessian that predicts well, or nearly so if it is costly and only a sample anyway.
        outdated = t < 1 or abs(gained / slope - 0.5) > (0.15 if p > FEW_SOURCES else 0.05)
        if kinked:  # Widen the band to the move just made, and damp towards a step that long.
            band = min(max(band, _mean_distance(levels, row.level)), objective.rate)
            damping = damping / 2 + (1 / t - 1) * slope / length / 4
        else:
            band, damping = band / 2, max(damping / 4, LEAST_DAMPING)

        stalled = not gained > 0 or (iteration % STALL == 0 and value - earlier < 10 * tolerance)
        earlier = value if iteration % STALL == 0 else earlier
        if not rough and (promise < max(tolerance, 0.1) or stalled) and _under_knee(row):
            value, totals = _lower_knee(row, mix, objective, theta, gradient)
            outdated, settled, earlier = True, False, -math.inf
        elif settled or stalled:
            break
    if not rough and _under_knee(row):  # Out of iterations.
        value, settled = _feasible(row, mix, objective, theta, gradient), False
    row.knee[0], row.knee[1] = 0.0, row.knee[0] * (not rough)
    return value, settled


@kernel
def _value(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """A sweep writes the gradient on its way. A forward scan leaves that to a backward one."""
    if mix is None:
        totals = forward(row, theta, objective.beta)
    else:
        totals = sweep(row, mix, theta, gradient, gradient[:0])
    return totals[0] - penalty(objective, theta), totals


@kernel
def _curvature(
    row: Row,
    mix: Mix | None,
    objective: Objective,
    theta: Array,
    band: float,
    tolerance: float,
    out: Array,
) -> None:
    if mix is None:
        quantum = len(row.own) / objective.rate**2 / (SAMPLES[int(tolerance < 0.01)] * len(theta))
        sampled_information(
            row, theta[0], objective.beta, band, quantum * (len(theta) > FEW_SOURCES), out
        )
    else:
        mixed_information(row, mix, band, out)


@kernel
def _propose(
    objective: Objective,
    theta: Array,
    gradient: Array,
    curvature: Array,
    damping: float,
    step: Array,
) -> tuple[float, float]:
    """Write the Newton step. Return its slope, NaN if there is none, and its squared length.

    An inhibition that already silences the row acts through the logarithm of its depth. So it is
    measured relative to itself; in absolute terms, the least damping would freeze it.
    """
    p, pieces = len(theta), objective.pieces
    h, g, lasso, metric = curvature.copy(), gradient.copy(), np.zeros(p), objective.metric.copy()
    lowest = np.empty(pieces)
    for j in range(p):
        if j < pieces:
            lowest[j] = objective.floor - theta[j]
        else:
            ridge = objective.guard + objective.ridge * objective.scale[j] ** 2
            g[j] -= ridge * theta[j]
            h[j, j] += ridge
            lasso[j] = objective.lasso * objective.scale[j]
            metric[j] /= max(-theta[j] / objective.rate, 1.0) ** 2
        h[j, j] += damping * metric[j]
    if objective.lasso > 0:
        lasso_step(h, g, lowest, theta, lasso, step)
    elif not smooth_step(h, g, lowest, step):
        return math.nan, math.nan
    slope = length = 0.0
    for j in range(p):
        slope += g[j] * step[j] - lasso[j] * (abs(theta[j] + step[j]) - abs(theta[j]))
        length += metric[j] * step[j] ** 2
    return slope, length


@kernel
def _search(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, step: Array, gradient: Array,
    levels: Array, value: float, slope: float, settled: bool,
) -> tuple[float, float, Totals, bool]:  # fmt: skip
    """Shorten the step until it gains enough.

    Return its length, the value and totals there, and whether it fell short for any other reason
    than an event's intensity reaching 0.
    """
    trial, t, kinked = np.empty(len(theta)), 1.0, False
    for attempt in range(MAX_BACKTRACKS):
        _move(objective, theta, t, step, trial)
        reached, totals = _value(row, mix, objective, trial, gradient)
        if reached >= value + 0.1 * t * slope or settled or attempt == MAX_BACKTRACKS - 1:
            break
        clear = _clearance(levels, row.level, row.knee[0])
        vertex, kinked = t * slope / (t * slope - reached + value) / 2, clear == 1
        t *= min(vertex if vertex > 0.1 else 0.1, 0.7) if kinked else min(max(clear, vertex), 0.9)
    return t, reached, totals, kinked


@kernel
def _move(objective: Objective, theta: Array, t: float, step: Array, out: Array) -> None:
    for j in range(len(theta)):
        out[j] = theta[j] + t * step[j]
    for b in range(objective.pieces):
        out[b] = max(out[b], objective.floor)


@kernel
def _start(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array, rough: bool
) -> tuple[float, Totals]:
    """Set the knee and return the value at `theta`, first drawn towards Poisson if far off."""
    knee = KNEES[int(rough)] * objective.rate * (objective.floor > -math.inf)
    if not rough and row.knee[1] > 0:
        knee = min(knee, row.knee[1])
    row.knee[0] = knee if rough else 0.0
    _move(objective, theta, 0.0, theta, theta)
    start, worst = _value(row, mix, objective, theta, gradient), row.level.min()
    if not rough and worst > 0:
        row.knee[0] = min(knee, worst / 2)
    elif knee > 0 and (not rough or worst < -2 * knee):
        row.knee[0] = knee
        _towards_poisson(row, objective, theta, -knee if rough else knee)
        start = _value(row, mix, objective, theta, gradient)
    return start


@kernel
def _feasible(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> float:
    """Give up the knee: make every event possible, and return the true value."""
    _value(row, mix, objective, theta, gradient)
    _towards_poisson(row, objective, theta, row.knee[0])
    row.knee[0] = 0.0
    return _value(row, mix, objective, theta, gradient)[0]


@kernel
def _towards_poisson(row: Row, objective: Objective, theta: Array, least: float) -> None:
    """Just far enough for every event to have the `least` intensity."""
    kept = (objective.rate - least) / (objective.rate - min(row.level.min(), least))
    for j in range(len(theta)):
        theta[j] = kept * theta[j] + (1 - kept) * objective.rate * (j < objective.pieces)


@kernel
def _lower_knee(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """The further an event has gone below the knee, the nearer to 0 it belongs."""
    knee = row.knee[0]
    row.knee[0] = knee / min(max(2 * (2 - row.level.min() / knee), 3.0), 30.0)
    if row.level.min() < 0:
        _towards_poisson(row, objective, theta, 0.0)
    return _value(row, mix, objective, theta, gradient)


@kernel
def _deepening(
    row: Row, objective: Objective, theta: Array, step: Array, value: float, rival: float
) -> bool:
    """Whether a silencing inhibition is still growing fast, with the rival within its reach.

    It gains like a logarithm, far more in all than any one step promises.
    """
    poisson = len(row.own) * (math.log(objective.rate) - 1)
    for j in range(len(theta) * (value - poisson > 0.4 * (rival - poisson))):
        if theta[j] + step[j] < -objective.rate and step[j] < -0.3 * abs(theta[j]):
            return True
    return False


@kernel
def _excess(row: Row) -> float:
    """About how much the value gains from the knee."""
    total = 0.0
    for q in range(len(row.level) * (row.knee[0] > 0)):
        total += min(row.level[q] / row.knee[0] - 1, 0.0) ** 2 / 2
    return total


@kernel
def _under_knee(row: Row) -> bool:
    return row.knee[0] > 0 and row.level.min() < row.knee[0]


@kernel
def _clearance(before: Array, after: Array, knee: float) -> float:
    """The share of a step that keeps the events above the knee possible. They move linearly."""
    share = 1.0
    for q in range(len(before)):
        if before[q] > knee > 0 > after[q]:
            share = min(share, before[q] / (before[q] - after[q]))
    return share


@kernel
def _mean_distance(before: Array, after: Array) -> float:
    total = 0.0
    for q in range(len(before)):
        total += abs(before[q] - after[q])
    return total / len(before)
