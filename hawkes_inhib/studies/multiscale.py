"""Experiments with a varying baseline and with several time scales."""

import numpy as np
import pandas as pd

from ..diagnostics.goodness import goodness_of_fit
from ..events import Events
from ..model import Hawkes
from ..model.base import Process
from ..parallel import run
from .scenarios import POWER_LAW_ALPHA, POWER_LAWS
from .synthetic import quiet_fit

UNITS, TRIAL = 10, 3.0


def power_law_scores(model: Process, scenario: str, tests: list[Events]) -> dict[str, float]:
    """Mean p-values on the `tests`, the share of them that reject, and the error of the areas."""
    _, gamma = POWER_LAWS[scenario]
    outcomes = [goodness_of_fit(model, test) for test in tests]
    p_1, p_2 = np.mean([outcome.p_values for outcome in outcomes], axis=0)
    return {
        "p_1": p_1,
        "p_2": p_2,
        "p_tot": float(np.mean([outcome.p_total for outcome in outcomes])),
        "share rejected": float(np.mean([outcome.rejected().any() for outcome in outcomes])),
        "largest error of a weight": np.abs(model.weights - POWER_LAW_ALPHA / gamma).max(),
    }


def stimulated() -> Hawkes:
    """Ten units whose rates rise and fall smoothly after a stimulus at 1 s. 0 excites 1."""
    edges = np.arange(0, TRIAL, 0.01)
    since = np.maximum(edges - 1, 0) / 0.1
    mu = 5 + np.outer(since * np.exp(1 - since), np.linspace(15, 30, UNITS))
    alpha = np.zeros((UNITS, UNITS))
    alpha[1, 0] = 10
    return Hawkes(mu, alpha, 50, edges=edges)


def stimulus_trials(*seed: int, n: int = 100) -> list[Events]:
    """Independent trials of `stimulated`."""
    model = stimulated()
    return [model.simulate(end=TRIAL, seed=[*seed, k]) for k in range(n)]


def stimulus_study(replications: int, seed: int) -> pd.DataFrame:
    """The mean errors of the edge tests, with a constant baseline and with an automatic one."""
    rows = run(_errors, range(replications), seed)
    return pd.concat(rows).groupby("baseline", sort=False).mean()


def _errors(replication: int, seed: int) -> pd.DataFrame:
    trials = stimulus_trials(seed, replication)
    alpha = stimulated().alpha
    rows = {}
    for name, baseline in [("constant", None), ("auto", "auto")]:
        result = quiet_fit(trials, baseline=baseline)
        found = result.significant()
        low, high = result.confidence_intervals()
        rows[name] = {
            "pieces": result.model.pieces.count,
            "true edge found": float(found[1, 0]),
            "false edges": np.sum(found & (alpha == 0)),
            "coverage": np.mean((low <= alpha) & (alpha <= high)),
        }
    return pd.DataFrame(rows).T.rename_axis("baseline")
