"""Control of the false discovery rate."""

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Bools


def benjamini_hochberg(p_values: ArrayLike, fdr: float = 0.05) -> Bools:
    """Reject the k smallest of m p-values, for the largest k with p_(k) <= fdr k / m."""
    p = checks.floats("p_values", p_values)
    fdr = checks.share("fdr", fdr)
    ordered = np.sort(p, axis=None)
    passing = ordered[ordered <= fdr * np.arange(1, p.size + 1) / p.size]
    return p <= passing.max(initial=-1)
