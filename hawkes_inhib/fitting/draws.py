"""Models drawn from the normal approximation to the error of a fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._util.checks import Floats
from ..model import Process
from ..parallel import run
from .inference import inverse_root, observed_information
from .problem import Penalty, objective, row_problem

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
        theta = np.array([thetas[k] for thetas, _ in rows])
        levels, jumps = model._layout.unpack(theta)
        yield model.replace(
            mu=levels.T.reshape(model.mu.shape),
            alpha=jumps.swapaxes(0, 1).reshape(model.alpha.shape),
            beta=np.transpose([decays[k] for _, decays in rows]).reshape(model.beta.shape),
            **model.inputs.arguments(theta[:, model._layout.coefficients]),
        )


def _row(task: tuple[int, np.random.Generator], result: Any, n: int) -> tuple[Floats, Floats]:
    """n draws of a row's whole theta, and of its decays."""
    (i, rng), model = task, result.model
    theta, layout = model.theta(i), model._layout
    root = error_root(i, result)
    errors = rng.standard_normal((n, root.shape[1])) @ root.T
    # The weights and log beta are nearer to normal than the jumps and beta are.
    thetas, change = theta + errors[:, :-1], errors[:, -1:] / model.decays[0, i]
    thetas[:, layout.jumps] = (thetas - theta * change)[:, layout.jumps] * np.exp(change)
    if not (model.softness[i] or layout.covariates):
        thetas[:, layout.levels] = np.maximum(thetas[:, layout.levels], theta[layout.levels] / 1e3)
    return thetas, model.decays[:, i] * np.exp(change)


def error_root(i: int, result: Any) -> Floats:
    """An R for which R R' is the covariance of row i's whole theta, and then of its decay.

    It is 0 for what is held: a jump that is 0, a decay under a penalty, or all of a row that did
    not converge.
    """
    model = result.model
    if not result.converged[i]:
        return np.zeros((model._layout.size + 1, 0))
    sources, decays = model.jumps[:, i].any(axis=0), tuple(model.decays[:, i].tolist())
    penalty = Penalty(result.penalty, result._strengths[i])
    problem = row_problem(result.timeline, i, sources, decays, float(model.softness[i]), penalty)
    layout, theta = problem.layout, model.theta(i)[problem.columns]
    kept = layout.columns(layout.unpack(theta)[1])
    silences = layout.pack(0, layout.decays == 1) * theta < -problem.rate
    prior = (objective(problem).ridge + np.where(silences, MAX_ERROR * theta, np.inf) ** -2)[kept]
    places = problem.columns[kept]
    if free_decay := bool(result.decays_estimated and not result.penalty and sources.any()):
        prior, places = np.append(prior, (MAX_ERROR * decays[0]) ** -2), np.append(places, -1)
    matrix, _, _ = observed_information(problem, theta, free_decay, kept)
    root = np.zeros((model._layout.size + 1, len(places)))
    root[places] = inverse_root(problem, theta, matrix + np.diag(prior * matrix.any(axis=0)))[0]
    return root
