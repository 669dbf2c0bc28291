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
    """Choose edges by dropping the smallest jumps, as the paper's method MLE-epsilon does.

    The smallest `|alpha[i, j]|` are dropped while they sum to less than `epsilon` of the total. A
    jump of exactly 0 is always dropped.

    Parameters
    ----------
    model : Hawkes
        An estimate with one decay and a constant baseline.
    epsilon : float
        The share of the total to drop, at least 0 and below 1.
    by_weight : bool, default False
        Whether to rank and sum the weights `|alpha[i, j] / beta[i]|` instead of the jumps.

    Returns
    -------
    ndarray of bool of shape (d, d)
        True at `[i, j]` if the effect of j on i is kept. Pass it to `fit` as `support`.

    Raises
    ------
    ValueError
        If the model is multiscale, or its baseline varies.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> estimate = hi.Hawkes(mu=[1, 1], alpha=[[0.02, -0.05], [1.5, -2]], beta=3)
    >>> hi.threshold_support(estimate, epsilon=0.05).tolist()
    [[False, False], [True, True]]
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
    """Fit by the paper's method MLE-epsilon, with a threshold chosen on validation data.

    A first fit is thresholded by `threshold_support` at each epsilon, and refitted on the edges
    that remain. The refit with the best mean p-value of `goodness_of_fit` on `validation` is kept.
    That choice uses up `validation`, so run any final test on other data.

    Parameters
    ----------
    train : Events or sequence of Events
        The data to fit.
    validation : Events or sequence of Events
        Other data of the same processes, on which the refits are compared.
    epsilons : sequence of float, default (0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4)
        The thresholds to try. Among equal scores, the first wins.
    by_weight : bool, default False
        Whether to threshold the weights instead of the jumps.
    **options
        Keywords for every call of `fit`. They must leave one decay and a constant baseline.

    Returns
    -------
    epsilon : float
        The chosen threshold.
    result : FitResult
        The refit on `train` at that threshold. Its `support` holds the chosen edges.

    Examples
    --------
    The larger threshold drops a true edge, and loses.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> train, validation = (truth.simulate(n_events=2000, seed=seed) for seed in (0, 1))
    >>> epsilon, result = hi.mle_epsilon(train, validation, epsilons=[0.2, 0.7], beta=3)
    >>> epsilon, result.support.tolist()
    (0.2, [[True, False], [True, False]])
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
    """Choose the edges whose estimates keep one sign, as the paper's method CfE does.

    An edge is kept if the empirical `1 - eta` interval of the estimates of its jump excludes 0.
    Below `4 / eta` estimates, the interval starts at the smallest one.

    Parameters
    ----------
    models : sequence of Hawkes
        At least two estimates of the same processes, each with one decay and a constant baseline.
    eta : float, default 0.05
        The share of the estimates that the interval may leave out, strictly between 0 and 1.

    Returns
    -------
    ndarray of bool of shape (d, d)
        True at `[i, j]` if the effect of j on i is kept. Pass it to `fit` as `support`.

    Raises
    ------
    ValueError
        If the models are too few, or are not as described.

    Examples
    --------
    Process 0 inhibits itself, and excites process 1.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> trials = [truth.simulate(n_events=1000, seed=seed) for seed in range(10)]
    >>> models = [hi.fit(trial, beta=3).model for trial in trials]
    >>> hi.empirical_support(models).tolist()
    [[True, False], [True, False]]
    """
    ordered = np.sort(_alphas(models), axis=0)
    eta = checks.share("eta", eta)
    n = len(ordered)
    low = max(int(np.floor(eta / 2 * n + 1e-9)), 1)
    high = int(np.ceil((1 - eta / 2) * n - 1e-9))
    return (ordered[low - 1] > 0) | (ordered[high - 1] < 0)


@dataclass(frozen=True, eq=False)
class StudentTest:
    """This result holds the t-tests of the paper's method CfSt.

    `student_support` returns it. Each array is indexed `[target, source]`.

    Attributes
    ----------
    support : ndarray of bool of shape (d, d)
        The edges that are kept. Pass it to `fit` as `support`.
    p_values : ndarray of shape (d, d)
        The two-sided p-values, before Benjamini and Hochberg's rule. Where all estimates are equal,
        the p-value is 1 if they are 0, and otherwise 0.
    normality : ndarray of shape (d, d)
        Shapiro-Wilk p-values. Where one is small, do not trust the t-test. They are 1 where all
        estimates are equal, or if there are under three.
    """

    support: Bools
    p_values: Floats
    normality: Floats  # Shapiro-Wilk p-values. Where one is small, do not trust the t-test.


def student_support(models: Sequence[Hawkes], fdr: float = 0.05) -> StudentTest:
    """Choose edges by a t-test over repeated estimates, as the paper's method CfSt does.

    Each jump is tested for a mean of 0, and Benjamini and Hochberg's rule is applied to all the
    tests. The estimates must come from independent data.

    The paper checks normality by the Kolmogorov-Smirnov test, which has almost no power once the
    mean and variance are fitted. The Shapiro-Wilk test has power, and is used here.

    Parameters
    ----------
    models : sequence of Hawkes
        At least two estimates of the same processes, each with one decay and a constant baseline.
    fdr : float, default 0.05
        The false discovery rate, strictly between 0 and 1.

    Returns
    -------
    StudentTest
        The chosen `support`, with the p-values and the checks of normality.

    Raises
    ------
    ValueError
        If the models are too few, or are not as described.

    Examples
    --------
    Process 0 inhibits itself, and excites process 1.

    >>> import hawkes_inhib as hi
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> trials = [truth.simulate(n_events=1000, seed=seed) for seed in range(10)]
    >>> models = [hi.fit(trial, beta=3).model for trial in trials]
    >>> hi.student_support(models).support.tolist()
    [[True, False], [True, False]]
    """
    from scipy import stats

    alphas = _alphas(models)
    varies = np.ptp(alphas, axis=0) > 0
    p_values = np.where(alphas[0] == 0, 1.0, 0.0)
    normality = np.ones(varies.shape)
    if varies.any():
        scaled = alphas[:, varies] / np.abs(alphas[:, varies]).max(axis=0)
        p_values[varies] = stats.ttest_1samp(scaled, 0).pvalue
        if len(alphas) >= 3:
            normality[varies] = stats.shapiro(scaled, axis=0).pvalue
    return StudentTest(benjamini_hochberg(p_values, fdr), p_values, normality)


def diagonal_support(d: int) -> Bools:
    """Allow only the effect of each process on itself, as the paper's method Diag does.

    Parameters
    ----------
    d : int
        The number of processes.

    Returns
    -------
    ndarray of bool of shape (d, d)
        True on the diagonal. Pass it to `fit` as `support`.
    """
    return np.eye(checks.count("d", d), dtype=bool)


def aggregate(models: Sequence[Hawkes], how: str = "median") -> Hawkes:
    """Combine several estimates into one model, entry by entry.

    Parameters
    ----------
    models : sequence of Hawkes
        One or more estimates of the same processes, each with one decay and a constant baseline.
    how : {"median", "mean"}, default "median"
        How to combine `mu`, `alpha` and `beta`. The paper takes the mean, but one fit at a far
        maximum of its decay is enough to spoil that.

    Returns
    -------
    Hawkes
        The combined model, with the labels of the first.

    Raises
    ------
    ValueError
        If there are no models, or they are not as described.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> models = [hi.Hawkes(mu=[1], alpha=[[-2]], beta=beta) for beta in (2, 3, 100)]
    >>> hi.aggregate(models).beta.tolist()
    [3.0]
    >>> hi.aggregate(models, how="mean").beta.tolist()
    [35.0]
    """
    if how not in ("median", "mean"):
        raise ValueError(f'how must be "median" or "mean"; got {how!r}')
    combine = getattr(np, how)
    alpha = combine(_alphas(models, least=1), axis=0)
    mu = combine([model.mu for model in models], axis=0)
    beta = combine([model.beta for model in models], axis=0)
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
