"""The claims that each study judges, with the limit and the evidence for each verdict.

Each function yields the rows that `Run.claims` saves.
"""

from .bivariate import two_dimensions
from .power_laws import misspecification
from .ten import ten_dimensions, ten_dimensions_timing
from .theory import identifiability, model
from .turtle import neurons, neurons_lasso

__all__ = [
    "identifiability",
    "misspecification",
    "model",
    "neurons",
    "neurons_lasso",
    "ten_dimensions",
    "ten_dimensions_timing",
    "two_dimensions",
]
