"""The longer plotting code of the synthetic notebooks. A method has one colour throughout."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import AsinhNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import plots
from .._util.checks import Bools, Floats
from ..events import Events
from ..model import Hawkes
from ..plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION

WIDTH = 6.5  # Inches: the report's text width, so that type prints at its own size.
COLOURS = {
    "True": "black", "MLE": BLUE, "MLE-eps": SKY, "CfE": GREEN, "CfSt": ORANGE,
    "Approx": VERMILION, "Lst-sq": PURPLE, "Grid-lst-sq": GREY,
    "MLE-0.40": SKY, "MLE-0.60": "#AA4499", "MLE-0.90": "#994F00", "resampled-MLE": "#332288",
    "Diag": "#999933", "Lasso": "#882255", "One recording": BLUE, "Plain Wald": GREY,
}  # fmt: skip
MISTAKES: dict[str, dict[str, Any]] = {
    "false": {"marker": ".", "s": 5},
    "missed": {"marker": "x", "s": 22, "lw": 1},
    "wrong sign": {"marker": "o", "s": 60, "facecolor": "none"},
}
GREEK = {"mu": r"$\mu$", "alpha": r"$\alpha$", "beta": r"$\beta$"}


def shown(method: str) -> str:
    """A method's name in a figure. Tables keep to plain letters."""
    return method.replace("-eps", "-ε")


def legend_below(figure: Figure, ax: Axes, columns: int = 4) -> Figure:
    """One legend for the whole figure, from the labels on `ax`."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return figure


def example_paths(t: Floats, underlying: Floats, events: Events) -> Figure:
    """Each process's intensity, from its `underlying` one at times `t`."""
    figure, _ = plt.subplots(events.d, sharex=True, figsize=(WIDTH, 0.6 + 1.4 * events.d))
    for i, (ax, own) in enumerate(zip(figure.axes, events.trains, strict=True)):
        plots.draw_intensity(ax, t, underlying[:, i], own)
        ax.set(ylabel=f"rate of process {i + 1}")
        ax.label_outer()
    return legend_below(figure, figure.axes[0])


def restarts(ax: Axes, model: Hawkes, events: Events, i: int, n: int | None = None) -> Axes:
    """An intensity, with a line at every event and a circle at the first `n` restart times."""
    plots.intensity(model, events, i, ax).set(title="", ylabel=f"rate of process {i + 1}")
    for t in events.times:
        ax.axvline(t, color=GREY, lw=0.4)
    times = model.restart_times(events)[:n, i]
    ax.plot(times, 0 * times, "o", mfc="none", color=VERMILION, ms=9, label="restart times")
    return ax


def error_boxplots(errors: Mapping[str, pd.DataFrame]) -> Figure:
    """A row of panels for each scenario, and a column for each group of parameters."""
    size = (WIDTH, 0.9 + 1.5 * len(errors))
    figure, grid = plt.subplots(len(errors), 3, figsize=size, sharex=True, squeeze=False)
    for axes, (scenario, table) in zip(grid, errors.items(), strict=True):
        table = table.dropna(how="all").reset_index()
        for ax, (group, symbol) in zip(axes, GREEK.items(), strict=True):
            sizes = table[group]
            far = sizes.min() > 0 and sizes.max() > 20 * sizes.median()  # Keep outliers in view.
            sns.boxplot(
                table, x="method", y=group, hue="method", palette=COLOURS, saturation=1, width=0.6,
                linecolor="black", fliersize=2, log_scale=bool(far), ax=ax,
            )  # fmt: skip
            scale = " (log scale)" if far else ""
            ax.set(title=f"{scenario}: {symbol}{scale}", xlabel="", ylabel="")
            if not far:
                ax.set_ylim(bottom=0)
            names = [shown(method) for method in table.method.unique()]
            ax.set_xticks(range(len(names)), names, rotation=60, ha="right", rotation_mode="anchor")
        axes[0].set_ylabel("relative error")
    return figure


def reconstructions(t: Floats, kernels: Mapping[str, Floats]) -> Figure:
    """Each method's h_ij at times `t`, from arrays of shape (len(t), 2, 2)."""
    figure, axes = plt.subplots(2, 2, figsize=(WIDTH, 4.2), sharex=True)
    dashes = {"MLE-eps": "--", "CfE": "-.", "CfSt": ":", "Grid-lst-sq": "--"}
    reach = 20 * np.median([np.abs(h).max() for h in kernels.values()])
    for (i, j), ax in np.ndenumerate(axes):
        for method, h in kernels.items():
            if np.abs(h).max() > reach > 0:  # Its curve would flatten all the others.
                ax.plot([], color=COLOURS[method], label=f"{shown(method)}: off the scale")
                continue
            dash = dashes.get(method, "-")
            style = {"lw": 4, "alpha": 0.25} if method == "True" else {"ls": dash}
            ax.plot(t, h[:, i, j], color=COLOURS[method], label=shown(method), **style)
        ax.set(title=f"$h_{{{i + 1}{j + 1}}}$")
    plt.setp(axes[-1], xlabel="time since the event")
    plt.setp(axes[:, 0], ylabel="change in rate")
    return legend_below(figure, axes[0, 0])


def heatmap_grid(
    rows: Mapping[str, Mapping[str, Floats]], mistakes: Mapping[str, Mapping[str, Bools]]
) -> Figure:
    """Rows of weight matrices on one scale, with each case's `mistakes` marked on the last row.

    A single row wraps. Small matrices show their values; in larger ones the scale is stretched near
    zero, so that weak edges show.
    """
    panels = [(name, *case) for name, row in rows.items() for case in row.items()]
    sizes = [np.abs(matrix).max() for *_, matrix in panels]
    d = len(panels[0][2])
    limit = min(max(sizes), 2 * sizes[0]) or 1  # A fit that diverged must not wash out the rest.
    norm = Normalize(-limit, limit) if d < 4 else AsinhNorm(0.05, -limit, limit)
    columns = len(panels) // len(rows) if len(rows) > 1 else 4
    lines = -(-len(panels) // columns)
    figure = plt.figure(figsize=(WIDTH, 0.75 + 5.5 / columns * lines), layout="compressed")
    step = -(-d // 10)  # More than ten labels would overlap.
    ticks = [str(i + 1) if i % step == 0 else "" for i in range(d)]
    keys = {}
    for k, (name, case, matrix) in enumerate(panels):
        ax = figure.add_subplot(lines, columns, k + 1)
        legible = bool(d < 3 and sizes[k] < 100)
        sns.heatmap(
            matrix, cmap="RdBu_r", norm=norm, annot=legible, fmt=".2f", mask=matrix == 0, ax=ax,
            vmin=-limit, vmax=limit, square=True, xticklabels=ticks, yticklabels=ticks, cbar=False,
        )  # fmt: skip
        ax.tick_params(length=0, labelrotation=0, labelsize=7 if d < 10 else 6)
        ax.spines[:].set_visible(True)
        ax.set_title(shown(case) if len(rows) == 1 or k < columns else "")
        ax.set(xlabel="source", ylabel=f"{name}\ntarget" if len(rows) > 1 else "target")
        ax.label_outer()
        if k + columns >= len(panels):  # No panel is under this one.
            ax.set_xlabel("source")
            ax.tick_params(labelbottom=True)
        for kind, wrong in mistakes.get(case, {}).items():
            if name == panels[-1][0] and wrong.any():
                y, x = np.argwhere(wrong).T + 0.5
                keys[kind] = ax.scatter(x, y, color="black", **MISTAKES[kind])
    levels = MaxNLocator(4, steps=[1, 2, 5]) if d < 4 else [-1, -0.3, -0.1, 0, 0.1, 0.3, 1]
    figure.colorbar(
        ax.collections[0], ax=figure.axes, label="weight (area of the kernel)", aspect=30,
        format="%g", ticks=levels,
        extend="both" if max(sizes) > limit else "neither",
    )  # fmt: skip
    if keys:
        figure.legend(keys.values(), keys, loc="outside lower center", ncols=3)
    return figure


def rates_by_size(rates: pd.DataFrame, null: pd.DataFrame) -> Figure:
    """Four error rates against the events in a recording, with two standard errors each way."""
    figure, axes = plt.subplots(2, 2, figsize=(WIDTH, 4.4), sharex=True)
    panels = [
        (rates.xs("coverage", level="rate"), "coverage of 95% intervals", 0.95),
        (rates.xs("false share", level="rate"), "false discovery rate", 0.05),
        (rates.xs("power", level="rate"), "power", None),
        (null, "Poisson data sets with an edge", 0.05),
    ]
    for ax, (table, title, nominal) in zip(axes.flat, panels, strict=True):
        for method, part in table.groupby("method", sort=False):
            n = part.index.get_level_values("events")
            style = {"color": COLOURS[method], "label": method, "marker": "o", "ms": 3}
            ax.errorbar(n, part.ours, 2 * part.se, **style)
        if nominal:
            ax.axhline(nominal, color="black", ls="--", lw=0.8)
        ax.set(xscale="log", title=title, ylabel="share")
        ax.set_xticks(n, [f"{size:,}" for size in n])
        ax.minorticks_off()
    plt.setp(axes[1], xlabel="events in a recording")
    keys = {line.get_label(): line for ax in axes[1] for line in ax.containers}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure
