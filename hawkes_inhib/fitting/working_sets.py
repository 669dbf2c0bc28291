"""The lasso: solve on a few terms, then let in those whose score exceeds their penalty."""

import math
from typing import TYPE_CHECKING

import numpy as np

from .._util.checks import Floats
from ..kernels.newton import maximise
from ..kernels.objective import Objective

if TYPE_CHECKING:
    from .problem import Problem

MAX_ROUNDS = 100


def on_working_sets(
    problem: "Problem",
    beta: float,
    objective: Objective,
    theta: Floats,
    tolerance: float,
    rough: bool,
) -> tuple[float, bool]:
    """`maximise`, on the steps of the working set alone. The whole row is scanned only to check."""
    gradient, working = np.empty(len(theta)), (theta != 0) | problem.on_itself
    working[: problem.pieces], missing = True, math.inf  # The gain that the other terms promise.
    precision = tolerance if theta[problem.pieces :].any() else 1.0
    for _ in range(MAX_ROUNDS):
        columns = np.flatnonzero(working)
        few = objective._replace(scale=objective.scale[columns], metric=objective.metric[columns])
        precision = tolerance if working.all() else max(precision, tolerance)
        (row, mix), part = problem.part(beta, columns), theta[columns]
        unknown = np.zeros((len(part), len(part)))
        value, converged, _ = maximise(row, mix, few, part, unknown, precision, -math.inf)
        theta[columns] = part
        if working.all() or missing < (len(columns) if rough else 10 * tolerance):
            return value, converged

        problem.scan(beta, theta, gradient, exact=False)
        outside = np.flatnonzero(~working & (problem.score_sd > 0))
        excess = np.abs(gradient[outside]) / problem.score_sd[outside] - objective.lasso
        missing = np.sum(np.maximum(excess, 0) ** 2) / 2
        if missing < tolerance == precision:
            return value, converged
        best = np.argsort(-excess)[: max(40, len(columns))]
        working[outside[best[excess[best] > -0.2]]] = True  # Near misses save a round.
        precision = min(missing / 1000, 1.0)  # While much is missing, precision is wasted.
    return value, False
