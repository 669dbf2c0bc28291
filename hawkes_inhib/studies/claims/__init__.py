"""The claims that each study judges, with the limit and the evidence for each verdict.

Each function yields the rows that `Run.claims` saves.
"""

from .bivariate import two_dimensions as two_dimensions
from .power_laws import misspecification as misspecification
from .ten import ten_dimensions as ten_dimensions
from .ten import ten_dimensions_timing as ten_dimensions_timing
from .theory import identifiability as identifiability
from .theory import model as model
from .turtle import neurons as neurons
from .turtle import neurons_lasso as neurons_lasso
