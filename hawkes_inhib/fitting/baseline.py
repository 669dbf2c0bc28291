"""The pieces of the baseline that `fit` is asked for, chosen from the data if need be."""

from numbers import Real
from typing import Any

import numpy as np
from scipy.special import xlogy

from .._util import checks
from .._util.checks import Floats
from .._util.warn import warn
from ..events import Events
from ..model.pieces import CONSTANT, Pieces, is_cut_from_its_origin

BINS, COARSE = 600, 20  # Edges fall on a fine grid. Dispersion is measured on so many of its bins.
MAX_PIECES, MAX_GIVEN, MAX_PERIODS = 60, 300, 1_000_000
MEDIAN_SQUARE = 0.455  # Of a standard normal variable.


def within_reach(trials: list[Events], baseline: Any, period: float | None) -> list[Events]:
    """The trials. If they were all cut out after the last given edge, each gets its own origin."""
    if period is not None or np.ndim(baseline) != 1 or not all(map(is_cut_from_its_origin, trials)):
        return trials
    last_edge = Pieces.checked(baseline, None).edges[-1]
    if not 0 < last_edge <= min(trial.start - trial.origin for trial in trials):
        return trials
    warn(
        "these events were cut out after the baseline's last edge, so the edges count from each "
        "piece's own start. Use piece.replace(origin=None), here and wherever you use the model"
    )
    return [trial.replace(origin=None) for trial in trials]


def baseline_pieces(trials: list[Events], baseline: Any, period: float | None) -> Pieces:
    """From `baseline`: None, "auto", a number of equal pieces, or their edges."""
    if baseline is None and period is None:
        return CONSTANT
    if period is None:
        whole = CONSTANT
        trials = [t.window(t.origin) if t.start < t.origin < t.end else t for t in trials]
        first = min(trial.start - trial.origin for trial in trials)
        last = max(trial.end - trial.origin for trial in trials)
    else:
        local = any(any(trial.zone.offsets) for trial in trials if trial.zone)
        whole = Pieces(period=checks.positive_number("period", period), local=local)
        first, last = 0.0, float(period)
    duration = sum(trial.duration for trial in trials)
    if whole.period and duration / whole.period > MAX_PERIODS:
        raise ValueError(f"period={period:g} is far too short for these data; check its unit")

    if baseline is None or (isinstance(baseline, str) and baseline == "auto"):
        edges = first + _best_edges(trials, whole, first, last - first)
    elif isinstance(baseline, str | bool | np.bool_):
        raise ValueError(
            f'baseline must be "auto", a number of pieces or their edges; got {baseline!r}'
        )
    elif isinstance(baseline, Real):
        count = _checked_count(checks.count("baseline", baseline))
        edges = np.linspace(first, last, count + 1)[:-1]
    else:
        edges = _given_edges(baseline, whole.period, first, last)
    pieces = whole._replace(edges=(0.0, *edges[1:].tolist()))
    pieces.check_size(duration)
    return pieces if pieces.count > 1 else CONSTANT


def _given_edges(baseline: Any, period: float | None, first: float, last: float) -> Floats:
    """Those of a user's edges that cut the times from `first` to `last`, after `first` itself."""
    cuts = np.array(Pieces.checked(baseline, period).edges[1:])
    if len(cuts) and cuts[0] > 1.5 * last:
        raise ValueError(
            f"the baseline's edges count from each trial's start, and the first, "
            f"{cuts[0]:.12g}, lies beyond the longest trial, of {last:.6g}"
        )
    if len(cuts) and cuts[-1] <= first:
        raise ValueError(
            f"the baseline's edges count from each trial's start, and these data begin "
            f"{first:.6g} after it, beyond the last edge; to count from there, pass "
            "events.replace(origin=events.start)"
        )
    cuts = cuts[(cuts > first) & (cuts < last * (1 - 1e-9))]
    _checked_count(len(cuts) + 1)
    return np.append(first, cuts)


def _checked_count(count: int) -> int:
    if count > MAX_GIVEN:
        raise ValueError(f"baseline may have at most {MAX_GIVEN} pieces; got {count}")
    return count


def _best_edges(trials: list[Events], whole: Pieces, first: float, span: float) -> Floats:
    """The partition with the best Poisson likelihood over all processes, less a price per piece.

    The price is about the most that one cut gains by chance, scaled by the counts' dispersion.
    The edges count from `first`, and cut the `span` that follows it.
    """
    counts, exposures = _halves(trials, whole, first, span)
    active = counts.any(axis=(0, 1))
    counts = counts[..., active]
    d = max(int(active.sum()), 1)
    price = _dispersion(counts, exposures) * (d / 2 + np.sqrt(d * np.log(BINS)) + np.log(BINS))
    events = np.cumsum(np.vstack([np.zeros(counts.shape[2]), counts.sum(axis=0)]), axis=0)
    time = np.append(0, np.cumsum(exposures.sum(axis=0)))
    fits = []  # Of one piece, from each earlier bin up to this one.
    for end in range(1, BINS + 1):
        n = events[end] - events[:end]
        length = np.maximum(time[end] - time[:end], span / BINS / 2)
        fits.append(xlogy(n, n / length[:, None]).sum(axis=1))
    while True:
        best = np.zeros(BINS + 1)
        cuts: list[list[int]] = [[]]
        for end, fit in enumerate(fits, 1):
            begin = int(np.argmax(best[:end] + fit))
            best[end] = best[begin] + fit[begin] - price
            cuts.append([*cuts[begin], begin])
        if len(cuts[-1]) <= MAX_PIECES:
            return np.linspace(0, span, BINS + 1)[cuts[-1]]
        price *= 1.5


def _halves(trials: list[Events], whole: Pieces, first: float, span: float) -> tuple[Floats, ...]:
    """Counts by (half, bin, process), and exposures. Trials or periods go to alternate halves."""
    counts = np.zeros((2 * BINS, trials[0].d))
    exposures = np.zeros(2 * BINS)

    def covered(bins: float) -> Floats:
        """How much of each bin is passed on the way from 0 to `bins`, round and round."""
        cycles, rest = divmod(bins, 2 * BINS)
        return cycles + np.clip(rest - np.arange(2 * BINS), 0, 1)

    for k, trial in enumerate(trials):
        clock = whole.clock(trial.origin, trial.zone)
        lead = 0 if whole.period else k * BINS
        place = np.floor((clock.local(trial.times) - first) / span * BINS).astype(int)
        if not whole.period:
            place = np.clip(place, 0, BINS - 1)
        np.add.at(counts, ((place + lead) % (2 * BINS), trial.marks), 1)
        for start, end, offset in clock.spans(trial.start, trial.end):
            exposures += covered((end + offset - first) / span * BINS + lead)
            exposures -= covered((start + offset - first) / span * BINS + lead)
    return counts.reshape(2, BINS, -1), exposures.reshape(2, BINS) * span / BINS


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
    share = time[0, both] / time[:, both].sum(axis=0)
    total = counts[:, both].sum(axis=0)
    errors = counts[0, both] - share * total
    variance = np.sum(share * (1 - share) * total, axis=1)
    squares = np.array([np.sum(errors**2, axis=1), errors.sum(axis=1) ** 2])
    each, together = squares.sum(axis=1) / max(variance.sum(), 1e-9)
    if not repeated:
        medians = np.median(squares / np.maximum(variance, 1e-9), axis=1) / MEDIAN_SQUARE
        each, together = np.minimum([each, together], medians)
    return float(max(each, each + (together - each) / counts.shape[2] ** 0.5, 1))
