"""Exact maximum likelihood for multivariate exponential Hawkes processes with inhibition.

Plots are in `hawkes_inhib.plots`, which is imported on its own because it loads matplotlib.
"""

from . import _aliases, covariates
from .diagnostics.diagnosis import Diagnosis, diagnose
from .diagnostics.goodness import GoodnessOfFit, goodness_of_fit
from .diagnostics.identifiability import identifiability
from .events import Events
from .fitting import FitResult, FitWarning, fit
from .fitting.multiple_testing import benjamini_hochberg
from .model import Hawkes
from .model.forecast import Forecast
from .model.multiscale import MultiscaleHawkes, load
from .model.pairwise import simulate_exponential, simulate_power_law
from .model.score import held_out_score
from .readers import read
from .screening import RecordingWarning, screen
from .selection import (
    aggregate,
    diagonal_support,
    edge_stability,
    empirical_support,
    mle_epsilon,
    student_support,
    threshold_support,
)
from .selection.resampling import draw_trials, resample
from .synaptic import Synapses, synapses

_aliases.install(__name__)

__version__ = "0.4.0"

__all__ = [
    "Diagnosis", "Events", "FitResult", "FitWarning", "Forecast", "GoodnessOfFit", "Hawkes",
    "MultiscaleHawkes", "RecordingWarning", "Synapses", "aggregate", "benjamini_hochberg",
    "covariates", "diagnose", "diagonal_support", "draw_trials", "edge_stability",
    "empirical_support", "fit", "goodness_of_fit", "held_out_score", "identifiability", "load",
    "mle_epsilon", "read", "resample", "screen", "simulate_exponential", "simulate_power_law",
    "student_support", "synapses", "threshold_support",
]  # fmt: skip
