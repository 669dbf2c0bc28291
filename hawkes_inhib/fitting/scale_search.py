"""Choose a multiscale fit's decays, softness and strength, within the data that it is given."""

import math

import numpy as np

from ..checks import Bools, Floats
from ..events import Events, in_pieces
from ..parallel import run
from ..scoring import MIXTURE
from ..timeline import Timeline
from .cross_validation import FOLDS, STRENGTHS, Folds
from .problem import ROUGH, Problem, Scales

RATIO, MOST_SCALES = 4, 10  # Of neighbouring decays, and their number before idle ones are dropped.
IDLE = 0.01  # A decay at an end of the ladder is dropped if it has a smaller share of the fit.
SOFTNESS = 2.0 ** np.arange(-6, 4)  # As shares of a row's mean rate.
FIRST = {"lasso": 2.0, "ridge": 10.0}, 0.5  # The strength and softness to climb from.
# The pilot is a sample of (row, fold), on a sample of the time if the recording is long.
PILOT_FITS, PILOT_EVENTS, PILOT_STEPS = (30, 120), 600_000, 12_000_000


class ScaleSearch(Folds):
    """The folds, and what the user has fixed: `decays` (K, d) and `softness` (d,), or None."""

    def __init__(
        self,
        whole: Timeline,
        support: Bools,
        penalty: str,
        decays: Floats | None,
        softness: Floats | None,
    ) -> None:
        pieces, trials = whole.pieces.pinned(whole.trials)
        super().__init__(_sample(trials), pieces)
        self.support, self.penalty, self.softness = support, penalty, softness
        self.rates = np.maximum(whole.counts, 1) / whole.duration
        self.chooses_decays = decays is None
        self.decays = _ladder(whole, self.slowest) if decays is None else decays
        rows = np.argsort(-whole.counts, kind="stable")[: np.count_nonzero(whole.counts)]
        size = min(
            int(np.clip(PILOT_STEPS / len(self.trains[0].gaps), *PILOT_FITS)), FOLDS * len(rows)
        )
        self.pilot = [
            (int(rows[int((k + 0.5) * len(rows) / size)]), k % FOLDS) for k in range(size)
        ]

    def scales(self, i: int, share: float) -> Scales:
        """Row i's decays, and its softness: the user's, or this share of its mean rate."""
        softness = share * self.rates[i] if self.softness is None else self.softness[i]
        return Scales(self.decays[:, i].copy(), float(softness))

    def choose(
        self, strength: float | None, n_jobs: int | None, progress: bool
    ) -> tuple[float, list[Scales]]:
        """Drop the idle decays, then climb the held-out score over strength and softness."""
        strengths = STRENGTHS[self.penalty] if strength is None else np.array([strength])
        shares = SOFTNESS if self.softness is None else np.ones(1)
        firsts = (strengths, FIRST[0][self.penalty]), (shares, FIRST[1])
        here = tuple(int(np.abs(grid - first).argmin()) for grid, first in firsts)
        if (self.decays == self.decays[:, :1]).all():
            self.share_spreads(self.decays[:, 0].tolist())

        def attempt(
            at: tuple[int, ...], starts: list[Floats | None]
        ) -> tuple[float, list[Floats | None], Floats]:
            setting = float(strengths[at[0]]), float(shares[at[1]])
            bar = "Trying strength {:.3g}, softness {:.3g}".format(*setting) if progress else None
            tasks = zip(self.pilot, starts, strict=True)
            fits = run(_pilot_fit, tasks, self, *setting, n_jobs=n_jobs, progress=bar)
            gain, impossible, events = np.sum([fit[0] for fit in fits], axis=0)
            gain -= 1e3 * max(impossible - MIXTURE * events, 0)
            return gain, [fit[1] for fit in fits], np.sum([fit[2] for fit in fits], axis=0)

        best, starts, use = attempt(here, [None] * len(self.pilot))
        if self.chooses_decays and use.any():
            busy = np.flatnonzero(use >= IDLE * use.sum())
            pieces, d = self.trains[0].pieces.count, len(self.rates)
            self.decays = self.decays[busy[0] : busy[-1] + 1]
            kept = np.r_[:pieces, pieces + d * busy[0] : pieces + d * (busy[-1] + 1)]
            best, starts, _ = attempt(here, [np.asarray(start)[kept] for start in starts])
        seen, origin = {here}, None
        while here != origin:
            origin = here
            for move in [(0, 1), (0, -1), (1, 0), (-1, 0)]:
                while (there := (here[0] + move[0], here[1] + move[1])) not in seen:
                    seen.add(there)
                    if not (0 <= there[0] < len(strengths) and 0 <= there[1] < len(shares)):
                        break
                    gain, thetas, _ = attempt(there, starts)
                    if gain < best + 0.1:
                        break
                    here, best, starts = there, gain, thetas
        return float(strengths[here[0]]), [
            self.scales(i, shares[here[1]]) for i in range(len(self.rates))
        ]


def _pilot_fit(
    task: tuple[tuple[int, int], Floats | None], search: ScaleSearch, strength: float, share: float
) -> tuple[tuple[float, ...], Floats, Floats]:
    """The held-out (gain, impossible events, events), theta, and how much each decay is used."""
    (i, fold), start = task
    problem = Problem(
        search.trains[fold], i, search.support[i], search.penalty, search.scales(i, share)
    )
    solution = problem.solve(
        1.0, strength, None if start is None else start[problem.columns], ROUGH
    )
    z = (solution.theta * problem.score_sd)[problem.pieces :].reshape(len(problem.ladder), -1)
    score = *search.score(fold, problem, solution), search.tests[fold].counts[i]
    return score, problem.expand(solution), np.log1p(z**2).sum(axis=1)


def _ladder(whole: Timeline, slowest: float) -> Floats:
    """Decays that fall by `RATIO`, the same for all rows, from the shortest intervals down.

    The fastest fits a process's first centile of intervals, where its refractoriness shows, but
    lasts four ticks of the clock at least.
    """
    intervals = np.concatenate(
        [np.diff(train) for trial in _sample(whole.trials) for train in trial.trains]
    )
    intervals = intervals[intervals > 0]
    shortest = np.quantile(intervals, 0.01) if len(intervals) else whole.duration
    fastest = max(1 / max(shortest, 4 * whole.resolution), RATIO * slowest)
    size = min(round(math.log(fastest / slowest, RATIO)) + 1, MOST_SCALES)
    return np.outer(fastest / RATIO ** np.arange(size), np.ones(len(whole.counts)))


def _sample(trials: list[Events]) -> list[Events]:
    """All the trials, or evenly spread pieces of them that hold about `PILOT_EVENTS`."""
    stride = math.ceil(sum(map(len, trials)) / PILOT_EVENTS)
    return trials if stride == 1 else in_pieces(trials, FOLDS * stride)[stride // 2 :: stride]
