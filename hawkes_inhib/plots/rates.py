"""Events, and the rates that a model gives them."""

import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Floats
from ..events import Events
from ..fitting import FitResult
from ..model.base import Process, as_model, floored
from .style import BLUE, GREY, axes_or_new, name_ticks, plain_legend, short_label


def raster(events: Events, ax: Axes | None = None) -> Axes:
    """Plot a tick for each event, on a line for each process.

    Parameters
    ----------
    events : Events
        One recording. Its whole window is drawn, so cut a long one with `window` first.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> from hawkes_inhib import plots
    >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
    >>> ax = plots.raster(model.simulate(end=20, seed=0))
    """
    ax = axes_or_new(ax)
    size = float(np.clip(120 / events.d, 0.8, 10))
    ax.plot(events.times, events.marks, "|", color="black", ms=size, mew=0.5, rasterized=True)
    ax.set(xlim=(events.start, events.end), ylim=(events.d - 0.5, -0.5))
    ax.set(xlabel="time", ylabel="process")
    name_ticks(ax.yaxis, events.labels)
    return ax


def intensity(model: Process, events: Events, process: int = 0, ax: Axes | None = None) -> Axes:
    """Plot one process's intensity, its underlying intensity (dashed), and its events.

    Parameters
    ----------
    model : Hawkes or MultiscaleHawkes
        The model, such as `result.model` after a fit.
    events : Events
        One recording of the model's processes. Its whole window is drawn, so cut a long one with
        `window` first.
    process : int, default 0
        The position of the process, and not its label.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> from hawkes_inhib import plots
    >>> model = hi.Hawkes(mu=[1, 1], alpha=[[0, 0], [1.5, -2]], beta=3)
    >>> ax = plots.intensity(model, model.simulate(end=20, seed=0), process=1)
    """
    ax = axes_or_new(ax)
    after = np.minimum(np.nextafter(events.times, np.inf), events.end)
    t = np.sort(np.concatenate([np.linspace(events.start, events.end, 1000), events.times, after]))
    level = as_model(model).underlying_intensity(events, t)[:, process]
    draw_intensity(ax, t, level, events.trains[process], model.softness[process])
    ax.set_title(f"process {short_label(events.labels[process])}", parse_math=False)
    return ax


def draw_intensity(
    ax: Axes, t: Floats, underlying: Floats, own: Floats, softness: float = 0.0
) -> None:
    """Draw what `intensity` does, from the underlying intensity of any kind of kernel.

    Parameters
    ----------
    ax : matplotlib.axes.Axes
        Where to draw.
    t : ndarray of shape (n,)
        Times, in order.
    underlying : ndarray of shape (n,)
        The underlying intensity at those times, which may be negative.
    own : ndarray of shape (m,)
        The times of the process's own events.
    softness : float, default 0.0
        The softness of the floor, as in `MultiscaleHawkes`. The default is a hard cut at 0.
    """
    ax.plot(t, underlying, "--", color=GREY, lw=1, label=r"underlying $\lambda^*$")
    ax.plot(t, floored(underlying, softness), color=BLUE, label=r"intensity $\lambda$")
    ax.plot(own, np.zeros(len(own)), "x", color="black", label="events" if len(own) else None)
    ax.set(xlabel="time", ylabel="events per unit time")


def baseline(model: Process, ax: Axes | None = None, *, end: float | None = None) -> Axes:
    """Plot the rate with no past events, for the six processes whose baselines vary most.

    Parameters
    ----------
    model : Hawkes or MultiscaleHawkes
        The model. Any soft floor is applied to its baseline.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.
    end : float, optional
        The last time to show. By default it is the period, or else 1.2 times the start of the last
        piece, or 1 for a constant baseline.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    labels = as_model(model).labels or range(model.d)
    edges, period = model.pieces.edges, model.pieces.period
    rates = floored(model.levels, model.softness)
    stop = end or (period != np.inf and period) or 1.2 * edges[-1] or 1
    for i in np.sort(np.argsort(-np.ptp(rates, axis=0))[:6]):
        name = f"process {short_label(labels[i])}"
        ax.stairs(rates[:, i], [*edges, max(stop, edges[-1])], baseline=None, label=name, lw=1.3)
    plain_legend(ax)
    clock = "time within the period" if period else "time since the trial's start"
    ax.set(xlim=(0, stop), ylim=(0, None), xlabel=clock, ylabel="baseline, events per unit time")
    return ax


def coefficients(result: FitResult, ax: Axes | None = None) -> Axes:
    """Plot what each covariate adds to the rates of the six processes that respond most clearly.

    Each bar is a 95% confidence interval.

    Parameters
    ----------
    result : FitResult
        A fit of events that have covariates.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    values, errors = result.model.coefficients, result.coefficients_se
    if not values.size:
        raise ValueError("this fit has no covariates; give events.replace(covariates=table)")
    ax = axes_or_new(ax)
    ax.axhline(0, color=GREY, lw=0.5)
    shown = np.sort(np.argsort(-np.sum((values / errors) ** 2, axis=1))[:6])
    for k, i in enumerate(shown):
        places = np.arange(values.shape[1]) + (k - (len(shown) - 1) / 2) / 10
        name = f"process {short_label(result.timeline.labels[i])}"
        ax.errorbar(places, values[i], 1.96 * errors[i], fmt="o", ms=3, lw=0.8, label=name)
    low, high = values[shown].min(initial=0), values[shown].max(initial=0)
    ax.set_ylim(1.3 * low - 0.3 * high, 1.3 * high - 0.3 * low)  # A bar may be all but endless.
    name_ticks(ax.xaxis, result.model.inputs.covariates, rotation=60, ha="right")
    plain_legend(ax)
    ax.set(xlabel="covariate", ylabel="events per unit time, for each unit")
    return ax
