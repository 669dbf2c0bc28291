"""Models drawn from the normal approximation to the error of a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._util.checks import Floats
from ..model import Process
from ..parallel import run
from .inference import inverse_root, observed_information
from .problem import Penalty, RowProblem, objective, row_problem

# The data may put no bound on the depth of an inhibition that silences a row, or on the decay of a
# row with no signal. Normal draws would turn the one into a huge excitation, and make the other
# negative. So neither has an error above this share of its size.
MAX_ERROR = 1 / 3


def drawn_models(result: Any, n: int, rng: np.random.Generator) -> Iterator[Process]:
    """n models for a `FitResult`. The errors of its rows are independent."""
    model = result.model
    tasks = zip(range(model.d), rng.spawn(model.d), strict=True)
    rows = run(_row, tasks, result, n, n_jobs=result._how[0])
    for k in range(n):
        levels, jumps = model._layout.unpack(np.array([thetas[k] for thetas, _ in rows]))
        yield model.replace(
            mu=levels.T.reshape(model.mu.shape),
            alpha=jumps.swapaxes(0, 1).reshape(model.alpha.shape),
            beta=np.transpose([decays[k] for _, decays in rows]).reshape(model.beta.shape),
        )


def _row(task: tuple[int, np.random.Generator], result: Any, n: int) -> tuple[Floats, Floats]:
    """n draws of a row's whole theta, and of its decays."""
    (i, rng), model = task, result.model
    thetas, decays = np.tile(model.theta(i), (n, 1)), np.tile(model.decays[:, i], (n, 1))
    if result.converged[i]:
        penalty = Penalty(result.penalty, result._strengths[i])
        sources = model.jumps[:, i].any(axis=0)
        problem = row_problem(
            result.timeline, i, sources, tuple(decays[0]), model.softness[i], penalty
        )
        free_decay = result.decays_estimated and not result.penalty and sources.any()
        theta = thetas[0, problem.columns]
        thetas[:, problem.columns], changes = _draws(problem, theta, free_decay, n, rng)
        decays *= np.exp(changes)
    return thetas, decays


def _draws(
    problem: RowProblem, theta: Floats, free_decay: bool, n: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Of theta, and of the change in log beta. Under a lasso, the jumps that are 0 stay so."""
    layout = problem.layout
    estimate = np.append(theta, problem.decays[0]) if free_decay else theta
    bounded = np.zeros(len(estimate), dtype=bool)
    bounded[layout.jumps] = (theta[layout.jumps] < -problem.rate) & (layout.decays == 1)
    bounded[layout.size :] = True
    prior = np.where(bounded, MAX_ERROR * estimate, np.inf) ** -2.0
    prior[: layout.size] += objective(problem).ridge
    kept = np.flatnonzero((estimate != 0) | (problem.penalty.kind != "lasso"))
    observed = observed_information(problem, theta, free_decay, kept[kept < layout.size]).matrix
    root = inverse_root(problem, theta, observed + np.diag(prior[kept]))[0]
    drawn = np.tile(estimate, (n, 1))
    drawn[:, kept] += rng.standard_normal((n, len(kept))) @ root.T
    thetas = drawn[:, : layout.size]
    thetas[:, layout.levels] = np.maximum(thetas[:, layout.levels], problem.mu_min)
    # The weights and log beta are nearer to normal than the jumps and beta are.
    change = drawn[:, -1:] / problem.decays[0] - 1 if free_decay else np.zeros((n, 1))
    thetas[:, layout.jumps] = (thetas - theta * change)[:, layout.jumps] * np.exp(change)
    return thetas, change
