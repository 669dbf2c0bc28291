"""Do the error bars and tests from one recording keep their promises?"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from scipy.stats import norm

from .. import selection
from ..fitting import FitResult, fit
from ..fitting.multiple_testing import benjamini_hochberg
from ..model import Hawkes
from .synthetic import T, mean_and_error, recovery, replicate

RATES = ["false share", "power"]


def edge_rates(truth: Hawkes, n_events: int, size: int, batches: int, seed: int) -> pd.DataFrame:
    """Coverage, false share and power: of each recording alone, and of each batch of `size`."""

    def judge(result: FitResult) -> tuple[Hawkes, dict[str, float]]:
        low, high = result.confidence_intervals()
        covered = {"coverage": float(np.mean((low <= truth.alpha) & (high >= truth.alpha)))}
        return result.model, recovery(result.model.alpha * result.significant(), truth) | covered

    judged = _each_fit(judge, truth, size * batches, n_events, seed, n_events)
    single = pd.DataFrame([rates for _, rates in judged])[[*RATES, "coverage"]]
    groups = [[model for model, _ in judged[k::batches]] for k in range(batches)]
    supports = {
        "CfE": [selection.empirical_support(models) for models in groups],
        "CfSt": [selection.student_support(models).support for models in groups],
    }
    tables = {"One recording": single} | {
        method: pd.DataFrame([recovery(support.astype(float), truth) for support in found])[RATES]
        for method, found in supports.items()
    }
    summaries = {method: mean_and_error(table) for method, table in tables.items()}
    return pd.concat(summaries, names=["method", "rate"])


def null_rates(d: int, n_events: int, n: int, seed: int) -> pd.DataFrame:
    """How often `d` independent Poisson processes show an edge, by our test and by plain Wald."""

    def judge(result: FitResult) -> dict[str, Any]:
        wald = benjamini_hochberg(2 * norm.sf(np.abs(result.model.alpha / result.alpha_se)))
        return {"One recording": result.significant().any(), "Plain Wald": wald.any()}

    null = Hawkes(np.ones(d), np.zeros((d, d)), 1)
    alarms = _each_fit(judge, null, n, n_events, seed, n_events, d)
    return mean_and_error(pd.DataFrame(alarms)).rename_axis("method")


def _each_fit(
    judge: Callable[[FitResult], T], truth: Hawkes, n: int, n_events: int, *seed: int
) -> list[T]:
    """Simulate, fit and judge `n` times, in processes: threads would queue for the interpreter."""

    def one(**draw: Any) -> T:
        return judge(fit(truth.simulate(**draw), n_jobs=1, progress=False, warn=False))

    with parallel_config("loky"):
        return replicate(one, n, n_events, *seed)
