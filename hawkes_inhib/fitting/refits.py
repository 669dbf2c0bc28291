"""A lasso fit done again on parts of its data, with its decays, softness and strength."""

import math

import numpy as np

from ..checks import Bools, Floats, Ints
from ..events import Events
from ..kernels.step import lasso_step
from ..parallel import run
from ..process import Process
from ..progress import tracked
from ..timeline import Timeline, is_long
from .problem import ROUGH, Problem, Scales
from .rows import Job, fit_rows, settings_of

SAMPLES = 10  # Per parameter, in the Hessian of each piece. A part adds up several.


def refitted_weights(
    model: Process,
    support: Bools,
    strength: float,
    pieces: list[Events],
    parts: Ints,
    n_jobs: int | None,
    bar: str | None,
) -> Floats:
    """The weights of a rough refit on each row of `parts`, which lists some of the `pieces`.

    On a long recording under a soft floor, the log-likelihood is all but quadratic. Each refit is
    then one Newton step among the sources of `model`, and all share one scan of each piece.
    """
    support = support & model.weights.any(axis=1, keepdims=True)
    weights = np.zeros((len(parts), model.d, model.d))
    if is_long(pieces) and model.softness.all() and model.pieces.count == 1:
        edges = np.union1d(parts[:, 0], (parts[:, -1] + 1) % len(pieces))
        blocks = [pieces[a:b] for a, b in zip(edges, [*edges[1:], None], strict=True)]
        timelines = [Timeline(block) for block in blocks]
        for timeline in timelines:
            timeline.share_spreads(model.decays)
        held = np.array([np.isin(edges, part) for part in parts])
        rows = run(
            _one_step, range(model.d), model, timelines, held, strength, n_jobs=n_jobs, progress=bar
        )
        return np.stack(rows, axis=1)
    job = Job("lasso", strength, ROUGH)
    for k, part in enumerate(tracked(parts, len(parts), bar)):
        if any(len(pieces[p]) for p in part):
            timeline = Timeline([pieces[p] for p in part], model.pieces)
            refit = fit_rows(timeline, support, settings_of(model), model, job, n_jobs, None)[0]
            weights[k] = refit.weights
    return weights


def _one_step(
    i: int, model: Process, blocks: list[Timeline], held: Bools, strength: float
) -> Floats:
    """Row i's weights in each part, which holds these of the `blocks`."""
    used, decays = model.weights[i] != 0, model.decays[:, i].copy()
    columns = np.flatnonzero(np.append(True, np.tile(used, len(decays))))
    theta, p, n = model.theta(i), len(columns), len(blocks)
    gradients, hessians, variances = np.zeros((n, p)), np.zeros((n, p, p)), np.zeros((n, p))
    for b, block in enumerate(blocks):
        problem = Problem(block, i, used, "lasso", Scales(decays, model.softness[i]))
        place = np.searchsorted(columns, problem.columns)
        gradient, hessian, scale = problem.quadratic(theta[problem.columns], SAMPLES)
        gradients[b, place], variances[b, place] = gradient, scale**2
        hessians[b][np.ix_(place, place)] = hessian
    weights, step, unbounded = np.zeros((len(held), model.d)), np.empty(p), np.full(1, -math.inf)
    for k, part in enumerate(held):
        hessian, lasso = hessians[part].sum(axis=0), strength * np.sqrt(variances[part].sum(axis=0))
        if hessian[0, 0] > 0:
            lasso_step(hessian, gradients[part].sum(axis=0), unbounded, theta[columns], lasso, step)
            jumps = (theta[columns] + step) * variances[part].any(axis=0)  # Silence is no edge.
            weights[k, used] = (1 / decays) @ jumps[1:].reshape(len(decays), -1)
    return weights
