"""Which edges have a direction that a shared cause would not give them.

An event of j adds h_ij(t) to the rate of i, so j's events bring a *flow* of r_j h_ij(t) at lag t,
where r_j is their rate. A cause that reaches both processes at once makes the flows of a pair
equal, since its correlations look the same when time runs backwards. So each pair is tested for a
difference between its two flows. Their errors are independent, as they belong to different rows.
"""

import numpy as np
from scipy.special import ndtr

from .._util.checks import Bools, Floats
from .multiple_testing import benjamini_hochberg


def stronger(flows: Floats, errors: Floats, tested: Bools, fdr: float) -> Bools:
    """The edges whose flow is significantly the larger of their pair's two.

    The arrays are (time scales, d, d). A pair is judged at the time scale at which the mean of its
    flows is clearest. Weighted by precision, that mean is independent of their difference, so the
    choice does not bias the test.
    """
    back, back_errors = flows.swapaxes(1, 2), errors.swapaxes(1, 2)
    spread = np.hypot(errors, back_errors)
    with np.errstate(invalid="ignore", divide="ignore"):  # Such pairs are left out below.
        clarity = np.abs(flows * back_errors / errors + back * errors / back_errors) / spread
        z = np.abs(flows - back) / spread
    best = np.nan_to_num(clarity).argmax(axis=0)[None]
    z, excess = (np.take_along_axis(x, best, axis=0)[0] for x in (z, np.abs(flows) - np.abs(back)))
    pairs = np.triu(tested & tested.T & np.isfinite(clarity).all(axis=0), 1)
    differ = np.zeros_like(pairs)
    differ[pairs] = benjamini_hochberg(2 * ndtr(-z[pairs]), fdr)
    return (differ | differ.T) & (excess > 0)
