"""Interactions: as kernels, as a matrix and as arrows."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import FancyArrowPatch
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Label
from ..fitting import FitResult
from ..model.base import Process, as_model
from .style import BLUE, GREY, VERMILION, axes_or_new, name_ticks, plain_legend, short_label


def kernels(
    model: Process | FitResult,
    pairs: Sequence[tuple[int, int]] | None = None,
    ax: Axes | None = None,
    *,
    end: float | None = None,
    level: float = 0.95,
) -> Axes:
    """Plot some kernels against the time since the source's event.

    With several decays, time is on a logarithmic axis.

    Parameters
    ----------
    model : Hawkes, MultiscaleHawkes or FitResult
        The model. Given a fit that has tests, the plot also shades its `kernel_bands`.
    pairs : sequence of tuple of int, optional
        The positions `(target, source)` of each kernel. By default, the six non-zero kernels with
        the largest weights of either sign.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    end : float, optional
        The longest lag. By default it is four time constants of the targets' median decay or, with
        several decays, three of the slowest.
    level : float, default 0.95
        The confidence level of the bands.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    Draw the fitted effects of process 0 on both processes, with their bands.

    >>> import hawkes_inhib as hi
    >>> from hawkes_inhib import plots
    >>> truth = hi.Hawkes(mu=[1, 1], alpha=[[-1.5, 0], [1.5, 0]], beta=3)
    >>> result = hi.fit(truth.simulate(n_events=2000, seed=0))
    >>> ax = plots.kernels(result, pairs=[(0, 0), (1, 0)])
    >>> ax.get_legend_handles_labels()[1]
    ['from 0 to 0', 'from 0 to 1']
    """
    result = model if isinstance(model, FitResult) else None
    model = as_model(model.model) if isinstance(model, FitResult) else model
    ax = axes_or_new(ax)
    labels = model.labels or range(model.d)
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
        name = f"from {short_label(labels[j])} to {short_label(labels[i])}"
        kernel = np.exp(-np.outer(t, model.decays[:, i])) @ model.jumps[:, i, j]
        (line,) = ax.plot(t, kernel, label=name)
        if result and result.has_tests:
            low, high = (ends[:, 0, j] for ends in result.kernel_bands(t, level, targets=[i]))
            if np.isfinite(low).all():
                ax.fill_between(t, low, high, color=line.get_color(), alpha=0.2, lw=0)
            else:
                line.set_label(f"{name} (no band)")
    plain_legend(ax)
    ax.set(xlabel="time since the source's event", ylabel="change in events per unit time")
    return ax


def heatmap(
    values: Process | ArrayLike,
    ax: Axes | None = None,
    *,
    labels: Sequence[Label] | None = None,
    limit: float | None = None,
    colorbar: str | None = r"weight $\alpha_{ij} / \beta_i$",
    directed: ArrayLike | None = None,
) -> Axes:
    """Plot a model's weights or another signed matrix, in red if positive and blue if negative.

    Targets run down the side, and sources along the bottom.

    Parameters
    ----------
    values : Hawkes, MultiscaleHawkes or array_like of shape (d, d)
        A model, whose `weights` are drawn, or a matrix indexed `[target, source]`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    labels : sequence of int or str, optional
        The names of the processes. By default, the model's labels, or else numbers from 0.
    limit : float, optional
        The absolute value at which colours saturate. By default it is the largest, or the 95th
        centile of the non-zero ones if there are over 200.
    colorbar : str or None, optional
        The title of the colour bar, or None for no bar. By default it names the weight.
    directed : array_like of bool of shape (d, d), optional
        The entries to mark with a dot, such as `FitResult.directed` gives. By default, none.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> from hawkes_inhib import plots
    >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
    >>> ax = plots.heatmap(model, labels=["a", "b"])
    >>> ax = plots.heatmap(model.alpha, colorbar="jump")
    """
    ax = axes_or_new(ax)
    if isinstance(values, Process):
        labels = labels or values.labels
        values = values.weights
    matrix = checks.floats("values", values)
    sizes = np.abs(matrix[matrix != 0]) if matrix.any() else np.ones(1)
    limit = limit or float(np.percentile(sizes, 95 if len(sizes) > 200 else 100))
    image = ax.imshow(matrix, cmap="RdBu_r", norm=Normalize(-limit, limit), interpolation="none")
    if colorbar:
        extend = "both" if sizes.max() > limit else "neither"
        ax.figure.colorbar(image, ax=ax, label=colorbar, shrink=0.8, extend=extend)
    if directed is not None:
        size = np.clip(100 / len(matrix), 1.5, 6)
        targets, sources = np.asarray(directed).nonzero()
        ax.plot(sources, targets, "o", color="black", mec="white", mew=size / 8, ms=size)
    names = range(len(matrix)) if labels is None else labels
    ax.set(xlabel="source $j$", ylabel="target $i$")
    name_ticks(ax.xaxis, names, rotation=90 if max(len(str(x)) for x in names) > 2 else 0)
    name_ticks(ax.yaxis, names)
    ax.spines[:].set_visible(True)
    return ax


def network(
    strengths: ArrayLike,
    stability: ArrayLike,
    ax: Axes | None = None,
    *,
    labels: Sequence[Label] | None = None,
    most: int = 100,
    directed: ArrayLike | None = None,
) -> Axes:
    """Draw the strongest edges between processes as arrows on a circle.

    Colour gives the sign, with red for excitation and blue for inhibition. Width gives the
    strength, and opacity the stability. Only the processes that those edges join are shown, in the
    given order.

    Parameters
    ----------
    strengths : array_like of shape (d, d)
        The signed size of each edge, such as a model's `weights`, indexed `[target, source]`. The
        diagonal is not drawn.
    stability : array_like of shape (d, d)
        A number from 0 to 1 for each edge, such as `edge_stability` gives. Pass ones to draw all
        edges alike.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    labels : sequence of int or str, optional
        The names of the processes. By default, numbers from 0.
    most : int, default 100
        The largest number of edges to draw.
    directed : array_like of bool of shape (d, d), optional
        The edges that get an arrow, such as `FitResult.directed` gives. The others are dashed
        lines with no head. By default all get one.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    stability = checks.floats("stability", stability)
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
        if directed is not None and not np.asarray(directed)[i, j]:
            style |= {"arrowstyle": "-", "ls": (0, (2, 2))}
        ax.add_patch(FancyArrowPatch(place[j], place[i], mutation_scale=7, shrinkB=4, **style))
    for i, (x, y) in place.items():
        ax.plot(x, y, "o", color="black", ms=3)
        ax.text(
            1.03 * x, 1.03 * y, short_label(i if labels is None else labels[i]), parse_math=False,
            rotation=np.degrees(angle[i]) + (180 if x < 0 else 0), rotation_mode="anchor",
            ha="right" if x < 0 else "left", va="center", size="x-small",
        )  # fmt: skip
    ax.set(xlim=(-1.15, 1.15), ylim=(-1.15, 1.15), aspect="equal")
    ax.set_axis_off()
    return ax
