"""The paper's protocol on simulated data: replicate, estimate by every method, and score."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import checks, selection
from ..checks import Bools, Floats
from ..events import Events
from ..fitting import fit
from ..goodness import goodness_of_fit
from ..model import Hawkes
from ..parallel import run
from . import comparison

PROPOSED, OTHERS = ["MLE", "MLE-eps", "CfE", "CfSt"], ["Approx", "Lst-sq"]


def replicate(simulate: Callable[..., Events], n: int, n_events: int, *seed: int) -> list[Events]:
    """`n` independent realisations. Different `seed` tuples give independent sets."""
    streams = np.random.SeedSequence(seed).spawn(checks.count("replications", n, least=2))
    return run(lambda stream: simulate(n_events=n_events, seed=stream), streams)


def mle(events: Events, support: Bools | None = None) -> Hawkes:
    """One replication's fit. Replications run in parallel, so its rows do not."""
    return fit(events, support=support, n_jobs=1, progress=False, warn=False).model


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
        f"{a:.2f} ± {se:.2f} ({b:.2f})".removesuffix(" (nan)") for a, se, b in table.to_numpy()
    ]
    wide = pd.Series(cells, table.index).unstack()
    return wide.loc[table.index.droplevel(-1).unique(), table.index.unique(-1)]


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
    found, real = int(np.count_nonzero(alpha)), int(np.count_nonzero(truth.alpha))
    return {
        "edges": found,
        "false share": wrong["false"] / max(found, 1),
        "power": 1 - wrong["missed"] / real,
        "right signs": 1 - wrong["wrong sign"] / max(real - wrong["missed"], 1),
    }


class Study:
    """Every method on `replications` realisations, and as many again to choose epsilon and to test.

    `estimates[method]` has a model per realisation, and `models[method]` is their median.
    """

    def __init__(self, truth: Hawkes, replications: int, n_events: int, *seed: int) -> None:
        self.truth = truth
        self.train, validation, self.test = (
            replicate(truth.simulate, replications, n_events, *seed, part) for part in range(3)
        )
        self.seconds: dict[str, Floats] = {}
        mle(self.train[0])  # Compile and import before any clock starts.
        comparison.least_squares(self.train[0], truth.beta, 1)

        full = self._each("MLE", mle)
        thresholded = {}
        for epsilon in selection.EPSILONS:
            supports = [selection.threshold_support(model, epsilon) for model in full]
            thresholded[epsilon] = self._each("MLE-eps", mle, supports)
        scores = {
            epsilon: p_values(selection.aggregate(models), validation).mean(axis=None)
            for epsilon, models in thresholded.items()
        }
        self.epsilon = max(scores, key=scores.__getitem__)
        self.student, n = selection.student_support(full), len(full)
        approx = self._each("Approx", comparison.approx, n_jobs=1)
        self.diverged = sum(estimate.diverged for estimate in approx)
        self.estimates = {
            "MLE": full,
            "MLE-eps": thresholded[self.epsilon],
            "CfE": self._each("CfE", mle, [selection.empirical_support(full)] * n),
            "CfSt": self._each("CfSt", mle, [self.student.support] * n),
            "Approx": [estimate.model for estimate in approx],
            "Lst-sq": self._each("Lst-sq", comparison.best_least_squares, [truth] * n, n_jobs=1),
        }
        for method in PROPOSED[1:]:  # A selection method starts from the full fit.
            self.seconds[method] += self.seconds["MLE"]
        self.models = {name: selection.aggregate(fits) for name, fits in self.estimates.items()}

    def grid_least_squares(self, n: int | None = None) -> Floats:
        """Grid-lst-sq's median jumps on the first `n` realisations. Being slow, it runs apart."""
        truths = [self.truth] * len(self.train[:n])
        jumps = self._each("Grid-lst-sq", comparison.grid_least_squares, truths, n_jobs=1)
        return np.median(jumps, axis=0)

    def errors(self) -> pd.DataFrame:
        """|estimate - truth| / |truth| for each group of parameters, by method and realisation."""

        def error(model: Hawkes, group: str) -> float:
            estimate, true = getattr(model, group), getattr(self.truth, group)
            return float(np.linalg.norm(estimate - true) / np.linalg.norm(true))

        rows = [
            {"method": method} | {group: error(model, group) for group in ("mu", "alpha", "beta")}
            for method, models in self.estimates.items()
            for model in models
        ]
        table = pd.DataFrame(rows).set_index("method")
        table.loc["Lst-sq", "beta"] = np.nan  # It is given the true decays.
        return table

    def p_values(self) -> pd.DataFrame:
        """Mean p-values on the test realisations. "MLE, mean" averages fits as the paper does."""
        mean = selection.aggregate(self.estimates["MLE"], "mean")
        models = {"True": self.truth, "MLE, mean": mean} | self.models
        tables = {
            name: mean_and_error(p_values(model, self.test)) for name, model in models.items()
        }
        return pd.concat(tables, names=["method"])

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
