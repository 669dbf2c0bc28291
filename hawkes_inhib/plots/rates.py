"""Events, and the rates that a model gives them."""

import numpy as np
from matplotlib.axes import Axes

from .._util.checks import Floats
from ..events import Events
from ..model.base import Process, floored
from .style import BLUE, GREY, axes_or_new, name_ticks, short_label


def raster(events: Events, ax: Axes | None = None) -> Axes:
    """A tick for each event, a line for each process."""
    ax = axes_or_new(ax)
    size = float(np.clip(120 / events.d, 0.8, 10))
    ax.plot(events.times, events.marks, "|", color="black", ms=size, mew=0.5, rasterized=True)
    ax.set(xlim=(events.start, events.end), ylim=(events.d - 0.5, -0.5))
    ax.set(xlabel="time", ylabel="process")
    name_ticks(ax.yaxis, events.labels)
    return ax


def intensity(model: Process, events: Events, process: int = 0, ax: Axes | None = None) -> Axes:
    """One process's intensity, its underlying intensity (dashed), and its events."""
    ax = axes_or_new(ax)
    after = np.minimum(np.nextafter(events.times, np.inf), events.end)
    t = np.sort(np.concatenate([np.linspace(events.start, events.end, 1000), events.times, after]))
    level = model.underlying_intensity(events, t)[:, process]
    draw_intensity(ax, t, level, events.trains[process], model.softness[process])
    ax.set_title(f"process {short_label(events.labels[process])}", parse_math=False)
    return ax


def draw_intensity(
    ax: Axes, t: Floats, underlying: Floats, own: Floats, softness: float = 0.0
) -> None:
    """Like `intensity`, for an underlying intensity from any kind of kernel."""
    ax.plot(t, underlying, "--", color=GREY, lw=1, label=r"underlying $\lambda^*$")
    ax.plot(t, floored(underlying, softness), color=BLUE, label=r"intensity $\lambda$")
    ax.plot(own, np.zeros(len(own)), "x", color="black", label="events" if len(own) else None)
    ax.set(xlabel="time", ylabel="events per unit time")


def baseline(model: Process, ax: Axes | None = None, *, end: float | None = None) -> Axes:
    """The rate with no history, up to `end`, of the six processes whose baselines vary most."""
    ax = axes_or_new(ax)
    labels = model.labels or range(model.d)
    edges, period = model.pieces.edges, model.pieces.period
    rates = floored(model.levels, model.softness)
    stop = end or period or 1.2 * edges[-1] or 1
    for i in np.sort(np.argsort(-np.ptp(rates, axis=0))[:6]):
        name = f"process {short_label(labels[i])}"
        ax.stairs(rates[:, i], [*edges, max(stop, edges[-1])], baseline=None, label=name, lw=1.3)
    for text in ax.legend().get_texts():
        text.set_parse_math(False)
    clock = "time within the period" if period else "time since the trial's start"
    ax.set(xlim=(0, stop), ylim=(0, None), xlabel=clock, ylabel="baseline, events per unit time")
    return ax
