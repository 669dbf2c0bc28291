"""The paper's eight estimates of a network from a few trials, and our audit of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from scipy.stats import kstwo

from .. import selection
from .._util.checks import Bools, Floats, Ints
from ..diagnostics.goodness import goodness_of_fit
from ..events import Events
from ..fitting import FitResult
from ..model import Hawkes
from ..model.score import held_out_score
from ..parallel import run
from ..selection.resampling import draw_trials, resample
from .cache import cached_fit
from .synthetic import confidence_supports
from .turtle import AUTHORS_DRAWS, HALF, ODD_NEURON

BySample = dict[str, Sequence[Any]]  # Options of `fit`, each with a value for every sample.

LIGHT_RIDGE = 0.1


def draws(n: int, seed: int) -> Ints:
    """The authors' draws of 3 trials from 10, then random ones if more are wanted."""
    return np.concatenate([AUTHORS_DRAWS, draw_trials(10, n, seed=seed)])[:n]


def simulated_trials(network: Hawkes, n: int, *seed: int, end: float = HALF) -> list[Events]:
    """Independent trials, by default as long as a training half."""
    return [network.simulate(end=end, seed=[*seed, k]) for k in range(n)]


class Fits:
    """One fit of each sample, with the same `options`, and any `each` that differ by sample."""

    def __init__(
        self, samples: Sequence[Events], each: BySample | None = None, **options: Any
    ) -> None:
        self.samples = samples
        self.each = each or {}
        self.options = options
        tasks = [
            (sample, options | {name: values[k] for name, values in self.each.items()})
            for k, sample in enumerate(samples)
        ]
        with parallel_config("loky"):  # On sparse supports, threads would queue for Python.
            self.results: list[FitResult] = run(lambda t: cached_fit(t[0], 1, **t[1])[0], tasks)
        self.models = [result.model for result in self.results]
        self.active = np.array([sample.counts > 0 for sample in samples])

    def refit(self, supports: Bools | Sequence[Bools]) -> "Fits":
        """The same fits on one support, or on one for each sample."""
        stack = np.broadcast_to(supports, (len(self.samples), *self.models[0].alpha.shape))
        return Fits(self.samples, self.each | {"support": list(stack)}, **self.options)

    def average(self) -> Hawkes:
        """The paper's mean. Where a neuron is silent, its rate and edges count as 0.

        A row with no spike or no edge says nothing of its decay, and is left out of that mean.
        """
        mean = selection.aggregate(self.models, "mean")
        informed = np.array([model.alpha.any(axis=1) for model in self.models])
        weights = informed | ~informed.any(axis=0)
        beta = np.average([model.beta for model in self.models], axis=0, weights=weights)
        return Hawkes(mean.mu, mean.alpha, beta, mean.labels)

    def decay_spread(self) -> float:
        """For the median neuron, the ratio of its fastest decay to its slowest over the fits."""
        decays = np.where(self.active, [model.beta for model in self.models], np.nan)
        decays = decays[:, self.active.any(axis=0)]
        return float(np.median(np.nanmax(decays, axis=0) / np.nanmin(decays, axis=0)))

    def unconverged(self) -> float:
        """The share of rows with spikes whose fit did not converge."""
        return float(np.mean(~np.array([r.converged for r in self.results])[self.active]))

    def empirical_support_where_active(self) -> Bools:
        """CfE, had each edge been judged only on the samples in which both its neurons fire."""
        alphas = np.array([model.alpha for model in self.models])
        silent = ~(self.active[:, :, None] & self.active[:, None, :])
        one_sign = ((alphas > 0) | silent).all(axis=0) | ((alphas < 0) | silent).all(axis=0)
        return np.asarray(one_sign & ~silent.all(axis=0))


def confidence_methods(resampled: Fits) -> dict[str, Bools]:
    """The supports of CfE and CfSt."""
    return confidence_supports(resampled.models)


def eight_methods(
    train: list[Events], rows: Ints, thresholds: Sequence[float] = (0.4, 0.6, 0.9), **options: Any
) -> dict[str, Fits]:
    """The fits behind each column of the paper's Table 6, in its order."""
    methods = {"MLE": Fits(train, **options)}
    for epsilon in thresholds:
        supports = [selection.threshold_support(m, epsilon) for m in methods["MLE"].models]
        methods[f"MLE-{epsilon:.2f}"] = methods["MLE"].refit(supports)
    methods["resampled-MLE"] = resampled = Fits(resample(train, rows), **options)
    for name, support in confidence_methods(resampled).items():
        methods[name] = resampled.refit(support)
    return methods | {"Diag": methods["MLE"].refit(selection.diagonal_support(train[0].d))}


def at_other_strength(resampled: Fits, strength: float) -> tuple[Fits, dict[str, Bools], Fits]:
    """The dense fits, their supports and the CfE refits, with every decay held as it was fitted."""
    decays: BySample = {"beta": [model.beta for model in resampled.models]}
    options = resampled.options | {"strength": strength}
    same = strength == resampled.options["strength"]
    warm = decays | {"start": resampled.models}
    dense = resampled if same else Fits(resampled.samples, warm, **options)
    supports = confidence_methods(dense)
    each = decays | {"support": [supports["CfE"]] * len(dense.samples)}
    return dense, supports, Fits(dense.samples, each, **options)


def trial_p_values(model: Hawkes, test: list[Events]) -> pd.DataFrame:
    """The paper's KS p-values: a row per trial, a column per neuron, and last the total.

    A silent neuron gets NaN. The silence after a last spike is not tested, as in the paper.
    """

    def p_values(trial: Events) -> Floats:
        outcome = goodness_of_fit(model, trial)
        sizes = np.append(trial.counts, len(trial))
        p = kstwo.sf([*outcome.distances, outcome.distance_total], np.maximum(sizes, 1))
        return np.where(sizes > 0, p, np.nan)

    with parallel_config("loky"):  # SciPy's exact p-values for small samples are Python loops.
        rows = run(p_values, test)
    index = pd.RangeIndex(1, len(test) + 1, name="trial")
    return pd.DataFrame(rows, index, [*test[0].labels, "total"])


def audit(model: Hawkes, train: list[Events], test: list[Events]) -> dict[str, float]:
    """Held-out prediction, and time rescaling on the residuals of all trials pooled.

    The test allows for the error of an estimate from `train`, except in the last entry.
    """
    score = held_out_score(model, test, train)
    pooled = goodness_of_fit(model, test, train=train)
    as_exact = goodness_of_fit(model, test)
    return {
        "bits per spike": score.bits_per_event,
        "impossible": score.impossible,
        "density": float(np.mean(model.weights != 0)),
        "pooled p_tot": pooled.p_total,
        "pooled KS distance": pooled.distance_total,
        "neurons rejected": int(pooled.rejected()[:-1].sum()),
        "rejected if taken as exact": int(as_exact.rejected()[:-1].sum()),
    }


def describe(alpha: Floats) -> dict[str, float]:
    """The figures that the paper gives for its network."""
    own = np.diag(alpha)
    cross = alpha[~np.eye(len(alpha), dtype=bool)]
    return {
        "density": float(np.mean(alpha != 0)),
        "neurons without self-interaction": int(np.sum(own == 0)),
        "self-excitation": int(np.sum(own > 0)),
        "self-inhibition": int(np.sum(own < 0)),
        "cross-excitation": int(np.sum(cross > 0)),
        "cross-inhibition": int(np.sum(cross < 0)),
        "neuron 13 receives from": float(np.mean(alpha[ODD_NEURON] != 0)),
        "neuron 13 gives to": float(np.mean(alpha[:, ODD_NEURON] != 0)),
    }
