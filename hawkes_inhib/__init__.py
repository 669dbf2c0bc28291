"""Exact maximum likelihood for multivariate exponential Hawkes processes with inhibition.

Plots are in `hawkes_inhib.plots`, which is imported on its own because it loads matplotlib.
"""

from .events import Events
from .fitting import FitResult, FitWarning, fit
from .goodness import GoodnessOfFit, goodness_of_fit
from .identifiability import identifiability
from .model import Hawkes
from .multiple_testing import benjamini_hochberg
from .multiscale import MultiscaleHawkes, load
from .readers import read
from .resampling import draw_trials, resample
from .scoring import held_out_score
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
from .simulation import simulate_exponential, simulate_power_law
from .synaptic import Synapses, synapses

__version__ = "0.2.0"

__all__ = [
    "Events", "FitResult", "FitWarning", "GoodnessOfFit", "Hawkes", "MultiscaleHawkes",
    "RecordingWarning", "Synapses", "aggregate", "benjamini_hochberg", "diagonal_support",
    "draw_trials", "edge_stability", "empirical_support", "fit", "goodness_of_fit",
    "held_out_score", "identifiability", "load", "mle_epsilon", "read", "resample", "screen",
    "simulate_exponential", "simulate_power_law", "student_support", "synapses",
    "threshold_support",
]  # fmt: skip
