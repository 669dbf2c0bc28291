"""Choose a multiscale fit's decays, softness and strength, within the data that it is given.

A pilot sample of rows is fitted on one part of the data and scored on another. The search climbs
that score, one setting at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..events import Events, in_pieces
from ..model.layout import Layout
from ..model.score import MIXTURE
from ..model.timeline import Timeline
from ..parallel import run
from .folds import FOLDS, Folds
from .precision import Use
from .problem import Penalty, expanded, row_problem
from .solve import solve

CUTS = (1 / 2, 3 / 4)  # Each fold fits on this share of the data, and scores the rest.
MANY_TRIALS = 20
RATIO, MAX_SCALES = 3.5, 12  # Of neighbouring decays, and their number: six orders of magnitude.
SOFTNESS = 2.0 ** np.arange(-6, 4)  # As shares of a row's mean rate.
# Under a floor above the usual rates, effects multiply. With sizes, that predicts ordinary days a
# little better, but the model explodes after an event larger than most that it has seen.
MAX_SOFTNESS_WITH_SIZES = 0.5
# Coarser than for one decay, as each attempt costs more. The first few remove even self-edges.
STRENGTHS = {
    "lasso": np.array([128, 32, 12, 4, 2.8, 2, 1.4, 1, 0.5, *4.0 ** np.arange(-1.5, -8, -1)]),
    "ridge": 10 ** np.append(np.arange(2, 0, -0.5), np.arange(0, -11, -1)),
}
FIRST_STRENGTH, FIRST_SOFTNESS = {"lasso": 2.0, "ridge": 10.0}, 0.5  # To climb from.
# Scores tie if they differ by less than this share. Pursuing less only fits ever deeper inhibitions
# for the transitions that never occur, which would take most of the time on event logs.
NEGLIGIBLE = 1e-3
IMPOSSIBLE_EVENT_PENALTY = 1e3  # In nats, for each one too many. It outweighs any gain.
# The pilot is a sample of (row, fold), on a sample of the time if the recording is long.
PILOT_FITS, PILOT_EVENTS, PILOT_STEPS = (30, 120), 600_000, 10_000_000


class Setting(NamedTuple):
    """A point of the search: places in the grids of strength and softness, and on the ladder."""

    strength: int
    softness: int
    fastest: int
    slowest: int


class Attempt(NamedTuple):
    """The pilot's fits at one setting."""

    setting: Setting
    gain: float
    thetas: list[Floats]  # Each has a jump for every process, at every decay of the ladder.


class Scales(NamedTuple):
    """The outcome of the search."""

    row_strengths: Floats
    decays: Floats
    softness: Floats
    starts: dict[int, Floats]  # The pilot's theta for some rows.


class _Fit(NamedTuple):
    gain: float
    impossible: int
    theta: Floats


class ScaleSearch(Folds):
    """The folds and the candidates. What the user has fixed is the only candidate of its kind."""

    def __init__(
        self,
        whole: Timeline,
        support: Bools,
        kind: str,
        strengths: Floats | None,
        decays: Floats | None,
        softness: Floats | None,
    ) -> None:
        trials = _sample(whole.trials)
        splits, slowest = _splits(trials, whole.pieces.count > 1 and not whole.pieces.period)
        super().__init__(splits, whole)
        self.support = support
        self.kind = kind
        self.strengths = STRENGTHS[kind] if strengths is None else strengths.min(keepdims=True)
        self.given_strengths = strengths
        self.shares = SOFTNESS if softness is None else np.ones(1)
        if whole.inputs.sizes and softness is None:
            self.shares = SOFTNESS[SOFTNESS <= MAX_SOFTNESS_WITH_SIZES]
        rates = np.maximum(whole.counts, 1) / whole.duration
        self.softness = rates if softness is None else softness  # At a share of 1.
        self.sources_per_event = support.sum(axis=1) / np.maximum(whole.counts, 1)
        self.chooses_decays = decays is None
        self.ladder = _ladder(trials, whole.resolution, slowest) if decays is None else decays
        self.share_variations(self.ladder)
        self.rungs = np.arange(len(self.ladder))  # That of each of theta's decays.
        if decays is None:
            self.rungs = whole.inputs.paired(self.rungs)
        form = whole.pieces.count, len(self.rungs), len(support), len(whole.inputs.covariates)
        self.layout = Layout(*form)  # An attempt's.

        wanted = support.any(axis=1) | ~support[whole.counts > 0].any()  # With none, all will do.
        counts = np.where(wanted, whole.counts, 0)
        rows = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        affordable = int(np.clip(PILOT_STEPS / sum(map(len, trials)), *PILOT_FITS))
        size = min(affordable, len(splits) * len(rows))
        self.pilot = [
            (int(rows[int((k + 0.5) * len(rows) / size)]), k % len(splits)) for k in range(size)
        ]
        self.held_out = sum(int(self.tests[fold].counts[i]) for i, fold in self.pilot)

    def choose(self, n_jobs: int | None, progress: bool) -> Scales:
        """Shorten the ladder from each end. Then move the other settings until no move helps."""
        first = Setting(
            int(np.abs(self.strengths - FIRST_STRENGTH[self.kind]).argmin()),
            int(np.abs(self.shares - FIRST_SOFTNESS).argmin()),
            fastest=0,
            slowest=len(self.ladder) - 1,
        )
        best = self._attempt(first, None, n_jobs, progress)
        tried = {first}

        def climb(best: Attempt, name: str, step: int, wins_ties: bool) -> Attempt:
            top = best.gain
            while True:
                there = best.setting._replace(**{name: getattr(best.setting, name) + step})
                if there in tried or not self._allows(there):
                    return best
                tried.add(there)
                attempt = self._attempt(there, best, n_jobs, progress)
                margin = max(0.1, NEGLIGIBLE * top)
                if attempt.gain < (top - margin / 4 if wins_ties else top + margin):
                    return best
                best = attempt
                top = max(top, best.gain)

        if self.chooses_decays:
            best = climb(best, "fastest", 1, wins_ties=True)
            best = climb(best, "slowest", -1, wins_ties=True)
        previous = None
        while best.setting != previous:
            previous = best.setting
            for name in ("strength", "softness"):
                before = best.setting
                best = climb(best, name, 1, wins_ties=False)
                if best.setting == before:
                    # A stronger penalty wins a tie, or noise would keep edges in an empty network.
                    best = climb(best, name, -1, wins_ties=name == "strength")

        setting = best.setting
        kept = self.columns(setting)
        return Scales(
            self.row_strengths(setting),
            self.decays(setting),
            self.shares[setting.softness] * self.softness,
            {i: theta[kept] for (i, _), theta in zip(self.pilot, best.thetas, strict=True)},
        )

    def _allows(self, setting: Setting) -> bool:
        return (
            0 <= setting.strength < len(self.strengths)
            and 0 <= setting.softness < len(self.shares)
            and setting.slowest >= setting.fastest
        )

    def row_strengths(self, setting: Setting) -> Floats:
        """The setting's strength, but no less than a row's coefficients per event, up to 1.

        A weak penalty suits the busy rows, which decide the score. Under it, a type with five
        events would not converge, and would call its next event all but impossible.
        """
        if self.given_strengths is not None:
            return self.given_strengths
        least = np.minimum((setting.slowest - setting.fastest + 1) * self.sources_per_event, 1)
        return np.maximum(self.strengths[setting.strength], least)

    def columns(self, setting: Setting) -> Ints:
        """Which entries of an attempt's theta this setting uses."""
        return self.layout.columns(self._uses(setting)[:, None])

    def decays(self, setting: Setting) -> Floats:
        """Those of this setting, by row."""
        return self.ladder[self.rungs[self._uses(setting)]]

    def _uses(self, setting: Setting) -> Bools:
        return (self.rungs >= setting.fastest) & (self.rungs <= setting.slowest)

    def _attempt(
        self, setting: Setting, near: Attempt | None, n_jobs: int | None, progress: bool
    ) -> Attempt:
        """Fit and score the pilot, starting from the fits of an attempt `near` this one."""
        bar = (
            f"Trying strength {self.strengths[setting.strength]:.3g}, softness "
            f"{self.shares[setting.softness]:.3g}, {setting.slowest - setting.fastest + 1} decays"
        )
        tasks = zip(self.pilot, near.thetas if near else [None] * len(self.pilot), strict=True)
        fits = run(
            _pilot_fit, tasks, self, setting, n_jobs=n_jobs, progress=bar if progress else None
        )
        gain = sum(fit.gain for fit in fits)
        # Under a hard cut, the score would hide a model that calls many events impossible.
        excess = sum(fit.impossible for fit in fits) - MIXTURE * self.held_out
        gain -= IMPOSSIBLE_EVENT_PENALTY * max(excess, 0)
        return Attempt(setting, gain, [fit.theta for fit in fits])


def _pilot_fit(
    task: tuple[tuple[int, int], Floats | None], search: ScaleSearch, setting: Setting
) -> _Fit:
    (i, fold), start = task
    problem = row_problem(
        search.trains[fold],
        i,
        search.support[i],
        tuple(search.decays(setting)[:, i].tolist()),
        float(search.shares[setting.softness] * search.softness[i]),
        Penalty(search.kind, float(search.row_strengths(setting)[i])),
        Use.PILOT,
    )
    kept = search.columns(setting)
    solution = solve(problem, None if start is None else start[kept][problem.columns])
    theta = np.zeros(search.layout.size)
    theta[kept] = expanded(problem, solution.theta)
    return _Fit(*search.score(fold, problem, solution.theta), theta)


def _splits(
    trials: list[Events], locked: bool
) -> tuple[list[tuple[list[Events], list[Events]]], float]:
    """The parts to fit and to score, and the slowest decay that they can judge.

    Many trials are a sample of sequences, so some of them predict others. So do a few, if the
    baseline is `locked` to their start. Otherwise the early part of each trial predicts the rest:
    slow decays can learn the course of a trial, which other trials would reward and later times
    do not. The rest has a history if its trial has one, as the data to be predicted then will.
    """
    if len(trials) >= (FOLDS if locked else MANY_TRIALS):
        cuts = [int(cut * len(trials)) for cut in CUTS]
        if len(trials) >= 10 * MANY_TRIALS:  # One fold is then as good as two.
            cuts = cuts[-1:]
        slowest = 1 / float(np.median([trial.duration for trial in trials]))
        return [(trials[:cut], trials[cut:]) for cut in cuts], slowest
    splits = []
    for share in CUTS:
        parts = [trial.split(trial.start + share * trial.duration) for trial in trials]
        splits.append(([early for early, _ in parts], [late for _, late in parts]))
    return splits, 2 / max(late.duration for late in splits[0][1])


def _ladder(trials: list[Events], tick: float, slowest: float) -> Floats:
    """Decays in a constant ratio, the same for all rows, from the shortest intervals down.

    The fastest fits the first centile of a process's intervals, where its refractoriness shows,
    or a fifteenth of their median if that is less. Processes may also answer each other far sooner
    than they repeat themselves. Their merged intervals are then much more than d times shorter,
    and are used instead. The fastest decay lasts four ticks of the clock at least.
    """
    own = np.concatenate([np.diff(train) for trial in trials for train in trial.trains])
    merged = np.concatenate([np.diff(trial.times) for trial in trials])
    shortest = trials[0].duration
    if own.any():
        centile, median = np.quantile(own[own > 0], [0.01, 0.5])
        shortest = min(centile, median / 15)
    if merged.any():
        centile = np.quantile(merged[merged > 0], 0.01)
        if 2 * trials[0].d * centile < shortest:
            shortest = centile
    fastest = max(1 / max(shortest, 4 * tick), RATIO * slowest)
    size = min(round(math.log(fastest / slowest, RATIO)) + 1, MAX_SCALES)
    return np.outer(fastest / RATIO ** np.arange(size), np.ones(trials[0].d))


def _sample(trials: list[Events]) -> list[Events]:
    """All the trials, or evenly spread ones that hold about `PILOT_EVENTS`, or a middle block."""
    stride = math.ceil(sum(map(len, trials)) / PILOT_EVENTS)
    if stride == 1:
        return trials
    pieces = trials if len(trials) >= 2 * stride else in_pieces(trials, stride)
    return pieces[stride // 2 :: stride]
