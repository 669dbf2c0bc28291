"""The paper's ways to choose a support. Each is followed by `fit(data, support=...)`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util import checks
from .._util.checks import Bools, Floats
from ..diagnostics.goodness import goodness_of_fit
from ..events import Data
from ..fitting import FitResult, fit
from ..fitting.multiple_testing import benjamini_hochberg
from ..model import Hawkes, as_hawkes

EPSILONS = (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)


def threshold_support(model: Hawkes, epsilon: float, *, by_weight: bool = False) -> Bools:
    """MLE-epsilon: drop the smallest |alpha_ij| while they sum to less than `epsilon` of the total.

    With `by_weight`, rank |alpha_ij / beta_i| instead.
    """
    if not 0 <= checks.number("epsilon", epsilon) < 1:
        raise ValueError(f"epsilon must lie in [0, 1); got {epsilon}")
    model = as_hawkes(model, "threshold_support")
    sizes = np.abs(model.weights if by_weight else model.alpha).ravel()
    order = np.argsort(sizes, kind="stable")
    kept = np.empty(sizes.shape, dtype=bool)
    kept[order] = np.cumsum(sizes[order]) >= epsilon * sizes.sum()
    return kept.reshape(model.alpha.shape) & (model.alpha != 0)


def mle_epsilon(
    train: Data,
    validation: Data,
    epsilons: Sequence[float] = EPSILONS,
    *,
    by_weight: bool = False,
    **options: Any,
) -> tuple[float, FitResult]:
    """Threshold and refit at each epsilon; keep the best mean p-value on `validation`.

    That choice uses up `validation`: run any final test on other data. `options` go to `fit`.
    """
    if not len(epsilons):
        raise ValueError("epsilons must hold at least one value")
    full = fit(train, **options).model
    supports = [threshold_support(full, epsilon, by_weight=by_weight) for epsilon in epsilons]
    options.pop("support", None)  # The thresholded supports lie within it.
    refits = [fit(train, support=support, **options) for support in supports]
    tests = [goodness_of_fit(refit.model, validation, progress=refit.progress) for refit in refits]
    best = int(np.argmax([test.p_values.sum() + test.p_total for test in tests]))
    return epsilons[best], refits[best]


def empirical_support(models: Sequence[Hawkes], eta: float = 0.05) -> Bools:
    """CfE: keep alpha_ij if the empirical 1 - `eta` interval of its estimates excludes 0.

    Below 4 / eta estimates, the interval starts at the smallest one.
    """
    ordered = np.sort(_alphas(models), axis=0)
    eta = checks.share("eta", eta)
    n = len(ordered)
    low = max(int(np.floor(eta / 2 * n + 1e-9)), 1)
    high = int(np.ceil((1 - eta / 2) * n - 1e-9))
    return (ordered[low - 1] > 0) | (ordered[high - 1] < 0)


@dataclass(frozen=True, eq=False)
class StudentTest:
    """The outcome of CfSt. Each array has shape (d, d)."""

    support: Bools
    p_values: Floats
    normality: Floats  # Shapiro-Wilk p-values. Where one is small, do not trust the t-test.


def student_support(models: Sequence[Hawkes], fdr: float = 0.05) -> StudentTest:
    """CfSt: a t-test that each alpha_ij has mean 0, then Benjamini-Hochberg.

    The estimates must come from independent data. The paper checks normality by Kolmogorov-
    Smirnov, which has almost no power once the mean and variance are fitted; Shapiro-Wilk has.
    """
    from scipy import stats

    alphas = _alphas(models)
    n = len(alphas)
    varies = np.ptp(alphas, axis=0) > 0
    p_values = np.where(alphas[0] == 0, 1.0, 0.0)
    normality = np.ones(varies.shape)
    if varies.any():
        scaled = alphas[:, varies] / np.abs(alphas[:, varies]).max(axis=0)
        p_values[varies] = stats.ttest_1samp(scaled, 0).pvalue
        if n >= 3:
            normality[varies] = stats.shapiro(scaled, axis=0).pvalue
    return StudentTest(benjamini_hochberg(p_values, fdr), p_values, normality)


def diagonal_support(d: int) -> Bools:
    """Diag: self-interactions only."""
    return np.eye(checks.count("d", d), dtype=bool)


def aggregate(models: Sequence[Hawkes], how: str = "median") -> Hawkes:
    """Combine estimates entry by entry, by "median" or by the paper's "mean".

    One fit at a far maximum of its decay is enough to spoil the mean.
    """
    if how not in ("median", "mean"):
        raise ValueError(f'how must be "median" or "mean"; got {how!r}')
    _alphas(models, least=1)
    mu, alpha, beta = (
        getattr(np, how)([getattr(model, name) for model in models], axis=0)
        for name in ("mu", "alpha", "beta")
    )
    return Hawkes(mu, alpha, beta, models[0].labels)


def _alphas(models: Sequence[Hawkes], least: int = 2) -> Floats:
    if len(models) < least or not all(isinstance(model, Hawkes) for model in models):
        raise ValueError(
            f"models must be at least {least} Hawkes models with one decay, such as result.model"
        )
    if any(model.pieces.count > 1 for model in models):
        raise ValueError("these methods apply only to the paper's model, with a constant baseline")
    if len({model.d for model in models}) > 1 or len({m.labels for m in models} - {None}) > 1:
        raise ValueError("models must have the same processes and labels")
    return np.array([model.alpha for model in models])
