"""Choose a penalty's strength, and each row's decay, by how well they predict held-out folds."""

import math
from itertools import chain

import numpy as np

from ..checks import Bools, Floats
from ..events import Events
from ..kernels import scan
from ..kernels.row import set_decay
from ..parallel import run
from ..scoring import gain_over_poisson
from ..timeline import Timeline
from .decay_search import decay_grid, decay_range
from .problem import Problem

FOLDS = 5
PILOT_ROWS = 48  # One strength serves all rows, so a sample of them is enough to choose it.
STRENGTHS = {"lasso": 2 ** np.arange(2.5, -4, -0.5), "ridge": 10 ** np.arange(2, -3.1, -0.5)}
TOLERANCE = 0.05


def folds(trials: list[Events]) -> list[list[Events]]:
    """Consecutive trials, or consecutive blocks of time when there are fewer trials than folds."""
    blocks = math.ceil(FOLDS / len(trials))
    pieces = [piece for trial in trials for piece in trial.blocks(blocks)]
    return [pieces[k[0] : k[-1] + 1] for k in np.array_split(np.arange(len(pieces)), FOLDS)]


class CrossValidation:
    """The folds of one data set, and what is fixed in the fit."""

    def __init__(
        self, trials: list[Events], support: Bools, penalty: str, beta: Floats | None
    ) -> None:
        self.support, self.penalty, self.beta = support, penalty, beta
        self.whole, parts = Timeline(trials), folds(trials)
        self.tests = [Timeline(part) for part in parts]
        self.trains = [Timeline(list(chain(*parts[:k], *parts[k + 1 :]))) for k in range(FOLDS)]

    def choose(self, n_jobs: int | None, progress: bool) -> tuple[float, Floats]:
        """Weaken the penalty until the pilot rows predict worse, then choose every decay."""
        by_count = np.argsort(self.whole.counts, kind="stable")
        stride = math.ceil(len(by_count) / PILOT_ROWS)
        pilot = by_count[stride // 2 :: stride].tolist()
        starts: list[Floats | None] = [None] * len(pilot)
        best, chosen, known = -math.inf, math.nan, {}
        for strength in STRENGTHS[self.penalty].tolist():
            bar = f"Trying strength {strength:.3g}" if progress else None
            tasks = zip(pilot, starts, strict=True)
            rows = run(_score_row, tasks, self, strength, n_jobs=n_jobs, progress=bar)
            scores, starts = [row[0] for row in rows], [row[1] for row in rows]
            total = sum(map(_nested, scores))
            if total < best - 1:  # A smaller fall is noise on the plateau of near-empty models.
                break
            if total > best:
                best, chosen, known = total, strength, dict(zip(pilot, scores, strict=True))
        if self.beta is not None:
            return chosen, self.beta
        bar = "Choosing decays" if progress else None
        wanted = [(i, known.get(i)) for i in range(len(by_count))]
        return chosen, np.array(run(_best_decay, wanted, self, chosen, n_jobs=n_jobs, progress=bar))

    def decays(self, i: int) -> list[float]:
        """The candidates of row i. A held-out piece has no history, so none outlasts a piece."""
        if self.beta is not None:
            return [self.beta[i]]
        problem = Problem(self.whole, i, self.support[i], self.penalty)
        slowest = 2 / max(test.longest for test in self.tests)
        return decay_grid(slowest, max(decay_range(problem)[1], 3 * slowest))

    def __sizeof__(self) -> int:
        return (FOLDS + 1) * self.whole.__sizeof__()


def _score_row(
    task: tuple[int, Floats | None], cv: CrossValidation, strength: float
) -> tuple[Floats, Floats]:
    """One row's held-out gain by fold and decay, and the thetas, which start the next strength."""
    i, starts = task
    betas = cv.decays(i)
    scores = np.empty((FOLDS, len(betas)))
    thetas = np.empty((FOLDS, len(betas), len(cv.support) + 1))
    for fold, (train, test) in enumerate(zip(cv.trains, cv.tests, strict=True)):
        problem, row = Problem(train, i, cv.support[i], cv.penalty), test.row(i)
        for k, beta in enumerate(betas):
            start = None
            if starts is not None:
                start = starts[fold, k, problem.columns]
            elif fold:
                start = thetas[fold - 1, k, problem.columns]
            thetas[fold, k] = problem.expand(problem.solve(beta, strength, start, TOLERANCE))
            set_decay(row, beta)
            _, compensator, _ = scan.forward(row, thetas[fold, k], beta)
            scores[fold, k] = gain_over_poisson(row.level, compensator, problem.rate, test.duration)
    return scores, thetas


def _nested(scores: Floats) -> float:
    """The total gain when each fold is scored at the decay that the other folds prefer."""
    preferred = np.argmax(scores.sum(axis=0) - scores, axis=1)
    return float(scores[np.arange(FOLDS), preferred].sum())


def _best_decay(task: tuple[int, Floats | None], cv: CrossValidation, strength: float) -> float:
    """The top of the parabola through the best candidate and its neighbours."""
    i, scores = task
    if scores is None:
        scores, _ = _score_row((i, None), cv, strength)
    betas, totals = cv.decays(i), scores.sum(axis=0).round(6)  # Empty models tie exactly.
    k = int(np.argmax(totals))
    if k in (0, len(betas) - 1):
        return betas[k]
    left, right = totals[k] - totals[k - 1], totals[k] - totals[k + 1]
    return betas[k] * (betas[1] / betas[0]) ** ((left - right) / (left + right) / 2)
