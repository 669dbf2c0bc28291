"""Do the edge tests and kernel bands of a multiscale fit keep their promises?

Run it with `python -m hawkes_inhib.studies.edge_tests [recordings]`.
"""

import sys
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.checks import Bools, Floats
from ..model import MultiscaleHawkes
from .synthetic import quiet_fit

D, N_EVENTS = 6, 15_000
LAGS = np.geomspace(0.02, 5, 12)  # Where the bands are judged.
# Each process acts on itself and on the next, and two act on the opposite one: 14 edges of 36.
OWN = np.diag([0.3, -0.3, 0.25, 0.3, -0.3, 0.25])
CROSS = np.roll(np.diag([0.3, 0.25, -0.25, 0.3, 0.25, -0.25]), 1, axis=0)
CROSS[3, 0] = CROSS[1, 4] = 0.2
WEIGHTS = OWN + CROSS


class Case(NamedTuple):
    """A true model, and how it is recorded and fitted."""

    truth: MultiscaleHawkes
    trials: int = 1
    support: Bools | None = None


def _model(jumps: list[Floats], decays: list[float], softness: float = 0.0) -> MultiscaleHawkes:
    return MultiscaleHawkes(np.ones(D), jumps, decays, softness)


EXPONENTIAL = _model([3 * WEIGHTS], [3])
DELAYED = _model([4 * WEIGHTS, -4 * WEIGHTS], [2, 4])
STEPPED = EXPONENTIAL.replace(mu=np.outer([0.5, 1.5], np.ones(D)), edges=[0, 50], period=100)
CASES = {
    "Exponential": Case(EXPONENTIAL),
    "Delayed": Case(DELAYED),
    "Mixed scales": Case(_model([20 * OWN, 0.8 * CROSS], [20, 0.8])),
    "Poisson": Case(_model([0 * WEIGHTS], [1])),
    "Strong inhibition": Case(_model([3 * np.where(WEIGHTS < 0, 6, 1) * WEIGHTS], [3])),
    "Soft floor": Case(_model([3 * np.where(WEIGHTS < 0, 3, 1) * WEIGHTS], [3], softness=0.5)),
    "Varying baseline": Case(STEPPED),
    "200 trials": Case(DELAYED, trials=200),
    "Restricted support": Case(DELAYED, support=(WEIGHTS != 0) | (WEIGHTS.T != 0)),
}


def judge(case: Case, seed: list[int], kernel: str) -> dict[str, float]:
    """The false share, power and coverage on one recording, and how often absent edges pass 5%.

    The tests take nothing from the search for a multiscale fit's settings but a softness to try.
    So that search is skipped, and that softness is half of a unit rate.
    """
    truth = case.truth
    first, *streams = np.random.SeedSequence(seed).spawn(1 + case.trials)
    end = truth.simulate(n_events=N_EVENTS, seed=first).duration / case.trials
    trials = [truth.simulate(end=end, seed=stream) for stream in streams]
    options: dict[str, Any] = {"kernel": kernel, "support": case.support}
    if truth.pieces.count > 1:
        options |= {"baseline": truth.pieces.edges, "period": truth.pieces.period}
    if kernel == "multiscale":
        options |= {"beta": [1.0], "softness": 0.5, "strength": 100}
    result = replace(quiet_fit(trials, **options), decays_estimated=True)

    real = truth.jumps.any(axis=0)
    found = result.significant()
    low, high = result.kernel_bands(LAGS)
    covered = (low <= truth.kernel(LAGS)) & (truth.kernel(LAGS) <= high)
    return {
        "false share": (found & ~real).sum() / max(int(found.sum()), 1),
        "level": np.mean(result.p_values[result.tested & ~real] <= 0.05),
        "power": found[real].mean() if real.any() else np.nan,
        "coverage": covered[:, result.tested].mean(),
        "coverage of edges": covered[:, real & result.tested].mean() if real.any() else np.nan,
        "tested": result.tested.sum() / result.support.sum(),
    }


def rates(name: str, n: int, seed: int = 0, kernel: str = "multiscale") -> pd.DataFrame:
    """The scores of `judge`, for each of `n` recordings of the named case."""
    place = list(CASES).index(name)
    return pd.DataFrame([judge(CASES[name], [seed, place, k], kernel) for k in range(n)])


def main(n: int = 10) -> None:
    """Print each mean in percent, with its Monte Carlo error."""
    studies = [(name, "multiscale") for name in CASES]
    studies += [(name, "exponential") for name in ("Exponential", "Poisson", "Strong inhibition")]
    for name, kernel in studies:
        table = 100 * rates(name, n, kernel=kernel).dropna(axis=1)
        cells = [f"{key} {x.mean():.1f} ({x.sem():.1f})" for key, x in table.items()]
        print(f"{name}, {kernel} fit: {', '.join(cells)}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
