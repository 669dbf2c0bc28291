"""Plots. Each draws on `ax`, or on a new figure, and returns the axes."""

from .correlograms import correlogram
from .edges import heatmap, kernels, network
from .forecasts import forecast
from .misfit import diagnosis, ordered_p_values, qq
from .rates import baseline, draw_intensity, intensity, raster
from .style import BLUE, GREEN, GREY, ORANGE, PALETTE, PURPLE, SKY, STYLE, VERMILION

__all__ = [
    "BLUE",
    "GREEN",
    "GREY",
    "ORANGE",
    "PALETTE",
    "PURPLE",
    "SKY",
    "STYLE",
    "VERMILION",
    "baseline",
    "correlogram",
    "diagnosis",
    "draw_intensity",
    "forecast",
    "heatmap",
    "intensity",
    "kernels",
    "network",
    "ordered_p_values",
    "qq",
    "raster",
]
