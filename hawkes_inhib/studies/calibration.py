"""Do the error bars and tests from one recording keep their promises?"""

import numpy as np
import pandas as pd
from scipy.stats import norm

from .. import selection
from ..events import Events
from ..fitting import FitResult, fit
from ..model import Hawkes
from ..multiple_testing import benjamini_hochberg
from ..parallel import run
from .synthetic import mean_and_error, recovery, replicate

RATES = ["false share", "power"]


def edge_rates(truth: Hawkes, n_events: int, size: int, batches: int, seed: int) -> pd.DataFrame:
    """Coverage, false share and power: of each recording alone, and of each batch of `size`."""
    results = run(_fit, replicate(truth.simulate, size * batches, n_events, seed, n_events))
    single = pd.DataFrame([recovery(r.model.alpha * r.significant(), truth) for r in results])[
        RATES
    ]
    intervals = (result.confidence_intervals() for result in results)
    single["coverage"] = [np.mean((a <= truth.alpha) & (b >= truth.alpha)) for a, b in intervals]
    groups = [[result.model for result in results[k::batches]] for k in range(batches)]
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
    null = Hawkes(np.ones(d), np.zeros((d, d)), 1)
    results = run(_fit, replicate(null.simulate, n, n_events, seed, n_events, d))
    wald = (2 * norm.sf(np.abs(r.model.alpha / r.alpha_se)) for r in results)
    alarms = {
        "One recording": [result.significant().any() for result in results],
        "Plain Wald": [benjamini_hochberg(p).any() for p in wald],
    }
    return mean_and_error(pd.DataFrame(alarms)).rename_axis("method")


def _fit(events: Events) -> FitResult:
    return fit(events, n_jobs=1, progress=False, warn=False)
