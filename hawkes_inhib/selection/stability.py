"""Stability selection (Meinshausen and Bühlmann, 2010): how often a lasso's edges recur."""

from itertools import pairwise

import numpy as np

from .._util.checks import Bools, Floats, Ints
from .._util.progress import tracked
from ..events import Data, Events, as_trials, in_pieces
from ..fitting import FitResult
from ..fitting.precision import Use
from ..fitting.problem import Penalty, objective, row_problem, scan_of
from ..fitting.rows import Settings, fit_rows
from ..kernels.hessian import Approximation
from ..kernels.solver.objective import Objective, backward, forward, information
from ..kernels.solver.step import undamped_step
from ..model import MultiscaleHawkes, Process
from ..model.layout import Layout
from ..model.timeline import Timeline, is_long
from ..parallel import run

HALF_SAMPLES = 10
STABLE = 0.8  # The `edge_stability` from which an edge is worth reading.
SAMPLES = 10  # Points per parameter, in the Hessian of one block. A half-sample adds up several.


def edge_stability(result: FitResult, data: Data, *, n_jobs: int | None = None) -> Floats:
    """Measure how often each edge of a lasso fit keeps its sign when half the data are refitted.

    This is stability selection (Meinshausen and Bühlmann, 2010). With fewer than ten trials, each
    is first cut into equal blocks to make at least ten pieces. There are ten half-samples, each a
    run of consecutive pieces that wraps around and holds half of them. The decays and the strength
    stay those of `result`.

    Parameters
    ----------
    result : FitResult
        A fit with `penalty="lasso"`, of either kernel.
    data : Events or sequence of Events
        The data to halve, usually those of the fit. They must have its labels, in the same order.
    n_jobs : int, optional
        The number of threads, or of workers of the active joblib backend. By default, that of
        `joblib.parallel_config`, or else all cores. The result does not depend on it.

    Returns
    -------
    ndarray of shape (d, d)
        At `[i, j]`, the share of half-samples in which the weight of j on i has the sign that it
        has in `result`. It is 0 where that weight is 0. It is not a p-value, and reports call an
        edge stable from 0.8.

    Raises
    ------
    ValueError
        If the fit had no lasso, or the labels differ.

    Examples
    --------
    The two true edges, which come from process 0, recur in every half-sample.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> events = truth.simulate(n_events=2000, seed=0)
    >>> result = hi.fit(events, beta=3, penalty="lasso", strength=2)
    >>> hi.edge_stability(result, events)[:, 0].tolist()
    [1.0, 1.0]
    """
    if result.penalty != "lasso":
        raise ValueError('edge_stability needs a fit with penalty="lasso", which has exact zeros')
    trials = as_trials(data)
    if trials[0].labels != result.timeline.labels:
        raise ValueError(
            "data must have the processes of the fit, in the same order; "
            "reorder with events.select(result.model.labels)"
        )
    model = result.model
    pieces = in_pieces(trials, HALF_SAMPLES)
    n = len(pieces)
    halves = np.add.outer(np.arange(HALF_SAMPLES) * n // HALF_SAMPLES, np.arange(n // 2)) % n
    sizes = np.array([len(piece) for piece in pieces])
    even = 4 * sizes[halves].sum(axis=1).min() > sizes.sum()
    quadratic = is_long(pieces) and even and model.softness.all() and not result.timeline.switches
    bar = "Half-samples" if result.progress else None
    weights = (_by_one_step if quadratic else _by_refits)(result, pieces, halves, n_jobs, bar)
    return np.mean(weights * np.sign(model.weights) > 0, axis=0)


def _by_refits(
    result: FitResult, pieces: list[Events], halves: Ints, n_jobs: int | None, bar: str | None
) -> Floats:
    """The weights of a refit on each row of `halves`, which lists some of the `pieces`."""
    model = result.model
    support = result.support & model.weights.any(axis=1, keepdims=True)
    softness = model.softness if isinstance(model, MultiscaleHawkes) else None
    settings = Settings(support, "lasso", result._strengths, model.decays, softness)
    weights = np.zeros((len(halves), model.d, model.d))
    for k, half in enumerate(tracked(halves, len(halves), bar)):
        timeline = result.timeline.of([pieces[p] for p in half])
        if timeline.counts.any():
            refit = fit_rows(timeline, settings, model, n_jobs, None, Use.COMPARISON)
            weights[k] = refit.model.weights
    return weights


def _by_one_step(
    result: FitResult, pieces: list[Events], halves: Ints, n_jobs: int | None, bar: str | None
) -> Floats:
    """`_by_refits` for a long, steady recording under a soft floor, in a tenth of the scans.

    The log-likelihood is then all but quadratic. So a refit is one Newton step among the fit's own
    sources, and all refits share one scan of each block.
    """
    edges = np.union1d(halves[:, 0], (halves[:, -1] + 1) % len(pieces))
    blocks = [result.timeline.of(pieces[a:b]) for a, b in pairwise([*edges, None])]
    for block in blocks:
        block.share_variations(result.model.decays)
    held = np.array([np.isin(edges, half) for half in halves])
    shared = result.model, blocks, held, result._strengths
    rows = run(_one_step, range(result.model.d), *shared, n_jobs=n_jobs, progress=bar)
    return np.stack(rows, axis=1)


def _one_step(
    i: int, model: Process, blocks: list[Timeline], held: Bools, strengths: Floats
) -> Floats:
    """Row i's weights in each half-sample, which holds these of the `blocks`."""
    used = model.weights[i] != 0
    weights = np.zeros((len(held), model.d))
    if not used.any():
        return weights
    decays = model.decays[:, i]
    penalty = Penalty("lasso", float(strengths[i]))
    columns = Layout(1, len(decays), model.d).columns(used)
    layout = Layout(1, len(decays), int(used.sum()))
    theta = model.theta(i)
    p = layout.size
    gradients, lassos = np.zeros((2, len(blocks), p))
    hessians = np.zeros((len(blocks), p, p))
    for b, block in enumerate(blocks):
        problem = row_problem(block, i, used, tuple(decays), float(model.softness[i]), penalty)
        place = np.searchsorted(columns, problem.columns)
        here = theta[problem.columns]
        scan = scan_of(problem._replace(use=Use.COMPARISON))
        gradients[b, place] = backward(scan, here, forward(scan, here, 0.0))
        sample = Approximation(0.0, 0.0, float(SAMPLES * (p + 50)))
        hessians[b][np.ix_(place, place)] = information(scan, here, sample)
        lassos[b, place] = objective(problem).lasso

    counts = np.array([block.counts[i] for block in blocks])
    for k, half in enumerate(held):
        hessian = hessians[half].sum(axis=0)
        if counts[half].any() and hessian[0, 0] > 0:
            lasso = np.sqrt(np.sum(lassos[half] ** 2, axis=0))  # Variances add.
            terms = Objective(1, 1, True, -np.inf, 1.0, 0.0, np.zeros(p), lasso, np.zeros(p))
            step = undamped_step(terms, theta[columns], gradients[half].sum(axis=0), hessian)
            is_heard = np.diag(hessian) > 1e-100  # Silence is no edge.
            _, jumps = layout.unpack(np.where(is_heard, theta[columns] + step, 0))
            weights[k, used] = (1 / decays) @ jumps
    return weights
