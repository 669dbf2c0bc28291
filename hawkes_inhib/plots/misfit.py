"""How well a model fits."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import stats

from .._util import checks
from .._util.checks import Label
from ..diagnostics.clocks import CALENDAR, DRIFT, TRIAL
from ..diagnostics.diagnosis import Diagnosis
from .style import BLUE, GREY, axes_or_new, short_label

CLOCK_LABELS = {
    DRIFT: "time in the recording",
    "time of day": "time of day (hours)",
    "day of the week": "day of the week (1 is Monday)",
}


def qq(residuals: ArrayLike, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Plot residuals against the quantiles of Exp(1), with a pointwise band.

    Under a true model the points follow the diagonal. At most 500 points are drawn, and they
    include the largest residuals.

    Parameters
    ----------
    residuals : array_like of shape (n,)
        Rescaled intervals, such as `residuals_total` or `residuals[i]` from `goodness_of_fit`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    level : float, default 0.95
        The chance that each point lies in the band under a true model.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Raises
    ------
    ValueError
        If there are no residuals.
    """
    ax = axes_or_new(ax)
    ordered = np.sort(checks.floats("residuals", residuals))
    n = len(ordered)
    tail = (1 - checks.share("level", level)) / 2
    if not n:
        raise ValueError("there are no residuals to plot")
    ranks = np.unique(n + 1 - np.geomspace(1, n, 500).round().astype(int))  # All the largest.
    shares = tail, 0.5, 1 - tail
    low, middle, high = (-np.log(stats.beta.isf(q, n + 1 - ranks, ranks)) for q in shares)
    ax.fill_between(middle, low, high, color=GREY, alpha=0.25, lw=0, label=f"{level:.0%} band")
    ax.plot(middle, middle, color=GREY, lw=0.8)
    ax.plot(middle, ordered[ranks - 1], ".", color=BLUE, ms=3)
    ax.set(xlabel="Exp(1) quantile", ylabel="rescaled interval")
    return ax


def ordered_p_values(
    p_values: ArrayLike, ax: Axes | None = None, *, fdr: float | None = 0.05, **style: Any
) -> Axes:
    """Plot p-values against their rank, with Benjamini and Hochberg's line.

    Parameters
    ----------
    p_values : array_like
        The p-values, in any shape and order.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    fdr : float or None, default 0.05
        The false discovery rate of the line, or None for no line.
    **style
        Keywords of `matplotlib.axes.Axes.plot` for the points, such as `color` and `label`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    ordered = np.sort(checks.floats("p_values", p_values), axis=None)
    ranks = np.arange(1, len(ordered) + 1)
    dots: dict[str, Any] = {"marker": ".", "ls": "", "ms": 4}
    ax.plot(ranks, ordered, **dots | style)
    if fdr is not None:
        line = checks.share("fdr", fdr) * ranks / len(ranks)
        ax.plot(ranks, line, "--", color="black", lw=1, label=f"Benjamini-Hochberg, {fdr:.0%}")
    ax.set(xlabel="rank", ylabel="p-value")
    return ax


def diagnosis(
    check: Diagnosis, axes: Sequence[Axes] | None = None, *, process: Label | None = None
) -> Sequence[Axes]:
    """Plot the ratio of one process's observed to expected events, by lag and by time.

    The source of the lags, and the clock, are those that fit worst. If no source is at fault, the
    strongest is shown. The bands span two standard deviations of chance on each side of 1. Bins
    that expect under five events are left blank.

    Parameters
    ----------
    check : Diagnosis
        What `diagnose` returned.
    axes : sequence of matplotlib.axes.Axes, optional
        Two axes, for the lags and for the time. By default, those of a new figure.
    process : int or str, optional
        The label of the process. By default, the one that fits worst.

    Returns
    -------
    sequence of matplotlib.axes.Axes
        The two axes that were drawn on.
    """
    checks.instance(check, Diagnosis, "check must be what diagnose returns")
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(1, 2, figsize=(8, 3), layout="constrained")[1]
    process, source, clock = _worst(check, process)
    axes[0].set_xscale("log")
    _ratio(check.by_lag(process, source), axes[0])
    axes[0].set_xlabel(f"lag after process {short_label(source)}", parse_math=False)
    _ratio(check.by_time(process, clock), axes[1])
    axes[1].set_xlabel(CLOCK_LABELS.get(clock, clock))
    for ax in axes:
        ax.set_title(f"process {short_label(process)}", parse_math=False)
    return axes


def _worst(check: Diagnosis, process: Label | None) -> tuple[Label, Label, str]:
    """The process, source and clock to show. With no source at fault, the strongest one."""
    timeline, weights = check.result.timeline, check.result.model.weights
    labels = timeline.labels
    causes = check.causes()
    if process is None:
        suspects = [label for cause in causes for label in cause.processes]
        suspects += [labels[m.process] for m in check.misfits if m.process is not None]
        process = suspects[0] if suspects else labels[int(np.argmax(timeline.counts))]
    i = check.number(process)
    own = [misfit for misfit in check.misfits if misfit.process == i]
    sources = [m.source for m in own if m.source is not None and m.source >= 0 and m.p_value < 0.05]
    strongest = int(np.argmax((np.abs(weights[i]) + 1e-9) * np.sqrt(timeline.counts)))
    names = [cause.alternative for cause in causes] + [misfit.alternative for misfit in own]
    clock = next((name for name in names if name in (DRIFT, TRIAL, *CALENDAR)), DRIFT)
    return process, labels[sources[0] if sources else strongest], clock


def _ratio(table: Any, ax: Axes) -> None:
    """Cells that expect under five events are left blank."""
    edges = np.append(table.low, table.high.iloc[-1])
    ax.set_xlim(edges[0], edges[-1])
    expected = table.expected.where(table.expected >= 5)
    half = 2 * table.sd / expected
    ax.stairs(1 + half, edges, baseline=np.maximum(1 - half, 0), fill=True, color=GREY, alpha=0.25)
    ax.axhline(1, color=GREY, lw=0.8)
    ax.stairs(table.observed / expected, edges, baseline=None, color=BLUE, lw=1.5)
    ax.use_sticky_edges = False
    ax.set_ylabel("observed / expected")
