"""The longer plotting code of the notebooks on the turtle."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.cluster import hierarchy

from .. import plots
from .._util.checks import Floats, Ints
from ..events import Events, pooled_counts
from ..fitting.multiple_testing import benjamini_hochberg
from ..model import Hawkes
from ..plots import BLUE, GREY
from .figures import COLOURS, WIDTH, legend_below
from .turtle import ODD_NEURON

DOT_AREA = 50  # Square points for a relative effect of 1.
LARGEST_EFFECT = 0.4  # Larger effects get this dot.
SIGNS = {"excites": "#B2182B", "inhibits": "#2166AC"}  # Near the ends of the heat maps' scale.
SMALLEST_P, SMALLEST_MEAN_P = 1e-20, 1e-6  # Smaller p-values are drawn here.


def mean_p_values(by_trial: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel of ordered mean p-values for each method, with a cross at that of the total."""
    columns = -(-len(by_trial) // 2)
    figure, axes = plt.subplots(2, columns, figsize=(WIDTH, 3.5), sharex=True, sharey=True)
    for ax, (method, table) in zip(axes.flat, by_trial.items(), strict=False):
        means = table.mean().dropna()
        shown = means.clip(lower=SMALLEST_MEAN_P)
        plots.ordered_p_values(shown, ax, color=COLOURS.get(method, GREY), ms=3)
        total = means.rank()["total"], shown["total"]
        ax.plot(*total, "kX", mec="white", ms=9, clip_on=False, label="total test")
        rejected = benjamini_hochberg(means)[:-1].sum()
        ax.text(1, 0.04, f"{rejected} rejected", transform=ax.transAxes, ha="right", size=7)
        ax.set(title=method, xscale="log", yscale="log", ylim=(3e-7, 1.5), ylabel="mean p-value")
        labels = [r"$\leq 10^{-6}$", "$10^{-4}$", "0.01", "1"]
        ax.set_yticks([SMALLEST_MEAN_P, 1e-4, 1e-2, 1], labels)
        ax.label_outer()
    return legend_below(figure, axes[0, 0])


def total_p_values(totals: pd.DataFrame) -> Figure:
    """p_tot in each trial (a row), for each method (a column), with the mean."""
    figure, ax = plt.subplots(figsize=(WIDTH, 2.8))
    p = totals.clip(lower=SMALLEST_P)
    ax.set(xscale="log", xlim=(SMALLEST_P / 3, 3))
    palette = [COLOURS.get(method, GREY) for method in totals]
    sns.stripplot(p, orient="h", palette=palette, jitter=False, alpha=0.6, ax=ax)
    ax.plot(p.mean(), range(p.shape[1]), "k|", ms=12, mew=2, label="mean")
    ax.axvline(0.05, color="black", ls="--", lw=0.8, label="0.05")
    ax.set(xlabel=r"$p_{tot}$ in each test trial (at $10^{-20}$ when smaller)")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def sign_key(figure: Figure) -> Figure:
    """A legend for matrices of signs."""
    keys = [Patch(color=colour, label=name) for name, colour in SIGNS.items()]
    figure.legend(handles=keys, loc="outside lower center", ncols=2)
    return figure


def signs(model: Hawkes) -> Figure:
    """The sign of every interaction."""
    figure, ax = plt.subplots(figsize=(4.4, 4.6))
    plots.heatmap(np.sign(model.alpha), ax, limit=1.25, colorbar=None)
    ranks = np.array([ODD_NEURON + 1, *range(50, model.d + 1, 50)])
    ax.set_xticks(ranks - 1, ranks, rotation=0)
    ax.set_yticks(ranks - 1, ranks)
    ax.set(xlabel="source, by rank among kept neurons", ylabel="target")
    return sign_key(figure)


def drift(train: list[Events], test: list[Events]) -> Figure:
    """The population rate through each trial, and each neuron's rate in the two halves."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(WIDTH, 2.9), width_ratios=[1.7, 1])
    half = train[0].end
    edges = np.linspace(0, 2 * half, 53)
    spikes = [np.append(a.times, b.times + half) for a, b in zip(train, test, strict=True)]
    rates = np.array([np.histogram(times, edges)[0] for times in spikes]) / edges[1] / train[0].d
    middles = edges[1:] - edges[1] / 2
    left.plot(middles, rates.T, color=GREY, lw=0.4)[0].set_label("one trial")
    left.plot(middles, rates.mean(axis=0), color=BLUE, lw=2, label="mean of the trials")
    left.axvline(half, color="black", ls="--", lw=0.8, label="start of the test half")
    left.set(xlabel="time in the trial (s)", ylabel="spikes / s per neuron", ylim=0)
    early, late = (np.mean([t.counts for t in part], axis=0) / half for part in (train, test))
    right.loglog(early, late, ".", color=BLUE, ms=3)
    right.axline((1, 1), (10, 10), color="black", lw=0.8, label="equal rates")
    right.set(xlabel="training rate (spikes / s)", ylabel="test rate (spikes / s)")
    figure.legend(loc="outside lower center", ncols=4)
    return figure


def by_activity(trials: list[Events]) -> Ints:
    """An order that puts side by side the neurons whose rates rise and fall together."""
    counts = np.transpose([block.counts for trial in trials for block in trial.blocks(26)])
    centred = np.sqrt(counts) - np.sqrt(counts).mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
    return hierarchy.leaves_list(hierarchy.linkage(unit, "ward", optimal_ordering=True))


def stable_network(model: Hawkes, stability: Floats, trials: list[Events], stable: float) -> Figure:
    """The stable edges as a matrix, with a dot for each, so that one edge shows among thousands.

    An edge's size is the fluctuation that it causes in its target, over the target's mean rate.
    Unlike the weight, that does not favour slow decays.
    """
    rates = np.maximum(pooled_counts(trials), 1) / sum(t.duration for t in trials)
    size = model.alpha * np.sqrt(rates / (2 * model.beta[:, None])) / rates[:, None]
    order = by_activity(trials)
    shown = np.where(stability >= stable, size, 0)[np.ix_(order, order)]

    figure, ax = plt.subplots(figsize=(5.6, 6.1))
    for name, sign in {"excites": 1, "inhibits": -1}.items():
        targets, sources = np.nonzero(sign * shown > 0)
        areas = DOT_AREA * np.minimum(sign * shown[targets, sources], LARGEST_EFFECT)
        ax.scatter(sources + 1, targets + 1, areas, SIGNS[name], lw=0, alpha=0.85)
        for effect, words in {0.1: "10%", LARGEST_EFFECT: f"{LARGEST_EFFECT:.0%} or more"}.items():
            ax.scatter([], [], DOT_AREA * effect, SIGNS[name], lw=0, label=f"{name} by {words}")
    ax.set(xlim=(0, model.d + 1), ylim=(model.d + 1, 0), aspect="equal")
    ax.set(xlabel="source, in order of similar activity", ylabel="target, in the same order")
    ax.set_title(f"Edges with stability of {stable:.0%} or more")
    ax.spines[:].set_visible(True)
    return legend_below(figure, ax, columns=2)
