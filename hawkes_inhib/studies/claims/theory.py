"""Claims on the model and on its identifiability."""

import numpy as np
import pandas as pd

from ..._util.checks import Floats
from ..scenarios import EXAMPLE, stability_radius
from ..verdicts import Claims


def model(turns: int, intervals: int, quadrature_errors: pd.Series) -> Claims:
    """`turns` counts the first example's changes of direction between events."""
    _, alpha, decays = EXAMPLE
    radius = stability_radius(alpha / decays)
    yield "The first example is stable", radius < 1, f"stability radius {radius:.2f}"

    claim = "With a matrix of decays, rates are not monotone between events"
    yield claim, turns > 0, f"{turns} turns in {intervals} intervals"

    claim = "With one decay per receiver, the compensator has a closed form"
    error = quadrature_errors.max()
    yield claim, error < 1e-4, f"within {error:.0e} of quadrature"


def identifiability(counts: dict[str, pd.DataFrame], profiles: dict[str, Floats]) -> Claims:
    """Both arguments have a row per realisation of each example."""
    for name in ("Example 1", "Example 2"):
        holds = counts[name]["holds"]
        yield f"{name} meets both conditions", holds.all(), f"{holds.sum()} of {len(holds)}"

    holds = counts["Counter-example"]["holds"]
    first = not holds.any(), f"met in {holds.sum()} of {len(holds)}"
    change = np.median(np.ptp(profiles["Counter-example"], axis=1))
    second = change < 1e-6, f"its log-likelihood moves by {change:.1g} as alpha_21 varies tenfold"
    yield "The counter-example does not meet them", *first, *second
