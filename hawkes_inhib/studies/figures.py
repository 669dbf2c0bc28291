"""The longer plotting code of the synthetic notebooks. A method has one colour throughout."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .. import plots
from ..checks import Bools, Floats
from ..events import Events
from ..model import Hawkes
from ..plots import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION

WIDTH = 6.5  # Inches: the report's text width, so that type prints at its own size.
COLOURS = {
    "True": "black", "MLE": BLUE, "MLE-eps": SKY, "CfE": GREEN, "CfSt": ORANGE,
    "Approx": VERMILION, "Lst-sq": PURPLE, "Grid-lst-sq": GREY,
    "MLE-0.40": "#9AD0F2", "MLE-0.60": SKY, "MLE-0.90": "#2A9DB5", "resampled-MLE": "#332288",
    "Diag": "#999933", "Lasso": "#882255", "One recording": BLUE, "Plain Wald": GREY,
}  # fmt: skip
MISTAKES = {"false": ORANGE, "missed": PURPLE, "wrong sign": "black"}
GREEK = {"mu": r"$\mu$", "alpha": r"$\alpha$", "beta": r"$\beta$"}


def legend_below(figure: Figure, ax: Axes, columns: int = 4) -> Figure:
    """One legend for the whole figure, from the labels on `ax`."""
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=columns)
    return figure


def example_paths(t: Floats, underlying: Floats, events: Events) -> Figure:
    """Each process's intensity, from its `underlying` one at times `t`."""
    figure, axes = plt.subplots(events.d, sharex=True, figsize=(WIDTH, 3.4))
    for i, (ax, own) in enumerate(zip(axes, events.trains, strict=True)):
        plots.draw_intensity(ax, t, underlying[:, i], own)
        ax.set(ylabel=f"rate of process {i + 1}", xlabel="time" * (i == events.d - 1))
    return legend_below(figure, axes[0])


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
        methods = list(table.index.unique())
        for ax, (group, symbol) in zip(axes, GREEK.items(), strict=True):
            for k, method in enumerate(methods):
                ax.boxplot(
                    table.loc[method, group].dropna(), positions=[k], widths=0.6, patch_artist=True,
                    boxprops={"facecolor": COLOURS[method]}, medianprops={"color": "black"},
                    flierprops={"marker": ".", "ms": 3}, manage_ticks=False,
                )  # fmt: skip
            ax.set_title(f"{scenario}: {symbol}")
            if table[group].max() > 20 * table[group].median():  # Keep far outliers in view.
                ax.set_yscale("log")
            else:
                ax.set_ylim(bottom=0)
            ax.set_xticks(
                range(len(methods)), methods, rotation=60, ha="right", rotation_mode="anchor"
            )
        axes[0].set_ylabel("relative error")
    return figure


def reconstructions(t: Floats, kernels: Mapping[str, Floats]) -> Figure:
    """Each method's h_ij at times `t`, from arrays of shape (len(t), 2, 2)."""
    figure, axes = plt.subplots(2, 2, figsize=(WIDTH, 4.2), sharex=True)
    dashes = {"MLE-eps": "--", "CfE": "-.", "CfSt": ":", "Grid-lst-sq": "--"}
    for (i, j), ax in np.ndenumerate(axes):
        for method, h in kernels.items():
            style = (
                {"lw": 4, "alpha": 0.25} if method == "True" else {"ls": dashes.get(method, "-")}
            )
            ax.plot(t, h[:, i, j], color=COLOURS[method], label=method, **style)
        ax.set(title=f"$h_{{{i + 1}{j + 1}}}$", xlabel="time since the event" * i)
        ax.set_ylabel("change in rate" * (1 - j))
    return legend_below(figure, axes[0, 0])


def heatmap_grid(
    rows: Mapping[str, Mapping[str, Floats]], mistakes: Mapping[str, Mapping[str, Bools]]
) -> Figure:
    """Rows of weight matrices on one scale, a column per case, above each case's `mistakes`."""
    limit = max(np.abs(matrix).max() for row in rows.values() for matrix in row.values())
    size = (WIDTH, 0.9 + 5.2 / len(mistakes) * (len(rows) + 1))
    figure, grid = plt.subplots(
        len(rows) + 1, len(mistakes), figsize=size, sharex=True, sharey=True
    )
    for axes, (name, row) in zip(grid, rows.items(), strict=False):
        for ax, matrix in zip(axes, row.values(), strict=True):
            plots.heatmap(matrix, ax, limit=limit, colorbar=None).set(xlabel="", ylabel="")
            for (i, j), value in np.ndenumerate(matrix if len(matrix) == 2 else []):
                colour = "white" if abs(value) > limit / 2 else "black"
                ax.text(j, i, f"{value:.2f}", ha="center", va="center", color=colour, size=7)
        axes[0].set_ylabel(f"{name}\ntarget")
    for top, ax, (case, kinds) in zip(grid[0], grid[-1], mistakes.items(), strict=True):
        codes = np.select([kinds[kind] for kind in MISTAKES], [1, 2, 3])
        colours = ListedColormap(["white", *MISTAKES.values()])
        ax.imshow(codes, cmap=colours, vmin=0, vmax=3, interpolation="none")
        ticks = np.arange(0, len(codes), 1 if len(codes) == 2 else 3)
        ax.set(xticks=ticks, yticks=ticks, xticklabels=ticks + 1, yticklabels=ticks + 1)
        ax.set_xlabel("source")
        ax.spines[:].set_visible(True)
        top.set_title(case)
    grid[-1, 0].set_ylabel("mistakes\ntarget")
    figure.colorbar(grid[0, 0].images[0], ax=grid, label="weight (area of the kernel)", shrink=0.8)
    patches = [Patch(color=colour, label=kind) for kind, colour in MISTAKES.items()]
    figure.legend(handles=patches, loc="outside lower center", ncols=3)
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
    for ax in axes[1]:
        ax.set_xlabel("events in a recording")
    keys = {line.get_label(): line for ax in axes[1] for line in ax.containers}
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=4)
    return figure
