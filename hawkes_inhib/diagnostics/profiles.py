"""Where a fit goes wrong: the events that one process has, beside those that the model expects."""

from typing import TYPE_CHECKING

import numpy as np

from .._util.checks import Floats, Ints
from ..fitting import FitResult
from ..model.base import floored
from .clocks import CALENDAR, DAY, Clock
from .sample import design_of, sample, steps_of

if TYPE_CHECKING:
    import pandas as pd

POINTS = 200_000  # About so many controls give the expected counts, and so many events the lags.
LAG_BINS = 16


def by_time(result: FitResult, i: int, clock: Clock) -> "pd.DataFrame":
    """By cell of a clock. The calendar's cells are numbered as usual, with days from 1."""
    step, lag, parts = _tally(result, i)
    cells = clock.cells(step, lag)
    observed, expected, noise = (np.bincount(cells, x, clock.size).astype(float) for x in parts)
    edges = np.arange(clock.size + 1.0)
    if clock.name not in CALENDAR:
        edges *= clock.width
    elif clock.width == DAY:
        edges += 0.5
    return _table(edges, observed, expected, expected + noise)


def by_lag(result: FitResult, i: int, j: int) -> "pd.DataFrame":
    """By the lag after each event of j, within its trial, over the decays that are tested."""
    timeline = result.timeline
    step, lag, parts = _tally(result, i)
    decays = design_of(result, result.model.weights[i], i).decays
    longest = min(2 / decays.min(), timeline.longest)
    shortest = min(max(0.5 / decays.max(), 2 * timeline.resolution), longest / 10)
    edges = np.geomspace(shortest, longest, LAG_BINS + 1)

    closes = np.cumsum(timeline.gaps)
    times = closes[step] - timeline.gaps[step] + lag
    triggers = timeline.own(j)[:: 1 + timeline.counts[j] // POINTS]
    trial_ends = closes[timeline.ends[np.searchsorted(timeline.ends, triggers)]]
    limits = np.minimum(np.add.outer(edges, closes[triggers]), trial_ends)
    places = np.searchsorted(times, limits)
    running = (np.append(0, np.cumsum(part)) for part in parts)
    observed, expected, noise = (np.diff(total[places].sum(axis=1)) for total in running)
    overlap = 1 + np.diff(edges) * len(triggers) / timeline.duration  # Wide bins share events.
    return _table(edges, observed, expected, (expected + noise) * overlap)


def _tally(result: FitResult, i: int) -> tuple[Ints, Floats, list[Floats]]:
    """Each point's step and lag, and what it adds to three sums.

    Those are the observed count, the expected one (lambda / rho at a control), and the variance
    that the controls add to the latter.
    """
    count = result.timeline.counts[i]
    if not count:
        raise ValueError(f"process {result.timeline.labels[i]!r} has no events")
    design = design_of(result, result.model.weights[i], i)
    chunks = []
    for points in sample(result, steps_of(result.timeline), design, i, max(POINTS / count, 1)):
        share = floored(points.underlying, result.model.softness[i]) / points.density
        expected = np.where(points.is_event, 0, share)
        chunks.append((points.step.copy(), points.lag.copy(), points.is_event.copy(), expected))
    step, lag, is_event, expected = map(np.concatenate, zip(*chunks, strict=True))
    return step, lag, [is_event.astype(float), expected, expected**2]


def _table(edges: Floats, observed: Floats, expected: Floats, variance: Floats) -> "pd.DataFrame":
    import pandas as pd

    columns = {"observed": observed, "expected": expected, "sd": np.sqrt(variance)}
    return pd.DataFrame({"low": edges[:-1], "high": edges[1:]} | columns)
