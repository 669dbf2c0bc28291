"""The paper's protocol on simulated data: replicate, estimate by every method, and score."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .. import selection
from .._util import checks
from .._util.checks import Bools, Floats
from ..diagnostics.goodness import goodness_of_fit
from ..events import Events
from ..fitting import fit
from ..model import Hawkes
from ..parallel import run
from . import comparison

T = TypeVar("T")
PROPOSED, OTHERS = ["MLE", "MLE-eps", "CfE", "CfSt"], ["Approx", "Lst-sq"]
# One replication's fit. Replications run in parallel, so its rows do not.
quiet_fit = partial(fit, n_jobs=1, progress=False, warn=False)


def replicate(simulate: Callable[..., T], n: int, n_events: int, *seed: int) -> list[T]:
    """`n` independent realisations. Different `seed` tuples give independent sets."""
    streams = np.random.SeedSequence(seed).spawn(checks.count("replications", n, least=2))
    return run(lambda stream: simulate(n_events=n_events, seed=stream), streams)


def mle(events: Events, support: Bools | None = None) -> Hawkes:
    """The model of one replication's fit."""
    return quiet_fit(events, support=support).model


def gain_of_a_grid(events: Events, decays: Floats) -> Floats:
    """For each row, the best log-likelihood at these fixed `decays`, less the fitted one."""
    searched, *fixed = (quiet_fit(events, beta=beta).row_likelihoods for beta in [None, *decays])
    return np.max(np.array(fixed), axis=0) - searched


def confidence_supports(models: Sequence[Hawkes]) -> dict[str, Bools]:
    """The supports of CfE and CfSt."""
    student = selection.student_support(models)
    return {"CfE": selection.empirical_support(models), "CfSt": student.support}


def p_values(model: Hawkes, samples: Sequence[Events]) -> pd.DataFrame:
    """A row of goodness-of-fit p-values for each realisation."""
    tests = run(partial(goodness_of_fit, model), samples)
    columns = [*(f"p_{i + 1}" for i in range(model.d)), "p_tot"]
    return pd.DataFrame([[*test.p_values, test.p_total] for test in tests], columns=columns)


def mean_and_error(values: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean, and its Monte Carlo standard error."""
    return pd.DataFrame({"ours": values.mean(), "se": values.sem()}).rename_axis("test")


def beside(ours: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """Add the paper's values to a table from `mean_and_error`."""
    return ours.assign(paper=paper.stack().reindex(ours.index))


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """A table from `beside`, a column per test, as `ours ± standard error (paper)`."""
    cells = [
        f"{a:.2f} ± {se:.2f} ({b:.2f})".removesuffix(" (nan)").replace("nan ± nan", "skipped")
        for a, se, b in table.to_numpy()
    ]
    wide = pd.Series(cells, table.index).unstack()
    return wide.loc[table.index.droplevel(-1).unique(), table.index.unique(-1)]


def relative_error(estimate: Floats, true: Floats) -> float:
    """|estimate - true| / |true|, or the plain distance where the truth is all zeros."""
    return float(np.linalg.norm(estimate - true) / (np.linalg.norm(true) or 1))


def support_errors(alpha: Floats, truth: Hawkes) -> dict[str, Bools]:
    """The three ways in which an estimate can get an edge wrong."""
    return {
        "false": (alpha != 0) & (truth.alpha == 0),
        "missed": (alpha == 0) & (truth.alpha != 0),
        "wrong sign": alpha * truth.alpha < 0,
    }


def recovery(alpha: Floats, truth: Hawkes) -> dict[str, float]:
    """The edges found, the share of them that are false, power, and the share of right signs."""
    wrong = {name: int(m.sum()) for name, m in support_errors(alpha, truth).items()}
    found = int(np.count_nonzero(alpha))
    real = int(np.count_nonzero(truth.alpha))
    return {
        "edges": found,
        "false share": wrong["false"] / max(found, 1),
        "power": 1 - wrong["missed"] / real,
        "right signs": 1 - wrong["wrong sign"] / max(real - wrong["missed"], 1),
    }


class Study:
    """Every method on `replications` realisations, and as many again to choose epsilon and to test.

    Parameters
    ----------
    truth : Hawkes
        The model to simulate.
    replications : int
        The realisations in each of the three sets.
    n_events : int
        The events in each realisation.
    *seed : int
        Different seeds give independent studies.
    epsilons : sequence of float
        The thresholds among which MLE-eps chooses.
    level : float, default 0.05
        The level of CfE's interval, and CfSt's false discovery rate.

    Attributes
    ----------
    estimates : dict of str to list of Hawkes
        For each method, its fit of each realisation.
    models : dict of str to Hawkes
        For each method, the median of those fits.
    skipped : list of str
        The methods that need tick, if it is not installed. Their rows in tables are NaN.
    """

    def __init__(
        self,
        truth: Hawkes,
        replications: int,
        n_events: int,
        *seed: int,
        epsilons: Sequence[float] = selection.EPSILONS,
        level: float = 0.05,
    ) -> None:
        self.truth = truth
        draw = partial(replicate, truth.simulate, replications, n_events, *seed)
        self.train, validation, self.test = (draw(part) for part in range(3))
        self.seconds: dict[str, Floats] = {}
        self.skipped = [] if comparison.has_tick() else ["Lst-sq", "Grid-lst-sq"]
        self._tested: dict[bytes, pd.DataFrame] = {}
        fitted: dict[tuple[int, bytes], Hawkes] = {}

        def refit(events: Events, support: Bools) -> Hawkes:
            """Methods and thresholds often agree on a support, which is then fitted once."""
            if (key := (id(events), support.tobytes())) not in fitted:
                fitted[key] = mle(events, support)
            return fitted[key]

        mle(self.train[0])  # Compile before any clock starts.

        full = self._each("MLE", refit, [np.ones((truth.d, truth.d), bool)] * replications)
        self.thresholded: dict[float, list[Hawkes]] = {}
        scores = {}
        for epsilon in map(float, epsilons):
            supports = [selection.threshold_support(model, epsilon) for model in full]
            self.thresholded[epsilon] = models = self._each("MLE-eps", refit, supports)
            scores[epsilon] = p_values(selection.aggregate(models), validation).mean(axis=None)
        self.epsilon = max(scores, key=scores.__getitem__)
        self.student = selection.student_support(full, level)
        n = len(full)
        approx = self._each("Approx", comparison.approx, n_jobs=1)
        self.diverged = sum(estimate.diverged for estimate in approx)
        self.estimates = {
            "MLE": full,
            "MLE-eps": self.thresholded[self.epsilon],
            "CfE": self._each("CfE", refit, [selection.empirical_support(full, level)] * n),
            "CfSt": self._each("CfSt", refit, [self.student.support] * n),
            "Approx": [estimate.model for estimate in approx],
        }
        if not self.skipped:
            best = comparison.best_least_squares
            self.estimates["Lst-sq"] = self._each("Lst-sq", best, [truth] * n, n_jobs=1)
        for method in PROPOSED[1:]:  # A selection method starts from the full fit.
            self.seconds[method] += self.seconds["MLE"]
        self.models = self.combined("median")

    def combined(self, how: str) -> dict[str, Hawkes]:
        """Each method's fits as one model: their "mean", as in the paper, or their "median"."""
        return {name: selection.aggregate(fits, how) for name, fits in self.estimates.items()}

    def grid_least_squares(
        self, n: int | None = None, penalties: Iterable[float] = comparison.PENALTY_GRID
    ) -> Floats:
        """Grid-lst-sq's median jumps on the first `n` realisations. Being slow, it runs apart."""
        truths = [self.truth] * len(self.train[:n])
        estimate = partial(comparison.grid_least_squares, penalties=list(penalties))
        return np.median(self._each("Grid-lst-sq", estimate, truths, n_jobs=1), axis=0)

    def errors(self) -> pd.DataFrame:
        """|estimate - truth| / |truth| for each group of parameters, by method and realisation."""

        def error(model: Hawkes, group: str) -> float:
            return relative_error(getattr(model, group), getattr(self.truth, group))

        rows = [
            {"method": method} | {group: error(model, group) for group in ("mu", "alpha", "beta")}
            for method, models in self.estimates.items()
            for model in models
        ]
        table = pd.DataFrame(rows).set_index("method")
        table.loc["Lst-sq", "beta"] = np.nan  # It is given the true decays, if it runs at all.
        return table

    def mistakes(self, how: str) -> pd.DataFrame:
        """The false, missed and wrongly signed edges of each method's `combined` fit."""
        wrong = {m: support_errors(fit.alpha, self.truth) for m, fit in self.combined(how).items()}
        return pd.DataFrame(wrong).T.map(np.sum).reindex(PROPOSED + OTHERS).rename_axis("method")

    def p_values(self, how: str = "median") -> pd.DataFrame:
        """Mean p-values of the `combined` fits on the test realisations, and of the MLE's mean."""
        models = {"True": self.truth, "MLE, mean": self.combined("mean")["MLE"]}
        tables = {name: self.tested(m) for name, m in (models | self.combined(how)).items()}
        tables.setdefault("Lst-sq", tables["True"] * np.nan)
        return pd.concat(tables, names=["method"])

    def tested(self, model: Hawkes) -> pd.DataFrame:
        """A model's mean p-values on the test realisations. Methods often agree, so it is kept."""
        key = model.mu.tobytes() + model.alpha.tobytes() + model.beta.tobytes()
        if key not in self._tested:
            self._tested[key] = mean_and_error(p_values(model, self.test))
        return self._tested[key]

    def _each(
        self, method: str, estimate: Callable[..., Any], *extras: Sequence[Any], n_jobs: int = -1
    ) -> list[Any]:
        """Call `estimate` on each training realisation, and add its CPU time to the method's."""
        done = run(_timed, zip(self.train, *extras, strict=False), estimate, n_jobs=n_jobs)
        self.seconds[method] = self.seconds.get(method, 0) + np.array([s for _, s in done])
        return [result for result, _ in done]


def _timed(arguments: tuple[Any, ...], function: Callable[..., Any]) -> tuple[Any, float]:
    begin = time.thread_time()
    return function(*arguments), time.thread_time() - begin
