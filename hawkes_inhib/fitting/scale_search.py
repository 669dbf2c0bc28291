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
from .cross_validation import FOLDS, Folds, Scored, Split
from .jobs import Job
from .precision import Use
from .rows import Settings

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


class Choice(NamedTuple):
    """A point of the search: places in the grids of strength and softness, and on the ladder."""

    strength: int
    softness: int
    fastest: int
    slowest: int


class Attempt(NamedTuple):
    """The pilot's fits at one choice."""

    choice: Choice
    gain: float
    thetas: Floats  # Each has a jump for every process, at every decay of the ladder.


class ScaleSearch(Folds):
    """The folds and the candidates. What the user has fixed is the only candidate of its kind."""

    def __init__(self, whole: Timeline, given: Settings, n_jobs: int | None, bars: bool) -> None:
        self.given = given
        support, kind, strengths, decays, softness, *_ = given
        trials = _sample(whole.trials)
        splits, slowest = _splits(trials, whole.pieces.count > 1 and not whole.pieces.period)
        super().__init__(splits, whole, n_jobs, bars)
        self.strengths = STRENGTHS[str(kind)] if strengths is None else strengths.min(keepdims=True)
        self.shares = SOFTNESS if softness is None else np.ones(1)
        if whole.inputs.sizes and softness is None:
            self.shares = SOFTNESS[SOFTNESS <= MAX_SOFTNESS_WITH_SIZES]
        rates = np.maximum(whole.counts, 1) / whole.duration
        self.softness = rates if softness is None else softness  # At a share of 1.
        self.sources_per_event = support.sum(axis=1) / np.maximum(whole.counts, 1)
        self.ladder = _ladder(trials, whole.resolution, slowest) if decays is None else decays
        self.share_variations(self.ladder)
        rungs = np.arange(len(self.ladder))
        self.rungs = whole.inputs.paired(rungs) if decays is None else rungs  # For theta's decays.
        form = whole.pieces.count, len(self.rungs), len(support), len(whole.inputs.covariates)
        self.layout = Layout(*form)  # An attempt's.

        wanted = support.any(axis=1) | ~support[whole.counts > 0].any()  # With none, all will do.
        counts = np.where(wanted, whole.counts, 0)
        rows = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        affordable = int(np.clip(PILOT_STEPS / sum(map(len, trials)), *PILOT_FITS))
        size = min(affordable, len(splits) * len(rows))
        spread = [int(rows[int((k + 0.5) * len(rows) / size)]) for k in range(size)]
        self.pilot = [(i, k % len(splits)) for k, i in enumerate(spread)]
        self.held_out = sum(int(self.tests[fold].counts[i]) for i, fold in self.pilot)

    def choose(self) -> Settings:
        """Shorten the ladder from each end. Then move the other settings until no move helps."""
        strength = int(np.abs(self.strengths - FIRST_STRENGTH[str(self.given.penalty)]).argmin())
        softness = int(np.abs(self.shares - FIRST_SOFTNESS).argmin())
        first = Choice(strength, softness, fastest=0, slowest=len(self.ladder) - 1)
        best = self._attempt(first, None)
        tried = {first}

        def climb(best: Attempt, name: str, step: int, wins_ties: bool) -> Attempt:
            top = best.gain
            while True:
                there = best.choice._replace(**{name: getattr(best.choice, name) + step})
                if there in tried or not self._allows(there):
                    return best
                tried.add(there)
                attempt = self._attempt(there, best)
                margin = max(0.1, NEGLIGIBLE * top)
                if attempt.gain < (top - margin / 4 if wins_ties else top + margin):
                    return best
                best = attempt
                top = max(top, best.gain)

        if self.given.decays is None:
            best = climb(best, "fastest", 1, wins_ties=True)
            best = climb(best, "slowest", -1, wins_ties=True)
        previous = None
        while best.choice != previous:
            previous = best.choice
            for name in ("strength", "softness"):
                before = best.choice
                best = climb(best, name, 1, wins_ties=False)
                if best.choice == before:
                    # A stronger penalty wins a tie, or noise would keep edges in an empty network.
                    best = climb(best, name, -1, wins_ties=name == "strength")
        # A slow decay that the first penalty held at 0 may count under a weaker one.
        if best.choice.strength > first.strength:
            best = climb(best, "slowest", 1, wins_ties=False)

        thetas = best.thetas[:, self._columns(best.choice)]
        starts = {i: theta for (i, _), theta in zip(self.pilot, thetas, strict=True)}
        return self._settings(best.choice)._replace(starts=starts)

    def _allows(self, choice: Choice) -> bool:
        strength, softness, fastest, slowest = choice
        on_grids = 0 <= strength < len(self.strengths) and 0 <= softness < len(self.shares)
        return on_grids and fastest <= slowest < len(self.ladder)

    def _settings(self, choice: Choice) -> Settings:
        """A row's strength, unless it is given, is no less than its jumps per event, up to 1.

        A weak penalty suits the busy rows, which decide the score. Under it, a type with five
        events would not converge, and would call its next event all but impossible.
        """
        strengths = self.given.strengths
        if strengths is None:
            least = np.minimum((choice.slowest - choice.fastest + 1) * self.sources_per_event, 1)
            strengths = np.maximum(self.strengths[choice.strength], least)
        decays = self.ladder[self.rungs[self._uses(choice)]]
        softness = self.shares[choice.softness] * self.softness
        return self.given._replace(strengths=strengths, decays=decays, softness=softness)

    def _columns(self, choice: Choice) -> Ints:
        """Which entries of an attempt's theta this choice uses."""
        return self.layout.columns(self._uses(choice)[:, None])

    def _uses(self, choice: Choice) -> Bools:
        return (self.rungs >= choice.fastest) & (self.rungs <= choice.slowest)

    def _attempt(self, choice: Choice, near: Attempt | None) -> Attempt:
        """Fit and score the pilot, starting from the fits of an attempt `near` this one."""
        bar = (
            f"Trying strength {self.strengths[choice.strength]:.3g}, softness "
            f"{self.shares[choice.softness]:.3g}, {choice.slowest - choice.fastest + 1} decays"
        )
        settings, kept = self._settings(choice), self._columns(choice)
        tasks = [
            (fold, settings.job(i, Use.PILOT, near.thetas[k, kept] if near else None))
            for k, (i, fold) in enumerate(self.pilot)
        ]
        fits = self.each(_pilot_fit, tasks, bar=bar)
        gain = sum(fit.gain for fit in fits)
        # Under a hard cut, the score would hide a model that calls many events impossible.
        excess = sum(fit.impossible for fit in fits) - MIXTURE * self.held_out
        thetas = np.zeros((len(fits), self.layout.size))
        thetas[:, kept] = [fit.theta for fit in fits]
        return Attempt(choice, gain - IMPOSSIBLE_EVENT_PENALTY * max(excess, 0), thetas)


def _pilot_fit(task: tuple[int, Job], search: ScaleSearch) -> Scored:
    fold, job = task
    return search.scored(fold, *job.problem(search.trains[fold]))


def _splits(trials: list[Events], locked: bool) -> tuple[list[Split], float]:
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
