"""Keep the events' intensities positive, without letting them cut Newton's steps short.

The longer a recording, the nearer some event comes to a zero of the intensity. So while solving,
the logarithm goes on as a parabola below a knee, which is lowered until no event is under it.
"""

import math

from .compile import kernel
from .objective import Objective, evaluate, move
from .row import Array, Mix, Row
from .scan import Totals

KNEES = (0.02, 0.15)  # As shares of the mean rate: to begin an exact solve, and a rough one.


@kernel
def start(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array, rough: bool
) -> tuple[float, Totals]:
    """Set the knee and return the value at `theta`, first drawn towards Poisson if far off."""
    knee = KNEES[int(rough)] * objective.rate * (objective.floor > -math.inf)
    if not rough and row.knee[1] > 0:
        knee = min(knee, row.knee[1])
    row.knee[0] = knee if rough else 0.0
    move(objective, theta, 0.0, theta, theta)
    first, worst = evaluate(row, mix, objective, theta, gradient), row.level.min()
    if not rough and worst > 0:
        row.knee[0] = min(knee, worst / 2)
    elif knee > 0 and (not rough or worst < -2 * knee):
        row.knee[0] = knee
        _towards_poisson(row, objective, theta, -knee if rough else knee)
        first = evaluate(row, mix, objective, theta, gradient)
    return first


@kernel
def lower(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """The further an event has gone below the knee, the nearer to 0 it belongs."""
    knee = row.knee[0]
    row.knee[0] = knee / min(max(2 * (2 - row.level.min() / knee), 3.0), 30.0)
    if row.level.min() < 0:
        _towards_poisson(row, objective, theta, 0.0)
    return evaluate(row, mix, objective, theta, gradient)


@kernel
def give_up(
    row: Row, mix: Mix | None, objective: Objective, theta: Array, gradient: Array
) -> tuple[float, Totals]:
    """Give up the knee: make every event possible, and return the true value."""
    evaluate(row, mix, objective, theta, gradient)
    _towards_poisson(row, objective, theta, row.knee[0])
    row.knee[0] = 0.0
    return evaluate(row, mix, objective, theta, gradient)


@kernel
def excess(row: Row) -> float:
    """About how much the value gains from the knee."""
    total = 0.0
    for q in range(len(row.level) * (row.knee[0] > 0)):
        total += min(row.level[q] / row.knee[0] - 1, 0.0) ** 2 / 2
    return total


@kernel
def binds(row: Row) -> bool:
    """Whether any event is under the knee."""
    return row.knee[0] > 0 and row.level.min() < row.knee[0]


@kernel
def clearance(before: Array, after: Array, knee: float) -> float:
    """The share of a step that keeps the events above the knee possible. They move linearly."""
    share = 1.0
    for q in range(len(before)):
        if before[q] > knee > 0 > after[q]:
            share = min(share, before[q] / (before[q] - after[q]))
    return share


@kernel
def _towards_poisson(row: Row, objective: Objective, theta: Array, least: float) -> None:
    """Just far enough for every event to have the `least` intensity."""
    kept = (objective.rate - least) / (objective.rate - min(row.level.min(), least))
    for j in range(len(theta)):
        theta[j] = kept * theta[j] + (1 - kept) * objective.rate * (j < objective.pieces)
