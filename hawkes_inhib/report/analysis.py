"""The standard analysis of a recording: choose a method, test it on held-out data, fit all."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..events import Data, Events, as_trials, pooled_counts
from ..fitting import FitResult, FitWarning, fit
from ..goodness import GoodnessOfFit, goodness_of_fit
from ..scoring import Score, held_out_score
from ..screening import Finding
from ..selection import STABLE, edge_stability

HELD_OUT = 5  # One part in five.
AMPLE_PER_PARAMETER, THIN_SHARE = 10, 0.1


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
        """The significant edges, or the stable ones after a lasso: by size, self-edges last."""
        edges = self.edges
        if "significant" in edges:
            edges = edges[edges.significant]
        elif "stability" in edges:
            edges = edges[edges.stability >= STABLE]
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
    train, held_out = hold_out(trials)
    if penalty == "auto":
        penalty, method = _choose_penalty(train, options)
    else:
        method = f"Fitted with {f'the {penalty} penalty' if penalty else 'no penalty'}, as asked."

    first = fit(train, penalty=penalty, warn=False, **options)
    if first.flags["coarse clock"].any():
        tick = first.timeline.resolution
        warnings.warn(
            f"the times are rounded to {tick:.6g}, which would look like a brief inhibition; "
            "each event was moved at random within its tick",
            stacklevel=2,
        )
        trials = [trial.jitter(tick, seed=k) for k, trial in enumerate(trials)]
        train, held_out = hold_out(trials)
        first = fit(train, penalty=penalty, warn=False, **options)
    if penalty:  # The training part has chosen these.
        options |= {"strength": first.strength, "beta": first.model.beta}
    result = fit(trials, penalty=penalty, warn=False, **options)
    if penalty:
        at_end = first.decay_on_bound
        result = replace(result, decay_on_bound=at_end, on_bound=result.on_bound | at_end)
    if result.advice:
        warnings.warn(result.advice, FitWarning, stacklevel=2)
    edges = result.edges(fdr)
    if penalty == "lasso":
        stability = edge_stability(result, trials, n_jobs=options.get("n_jobs"))
        edges["stability"] = stability[result.model.alpha != 0]
    test, score = (
        goodness_of_fit(first.model, held_out),
        held_out_score(first.model, held_out, train),
    )
    return Analysis(trials, train, held_out, result, method, test, score, edges, fdr)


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


def _choose_penalty(train: list[Events], options: dict[str, Any]) -> tuple[str | None, str]:
    if options.get("strength") is not None:
        return "lasso", "Fitted with the lasso penalty, since a strength was given."
    counts, support = pooled_counts(train), options.get("support")
    sources = len(counts) if support is None else np.sum(support) / len(counts)
    needed = round(AMPLE_PER_PARAMETER * (sources + 2))
    thin = int(np.sum(counts < needed))
    if thin <= THIN_SHARE * len(counts):
        return None, "Fitted by exact maximum likelihood: there are enough events for no penalty."
    return "lasso", (
        "Fitted with a cross-validated lasso penalty, because the data are too thin for the plain "
        f"MLE: {thin} of {len(counts)} processes have fewer than {needed:,} events to fit on."
    )
