"""Do the error bars and tests from one recording keep their promises?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from scipy.stats import norm

from ..diagnostics.diagnosis import diagnose
from ..diagnostics.goodness import goodness_of_fit
from ..events import Events
from ..fitting import FitResult
from ..fitting.multiple_testing import benjamini_hochberg
from ..model import Hawkes
from ..model.multiscale import MultiscaleHawkes
from ..model.pairwise import simulate_power_law
from .scenarios import BIVARIATE
from .synthetic import T, confidence_supports, mean_and_error, quiet_fit, recovery, replicate

Simulate = Callable[..., Events]

RATES = ["false share", "power"]
# The wrong models share these baselines and kernel areas.
MU, AREAS = np.array([0.5, 0.5]), np.array([[0.5, 0.2], [0.3, 0.3]])


def _stepped(n_events: int, seed: Any) -> Events:
    """About `n_events`, with baselines that go from 0.7 to 1.3 times their mean half way."""
    end = n_events / np.linalg.solve(np.eye(2) - AREAS, MU).sum()
    model = Hawkes(np.outer([0.7, 1.3], MU), 2 * AREAS, 2, edges=[0, end / 2])
    return model.simulate(end=end, seed=seed)


TRUE: dict[str, Simulate] = {
    "Scenario 1": BIVARIATE["Scenario 1"].simulate,
    "Scenario 3": BIVARIATE["Scenario 3"].simulate,
    "Poisson": Hawkes(MU, 0 * AREAS, 1).simulate,
}
WRONG: dict[str, Simulate] = {
    "Power law": partial(simulate_power_law, MU, AREAS, np.full((2, 2), 2), 1),
    "Two time scales": MultiscaleHawkes(MU, [5 * AREAS, AREAS / 4], [10, 0.5]).simulate,
    "Delayed bump": MultiscaleHawkes(MU, [4 * AREAS, -4 * AREAS], [2, 4]).simulate,
    "Stepped baseline": _stepped,
}


def edge_rates(truth: Hawkes, n_events: int, size: int, batches: int, seed: int) -> pd.DataFrame:
    """Coverage, false share and power: of each recording alone, and of each batch of `size`."""

    def judge(result: FitResult) -> tuple[Hawkes, dict[str, float]]:
        low, high = result.confidence_intervals()
        covered = {"coverage": float(np.mean((low <= truth.alpha) & (high >= truth.alpha)))}
        return result.model, recovery(result.model.alpha * result.significant(), truth) | covered

    judged = _each_fit(judge, truth, size * batches, n_events, seed, n_events)
    tables = {"One recording": pd.DataFrame([rates for _, rates in judged])[[*RATES, "coverage"]]}
    models = [model for model, _ in judged]
    supports = [confidence_supports(models[k::batches]) for k in range(batches)]
    for method in ("CfE", "CfSt"):
        rows = [recovery(found[method].astype(float), truth) for found in supports]
        tables[method] = pd.DataFrame(rows)[RATES]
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


def rejection_rates(simulate: Simulate, n_events: int, n: int, seed: int) -> pd.DataFrame:
    """How often each test of fit rejects the default fit at 5%, over `n` recordings."""

    def one(n_events: int, seed: np.random.SeedSequence) -> dict[str, bool]:
        events, fresh = (simulate(n_events=n_events, seed=stream) for stream in seed.spawn(2))
        result = quiet_fit(events)
        tests = {
            "KS, same data": goodness_of_fit(result.model, events),
            "KS, fresh data": goodness_of_fit(result.model, fresh),
            "KS, corrected": goodness_of_fit(result, fresh),
        }
        rejected = {name: bool(test.rejected().any()) for name, test in tests.items()}
        return rejected | {"diagnose": diagnose(result).p_value <= 0.05}

    with parallel_config("loky"):
        return mean_and_error(pd.DataFrame(replicate(one, n, n_events, seed, n_events)))


def _each_fit(
    judge: Callable[[FitResult], T], truth: Hawkes, n: int, n_events: int, *seed: int
) -> list[T]:
    """Simulate, fit and judge `n` times, in processes: threads would queue for the interpreter."""

    def one(**draw: Any) -> T:
        return judge(quiet_fit(truth.simulate(**draw)))

    with parallel_config("loky"):
        return replicate(one, n, n_events, *seed)
