"""Choose a penalty's strength, and each row's decay, by how well they predict held-out folds.

The `Folds` also serve `scale_search`, which makes such choices for a multiscale kernel.
"""

import math
from collections.abc import Callable, Iterable
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from .._util.checks import Floats
from ..events import Events, in_pieces
from ..kernels.solver.objective import forward
from ..model.score import MIXTURE, row_score
from ..model.timeline import Timeline
from ..parallel import run
from .decay_search import decay_grid, decay_range
from .precision import Use
from .problem import Penalty, RowProblem, expanded, row_problem, scan_of
from .rows import Settings
from .solve import solve

FOLDS = 5
STRENGTHS = {  # The last few are for signals that tower over the noise.
    "lasso": 2 ** np.append(np.arange(2.5, -2, -0.5), np.arange(-2, -15, -2)),
    "ridge": 10 ** np.append(np.arange(2, -2, -0.5), np.arange(-2, -11, -1)),
}
# One strength serves all rows, so a sample is enough to choose it: fewer of them if they are long.
PILOT_ROWS, PILOT_STEPS = (8, 128), 30_000_000
# After the first fold, a decay stays in the race with this share of the best gain, less this.
CONTENDER, SLACK = 0.7, 3

Split = tuple[list[Events], list[Events]]  # A part of the data to fit on, and a part to score.
Starts = dict[tuple[int, int], Floats]  # A model's theta, by fold and decay.


class Scored(NamedTuple):
    """A row's fit to the training part of a fold, and how it predicts the other part."""

    theta: Floats  # A model's.
    fitted: float  # Its gain on the training part.
    gain: float
    impossible: int


class Folds:
    """For each fold of a search, a timeline to fit on and one to score. `bars` show progress."""

    def __init__(self, pairs: list[Split], whole: Timeline, n_jobs: int | None, bars: bool) -> None:
        self.trains = [whole.of(train) for train, _ in pairs]
        self.tests = [whole.of(test) for _, test in pairs]
        self.n_jobs, self.bars = n_jobs, bars

    def share_variations(self, decays: Floats) -> None:
        """Before rows are solved at these decays."""
        for train in self.trains:
            train.share_variations(decays)

    def each(self, function: Callable, tasks: Iterable, *shared: Any, bar: str) -> list:
        """`function(task, self, *shared)` for each of the tasks, in parallel."""
        progress = bar if self.bars else None
        return run(function, tasks, self, *shared, n_jobs=self.n_jobs, progress=progress)

    def scored(self, fold: int, problem: RowProblem, start: Floats | None) -> Scored:
        """Solve a problem on this fold's training part, and score it on the other."""
        solution = solve(problem, start)
        theta = expanded(problem, solution.theta)
        test, softness = self.tests[fold], problem.softness
        used = np.count_nonzero(problem.whole.unpack(theta)[1], axis=0) > 0
        held_out = row_problem(test, problem.i, used, problem.decays, softness, use=Use.COMPARISON)
        scan = scan_of(held_out)
        compensator = forward(scan, theta[held_out.columns], 0.0).compensator
        score = row_score(scan.underlying, softness, compensator, problem.rate, test.duration)
        return Scored(theta, solution.gain, *score)

    def __sizeof__(self) -> int:
        return sum(part.__sizeof__() for part in (*self.trains, *self.tests))


class Table(NamedTuple):
    """Row i's results under one penalty, by fold and decay."""

    i: int
    penalty: Penalty
    gain: Floats  # It is -inf where it was not tried.
    impossible: Floats
    starts: Starts


def folds(trials: list[Events]) -> list[list[Events]]:
    """Consecutive trials, or consecutive blocks of time when there are fewer trials than folds."""
    pieces = in_pieces(trials, FOLDS)
    return [pieces[k[0] : k[-1] + 1] for k in np.array_split(np.arange(len(pieces)), FOLDS)]


class CrossValidation(Folds):
    """The search for the paper's kernel: what is fixed in the fit, and each row's candidates."""

    def __init__(self, whole: Timeline, given: Settings, n_jobs: int | None, bars: bool) -> None:
        parts = folds(whole.trials)
        splits = [(list(chain(*parts[:k], *parts[k + 1 :])), parts[k]) for k in range(FOLDS)]
        super().__init__(splits, whole, n_jobs, bars)
        self.given = given
        self.support = support = given.support
        self.counts = whole.counts
        self.long = whole.is_long
        self.rows = np.flatnonzero(support.any(axis=1) | ~support.any()).tolist()
        # A held-out piece may have no history, so no decay should outlast a piece.
        self.slowest = 2 / max(test.longest for test in self.tests)
        if given.decays is not None:
            self.decays = {i: given.decays[:, i].tolist() for i in self.rows}
            self.share_variations(given.decays)
            return
        penalty = Penalty(given.penalty)
        problems = (row_problem(whole, i, support[i], penalty=penalty) for i in self.rows)
        fastest = np.array([decay_range(problem)[1] for problem in problems])
        grid = decay_grid(self.slowest, max(float(fastest.max()), 3 * self.slowest))
        # A row goes up to the point of the shared grid that is nearest to its own end.
        sizes = np.maximum(np.searchsorted(grid, math.sqrt(3) * fastest), 2)
        self.decays = {i: grid[:size] for i, size in zip(self.rows, sizes, strict=True)}
        self.share_variations(np.array(grid)[:, None])

    def one_fold_decides(self, i: int) -> bool:
        """On a long recording one fold picks a decay as well as five, if the row is steady."""
        return bool(self.long and 2 * self.trains[0].counts[i] > self.counts[i])

    def choose(self) -> Settings:
        """First the strength, and then at that strength each row's decay."""
        strength, known = self._best_strength()
        d = len(self.counts)
        settings = self.given._replace(strengths=np.full(d, strength))
        if settings.decays is not None:
            return settings
        tasks = [(i, known.get(i)) for i in self.rows]
        found = self.each(_best_decay, tasks, strength, bar="Choosing decays")
        decays, at_end = np.full(d, self.slowest), np.zeros(d, dtype=bool)
        decays[self.rows], at_end[self.rows] = zip(*found, strict=True)
        return settings._replace(decays=decays[None], at_end=at_end)

    def _best_strength(self) -> tuple[float, dict[int, Floats]]:
        """Weaken the penalty until the pilot rows predict worse. Also return their gains.

        It stops too when they call more events impossible than the share that the score's mixture
        sets aside, since the score would hide that such a model is of no use.
        """
        by_count = sorted(self.rows, key=lambda i: self.counts[i])
        stride = math.ceil(len(by_count) / np.clip(PILOT_STEPS / self.counts.sum(), *PILOT_ROWS))
        pilot = by_count[::-stride]
        starts: list[Starts] = [{} for _ in pilot]
        known: dict[int, Floats] = {}
        best, chosen = -math.inf, math.nan
        for strength in STRENGTHS[str(self.given.penalty)].tolist():
            tasks = zip(pilot, starts, strict=True)
            tables = self.each(_score_row, tasks, strength, bar=f"Trying strength {strength:.3g}")
            starts = [table.starts for table in tables]
            gain, impossible = np.sum([_nested(table) for table in tables], axis=0)
            # Strong penalties give near-empty models, whose scores differ only by noise.
            worse = gain < best + (-1 if strength > 1 else 0.1)
            if known and (worse or impossible > MIXTURE * self.counts[pilot].sum()):
                break
            if gain > best:
                best, chosen = gain, strength
                known = {table.i: table.gain for table in tables}
        return chosen, known


def _fill(table: Table, cv: CrossValidation, fold: int, chosen: list[int]) -> Floats:
    """Score the `chosen` decays that a fold lacks. Return their gains on its training part."""
    i, penalty, gain, impossible, starts = table
    train = row_problem(cv.trains[fold], i, cv.support[i], penalty=penalty, use=Use.COMPARISON)
    columns = train.columns
    fitted = np.zeros(len(cv.decays[i]))
    for k in chosen:
        if gain[fold, k] == -np.inf:
            near = starts.get((fold, k), starts.get((fold - 1, k)))
            start = None if near is None else near[columns]
            fit = cv.scored(fold, train.at(cv.decays[i][k]), start)
            starts[fold, k], fitted[k], gain[fold, k], impossible[fold, k] = fit
    return fitted


def _survey(cv: CrossValidation, i: int, strength: float, starts: Starts) -> tuple[Table, Floats]:
    """Begin a table with the first fold: at every other decay, then beside the best.

    Also return its training plus held-out gain. The latter is too noisy to rank the decays alone.
    """
    size = len(cv.decays[i])
    gain, impossible = np.full((FOLDS, size), -np.inf), np.zeros((FOLDS, size))
    table = Table(i, Penalty(cv.given.penalty, strength), gain, impossible, dict(starts))
    fitted = _fill(table, cv, 0, [*range(0, size, 2), size - 1])
    high = _near_best(fitted + gain[0], CONTENDER / 2)
    beside = np.intersect1d(np.add.outer(high, [-1, 1]), range(size))
    fitted += _fill(table, cv, 0, beside.tolist())
    return table, fitted + gain[0]


def _near_best(gains: Floats, share: float) -> list[int]:
    return np.flatnonzero(gains >= gains.max() - (1 - share) * abs(gains.max()) - SLACK).tolist()


def _score_row(task: tuple[int, Starts], cv: CrossValidation, strength: float) -> Table:
    """Score the contending decays on all folds, until the best has both its neighbours."""
    i, starts = task
    table, surveyed = _survey(cv, i, strength, starts)
    settled = cv.one_fold_decides(i)
    waiting = [int(np.argmax(surveyed))] if settled else _near_best(surveyed, CONTENDER)
    while waiting:
        for fold in range(FOLDS):
            _fill(table, cv, fold, waiting)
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
    i, known = task
    if cv.one_fold_decides(i):
        _, totals = _survey(cv, i, strength, {})
    else:
        gains = _score_row((i, {}), cv, strength).gain if known is None else known
        totals = gains.sum(axis=0)
    totals = totals.round(6)  # Empty models tie exactly.
    betas = cv.decays[i]
    k = int(np.argmax(totals))
    if k in (0, len(betas) - 1):
        return betas[k], True
    left, right = totals[k] - totals[[k - 1, k + 1]]
    shift = (left - right) / (left + right) / 2 if math.isfinite(left + right) else 0
    return betas[k] * (betas[1] / betas[0]) ** shift, False
