"""The standard analysis of a recording: test a fit on held-out data, fit all, and diagnose that."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._util import checks
from .._util.progress import announce
from .._util.warn import warn
from ..diagnostics.diagnosis import SMALL, Cause, Diagnosis, diagnose
from ..diagnostics.goodness import GoodnessOfFit, goodness_of_fit
from ..diagnostics.score_tests import LINK
from ..events import Data, Events, as_trials
from ..fitting import FitResult, FitWarning, checked_support, fit
from ..model.score import Score, held_out_score
from ..model.timeline import is_long
from ..screening import Finding, RecordingWarning, coarsest_tick, dither, screen
from ..selection import STABLE, edge_stability
from .penalties import merged, plan
from .remedies import KERNELS, described, main_cause, remedy

HELD_OUT = 5  # One part in five.
SECONDS = {"exponential": 4e-7, "multiscale": 1e-6}  # Per event and process, on one core.


@dataclass(frozen=True, eq=False)
class Analysis:
    """An analysis holds a fit of a whole recording, and the checks of how far to trust it.

    `analyse` returns it. `result` is fitted on all the trials, while `test` and `score` judge a fit
    on `train` alone.

    Attributes
    ----------
    trials : list of Events
        All the data, after any random moves that undid the rounding of times.
    train : list of Events
        The part that the first fit saw.
    held_out : list of Events
        The part on which that fit was tested and scored.
    result : FitResult
        The fit of all the trials. If only some processes got a lasso, the edges into them are in
        its `model` but outside its `support`.
    method : str
        Which method was used, and why.
    test : GoodnessOfFit
        The test of the first fit on `held_out`.
    score : Score
        The score of the first fit on `held_out`.
    edges : pandas.DataFrame
        The edges, as in `FitResult.edges`. Those of a lasso also have a `stability`, from
        `edge_stability`.
    fdr : float
        The false discovery rate of the edges and of the held-out test.
    findings : list of Finding
        The flaws of the recording that remain.
    options : dict
        The keywords that were given for `fit`.
    tick : float
        The step to which the times were rounded, before any were moved within it, or 0.
    """

    trials: list[Events]
    train: list[Events]
    held_out: list[Events]
    result: FitResult
    method: str  # Which method was used, and why.
    test: GoodnessOfFit
    score: Score
    edges: pd.DataFrame
    fdr: float
    findings: list[Finding] = field(default_factory=list)  # Flaws of the recording that remain.
    options: dict[str, Any] = field(default_factory=dict)  # Those given for `fit`.
    tick: float = 0.0

    @cached_property
    def diagnosis(self) -> Diagnosis:
        """The `Diagnosis` of `result` on its own data, including any processes that got a lasso."""
        support = checked_support(self.options.get("support"), self.result.model.d)
        return diagnose(replace(self.result, support=support), tick=self.tick)

    @property
    def cause(self) -> Cause | None:
        """The main way in which the model is wrong, as a `Cause`, or None if none is found.

        It is also None while times are heaped on one value. Those fail every test of the baseline,
        so there is no telling until they are removed.
        """
        if any(finding.kind == "heap" for finding in self.findings):
            return None
        return main_cause(self.diagnosis)

    @property
    def rejected(self) -> bool:
        """Whether the held-out data reject the model, for any process or all merged, as a bool."""
        return bool(self.test.rejected(self.fdr).any())

    @property
    def link_failed(self) -> bool:
        """Whether the events fail to respond to the fitted rate as the model says, as a bool."""
        return any(cause.alternative == LINK for cause in self.diagnosis.causes())

    @property
    def doubted(self) -> bool:
        """Whether the edges' tests rest on a flawed recording or a model far off, as a bool.

        A model is far off if its main misfit is at least 5% of the rate, or if `link_failed`. If
        the diagnosis finds no misfit, the held-out test decides. It counts at a fifth of its level,
        so as to add few false alarms.
        """
        if self.findings or self.link_failed:
            return True
        if self.cause:
            return self.cause.size >= SMALL
        return bool(self.test.rejected(self.fdr / 5).any())

    @property
    def supported(self) -> pd.DataFrame:
        """The part of the table `edges` that is significant, or is stable and has no test.

        An edge is stable if its `stability` is at least 0.8. It then counts only if its target is
        predicted better than by a constant rate. The largest weights of either sign come first, and
        the edges of a process on itself come last.
        """
        edges = self.edges
        columns = edges.reindex(columns=["significant", "p_value", "stability"])
        untested = columns.p_value.isna()
        if "stability" in edges:
            predicted = edges.target.isin(compress(self.trials[0].labels, self.score.bits > 0))
            untested &= predicted & (columns.stability >= STABLE)
        edges = edges[columns.significant.eq(True) | untested]
        return edges.iloc[np.lexsort((-edges.weight.abs(), edges.source == edges.target))]

    @property
    def goodness(self) -> pd.DataFrame:
        """A data frame of the held-out results of each process, and then of all merged.

        The columns are `process`, `events`, `held_out_events`, `bits_per_event`, `ks_distance`,
        `p_value`, `rejected` and `flags`.
        """
        test, score = self.test, self.score
        bits = score.bits / np.maximum(score.counts, 1)
        events = self.result.timeline.counts
        columns = {
            "process": [*self.trials[0].labels, "(all)"],
            "events": [*events, events.sum()],
            "held_out_events": [*score.counts, score.counts.sum()],
            "bits_per_event": [*np.where(score.counts, bits, np.nan), score.bits_per_event],
            "ks_distance": [*test.distances, test.distance_total],
            "p_value": [*test.p_values, test.p_total],
            "rejected": test.rejected(self.fdr),
            "flags": [*self.result.row_flags, ""],
        }
        return pd.DataFrame(columns)


def analyse(
    data: Data, *, penalty: str | None = "auto", fdr: float = 0.05, **options: Any
) -> Analysis:
    """Fit and test a recording, as the command `hawkes-inhib fit` does.

    A first fit leaves out the last fifth of the trials or, with under five trials, of each trial's
    events. It is tested and scored on that part. All the data are then fitted, and that fit is
    diagnosed. Times that are rounded enough to fake an inhibition are first moved at random within
    their tick.

    Parameters
    ----------
    data : Events or sequence of Events
        One recording, or independent trials with the same labels.
    penalty : {"auto", "ridge", "lasso"} or None, default "auto"
        The penalty. "auto" uses none, unless over a tenth of the processes have fewer than ten
        events per parameter to fit on. Those processes then get a cross-validated lasso. With a
        multiscale kernel or a given `strength`, "auto" is a lasso for all.
    fdr : float, default 0.05
        The false discovery rate of the edges and of the held-out test.
    **options
        Keywords for `fit`, such as `kernel`, `baseline` and `n_jobs`.

    Returns
    -------
    Analysis
        The fit and its checks, for `verdict`, `summary`, `figures` and `write`.

    Raises
    ------
    ValueError
        If there are too few events to hold some out, or a multiscale kernel is given
        `penalty=None`.

    Warns
    -----
    RecordingWarning
        For each flaw of the recording, and for a drift or a rhythm that the fit clearly misses.
    FitWarning
        If the fit of any process is flagged.
    UserWarning
        If rounded times were moved.

    Examples
    --------
    Process 0 inhibits itself, and excites process 1.

    >>> import hawkes_inhib as hi
    >>> from hawkes_inhib import report
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> analysis = report.analyse(truth.simulate(n_events=5000, seed=0))
    >>> analysis.supported[["source", "target"]].to_numpy().tolist()
    [[0, 1], [0, 0]]
    >>> report.verdict(analysis)[0].split(". ")[::2]
    ['No misfit was found', 'Of the significant edges between processes, 1 of 1 has a direction.']
    """
    trials = as_trials(data)
    fdr = checks.share("fdr", fdr)
    groups, method = plan(hold_out(trials)[0], penalty, options | {"warn": False})
    how = {"n_jobs": options.get("n_jobs"), "progress": options.get("progress", True)}

    flaws = screen(trials)
    findings = [flaw for flaw in flaws if flaw.kind != "clock"]  # Dithering fixes a clock.
    for finding in findings:
        warn(finding.message, RecordingWarning)
    if how["progress"]:
        work = sum(map(len, trials)) * trials[0].d
        announce(work * SECONDS.get(options.get("kernel", "exponential"), 0), how["n_jobs"])

    # Only a fit shows whether an even clock is too coarse. A long recording is not fitted twice.
    uneven = len(findings) < len(flaws)
    tick = coarsest_tick(trials)
    if uneven or (is_long(trials) and tick > 0):
        trials = _dithered(trials, tick, "some" if uneven else "the")
    train, held_out = hold_out(trials)
    fits = [fit(train, **group) for group in groups]
    if merged(fits).flags["coarse clock"].any():
        trials = _dithered(trials, tick, "the")
        train, held_out = hold_out(trials)
        fits = [fit(train, **group) for group in groups]
    test = goodness_of_fit(merged(fits), held_out, **how)
    score = held_out_score(merged(fits).model, held_out, train, **how)

    fits = [_extended(first, trials, group) for first, group in zip(fits, groups, strict=True)]
    result = merged(fits)
    if result.advice:
        warn(result.advice, FitWarning)
    edges = _edges([*fits[:-1], result], trials, fdr)  # `result` keeps its tests for the report.
    analysis = Analysis(
        trials, train, held_out, result, method, test, score, edges, fdr, findings, options, tick
    )
    cause = analysis.cause
    if cause and cause.size >= SMALL and cause.alternative not in KERNELS:
        flags = remedy(analysis.diagnosis, cause, options)
        warn(f"{described(cause)}. {flags}".strip(), RecordingWarning)
    return analysis


def hold_out(trials: list[Events]) -> tuple[list[Events], list[Events]]:
    """Split the data into a part to train on and a part to hold out.

    The latter is the last fifth of the trials or, with under five, of each trial's events.
    """
    if len(trials) >= HELD_OUT:
        first = len(trials) - len(trials) // HELD_OUT
        train, held_out = trials[:first], trials[first:]
    else:
        parts = [_early_and_late(trial) for trial in trials]
        train = [early for early, *_ in parts]
        held_out = [part[1] for part in parts if len(part) == 2]
    if not sum(map(len, train)) or not sum(map(len, held_out)):
        total = sum(map(len, trials))
        raise ValueError(f"too few events ({total}) to fit on some and test on the last fifth")
    return train, held_out


def _early_and_late(trial: Events) -> list[Events]:
    """The late part keeps the early one as its history. A trial with too few events stays whole."""
    instants = np.unique(trial.times)
    late = len(instants) // HELD_OUT
    return trial.split(instants[-late - 1], history=True) if late else [trial]


def _dithered(trials: list[Events], tick: float, which: str) -> list[Events]:
    warn(
        f"{which} times are rounded to {tick:.6g}, "
        "which could look like a brief inhibition; each was moved at random within its tick"
    )
    return dither(trials)


def _extended(first: FitResult, trials: list[Events], options: dict[str, Any]) -> FitResult:
    """The fit of all the trials, given the `first`, which is that of their training part.

    A penalised fit keeps the settings that were chosen there. A plain one searches afresh.
    """
    if not first.penalty:
        return fit(trials, **options)
    if options.get("baseline") is None and options.get("period") is None:
        options = options | {"start": first.model}  # The pieces are the same.
    settings = {"strength": first.row_strengths, "beta": first.model.beta}
    if options.get("kernel") == "multiscale":
        settings["softness"] = first.model.softness
    result = fit(trials, **options | settings)
    search = {name: getattr(first, name) for name in ("decays_estimated", "decay_on_bound")}
    return replace(result, **search, on_bound=result.on_bound | first.decay_on_bound)


def _edges(fits: list[FitResult], trials: list[Events], fdr: float) -> pd.DataFrame:
    """The edges of each fit, a plain one first. Those of a lasso also get their stability."""
    labels = pd.Index(trials[0].labels, dtype=object)
    tables = []
    for result in reversed(fits):
        table = result.edges(fdr)
        if result.penalty == "lasso":
            pairs = labels.get_indexer(table.target), labels.get_indexer(table.source)
            table["stability"] = edge_stability(result, trials, n_jobs=result.n_jobs)[pairs]
        tables.append(table)
    edges = pd.concat(tables, ignore_index=True)
    for name in edges.columns.intersection(["significant", "directed"]):
        edges[name] = edges[name].eq(True)
    return edges
