"""What the multiscale likelihood reads and writes.

It takes the steps a chunk at a time, so that it stores nothing of size N x K.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..row import Array, Index, Row

CHUNK = 256
FADED = 100.0  # No exponent is larger, which keeps products clear of slow subnormals.
GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)  # The nodes in a panel from 0 to 1.


class MultiscaleSpec(NamedTuple):
    """The form of a row. Its theta holds the levels, any coefficients, then the jumps."""

    decays: Array
    softness: float
    pieces: int
    sources: int
    terms: NDArray[np.int64]  # Each is scale * sources + source, with both counted from 0.


class Panels(NamedTuple):
    """The *nodes* at fixed lags, as `quadrature` takes them. An exact scan has none."""

    lags: Array  # By node, as is the next.
    widths: Array
    fading: Array  # By decay and node: exp(-beta lag).
    cuts: Array  # The lag at which so many nodes have passed, and a step's last panel begins.
    leads: Array  # By decay and cut: exp(-beta cut).
    counts: NDArray[np.uint16]  # By step: its nodes.
    # The steps that have any, by chunk and then from the longest down. They count within a chunk.
    order: Index
    sizes: NDArray[np.uint16]  # Their nodes.
    places: Index  # Where each one's `bends` begin.
    chunks: NDArray[np.int64]  # Where each chunk's part of the last three begins.
    bends: Array  # By step and node: its weight in the Hessian.


class MultiscaleScan(NamedTuple):
    """A row and its form, with room for what `likelihood.forward` finds."""

    row: Row
    spec: MultiscaleSpec
    exact: bool  # Or else a soft floor is integrated by `quadrature`, which is much faster.
    panels: Panels
    underlying: Array  # By own event: lambda*.
    gradient: Array  # In theta.
    d_decays: Array  # The gradient in the decays. It needs an exact scan, and is empty if unwanted.
    by_step: Any  # A `STEP` for each step of the row.
    steps: Any  # Room for one chunk: a record of `STEPS`, and a `SCALE` for each decay.
    scales: Any


# The compensator's growth in a step, lambda* as its last panel begins, and the one point that
# stands for that panel's share of the Hessian: that point's time in the panel, and its weight.
STEP = np.dtype([(name, np.float64) for name in ("integral", "opening", "time", "weight")])


def _columns(*names: str) -> np.dtype[Any]:
    """A record with one array for each name, which has an entry for each step of a chunk."""
    return np.dtype([(name, np.float64, CHUNK + 8) for name in names])


# Below, lambda' is the derivative of lambda in lambda*.
STEPS = _columns(
    "exposure",  # That of the step's last panel, which in an exact scan is the whole step.
    "gap",  # Likewise.
    "mu",  # The baseline, with the covariates' part.
    "opening",  # lambda* as that panel begins, in its middle, and at its end.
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
    "lead",  # How much s fades before the last panel, in each half of that, and in the whole step.
    "half",
    "factor",  # It is 0 at a trial's end.
    "amplitude",
    "state",  # s, this decay's part of lambda* as the step begins.
    "d_state",  # The derivative in s of the step's own terms of the log-likelihood.
    "d_decay",  # Their derivative in beta at a fixed s, divided by s.
)


def new_multiscale_scan(
    row: Row, spec: MultiscaleSpec, panels: int | None = None, d_decays: bool = False
) -> MultiscaleScan:
    """Make room for a scan. It is exact unless it is given `panels` and a soft floor.

    So many then lie within the fastest time constant after an event, and as many in each doubling
    of the lag. One integrates an exponential to 3e-4.
    """
    exact = not (panels and spec.softness)
    nodes = _panels(row.exposures, spec.decays, None if exact else panels)
    underlying = np.empty(len(row.own))
    gradient = np.empty(spec.pieces + row.covariates.shape[1] + len(spec.terms))
    in_decays = np.empty(len(spec.decays) if d_decays else 0)
    records = np.empty(len(row.gaps), STEP), np.empty(1, STEPS), np.zeros(len(spec.decays), SCALE)
    records[2]["amplitude"] = 1  # It stays so where sizes play no part.
    return MultiscaleScan(row, spec, exact, nodes, underlying, gradient, in_decays, *records)


def _panels(exposures: Array, decays: Array, panels: int | None) -> Panels:
    cuts = np.zeros(1)
    counts = np.zeros(len(exposures), dtype=np.uint16)
    if panels:
        first = 1 / (panels * decays.max())
        is_long = exposures > first
        counts[is_long] = 2 * np.ceil(panels * np.log2(exposures[is_long] / first))
        cuts = np.append(0, first * 2 ** (np.arange(counts.max() // 2) / panels))
    widths = np.diff(cuts)
    lags = (cuts[:-1, None] + widths[:, None] * GAUSS).ravel()
    cuts = cuts.repeat(2)
    fading, leads = (np.exp(-np.minimum(np.outer(decays, t), FADED)) for t in (lags, cuts))
    steps = np.flatnonzero(counts)
    sizes = counts[steps]
    places = np.cumsum(sizes, dtype=np.uint32) - sizes
    ranks = np.argsort((steps // CHUNK << 16) - sizes, kind="stable")
    return Panels(
        lags, widths.repeat(2) / 2, fading, cuts, leads, counts,
        (steps[ranks] % CHUNK).astype(np.uint32), sizes[ranks], places[ranks],
        np.searchsorted(steps, np.arange(0, len(counts) + CHUNK, CHUNK)), np.empty(sizes.sum()),
    )  # fmt: skip
