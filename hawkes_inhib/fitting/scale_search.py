"""Choose a multiscale fit's decays, softness and strength, within the data that it is given.

They are judged by how the early part of each trial predicts the rest. Slow decays and a very soft
floor can learn the course of a trial, which other trials would reward and later times do not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..events import Events, in_pieces
from ..model.score import MIXTURE
from ..model.timeline import Timeline
from ..parallel import run
from .folds import FOLDS, STRENGTHS, Folds
from .problem import Penalty, expanded, row_problem, score_sd
from .solve import TO_COMPARE, solve

CUTS = (1 / 2, 3 / 4)  # Each fold fits on this share of the time, and scores the rest.
RATIO, MOST_SCALES = 3.5, 10  # Of neighbouring decays, and their number before any are dropped.
IDLE = 0.01  # A decay at an end of the ladder is dropped if it has a smaller share of the fit.
SOFTNESS = 2.0 ** np.arange(-6, 4)  # As shares of a row's mean rate.
FIRST_STRENGTH, FIRST_SOFTNESS = {"lasso": 2.0, "ridge": 10.0}, 0.5  # To climb from.
STRONGER = {"lasso": [128, 32, 12], "ridge": []}  # Enough to remove even self-interactions.
# The pilot is a sample of (row, fold), on a sample of the time if the recording is long.
PILOT_FITS, PILOT_EVENTS, PILOT_STEPS = (30, 120), 600_000, 10_000_000


class Place(NamedTuple):
    """A point of the search: places in the two grids, and the number of decays."""

    strength: int
    softness: int
    size: int


MOVES = [(0, 0, -1), (0, 1, 0), (0, -1, 0), (1, 0, 0), (-1, 0, 0)]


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
        pieces, trials = whole.pieces, whole.trials
        # A baseline in the time since the start can only be learnt from whole trials.
        whole_trials = pieces.count > 1 and not pieces.period and len(trials) >= FOLDS
        trials = _sample(trials)
        super().__init__([_forward(trials, cut, whole_trials) for cut in CUTS], pieces)
        self.slowest = 2 / max(test.longest for test in self.tests)
        self.support, self.penalty, self.softness = support, penalty, softness
        self.rates = np.maximum(whole.counts, 1) / whole.duration
        self.chooses_decays = decays is None
        self.decays = _ladder(trials, whole.resolution, self.slowest) if decays is None else decays
        counts = whole.counts * (support.any(axis=1) | ~support[whole.counts > 0].any())
        rows = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        size = min(
            int(np.clip(PILOT_STEPS / sum(map(len, trials)), *PILOT_FITS)), len(CUTS) * len(rows)
        )
        self.pilot = [
            (int(rows[int((k + 0.5) * len(rows) / size)]), k % len(CUTS)) for k in range(size)
        ]

    def scales(self, i: int, share: float, size: int) -> tuple[tuple[float, ...], float]:
        """Row i's fastest decays, and its softness: the user's, or this share of its mean rate."""
        softness = share * self.rates[i] if self.softness is None else self.softness[i]
        return tuple(self.decays[:size, i].tolist()), float(softness)

    def choose(
        self, strength: float | None, n_jobs: int | None, progress: bool
    ) -> tuple[float, Floats, Floats]:
        """Drop the idle decays, then climb the held-out score, one setting at a time."""
        strengths = np.append(STRONGER[self.penalty], STRENGTHS[self.penalty])
        strengths = strengths if strength is None else np.array([strength])
        shares = SOFTNESS if self.softness is None else np.ones(1)
        self.share_variations(self.decays)

        def attempt(at: Place, starts: list[Any]) -> tuple[float, list[Floats], Floats]:
            setting = float(strengths[at.strength]), float(shares[at.softness]), at.size
            bar = "Trying strength {:.3g}, softness {:.3g}, {} decays".format(*setting)
            tasks = zip(self.pilot, starts, strict=True)
            fits = run(_pilot_fit, tasks, self, *setting, n_jobs=n_jobs, progress=bar * progress)
            gain, impossible, events = np.sum([fit[0] for fit in fits], axis=0)
            gain -= 1e3 * max(impossible - MIXTURE * events, 0)
            return gain, [fit[1] for fit in fits], np.sum([fit[2] for fit in fits], axis=0)

        firsts = (strengths, FIRST_STRENGTH[self.penalty]), (shares, FIRST_SOFTNESS)
        first, second = (int(np.abs(grid - value).argmin()) for grid, value in firsts)
        here = Place(first, second, len(self.decays))
        best, starts, use = attempt(here, [None] * len(self.pilot))
        busy = np.flatnonzero(use >= IDLE * use.sum())
        if self.chooses_decays and busy[-1] - busy[0] + 1 < here.size:
            idle = self.trains[0].pieces.count + np.arange(busy[0] * len(self.rates))
            self.decays, here = (
                self.decays[busy[0] :],
                here._replace(size=int(busy[-1] - busy[0] + 1)),
            )
            best, starts, _ = attempt(here, [np.delete(start, idle) for start in starts])

        seen, origin, fewest = {here}, None, 1 if self.chooses_decays else here.size
        while here != origin:
            origin = here
            for move in MOVES:
                while (there := Place(*np.add(here, move).tolist())) not in seen:
                    seen.add(there)
                    inside = 0 <= there.strength < len(strengths) and 0 <= there.softness < len(
                        shares
                    )
                    if not inside or there.size < fewest:
                        break
                    gain, thetas, _ = attempt(there, starts)
                    if gain < best + (0 if there.strength < here.strength else 0.1):
                        break
                    here, best, starts = there, gain, thetas
        rows = [self.scales(i, shares[here.softness], here.size) for i in range(len(self.rates))]
        return (
            float(strengths[here.strength]),
            self.decays[: here.size],
            np.array([c for _, c in rows]),
        )


def choose_scales(
    whole: Timeline,
    support: Bools,
    kind: str,
    strength: float | None,
    decays: Floats | None,
    softness: Floats | None,
    n_jobs: int | None,
    progress: bool,
) -> tuple[float, Floats, Floats]:
    """The strength, decays and softness."""
    return ScaleSearch(whole, support, kind, decays, softness).choose(strength, n_jobs, progress)


def _pilot_fit(
    task: tuple[tuple[int, int], Floats | None],
    search: ScaleSearch,
    strength: float,
    share: float,
    size: int,
) -> tuple[tuple[float, ...], Floats, Floats]:
    """The held-out (gain, impossible events, events), theta, and how much each decay is used."""
    (i, fold), start = task
    problem = row_problem(
        search.trains[fold],
        i,
        search.support[i],
        *search.scales(i, share, size),
        Penalty(search.penalty, strength),
    )
    solution = solve(
        problem._replace(panels=1), None if start is None else start[problem.columns], TO_COMPARE
    )
    z = (solution.theta * score_sd(problem))[problem.pieces :].reshape(size, -1)
    score = *search.score(fold, problem, solution.theta), search.tests[fold].counts[i]
    return score, expanded(problem, solution.theta), np.log1p(z**2).sum(axis=1)


def _ladder(trials: list[Events], tick: float, slowest: float) -> Floats:
    """Decays that fall by `RATIO`, the same for all rows, from the shortest intervals down.

    The fastest fits a process's first centile of intervals, where its refractoriness shows, but
    lasts four ticks of the clock at least.
    """
    intervals = np.concatenate([np.diff(train) for trial in trials for train in trial.trains])
    intervals = intervals[intervals > 0]
    shortest = np.quantile(intervals, 0.01) if len(intervals) else trials[0].duration
    fastest = max(1 / max(shortest, 4 * tick), RATIO * slowest)
    size = min(round(math.log(fastest / slowest, RATIO)) + 1, MOST_SCALES)
    return np.outer(fastest / RATIO ** np.arange(size), np.ones(trials[0].d))


def _forward(trials: list[Events], cut: float, whole: bool) -> tuple[list[Events], list[Events]]:
    """The first share of each trial, or of the `whole` trials, and the rest."""
    if whole:
        return trials[: int(cut * len(trials))], trials[int(cut * len(trials)) :]
    parts = [trial.split(trial.start + cut * trial.duration) for trial in trials]
    return [early for early, _ in parts], [late for _, late in parts]


def _sample(trials: list[Events]) -> list[Events]:
    """All the trials, or evenly spread pieces of them that hold about `PILOT_EVENTS`."""
    stride = math.ceil(sum(map(len, trials)) / PILOT_EVENTS)
    if stride == 1:
        return trials
    return (trials if len(trials) >= 2 * stride else in_pieces(trials, stride))[
        stride // 2 :: stride
    ]
