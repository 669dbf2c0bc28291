"""The standard analysis of a recording: choose a method, test it on held-out data, fit all."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from .._util import checks
from .._util.checks import Bools
from .._util.progress import announce
from .._util.warn import warn
from ..diagnostics.goodness import GoodnessOfFit, goodness_of_fit
from ..events import Data, Events, as_trials, pooled_counts
from ..fitting import FitResult, FitWarning, checked_support, fit
from ..fitting.refits import refit
from ..model.score import Score, held_out_score
from ..model.timeline import is_long
from ..screening import Finding, RecordingWarning, coarsest_tick, dither, screen
from ..selection import STABLE, edge_stability
from .stimulus import locked_rate

HELD_OUT = 5  # One part in five.
AMPLE_PER_PARAMETER, THIN_SHARE = 10, 0.1
# The fit of the training part, and a function that gives the fit of all the trials.
BothFits = tuple[FitResult, Callable[[], FitResult]]
SECONDS = {"exponential": 7e-7, "multiscale": 1.1e-6}  # Per event and process, on one core.


@dataclass(frozen=True, eq=False)
class Analysis:
    """`result` is fitted on all the trials. `test` and `score` judge a fit on `train` alone."""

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

    @property
    def rejected(self) -> bool:
        """Whether the held-out data reject the model."""
        return bool(self.test.rejected(self.fdr).any())

    @property
    def doubted(self) -> bool:
        """Whether the edges' tests rest on a rejected model or a flawed recording."""
        return self.rejected or bool(self.findings)

    @property
    def supported(self) -> pd.DataFrame:
        """The significant edges, or the stable ones after a lasso: by size, self-edges last.

        A lasso's edges count only if their target is predicted better than by a constant rate.
        """
        edges = self.edges
        if "significant" in edges or "stability" in edges:
            useful = edges.target.isin(compress(self.trials[0].labels, self.score.bits > 0))
            stable = useful & (edges.get("stability", 0) >= STABLE)
            edges = edges[stable | edges.get("significant", False)]
        return edges.iloc[np.lexsort((-edges.weight.abs(), edges.source == edges.target))]

    @property
    def goodness(self) -> pd.DataFrame:
        """A row for each process on the held-out data, then one for all of them merged."""
        test, score = self.test, self.score
        bits = score.bits / np.maximum(score.counts, 1)
        events = self.result.timeline.counts
        return pd.DataFrame(
            {
                "process": [*self.trials[0].labels, "(all)"],
                "events": [*events, events.sum()],
                "held_out_events": [*score.counts, score.counts.sum()],
                "bits_per_event": [*np.where(score.counts, bits, np.nan), score.bits_per_event],
                "ks_distance": [*test.distances, test.distance_total],
                "p_value": [*test.p_values, test.p_total],
                "rejected": test.rejected(self.fdr),
                "flags": [*self.result.row_flags, ""],
            }
        )


def analyse(
    data: Data, *, penalty: str | None = "auto", fdr: float = 0.05, **options: Any
) -> Analysis:
    """Fit and test a recording. "auto" uses the lasso when the data are too thin for the MLE.

    `options` go to `fit`.
    """
    trials, fdr = as_trials(data), checks.share("fdr", fdr)
    kernel, work = options.get("kernel", "exponential"), sum(map(len, trials)) * trials[0].d
    train, held_out = hold_out(trials)
    groups, method = _choose_penalties(train, penalty, options)
    findings = screen(trials)
    for finding in findings:
        if finding.kind != "clock":
            warn(finding.message, RecordingWarning)
    if options.get("progress", True):
        announce(work * SECONDS.get(kernel, 0), options.get("n_jobs"))

    # Dithering mends a clock, whether it is uneven or just coarse.
    uneven = any(finding.kind == "clock" for finding in findings)
    findings = [finding for finding in findings if finding.kind != "clock"]
    # A long recording is dithered before any fit has flagged its clock, so as to be fitted once.
    coarse = uneven or (is_long(trials) and coarsest_tick(trials) > 0)
    fits = [] if coarse else _each_group(trials, train, options, groups)
    if coarse or any(first.flags["coarse clock"].any() for first, _ in fits):
        warn(
            f"{'some' if uneven else 'the'} times are rounded to {coarsest_tick(trials):.6g}, "
            "which could look like a brief inhibition; each was moved at random within its tick"
        )
        trials = dither(trials)
        train, held_out = hold_out(trials)
        fits = _each_group(trials, train, options, groups)
    model, unseen = _merged([first for first, _ in fits]).model, held_out
    how = {"n_jobs": options.get("n_jobs"), "progress": options.get("progress", True)}
    test = goodness_of_fit(model, unseen, **how)
    score = held_out_score(model, unseen, train, **how)

    results = [finish() for _, finish in fits]
    result = _merged(results)
    if result.advice:
        warn(result.advice, FitWarning)
    for finding in locked_rate(result.model, trials):
        warn(finding.message, RecordingWarning)
        findings.append(finding)
    edges = pd.concat([_edges(part, trials, fdr) for part in results], ignore_index=True)
    if len(results) > 1:
        edges["significant"] = edges.significant.eq(True)
    return Analysis(
        trials, train, held_out, result, method, test, score, edges, fdr, findings, options
    )


def _each_group(
    trials: list[Events], train: list[Events], options: dict[str, Any], groups: list[dict[str, Any]]
) -> list[BothFits]:
    """The lasso's group comes last but runs first, as its folds need the most memory."""
    return [_both_fits(trials, train, options | group) for group in groups[::-1]][::-1]


def _both_fits(trials: list[Events], train: list[Events], options: dict[str, Any]) -> BothFits:
    """On a long recording, a plain or multiscale fit chooses its settings on all the data."""
    options = options | {"warn": False}
    steady = options.get("baseline") is None and options.get("period") is None
    several = options.get("kernel") == "multiscale"
    if is_long(trials) and steady and (several or not options["penalty"]):
        whole = fit(trials, **options)
        bar = "Fitting the training part" if whole.progress else None
        model = refit(whole, whole.model, train, whole.n_jobs, bar)
        return replace(whole, model=model), lambda: whole
    first = fit(train, **options)
    if not first.penalty:
        return first, lambda: fit(trials, **options)

    options |= {"strength": first.strength, "beta": first.model.beta}  # As the training part chose.
    options |= {"start": first.model} if steady else {}
    options |= {"softness": first.model.softness} if several else {}

    def finish() -> FitResult:
        result, at_end = fit(trials, **options), first.decay_on_bound
        return replace(result, decay_on_bound=at_end, on_bound=result.on_bound | at_end)

    return first, finish


def _merged(results: list[FitResult]) -> FitResult:
    """An unpenalised fit, with the rows that a lasso has fitted instead put in their places."""
    if len(results) == 1:
        return results[0]
    ample, thin = results
    rows = np.asarray(thin.support.any(axis=1))

    def by_row(name: str, first: Any = ample, second: Any = thin) -> Any:
        return np.where(rows, getattr(second, name), getattr(first, name))

    model = ample.model.replace(
        alpha=np.where(rows[:, None], thin.model.alpha, ample.model.alpha),
        **{name: by_row(name, ample.model, thin.model) for name in ("mu", "beta")},
    )
    names = "converged", "on_bound", "decay_on_bound", "few_events", "row_likelihoods"
    fields = {name: by_row(name) for name in names}
    return replace(
        ample, model=model, log_likelihood=float(fields["row_likelihoods"].sum()), **fields
    )


def _edges(result: FitResult, trials: list[Events], fdr: float) -> pd.DataFrame:
    edges = result.edges(fdr)
    if result.penalty == "lasso":
        stability = edge_stability(result, trials, n_jobs=result.n_jobs)
        edges["stability"] = stability[result.model.jumps.any(axis=0)]
    return edges


def hold_out(trials: list[Events]) -> tuple[list[Events], list[Events]]:
    """Set aside the last fifth of the trials or, with under five, of each trial's events."""
    train, held_out = [], []
    if len(trials) >= HELD_OUT:
        train, held_out = trials[: -(len(trials) // HELD_OUT)], trials[-(len(trials) // HELD_OUT) :]
    else:
        for trial in trials:
            instants = np.unique(trial.times)
            if len(instants) < HELD_OUT:
                train.append(trial)
            else:
                early, late = trial.split(instants[-(len(instants) // HELD_OUT) - 1])
                train.append(early)
                held_out.append(late)
    if not sum(map(len, train)) or not sum(map(len, held_out)):
        total = sum(map(len, trials))
        raise ValueError(f"too few events ({total}) to fit on some and test on the last fifth")
    return train, held_out


def _choose_penalties(
    train: list[Events], penalty: str | None, options: dict[str, Any]
) -> tuple[list[dict[str, Any]], str]:
    """The options of `fit` for each group of rows, and the reason for them."""
    if options.get("kernel") == "multiscale":
        if penalty is None:
            raise ValueError("a multiscale kernel always has a penalty; for none, give strength=0")
        penalty = "lasso" if penalty == "auto" else penalty
        return [{"penalty": penalty}], f"Fitted with several time scales and the {penalty} penalty."
    if penalty != "auto":
        name = f"the {penalty} penalty" if penalty else "no penalty"
        return [{"penalty": penalty}], f"Fitted with {name}, as asked."
    if options.get("strength") is not None:
        return [{"penalty": "lasso"}], "Fitted with the lasso penalty, since a strength was given."
    counts = pooled_counts(train)
    support = checked_support(options.get("support"), len(counts))
    needed = round(AMPLE_PER_PARAMETER * (support.sum() / len(counts) + 2))
    thin: Bools = (counts < needed) & support.any(axis=1)
    if thin.sum() <= THIN_SHARE * len(counts):
        reason = "Fitted by exact maximum likelihood: there are enough events for no penalty."
        return [{"penalty": None}], reason
    why = (
        f"too thin for the plain MLE: {thin.sum()} of {len(counts)} processes have fewer than "
        f"{needed:,} events to fit on."
    )
    if not support[~thin].any():
        return [
            {"penalty": "lasso"}
        ], f"Fitted with a cross-validated lasso penalty, because the data are {why}"
    groups = [
        {"penalty": name, "support": support & rows[:, None]}
        for name, rows in [(None, ~thin), ("lasso", thin)]
    ]
    return groups, (
        f"Fitted by exact maximum likelihood, with error bars, except where the data are {why} "
        "The edges into those come from a cross-validated lasso."
    )
