"""Plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import FancyArrowPatch
from numpy.typing import ArrayLike
from scipy import stats

from . import checks
from .checks import Floats, Label
from .events import Events
from .process import Process, floored
from .synaptic import Synapses

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#777777",
)  # fmt: skip
STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
}
MOST_TICKS, LONGEST_LABEL = 25, 20


def raster(events: Events, ax: Axes | None = None) -> Axes:
    """A tick for each event, a line for each process."""
    ax = _axes(ax)
    size = float(np.clip(120 / events.d, 0.8, 10))
    ax.plot(events.times, events.marks, "|", color="black", ms=size, mew=0.5, rasterized=True)
    ax.set(xlim=(events.start, events.end), ylim=(events.d - 0.5, -0.5))
    ax.set(xlabel="time", ylabel="process")
    _name_ticks(ax.yaxis, events.labels)
    return ax


def intensity(model: Process, events: Events, process: int = 0, ax: Axes | None = None) -> Axes:
    """One process's intensity, its underlying intensity (dashed), and its events."""
    ax = _axes(ax)
    after = np.minimum(np.nextafter(events.times, np.inf), events.end)
    t = np.sort(np.concatenate([np.linspace(events.start, events.end, 1000), events.times, after]))
    level = model.underlying_intensity(events, t)[:, process]
    draw_intensity(ax, t, level, events.trains[process], model.softness[process])
    ax.set_title(f"process {_short(events.labels[process])}", parse_math=False)
    return ax


def draw_intensity(
    ax: Axes, t: Floats, underlying: Floats, own: Floats, softness: float = 0.0
) -> None:
    """Like `intensity`, for an underlying intensity from any kind of kernel."""
    ax.plot(t, underlying, "--", color=GREY, lw=1, label=r"underlying $\lambda^\star$")
    ax.plot(t, floored(underlying, softness), color=BLUE, label=r"intensity $\lambda$")
    ax.plot(own, np.zeros(len(own)), "x", color="black", label="events" if len(own) else None)
    ax.set(xlabel="time", ylabel="events per unit time")


def kernels(
    model: Process,
    pairs: Sequence[tuple[int, int]] | None = None,
    ax: Axes | None = None,
    *,
    end: float | None = None,
) -> Axes:
    """h_ij for each (target i, source j) in `pairs`; by default, the six of largest area.

    With several decays, time is on a logarithmic axis.
    """
    ax, labels = _axes(ax), model.labels or range(model.d)
    if pairs is None:
        largest = np.argsort(-np.abs(model.weights), axis=None)[:6]
        pairs = [divmod(int(k), model.d) for k in largest if model.weights.flat[k]]
    decays = model.decays[:, [i for i, _ in pairs] or slice(None)]
    t = np.linspace(0, end or 4 / float(np.median(decays)), 400)
    if len(decays) > 1:
        t = np.geomspace(0.1 / decays.max(), end or 3 / decays.min(), 400)
        ax.set_xscale("log")
    ax.axhline(0, color=GREY, lw=0.5)
    for i, j in pairs:
        name = f"from {_short(labels[j])} to {_short(labels[i])}"
        ax.plot(t, np.exp(-np.outer(t, model.decays[:, i])) @ model.jumps[:, i, j], label=name)
    for text in ax.legend().get_texts() if len(pairs) else []:
        text.set_parse_math(False)
    ax.set(xlabel="time since the source's event", ylabel="change in events per unit time")
    return ax


def baseline(model: Process, ax: Axes | None = None, *, end: float | None = None) -> Axes:
    """The rate with no history, up to `end`, of the six processes whose baselines vary most."""
    ax, labels, (edges, period) = _axes(ax), model.labels or range(model.d), model.pieces
    rates, stop = floored(model.levels, model.softness), end or period or 1.2 * edges[-1] or 1
    for i in np.sort(np.argsort(-np.ptp(rates, axis=0))[:6]):
        name = f"process {_short(labels[i])}"
        ax.stairs(rates[:, i], [*edges, max(stop, edges[-1])], baseline=None, label=name, lw=1.3)
    for text in ax.legend().get_texts():
        text.set_parse_math(False)
    clock = "time within the period" if period else "time since the trial's start"
    ax.set(xlim=(0, stop), ylim=(0, None), xlabel=clock, ylabel="baseline, events per unit time")
    return ax


def heatmap(
    values: Process | ArrayLike,
    ax: Axes | None = None,
    *,
    labels: Sequence[Label] | None = None,
    limit: float | None = None,
    colorbar: str | None = r"weight $\alpha_{ij} / \beta_i$",
) -> Axes:
    """A signed matrix, or a model's weights: red excites and blue inhibits.

    Colours saturate at `limit`: by default the largest size, or its 95th centile in a large matrix.
    """
    ax = _axes(ax)
    if isinstance(values, Process):
        labels, values = labels or values.labels, values.weights
    matrix = checks.floats("values", values)
    sizes = np.abs(matrix[matrix != 0]) if matrix.any() else np.ones(1)
    limit = limit or float(np.percentile(sizes, 95 if len(sizes) > 200 else 100))
    image = ax.imshow(matrix, cmap="RdBu_r", norm=Normalize(-limit, limit), interpolation="none")
    if colorbar:
        extend = "both" if sizes.max() > limit else "neither"
        ax.figure.colorbar(image, ax=ax, label=colorbar, shrink=0.8, extend=extend)
    names = range(len(matrix)) if labels is None else labels
    ax.set(xlabel="source $j$", ylabel="target $i$")
    _name_ticks(ax.xaxis, names, rotation=90 if max(len(str(x)) for x in names) > 2 else 0)
    _name_ticks(ax.yaxis, names)
    ax.spines[:].set_visible(True)
    return ax


def network(
    strengths: ArrayLike,
    stability: ArrayLike,
    ax: Axes | None = None,
    *,
    labels: Sequence[Label] | None = None,
    most: int = 100,
) -> Axes:
    """The `most` strongest edges between processes, as arrows on a circle in the given order.

    Colour gives the sign, width the strength, and opacity the stability, from 0 to 1.
    """
    ax, stability = _axes(ax), checks.floats("stability", stability)
    matrix = checks.floats("strengths", strengths) * ~np.eye(len(stability), dtype=bool)
    top = np.argsort(-np.abs(matrix), axis=None)[: min(most, np.count_nonzero(matrix))]
    edges = np.column_stack(np.unravel_index(top[::-1], matrix.shape))
    nodes = np.unique(edges)
    angle = dict(zip(nodes, np.linspace(0, 2 * np.pi, len(nodes), endpoint=False), strict=True))
    place = {i: (np.cos(a), np.sin(a)) for i, a in angle.items()}
    for i, j in edges:
        turn = (angle[i] - angle[j]) % (2 * np.pi) - np.pi
        # Short arrows loop inwards, to a depth that leaves room for a head and differs each way.
        bend = (0.5 if turn > 0 else 0.3) * turn / np.pi / (2 * np.cos(turn / 2))
        style = {
            "color": VERMILION if matrix[i, j] > 0 else BLUE,
            "alpha": 0.1 + 0.8 * stability[i, j] ** 2,
            "lw": 0.4 + 1.2 * abs(matrix[i, j] / matrix.flat[top[0]]),
            "arrowstyle": "-|>" if matrix[i, j] > 0 else "-[, widthB=0.3, lengthB=0",
            "connectionstyle": f"arc3,rad={bend}",
        }
        ax.add_patch(FancyArrowPatch(place[j], place[i], mutation_scale=7, shrinkB=4, **style))
    for i, (x, y) in place.items():
        ax.plot(x, y, "o", color="black", ms=3)
        ax.text(
            1.03 * x, 1.03 * y, _short(i if labels is None else labels[i]), parse_math=False,
            rotation=np.degrees(angle[i]) + 180 * (x < 0), rotation_mode="anchor",
            ha="right" if x < 0 else "left", va="center", size="x-small",
        )  # fmt: skip
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    ax.set_axis_off()
    return ax


def correlogram(result: Synapses, target: int, source: int, ax: Axes | None = None) -> Axes:
    """The target's spikes around the source's, with the fitted background and kernel.

    The units are given by position, as in `result.score[target, source]`.
    """
    ax, pair, lags = _axes(ax), (target, source), 1e3 * result.lags
    background, weight, colour = result.background[pair], result.weight[pair], GREY
    if result.found[pair]:
        colour = VERMILION if weight > 0 else BLUE
    ax.fill_between(lags, result.counts[pair], step="mid", color="0.78", lw=0, label="counts")
    fitted = background + result.kernel[pair]
    ax.fill_between(lags, background, fitted, color=colour, alpha=0.6, lw=0.8, label="kernel")
    ax.plot(lags, background, color="black", lw=0.9, label="background")
    ax.axvline(0, color="black", lw=0.5, ls=":")
    reach = max(25, 1e3 * result.lag[pair] + 15)
    ax.set(xlim=(-reach, reach), ylim=(0, None), xlabel="lag (ms)", ylabel="spikes per bin")
    names = f"{_short(result.labels[source])} → {_short(result.labels[target])}"
    ax.set_title(f"{names}: {weight:+.2g} at {1e3 * result.lag[pair]:.1f} ms", parse_math=False)
    return ax


def qq(residuals: ArrayLike, ax: Axes | None = None, *, level: float = 0.95) -> Axes:
    """Residuals against Exp(1) quantiles, with a pointwise band at `level`."""
    ax, ordered = _axes(ax), np.sort(checks.floats("residuals", residuals))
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
    ax, ordered = _axes(ax), np.sort(checks.floats("p_values", p_values), axis=None)
    ranks = np.arange(1, len(ordered) + 1)
    dots: dict[str, Any] = {"marker": ".", "ls": "", "ms": 4}
    ax.plot(ranks, ordered, **dots | style)
    if fdr is not None:
        line = checks.share("fdr", fdr) * ranks / len(ranks)
        ax.plot(ranks, line, "--", color="black", lw=1, label=f"Benjamini-Hochberg, {fdr:.0%}")
    ax.set(xlabel="rank", ylabel="p-value")
    return ax


def _axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def _short(label: Any) -> str:
    text = str(label)
    return text if len(text) <= LONGEST_LABEL else f"{text[:10]}…{text[-9:]}"


def _name_ticks(axis: Any, labels: Sequence[Label], **style: Any) -> None:
    shown = range(0, len(labels), 1 if len(labels) <= MOST_TICKS else -(-len(labels) // 12))
    axis.set_ticks(shown, [_short(labels[k]) for k in shown], parse_math=False, **style)
