"""Plots of events, models, fits and their checks.

Most draw on the Matplotlib axes `ax`, or on a new figure, and return the axes. `diagnosis` takes
and returns two axes, and `draw_intensity` only draws.

`PALETTE` holds the colours `BLUE`, `VERMILION`, `GREEN`, `ORANGE`, `PURPLE`, `SKY` and `GREY` as
hexadecimal strings. They follow Okabe and Ito's palette, which colour-blind readers can tell apart.
`STYLE` is a dict of Matplotlib settings, to use as in `matplotlib.rc_context(plots.STYLE)`.
"""

from .correlograms import correlogram
from .edges import heatmap, kernels, network
from .forecasts import forecast
from .misfit import diagnosis, ordered_p_values, qq
from .rates import baseline, coefficients, draw_intensity, intensity, raster
from .style import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, SKY, STYLE, VERMILION

__all__ = [
    "BLUE", "GREEN", "GREY", "ORANGE", "PALETTE", "PURPLE", "SKY", "STYLE", "VERMILION", "baseline",
    "coefficients", "correlogram", "diagnosis", "draw_intensity", "forecast", "heatmap",
    "intensity", "kernels", "network", "ordered_p_values", "qq", "raster",
]  # fmt: skip
