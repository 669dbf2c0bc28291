"""Choose a penalty's strength, and each row's decay, by how well they predict held-out folds."""

import math
from collections.abc import Iterable
from itertools import chain

import numpy as np

from .._util.checks import Bools, Floats
from ..events import Events, in_pieces
from ..model.pieces import Pieces
from ..model.score import MIXTURE, row_score
from ..model.timeline import Timeline, is_long
from ..parallel import run
from .decay_search import decay_grid, decay_range
from .problem import ROUGH, Problem, Solution

FOLDS = 5
# One strength serves all rows, so a sample is enough to choose it: fewer of them if they are long.
PILOT_ROWS, PILOT_STEPS = (8, 128), 30_000_000
STRENGTHS = {  # The last few are for signals that tower over the noise.
    "lasso": 2 ** np.append(np.arange(2.5, -2, -0.5), np.arange(-2, -15, -2)),
    "ridge": 10 ** np.append(np.arange(2, -2, -0.5), np.arange(-2, -11, -1)),
}
CONTENDER, SLACK = 0.7, 3  # A decay stays in the race with this share of the best gain, less this.

Starts = dict[tuple[int, int], Floats]  # theta on the support, by fold and decay.


def folds(trials: list[Events]) -> list[list[Events]]:
    """Consecutive trials, or consecutive blocks of time when there are fewer trials than folds."""
    pieces = in_pieces(trials, FOLDS)
    return [pieces[k[0] : k[-1] + 1] for k in np.array_split(np.arange(len(pieces)), FOLDS)]


class Folds:
    """For each fold, a timeline to fit on and one to score."""

    def __init__(self, splits: list[tuple[list[Events], list[Events]]], pieces: Pieces) -> None:
        self.trains = [Timeline(train, pieces) for train, _ in splits]
        self.tests = [Timeline(test, pieces) for _, test in splits]
        # A held-out piece has no history, so no decay should outlast a piece.
        self.slowest = 2 / max(test.longest for test in self.tests)

    def share_spreads(self, decays: Floats) -> None:
        """Before rows are solved at these decays."""
        for train in self.trains:
            train.share_spreads(decays)

    def score(self, fold: int, problem: Problem, solution: Solution) -> tuple[float, float]:
        """The held-out gain of a fit without `fold`, and its number of impossible events."""
        test, theta = self.tests[fold], problem.expand(solution)
        used = np.abs(theta[problem.pieces :]).reshape(len(problem.ladder), -1).sum(axis=0) > 0
        held_out = Problem(test, problem.i, used, None, problem.scales)
        compensator = held_out.scan(solution.beta, theta[held_out.columns], exact=False)[1]
        levels = held_out.row.level
        return row_score(levels, problem.softness, compensator, problem.rate, test.duration)

    def __sizeof__(self) -> int:
        return sum(part.__sizeof__() for part in (*self.trains, *self.tests))


class CrossValidation(Folds):
    """The search for the paper's kernel: what is fixed in the fit, and each row's candidates."""

    def __init__(self, whole: Timeline, support: Bools, penalty: str, beta: Floats | None) -> None:
        pieces, trials = whole.pieces, whole.trials
        parts = folds(trials)
        others = [list(chain(*parts[:k], *parts[k + 1 :])) for k in range(FOLDS)]
        super().__init__(list(zip(others, parts, strict=True)), pieces)
        self.support, self.penalty, self.beta, self.counts = support, penalty, beta, whole.counts
        self.long = is_long(trials)
        self.rows = (
            np.flatnonzero(support.any(axis=1)) if support.any() else np.arange(len(support))
        )
        self.decays: dict[int, list[float]] = {}
        if beta is not None:
            self.decays = {i: [beta[i]] for i in self.rows.tolist()}
            return
        ends = [decay_range(Problem(whole, i, support[i], penalty))[1] for i in self.rows.tolist()]
        grid = decay_grid(self.slowest, max(*ends, 3 * self.slowest))  # Shared, as its spreads are.
        for i, fastest in zip(self.rows.tolist(), ends, strict=True):
            self.decays[i] = grid[: max(int(np.searchsorted(grid, 1.7 * fastest)), 2)]
        self.share_spreads(np.array(grid)[:, None])

    def choose(self, n_jobs: int | None, progress: bool) -> tuple[float, Floats, Bools]:
        """Return the strength, the decays, and which decays are at an end of their grid.

        The penalty is weakened until the pilot rows predict worse, or until they call more of the
        held-out events impossible than the share that the score's mixture sets aside.
        """
        by_count = self.rows[np.argsort(self.counts[self.rows], kind="stable")]
        stride = math.ceil(len(by_count) / np.clip(PILOT_STEPS / self.counts.sum(), *PILOT_ROWS))
        pilot = by_count[::-stride].tolist()
        starts: list[Starts] = [{} for _ in pilot]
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
            if known and (worse or impossible > MIXTURE * self.counts[pilot].sum()):
                break
            if gain > best:
                best, chosen, known = gain, strength, dict(zip(pilot, scores, strict=True))
        betas, at_end = (
            np.full(len(self.counts), self.slowest),
            np.zeros(len(self.counts), dtype=bool),
        )
        if self.beta is not None:
            return chosen, self.beta, at_end
        bar = "Choosing decays" if progress else None
        wanted = [(i, known.get(i)) for i in self.rows.tolist()]
        decays = run(_best_decay, wanted, self, chosen, n_jobs=n_jobs, progress=bar)
        betas[self.rows], at_end[self.rows] = zip(*decays, strict=True)
        return chosen, betas, at_end


class _Scores:
    """A row's (held-out gain, impossible events) by fold and decay; -inf where not yet tried."""

    def __init__(self, cv: CrossValidation, i: int, strength: float, starts: Starts) -> None:
        self.cv, self.i, self.strength, self.starts = cv, i, strength, dict(starts)
        self.table = np.full((FOLDS, len(cv.decays[i]), 2), -np.inf)
        self.fitted = np.zeros(self.table.shape[:2])  # The gain within the fold.

    def add(self, fold: int, chosen: Iterable[int]) -> None:
        cv, i, starts = self.cv, self.i, self.starts
        problem = Problem(cv.trains[fold], i, cv.support[i], cv.penalty)
        for k in chosen:
            if self.table[fold, k, 0] == -np.inf:
                start = starts.get((fold, k), starts.get((fold - 1, k)))
                start = None if start is None else start[problem.columns]
                solution = problem.solve(cv.decays[i][k], self.strength, start, ROUGH)
                starts[fold, k], self.fitted[fold, k] = problem.expand(solution), solution.gain
                self.table[fold, k] = cv.score(fold, problem, solution)

    def survey(self) -> Floats:
        """The first fold's gains, within and without: at every other decay, then near the best."""
        size = self.table.shape[1]
        self.add(0, [*range(0, size, 2), size - 1])
        high = _near_best(self.fitted[0] + self.table[0, :, 0], CONTENDER / 2)
        self.add(0, np.intersect1d(np.add.outer(high, [-1, 1]), range(size)).tolist())
        return self.fitted[0] + self.table[0, :, 0]


def _near_best(gains: Floats, share: float) -> list[int]:
    return np.flatnonzero(gains >= gains.max() - (1 - share) * abs(gains.max()) - SLACK).tolist()


def _score_row(
    task: tuple[int, Starts], cv: CrossValidation, strength: float
) -> tuple[Floats, Starts]:
    """Score the contending decays on all folds, until the best has both its neighbours."""
    scores = _Scores(cv, task[0], strength, task[1])
    waiting = _near_best(scores.survey(), CONTENDER)
    while waiting:
        for fold in range(FOLDS):
            scores.add(fold, waiting)
        totals = scores.table[..., 0].sum(axis=0)
        k = int(np.argmax(totals))
        waiting = [j for j in (k - 1, k + 1) if 0 <= j < len(totals) and totals[j] == -np.inf]
    return scores.table, scores.starts


def _nested(scores: Floats) -> Floats:
    """The totals when each fold is scored at the decay that the other folds prefer."""
    scores = scores[:, np.isfinite(scores).all(axis=(0, 2))]
    gains = scores[..., 0]
    return scores[np.arange(FOLDS), np.argmax(gains.sum(axis=0) - gains, axis=1)].sum(axis=0)


def _best_decay(
    task: tuple[int, Floats | None], cv: CrossValidation, strength: float
) -> tuple[float, bool]:
    """The top of the parabola through the best candidate and its neighbours, or an end."""
    i, scores = task
    # On a long recording one fold chooses as well as five, unless the row fires mostly outside it.
    if scores is None and cv.long and 2 * cv.trains[0].counts[i] > cv.counts[i]:
        totals = _Scores(cv, i, strength, {}).survey()
    else:
        scores = _score_row((i, {}), cv, strength)[0] if scores is None else scores
        totals = scores[..., 0].sum(axis=0)
    betas, totals = cv.decays[i], totals.round(6)  # Empty models tie exactly.
    k = int(np.argmax(totals))
    if k in (0, len(betas) - 1):
        return betas[k], True
    left, right = totals[k] - totals[k - 1], totals[k] - totals[k + 1]
    shift = (left - right) / (left + right) / 2 if math.isfinite(left + right) else 0
    return betas[k] * (betas[1] / betas[0]) ** shift, False
