"""The longer plotting code of the notebooks on the turtle."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.cluster import hierarchy

from .. import plots
from .._util.checks import Floats, Ints
from ..events import Events, pooled_counts
from ..fitting.multiple_testing import benjamini_hochberg
from ..model import Hawkes
from ..plots import BLUE, GREY, VERMILION
from .figures import COLOURS, WIDTH, legend_below

ARROWS = 50  # Of excitation, and half as many of inhibition.
SIGNS = {"excites": VERMILION, "inhibits": BLUE}
SMALLEST_P = 1e-20  # Smaller p-values are drawn here.


def mean_p_values(by_trial: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel of ordered mean p-values for each method, with a cross at that of the total."""
    figure, axes = plt.subplots(2, 4, figsize=(WIDTH, 3.5), sharex=True, sharey=True)
    for ax, (method, table) in zip(axes.flat, by_trial.items(), strict=False):
        means = table.mean().dropna()
        shown = means.clip(lower=1e-6)
        plots.ordered_p_values(shown, ax, color=COLOURS[method], ms=3)
        ax.plot(means.rank()["total"], shown["total"], "kX", mec="white", ms=9, label="total test")
        rejected = benjamini_hochberg(means)[:-1].sum()
        ax.text(1, 0.04, f"{rejected} rejected", transform=ax.transAxes, ha="right", size=7)
        ax.set(title=method, xscale="log", yscale="log", ylim=(3e-7, 1.5), ylabel="mean p-value")
        ax.label_outer()
    return legend_below(figure, axes[0, 0])


def total_p_values(totals: pd.DataFrame) -> Figure:
    """p_tot in each trial (a row), for each method (a column), with the mean."""
    figure, ax = plt.subplots(figsize=(WIDTH, 2.8))
    p = totals.clip(lower=SMALLEST_P)
    ax.set(xscale="log", xlim=(SMALLEST_P / 3, 3))
    sns.stripplot(p, orient="h", palette=COLOURS, jitter=False, alpha=0.6, ax=ax)
    ax.plot(p.mean(), range(p.shape[1]), "k|", ms=12, mew=2, label="mean")
    ax.axvline(0.05, color="black", ls="--", lw=0.8, label="0.05")
    ax.set(xlabel=r"$p_{tot}$ in each test trial (at $10^{-20}$ when smaller)")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def signs(model: Hawkes) -> Figure:
    """The sign of every interaction."""
    figure, ax = plt.subplots(figsize=(5.2, 5.3))
    plots.heatmap(np.sign(model.alpha), ax, labels=range(1, model.d + 1), limit=1.25, colorbar=None)
    ax.set(xlabel="source, by rank among kept neurons", ylabel="target")
    colours = plt.get_cmap("RdBu_r")([0.9, 0.1])
    keys = [
        Patch(color=colours[0], label="excitation"),
        Patch(color=colours[1], label="inhibition"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def drift(train: list[Events], test: list[Events]) -> Figure:
    """The population rate through each trial, and each neuron's rate in the two halves."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 2.7), width_ratios=[1.7, 1])
    half, d = train[0].end, train[0].d
    edges = np.linspace(0, 2 * half, 53)
    spikes = [np.append(a.times, b.times + half) for a, b in zip(train, test, strict=True)]
    rates = np.array([np.histogram(times, edges)[0] for times in spikes]) / edges[1] / d
    middles = edges[1:] - edges[1] / 2
    left.plot(middles, rates.T, color=GREY, lw=0.4)
    left.plot(middles, rates.mean(axis=0), color=BLUE, lw=2, label="mean of the trials")
    left.axvline(half, color="black", ls="--", lw=0.8, label="training | test")
    left.set(xlabel="time in the trial (s)", ylabel="spikes / s per neuron", ylim=0)
    left.legend()
    early, late = (np.mean([t.counts for t in part], axis=0) / half for part in (train, test))
    right.loglog(early, late, ".", color=BLUE, ms=3)
    right.axline((1, 1), (10, 10), color="black", lw=0.8)
    right.set(xlabel="training rate (spikes / s)", ylabel="test rate (spikes / s)")
    return figure


def by_activity(trials: list[Events]) -> Ints:
    """An order that puts side by side the neurons whose rates rise and fall together."""
    counts = np.transpose([block.counts for trial in trials for block in trial.blocks(26)])
    centred = np.sqrt(counts) - np.sqrt(counts).mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    return hierarchy.leaves_list(hierarchy.linkage(unit, "ward", optimal_ordering=True))


def stable_network(model: Hawkes, stability: Floats, trials: list[Events], stable: float) -> Figure:
    """The stable edges as a matrix, the strongest edges as arrows, and all the stabilities.

    An edge's size is the fluctuation that it causes in its target, over the target's mean rate.
    Unlike the weight, that does not favour slow decays.
    """
    rates = np.maximum(pooled_counts(trials), 1) / sum(t.duration for t in trials)
    size = model.alpha * np.sqrt(rates / (2 * model.beta[:, None])) / rates[:, None]
    order = by_activity(trials)
    size, stability = size[np.ix_(order, order)], stability[np.ix_(order, order)]
    labels = [trials[0].labels[i] for i in order]

    figure = plt.figure(figsize=(WIDTH, 8))
    axes = figure.subplot_mosaic("AB;CC", width_ratios=[2, 1], height_ratios=[1, 1.45])
    plots.heatmap(
        size * (stability >= stable),
        axes["A"],
        labels=labels,
        limit=0.2,
        colorbar="relative effect",
    )
    axes["A"].set(title=f"Edges with stability of {stable:.0%} or more", xlabel="source neuron")
    axes["A"].set_ylabel("target neuron")
    kinds = np.where(size > 0, "excites", "inhibits")[size != 0]
    sns.histplot(
        x=stability[size != 0], hue=kinds, palette=SIGNS, bins=np.linspace(-0.05, 1.05, 12),
        multiple="stack", alpha=1, legend=False, ax=axes["B"],
    )  # fmt: skip
    axes["B"].set(title="All edges", xlabel="stability", ylabel="edges")
    evidence = size * np.sqrt(rates[order, None]) * ~np.eye(model.d, dtype=bool)
    low, high = np.sort(evidence, axis=None)[[ARROWS // 2, -ARROWS]]
    shown = evidence * ((evidence < low) | (evidence >= high))
    plots.network(shown, stability, axes["C"], labels=labels)
    axes["C"].set_title("The best-supported excitations and inhibitions between neurons")
    keys = [
        Line2D([], [], color=colour, alpha=0.1 + 0.8 * share**2, lw=2, label=f"{name}, {share:.0%}")
        for name, colour in SIGNS.items()
        for share in (1, 0.5)
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, title="sign and stability")
    return figure
