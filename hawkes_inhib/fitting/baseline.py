"""The pieces of the baseline that `fit` is asked for, chosen from the data if need be."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.special import xlogy

from .._util import checks
from .._util.checks import Floats
from ..events import Events
from ..model.pieces import CONSTANT, Pieces

BINS, COARSE = 600, 20  # Edges fall on a fine grid. Dispersion is measured on so many of its bins.
MOST_PIECES, MOST_GIVEN, MOST_PERIODS = 60, 300, 1_000_000
MEDIAN_SQUARE = 0.455  # Of a standard normal variable.


def baseline_pieces(trials: list[Events], baseline: Any, period: float | None) -> Pieces:
    """From `baseline`: None, "auto", a number of equal pieces, or their edges."""
    if baseline is None and period is None:
        return CONSTANT
    period = None if period is None else checks.positive_number("period", period)
    span = period or max(trial.duration for trial in trials)
    if period and sum(trial.duration for trial in trials) / period > MOST_PERIODS:
        raise ValueError(f"period={period:g} is far too short for these data; check its unit")
    if baseline is None or isinstance(baseline, str):
        if baseline not in (None, "auto"):
            raise ValueError(
                f'baseline must be "auto", a number of pieces or their edges; got {baseline!r}'
            )
        edges = _best_edges(trials, span, period)
    elif isinstance(baseline, Real):
        edges = np.linspace(0, span, checks.count("baseline", baseline) + 1)[:-1]
    else:
        edges = np.array(Pieces.checked(baseline, period).edges)
        if len(edges) > 1 and edges[1] > 1.5 * span:
            raise ValueError(
                f"the baseline's edges count from each trial's start, and the first, "
                f"{edges[1]:.12g}, lies beyond the longest trial, of {span:.6g}"
            )
        edges = edges[edges < span * (1 - 1e-9)]
    if len(edges) > MOST_GIVEN:
        raise ValueError(f"baseline may have at most {MOST_GIVEN} pieces; got {len(edges)}")
    pieces = Pieces(tuple(edges.tolist()), period)
    return pieces if pieces.count > 1 else CONSTANT


def _best_edges(trials: list[Events], span: float, period: float | None) -> Floats:
    """The partition with the best Poisson likelihood over all processes, less a price per piece.

    The price is about the most that one cut gains by chance, scaled by the counts' dispersion.
    """
    grid = Pieces(tuple(np.linspace(0, span, BINS + 1)[:-1].tolist()), period)
    counts, exposures = _halves(trials, grid, span)
    active = counts.any(axis=(0, 1))
    counts, d = counts[..., active], max(int(active.sum()), 1)
    price = _dispersion(counts, exposures) * (d / 2 + np.sqrt(d * np.log(BINS)) + np.log(BINS))
    events = np.cumsum(np.vstack([np.zeros(counts.shape[2]), counts.sum(axis=0)]), axis=0)
    time = np.append(0, np.cumsum(exposures.sum(axis=0)))
    fits = []  # Of one piece, from each earlier bin up to this one.
    for end in range(1, BINS + 1):
        n, length = events[end] - events[:end], np.maximum(time[end] - time[:end], span / BINS / 2)
        fits.append(xlogy(n, n / length[:, None]).sum(axis=1))
    while True:
        best = np.zeros(BINS + 1)
        cuts: list[list[int]] = [[]]
        for end, fit in enumerate(fits, 1):
            begin = int(np.argmax(best[:end] + fit))
            best[end] = best[begin] + fit[begin] - price
            cuts.append([*cuts[begin], begin])
        if len(cuts[-1]) <= MOST_PIECES:
            return np.array(grid.edges)[cuts[-1]]
        price *= 1.5


def _halves(trials: list[Events], grid: Pieces, span: float) -> tuple[Floats, Floats]:
    """Counts by (half, bin, process), and exposures. Trials or periods go to alternate halves."""
    counts, exposures = np.zeros((2, BINS, trials[0].d)), np.zeros((2, BINS))
    for k, trial in enumerate(trials):
        origin = 0.0 if grid.period else trial.start
        place = np.floor((trial.times - origin) / span * BINS).astype(int)
        place = place if grid.period else np.minimum(place, BINS - 1) + k * BINS
        np.add.at(counts.reshape(2 * BINS, -1), (place % (2 * BINS), trial.marks), 1)
        for edge, sign in [(trial.end, 1), (trial.start, -1)]:
            clock = (edge - origin) / span * BINS + (0 if grid.period else k * BINS)
            cycles, rest = divmod(clock, 2 * BINS)
            exposures += sign * (cycles + np.clip(rest - np.arange(2 * BINS), 0, 1)).reshape(2, -1)
    return counts, exposures * span / BINS


def _dispersion(counts: Floats, exposures: Floats) -> float:
    """How much more the counts vary than Poisson ones, each process alone and all together.

    The halves are compared bin by bin. With no second half, neighbouring bins are, by a median that
    true steps do not move.
    """
    repeated = (exposures > 0).all(axis=0).any()
    width = COARSE if repeated else COARSE // 4
    counts = counts.reshape(2, BINS // width, width, -1).sum(axis=2)
    time = exposures.reshape(2, -1, width).sum(axis=2)[..., None]
    if not repeated:
        counts, time = (np.stack([x.sum(axis=0)[1:], x.sum(axis=0)[:-1]]) for x in (counts, time))
    both = (time > 0).all(axis=0)[:, 0]
    if not both.any():
        return 1.0
    share, total = time[0, both] / time[:, both].sum(axis=0), counts[:, both].sum(axis=0)
    errors, variance = counts[0, both] - share * total, np.sum(share * (1 - share) * total, axis=1)
    squares = np.array([np.sum(errors**2, axis=1), errors.sum(axis=1) ** 2])
    each, together = squares.sum(axis=1) / max(variance.sum(), 1e-9)
    if not repeated:
        medians = np.median(squares / np.maximum(variance, 1e-9), axis=1) / MEDIAN_SQUARE
        each, together = np.minimum([each, together], medians)
    return float(max(each, each + (together - each) / counts.shape[2] ** 0.5, 1))
