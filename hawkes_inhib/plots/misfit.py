"""How well a model fits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats

from .._util import checks
from .style import BLUE, GREY, axes_or_new


def qq(residuals: ArrayLike, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Residuals against Exp(1) quantiles, with a pointwise band at `level`."""
    ax, ordered = axes_or_new(ax), np.sort(checks.floats("residuals", residuals))
    n, tail = len(ordered), (1 - checks.share("level", level)) / 2
    if not n:
        raise ValueError("there are no residuals to plot")
    ranks = np.unique(n + 1 - np.geomspace(1, n, 500).round().astype(int))  # All the largest.
    low, middle, high = (
        -np.log(stats.beta.isf(q, n + 1 - ranks, ranks)) for q in (tail, 0.5, 1 - tail)
    )
    ax.fill_between(middle, low, high, color=GREY, alpha=0.25, lw=0, label=f"{level:.0%} band")
    ax.plot(middle, middle, color=GREY, lw=0.8)
    ax.plot(middle, ordered[ranks - 1], ".", color=BLUE, ms=3)
    ax.set(xlabel="Exp(1) quantile", ylabel="rescaled interval")
    return ax


def ordered_p_values(
    p_values: ArrayLike, ax: Axes | None = None, *, fdr: float | None = 0.05, **style: Any
) -> Axes:
    """Sorted p-values, with the Benjamini-Hochberg line unless `fdr` is None."""
    ax, ordered = axes_or_new(ax), np.sort(checks.floats("p_values", p_values), axis=None)
    ranks = np.arange(1, len(ordered) + 1)
    dots: dict[str, Any] = {"marker": ".", "ls": "", "ms": 4}
    ax.plot(ranks, ordered, **dots | style)
    if fdr is not None:
        line = checks.share("fdr", fdr) * ranks / len(ranks)
        ax.plot(ranks, line, "--", color="black", lw=1, label=f"Benjamini-Hochberg, {fdr:.0%}")
    ax.set(xlabel="rank", ylabel="p-value")
    return ax
