"""Experiments with a varying baseline and with several time scales."""

import numpy as np
import pandas as pd

from ..events import Events
from ..fitting import fit
from ..model import Hawkes
from ..parallel import run

UNITS, TRIAL = 10, 3.0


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
    trials, alpha, rows = stimulus_trials(seed, replication), stimulated().alpha, {}
    for name, baseline in [("constant", None), ("auto", "auto")]:
        result = fit(trials, baseline=baseline, n_jobs=1, progress=False, warn=False)
        found, (low, high) = result.significant(), result.confidence_intervals()
        rows[name] = {
            "pieces": result.model.pieces.count,
            "true edge found": float(found[1, 0]),
            "false edges": np.sum(found & (alpha == 0)),
            "coverage": np.mean((low <= alpha) & (alpha <= high)),
        }
    return pd.DataFrame(rows).T.rename_axis("baseline")
