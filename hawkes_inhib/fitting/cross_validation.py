"""Choose a penalty's strength, and each row's decay, by how well they predict held-out folds."""

import math
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..events import Events, in_pieces
from ..model.score import MIXTURE
from ..model.timeline import Timeline
from ..parallel import run
from .decay_search import decay_grid, decay_range
from .folds import FOLDS, Folds
from .precision import Use
from .problem import Penalty, expanded, row_problem
from .solve import solve

STRENGTHS = {  # The last few are for signals that tower over the noise.
    "lasso": 2 ** np.append(np.arange(2.5, -2, -0.5), np.arange(-2, -15, -2)),
    "ridge": 10 ** np.append(np.arange(2, -2, -0.5), np.arange(-2, -11, -1)),
}
# One strength serves all rows, so a sample is enough to choose it: fewer of them if they are long.
PILOT_ROWS, PILOT_STEPS = (8, 128), 30_000_000
# After the first fold, a decay stays in the race with this share of the best gain, less this.
CONTENDER, SLACK = 0.7, 3

Starts = dict[tuple[int, int], Floats]  # A model's theta, by fold and decay.


class Choice(NamedTuple):
    """The outcome of the search."""

    strength: float
    decays: Floats
    at_end: Bools  # Which decays are at an end of their grid.


class Table(NamedTuple):
    """A row's results at one strength, by fold and decay. A gain is -inf where it was not tried."""

    gain: Floats
    impossible: Floats
    starts: Starts


def folds(trials: list[Events]) -> list[list[Events]]:
    """Consecutive trials, or consecutive blocks of time when there are fewer trials than folds."""
    pieces = in_pieces(trials, FOLDS)
    return [pieces[k[0] : k[-1] + 1] for k in np.array_split(np.arange(len(pieces)), FOLDS)]


class CrossValidation(Folds):
    """The search for the paper's kernel: what is fixed in the fit, and each row's candidates."""

    def __init__(self, whole: Timeline, support: Bools, kind: str, beta: Floats | None) -> None:
        parts = folds(whole.trials)
        others = [list(chain(*parts[:k], *parts[k + 1 :])) for k in range(FOLDS)]
        super().__init__(list(zip(others, parts, strict=True)), whole)
        self.support = support
        self.kind = kind
        self.beta = beta
        self.counts = whole.counts
        self.long = whole.is_long
        self.rows = np.flatnonzero(support.any(axis=1) | ~support.any())
        # A held-out piece may have no history, so no decay should outlast a piece.
        self.slowest = 2 / max(test.longest for test in self.tests)
        self.decays: dict[int, list[float]] = {}
        if beta is not None:
            self.decays = {i: [float(beta[i])] for i in self.rows.tolist()}
            self.share_variations(beta[None])
            return
        fastest = {
            i: decay_range(row_problem(whole, i, support[i], penalty=Penalty(kind)))[1]
            for i in self.rows.tolist()
        }
        grid = decay_grid(self.slowest, max(*fastest.values(), 3 * self.slowest))
        for i, end in fastest.items():  # Up to the point of the shared grid nearest the row's end.
            self.decays[i] = grid[: max(int(np.searchsorted(grid, math.sqrt(3) * end)), 2)]
        self.share_variations(np.array(grid)[:, None])

    def one_fold_decides(self, i: int) -> bool:
        """On a long recording one fold picks a decay as well as five, if the row is steady."""
        return bool(self.long and 2 * self.trains[0].counts[i] > self.counts[i])

    def choose(self, n_jobs: int | None, progress: bool) -> Choice:
        """First the strength, and then at that strength each row's decay."""
        strength, known = self._best_strength(n_jobs, progress)
        at_end = np.zeros(len(self.counts), dtype=bool)
        if self.beta is not None:
            return Choice(strength, self.beta, at_end)
        bar = "Choosing decays" if progress else None
        tasks = [(i, known.get(i)) for i in self.rows.tolist()]
        found = run(_best_decay, tasks, self, strength, n_jobs=n_jobs, progress=bar)
        decays = np.full(len(self.counts), self.slowest)
        decays[self.rows], at_end[self.rows] = zip(*found, strict=True)
        return Choice(strength, decays, at_end)

    def _best_strength(self, n_jobs: int | None, progress: bool) -> tuple[float, dict[int, Floats]]:
        """Weaken the penalty until the pilot rows predict worse. Also return their gains.

        It stops too when they call more events impossible than the share that the score's mixture
        sets aside, since the score would hide that such a model is of no use.
        """
        by_count = self.rows[np.argsort(self.counts[self.rows], kind="stable")]
        stride = math.ceil(len(by_count) / np.clip(PILOT_STEPS / self.counts.sum(), *PILOT_ROWS))
        pilot = by_count[::-stride].tolist()
        starts: list[Starts] = [{} for _ in pilot]
        known: dict[int, Floats] = {}
        best, chosen = -math.inf, math.nan
        for strength in STRENGTHS[self.kind].tolist():
            bar = f"Trying strength {strength:.3g}" if progress else None
            tasks = zip(pilot, starts, strict=True)
            tables = run(_score_row, tasks, self, strength, n_jobs=n_jobs, progress=bar)
            starts = [table.starts for table in tables]
            gain, impossible = np.sum([_nested(table) for table in tables], axis=0)
            # Strong penalties give near-empty models, whose scores differ only by noise.
            worse = gain < best + (-1 if strength > 1 else 0.1)
            if known and (worse or impossible > MIXTURE * self.counts[pilot].sum()):
                break
            if gain > best:
                best, chosen = gain, strength
                known = {i: table.gain for i, table in zip(pilot, tables, strict=True)}
        return chosen, known


def _empty_table(cv: CrossValidation, i: int, starts: Starts) -> Table:
    shape = FOLDS, len(cv.decays[i])
    return Table(np.full(shape, -np.inf), np.zeros(shape), dict(starts))


def _fill(
    table: Table, cv: CrossValidation, i: int, strength: float, fold: int, chosen: Iterable[int]
) -> Floats:
    """Score the `chosen` decays that a fold lacks. Return their gains on its training part."""
    penalty = Penalty(cv.kind, strength)
    train = row_problem(cv.trains[fold], i, cv.support[i], penalty=penalty, use=Use.COMPARISON)
    columns = train.columns
    fitted = np.zeros(len(cv.decays[i]))
    for k in chosen:
        if table.gain[fold, k] == -np.inf:
            problem = train.at(cv.decays[i][k])
            start = table.starts.get((fold, k), table.starts.get((fold - 1, k)))
            solution = solve(problem, None if start is None else start[columns])
            fitted[k] = solution.gain
            table.starts[fold, k] = expanded(problem, solution.theta)
            table.gain[fold, k], table.impossible[fold, k] = cv.score(fold, problem, solution.theta)
    return fitted


def _survey(table: Table, cv: CrossValidation, i: int, strength: float) -> Floats:
    """The first fold's training plus held-out gain: at every other decay, then beside the best.

    The held-out gain of one fold is too noisy to rank the decays alone.
    """
    size = len(cv.decays[i])
    fitted = _fill(table, cv, i, strength, 0, [*range(0, size, 2), size - 1])
    high = _near_best(fitted + table.gain[0], CONTENDER / 2)
    beside = np.intersect1d(np.add.outer(high, [-1, 1]), range(size))
    fitted += _fill(table, cv, i, strength, 0, beside.tolist())
    return fitted + table.gain[0]


def _near_best(gains: Floats, share: float) -> list[int]:
    return np.flatnonzero(gains >= gains.max() - (1 - share) * abs(gains.max()) - SLACK).tolist()


def _score_row(task: tuple[int, Starts], cv: CrossValidation, strength: float) -> Table:
    """Score the contending decays on all folds, until the best has both its neighbours."""
    i, starts = task
    table = _empty_table(cv, i, starts)
    surveyed = _survey(table, cv, i, strength)
    settled = cv.one_fold_decides(i)
    waiting = [int(np.argmax(surveyed))] if settled else _near_best(surveyed, CONTENDER)
    while waiting:
        for fold in range(FOLDS):
            _fill(table, cv, i, strength, fold, waiting)
        if settled:
            break
        totals = table.gain.sum(axis=0)
        k = int(np.argmax(totals))
        waiting = [j for j in (k - 1, k + 1) if 0 <= j < len(totals) and totals[j] == -np.inf]
    return table


def _nested(table: Table) -> tuple[float, float]:
    """The gain and impossible events, with each fold at the decay that the other folds prefer."""
    complete = np.flatnonzero(np.isfinite(table.gain).all(axis=0))
    gains = table.gain[:, complete]
    cells = np.arange(FOLDS), complete[np.argmax(gains.sum(axis=0) - gains, axis=1)]
    return table.gain[cells].sum(), table.impossible[cells].sum()


def _best_decay(
    task: tuple[int, Floats | None], cv: CrossValidation, strength: float
) -> tuple[float, bool]:
    """The top of the parabola through the best candidate and its neighbours, or an end."""
    i, gains = task
    if cv.one_fold_decides(i):
        totals = _survey(_empty_table(cv, i, {}), cv, i, strength)
    elif gains is not None:
        totals = gains.sum(axis=0)
    else:
        totals = _score_row((i, {}), cv, strength).gain.sum(axis=0)
    totals = totals.round(6)  # Empty models tie exactly.
    betas = cv.decays[i]
    k = int(np.argmax(totals))
    if k in (0, len(betas) - 1):
        return betas[k], True
    left = totals[k] - totals[k - 1]
    right = totals[k] - totals[k + 1]
    shift = (left - right) / (left + right) / 2 if math.isfinite(left + right) else 0
    return betas[k] * (betas[1] / betas[0]) ** shift, False
