"""Choose a penalty's strength, and each row's decay, by how well they predict held-out folds."""

import math
from itertools import chain

import numpy as np

from ..checks import Bools, Floats
from ..events import Events, in_pieces
from ..kernels import scan
from ..kernels.row import set_decay
from ..parallel import run
from ..scoring import MIXTURE, gain_over_poisson
from ..timeline import Timeline
from .decay_search import decay_grid, decay_range
from .problem import Problem

FOLDS = 5
PILOT_ROWS = 128  # One strength serves all rows, so a sample of them is enough to choose it.
STRENGTHS = {  # The last few are for signals that tower over the noise.
    "lasso": 2 ** np.append(np.arange(2.5, -2, -0.5), np.arange(-2, -15, -2)),
    "ridge": 10 ** np.append(np.arange(2, -2, -0.5), np.arange(-2, -11, -1)),
}
TOLERANCE = 0.05


def folds(trials: list[Events]) -> list[list[Events]]:
    """Consecutive trials, or consecutive blocks of time when there are fewer trials than folds."""
    pieces = in_pieces(trials, FOLDS)
    return [pieces[k[0] : k[-1] + 1] for k in np.array_split(np.arange(len(pieces)), FOLDS)]


class CrossValidation:
    """The folds of one data set, and what is fixed in the fit."""

    def __init__(
        self,
        trials: list[Events],
        whole: Timeline,
        support: Bools,
        penalty: str,
        beta: Floats | None,
    ) -> None:
        self.support, self.penalty, self.beta = support, penalty, beta
        self.whole, parts = whole, folds(trials)
        self.tests = [Timeline(part) for part in parts]
        self.trains = [Timeline(list(chain(*parts[:k], *parts[k + 1 :]))) for k in range(FOLDS)]

    def choose(self, n_jobs: int | None, progress: bool) -> tuple[float, Floats, Bools]:
        """Return the strength, the decays, and which decays are at an end of their grid.

        The penalty is weakened until the pilot rows predict worse, or until they call more of the
        held-out events impossible than the share that the score's mixture sets aside.
        """
        by_count = np.argsort(self.whole.counts, kind="stable")
        stride = math.ceil(len(by_count) / PILOT_ROWS)
        pilot = by_count[::-stride].tolist()
        starts: list[Floats | None] = [None] * len(pilot)
        known: dict[int, Floats] = {}
        best, chosen = -math.inf, math.nan
        for strength in STRENGTHS[self.penalty].tolist():
            bar = f"Trying strength {strength:.3g}" if progress else None
            tasks = zip(pilot, starts, strict=True)
            rows = run(_score_row, tasks, self, strength, n_jobs=n_jobs, progress=bar)
            scores, starts = [row[0] for row in rows], [row[1] for row in rows]
            gain, impossible = np.sum([_nested(score) for score in scores], axis=0)
            # Strong penalties give near-empty models, whose scores differ only by noise.
            worse = gain < best + (-1 if strength > 1 else 0.1)
            if known and (worse or impossible > MIXTURE * self.whole.counts[pilot].sum()):
                break
            if gain > best:
                best, chosen, known = gain, strength, dict(zip(pilot, scores, strict=True))
        if self.beta is not None:
            return chosen, self.beta, np.zeros(len(by_count), dtype=bool)
        bar = "Choosing decays" if progress else None
        wanted = [(i, known.get(i)) for i in range(len(by_count))]
        decays = run(_best_decay, wanted, self, chosen, n_jobs=n_jobs, progress=bar)
        betas, at_end = map(np.array, zip(*decays, strict=True))
        return chosen, betas, at_end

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
    """By fold and decay: (held-out gain, impossible events), and theta, to start the next from."""
    i, starts = task
    betas = cv.decays(i)
    scores = np.empty((FOLDS, len(betas), 2))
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
            gain = gain_over_poisson(row.level, compensator, problem.rate, test.duration)
            scores[fold, k] = gain, np.sum(row.level <= 0)
    return scores, thetas


def _nested(scores: Floats) -> Floats:
    """The totals when each fold is scored at the decay that the other folds prefer."""
    gains = scores[..., 0]
    return scores[np.arange(FOLDS), np.argmax(gains.sum(axis=0) - gains, axis=1)].sum(axis=0)


def _best_decay(
    task: tuple[int, Floats | None], cv: CrossValidation, strength: float
) -> tuple[float, bool]:
    """The top of the parabola through the best candidate and its neighbours, or an end."""
    i, scores = task
    if scores is None:
        scores, _ = _score_row((i, None), cv, strength)
    betas, totals = cv.decays(i), scores[..., 0].sum(axis=0).round(6)  # Empty models tie exactly.
    k = int(np.argmax(totals))
    if k in (0, len(betas) - 1):
        return betas[k], True
    left, right = totals[k] - totals[k - 1], totals[k] - totals[k + 1]
    return betas[k] * (betas[1] / betas[0]) ** ((left - right) / (left + right) / 2), False
