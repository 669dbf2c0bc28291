"""What the multiscale likelihood reads and writes.

It takes the steps a chunk at a time, so that it stores nothing of size N x K.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..row import Array, Row
from ..steps import subdivided

CHUNK = 256


class MultiscaleSpec(NamedTuple):
    """The form of a row. Its theta holds the baseline's pieces, then a jump for each term."""

    decays: Array
    softness: float
    pieces: int
    sources: int
    terms: NDArray[np.int64]  # Each is scale * sources + source, with both counted from 0.


class MultiscaleScan(NamedTuple):
    """A row and its form, with room for what `likelihood.forward` finds."""

    row: Row
    spec: MultiscaleSpec
    exact: bool  # Or else a soft floor is integrated by Simpson's rule, which is much faster.
    underlying: Array  # By own event: lambda*.
    gradient: Array  # In theta.
    d_decays: Array  # The gradient in the decays. It needs an exact scan, and is empty if unwanted.
    by_step: Any  # A `STEP` for each step of the row.
    steps: Any  # Room for one chunk: a record of `STEPS`, and a `SCALE` for each decay.
    scales: Any


# The compensator's growth in a step, lambda* as it begins, and the one point that stands for its
# share of the Hessian: that point's time in the step, and its weight.
STEP = np.dtype([(name, np.float64) for name in ("integral", "opening", "time", "weight")])


def _columns(*names: str) -> np.dtype[Any]:
    """A record with one array for each name, which has an entry for each step of a chunk."""
    return np.dtype([(name, np.float64, CHUNK + 8) for name in names])


# Below, lambda' is the derivative of lambda in lambda*.
STEPS = _columns(
    "exposure",
    "mu",
    "opening",  # lambda* as the step begins, in its middle, and at its end.
    "middle",
    "closing",
    "low",  # Bounds on lambda*.
    "high",
    "integral",  # Of lambda.
    "active",  # The integral of lambda'.
    "time",  # As in `STEP`.
    "weight",
)
SCALE = _columns(  # One record for each decay.
    "half",  # exp(-beta gap / 2)
    "factor",  # exp(-beta gap), or 0 at a trial's end.
    "state",  # s, this decay's part of lambda* as the step begins.
    "d_state",  # The derivative in s of the step's own terms of the log-likelihood.
    "d_decay",  # Their derivative in beta at a fixed s, divided by s.
)


def new_multiscale_scan(
    row: Row, spec: MultiscaleSpec, panels: int | None = None, d_decays: bool = False
) -> MultiscaleScan:
    """Make room for a scan. It is exact unless it is given `panels` and a soft floor.

    It then has steps of its own for Simpson's rule: so many within the fastest time constant after
    an event, and as many for each doubling of the lag. One integrates an exponential to 3e-4.
    """
    exact = True
    if panels and spec.softness:
        exact = False
        row = subdivided(row, 1 / (panels * spec.decays.max()), 2 ** (1 / panels))
    return MultiscaleScan(
        row,
        spec,
        exact,
        underlying=np.empty(len(row.own)),
        gradient=np.empty(spec.pieces + len(spec.terms)),
        d_decays=np.empty(len(spec.decays) if d_decays else 0),
        by_step=np.empty(len(row.gaps), STEP),
        steps=np.empty(1, STEPS),
        scales=np.zeros(len(spec.decays), SCALE),
    )
