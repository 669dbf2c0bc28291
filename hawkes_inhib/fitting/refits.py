"""A fit done again, roughly, on parts of its data, with its decays, softness and penalty."""

import math
from itertools import pairwise

import numpy as np

from .._util.checks import Bools, Floats, Ints
from .._util.progress import tracked
from ..events import Events
from ..kernels.step import lasso_step
from ..model.base import Process
from ..model.timeline import Timeline, is_long
from ..parallel import run
from .problem import ROUGH, Problem, Scales
from .result import FitResult
from .rows import Job, fit_rows, settings_of

SAMPLES = 10  # Per parameter, in the Hessian of each piece. A part adds up several.


def refit(
    result: FitResult, model: Process, trials: list[Events], n_jobs: int | None, bar: str | None
) -> Process:
    """Climb from `model`, which is that of `result` with a baseline that suits these `trials`."""
    support = result.support & model.weights.any(axis=1, keepdims=True)
    timeline, job = (
        Timeline(trials, model.pieces),
        Job(result.penalty, result.strength or 0.0, ROUGH),
    )
    return fit_rows(timeline, support, settings_of(model), model, job, n_jobs, bar)[0]


def refitted_weights(
    result: FitResult, model: Process, pieces: list[Events], parts: Ints, n_jobs: int | None
) -> Floats:
    """The weights of a lasso's `refit` on each row of `parts`, which lists some of the `pieces`.

    On a long, steady recording under a soft floor, the log-likelihood is all but quadratic. A refit
    is then one Newton step among the sources of `model`, and all share one scan of each piece.
    """
    bar = "Half-samples" if result.progress else None
    sizes = np.array([len(piece) for piece in pieces])
    even = 4 * sizes[parts].sum(axis=1).min() > sizes.sum()
    if is_long(pieces) and even and model.softness.all() and model.pieces.count == 1:
        edges = np.union1d(parts[:, 0], (parts[:, -1] + 1) % len(pieces))
        blocks = [Timeline(pieces[a:b]) for a, b in pairwise([*edges, None])]
        for block in blocks:
            block.share_spreads(model.decays)
        shared = model, blocks, np.array([np.isin(edges, part) for part in parts]), result.strength
        return np.stack(
            run(_one_step, range(model.d), *shared, n_jobs=n_jobs, progress=bar), axis=1
        )
    weights = np.zeros((len(parts), model.d, model.d))
    for k, part in enumerate(tracked(parts, len(parts), bar)):
        if any(len(pieces[p]) for p in part):
            weights[k] = refit(result, model, [pieces[p] for p in part], n_jobs, None).weights
    return weights


def _one_step(
    i: int, model: Process, blocks: list[Timeline], held: Bools, strength: float
) -> Floats:
    """Row i's weights in each part, which holds these of the `blocks`."""
    used, decays = model.weights[i] != 0, model.decays[:, i].copy()
    weights, counts = (
        np.zeros((len(held), model.d)),
        np.array([block.counts[i] for block in blocks]),
    )
    if not used.any():
        return weights
    columns = np.flatnonzero(np.append(True, np.tile(used, len(decays))))
    theta, p, n = model.theta(i), len(columns), len(blocks)
    gradients, hessians, variances = np.zeros((n, p)), np.zeros((n, p, p)), np.zeros((n, p))
    for b, block in enumerate(blocks):
        problem = Problem(block, i, used, "lasso", Scales(decays, model.softness[i]))
        place = np.searchsorted(columns, problem.columns)
        gradient, hessian, scale = problem.quadratic(theta[problem.columns], SAMPLES)
        gradients[b, place], variances[b, place] = gradient, scale**2
        hessians[b][np.ix_(place, place)] = hessian
    step, unbounded = np.empty(p), np.full(1, -math.inf)
    for k, part in enumerate(held):
        hessian, lasso = hessians[part].sum(axis=0), strength * np.sqrt(variances[part].sum(axis=0))
        if counts[part].any() and hessian[0, 0] > 0:
            lasso_step(hessian, gradients[part].sum(axis=0), unbounded, theta[columns], lasso, step)
            jumps = (theta[columns] + step) * variances[part].any(axis=0)  # Silence is no edge.
            weights[k, used] = (1 / decays) @ jumps[1:].reshape(len(decays), -1)
    return weights
