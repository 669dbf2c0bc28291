"""Control of the false discovery rate."""

import numpy as np
from numpy.typing import ArrayLike

from .._util import checks
from .._util.checks import Bools


def benjamini_hochberg(p_values: ArrayLike, fdr: float = 0.05) -> Bools:
    """Choose which hypotheses to reject at a given false discovery rate.

    Benjamini and Hochberg's rule rejects the k smallest of m p-values, for the largest k such that
    the k-th smallest is at most `fdr * k / m`.

    Parameters
    ----------
    p_values : array_like
        The p-values, in any shape. All of them form one family, and none may be NaN.
    fdr : float, default 0.05
        The false discovery rate, strictly between 0 and 1.

    Returns
    -------
    ndarray of bool
        True where the hypothesis is rejected, with the shape of `p_values`.

    Examples
    --------
    >>> import hawkes_inhib as hi
    >>> hi.benjamini_hochberg([0.001, 0.04, 0.02, 0.5]).tolist()
    [True, False, True, False]
    """
    p = checks.floats("p_values", p_values)
    if ((p < 0) | (p > 1)).any():
        raise ValueError(f"p_values must lie from 0 to 1; got {p.min():g} to {p.max():g}")
    fdr = checks.share("fdr", fdr)
    ordered = np.sort(p, axis=None)
    passing = ordered[ordered <= fdr * np.arange(1, p.size + 1) / p.size]
    return p <= passing.max(initial=-1)
