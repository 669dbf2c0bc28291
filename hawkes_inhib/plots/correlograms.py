"""The evidence for a synapse."""

from matplotlib.axes import Axes

from ..synaptic import Synapses
from .style import BLUE, GREY, VERMILION, axes_or_new, short_label


def correlogram(result: Synapses, target: int, source: int, ax: Axes | None = None) -> Axes:
    """Plot a target's spikes around a source's, with the fitted background and kernel.

    Lags are in milliseconds. The kernel is red for excitation, blue for inhibition, and grey if no
    edge was found.

    Parameters
    ----------
    result : Synapses
        What `synapses` returned.
    target, source : int
        The positions of the two units, as in `result.score[target, source]`, and not their labels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.
    """
    ax = axes_or_new(ax)
    pair = target, source
    lags = 1e3 * result.lags
    background = result.background[pair]
    weight = result.weight[pair]
    colour, name = GREY, "kernel, no edge"
    if result.found[pair]:
        colour, name = (VERMILION, "excitation") if weight > 0 else (BLUE, "inhibition")
    ax.fill_between(lags, result.counts[pair], step="mid", color="0.78", lw=0, label="counts")
    fitted = background + result.kernel[pair]
    ax.fill_between(lags, background, fitted, color=colour, alpha=0.6, lw=0.8, label=name)
    ax.plot(lags, background, color="black", lw=0.9, label="background")
    ax.axvline(0, color="black", lw=0.5, ls=":")
    reach = max(25, 1e3 * result.lag[pair] + 15)
    ax.set(xlim=(-reach, reach), ylim=(0, None), xlabel="lag (ms)", ylabel="spikes per bin")
    names = f"{short_label(result.labels[source])} → {short_label(result.labels[target])}"
    ax.set_title(f"{names}: {weight:+.2g} at {1e3 * result.lag[pair]:.1f} ms", parse_math=False)
    return ax
