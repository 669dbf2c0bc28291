"""Forecasts of counts, from many simulated futures of one recording."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints
from .._util.warn import warn
from ..events import Events
from .simulation import Seed, Simulator

if TYPE_CHECKING:
    import pandas as pd

STEPS = 100  # Futures are kept as counts at so many times: their events could fill the memory.
MAX_COUNTS = 500_000_000  # Of four bytes each.
MAX_DRAWS = 250  # Of the parameters. Each is as large as the model, so futures share them.
EXPLOSION = 50  # Times the events that the fitted model expects, and 20 more.


class Interval(NamedTuple):
    """An interval gives a range of counts for each process, with both ends included.

    Attributes
    ----------
    low : ndarray of int of shape (d,)
        The least count in the range.
    high : ndarray of int of shape (d,)
        The greatest count in the range.
    """

    low: Ints
    high: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """A forecast holds the counts of events in n simulated futures of one recording.

    The method `forecast` of a model, or of a fit's result, returns it.

    Attributes
    ----------
    history : Events
        The recording from whose end the futures go on.
    times : ndarray of shape (101,)
        Times in equal steps, from the history's end to one horizon later.
    paths : ndarray of int of shape (n, 101, d)
        `paths[f, s, i]` counts the new events of process i in future f, up to `times[s]`.
    exploded : int
        The number of futures whose drawn parameters made them explode, which means passing about 50
        times the expected count. They are the last in `paths`, where all their counts stand at
        that limit from then on. They count in the intervals, and not in the `mean`.
    """

    history: Events
    times: Floats
    paths: Ints
    exploded: int = 0

    @property
    def counts(self) -> Ints:
        """The number of events in each future over the whole horizon, with shape (n, d)."""
        return self.paths[:, -1].astype(np.int64)

    @property
    def mean(self) -> Floats:
        """The expected number of events of each process over the horizon, with shape (d,)."""
        return self.counts[: len(self.paths) - self.exploded or None].mean(axis=0)

    def interval(self, level: float = 0.9) -> Interval:
        """Find the central range of each process's count over the whole horizon.

        It includes the error of an estimate only if `FitResult.forecast` made the futures.

        Parameters
        ----------
        level : float, default 0.9
            The range holds at least this share of the futures. It is strictly between 0 and 1.

        Returns
        -------
        Interval
            The pair `(low, high)`, each of shape (d,). Both ends are included.
        """
        return central_interval(self.counts, level)

    def table(self, level: float = 0.9) -> "pd.DataFrame":
        """Tabulate the mean and the interval of each process's count.

        Parameters
        ----------
        level : float, default 0.9
            The least share of the futures that each interval holds, as in `interval`.

        Returns
        -------
        pandas.DataFrame
            The columns `mean`, `low` and `high`, indexed by label. The last line, "all", is for all
            processes together.
        """
        import pandas as pd

        counts = np.column_stack([self.counts, self.counts.sum(axis=1)])
        low, high = central_interval(counts, level)
        columns = {"mean": [*self.mean, self.mean.sum()], "low": low, "high": high}
        return pd.DataFrame(columns, pd.Index([*self.history.labels, "all"], name="process"))

    def __repr__(self) -> str:
        window = f"({self.times[0]:.12g}, {self.times[-1]:.12g}]"
        futures = f"{len(self.paths):,} futures"
        futures += f", of which {self.exploded:,} exploded" if self.exploded else ""
        return f"<Forecast: {self.mean.sum():,.1f} events expected on {window}, from {futures}>"


def central_interval(counts: Ints, level: float) -> Interval:
    """Along the first axis, the counts with at most (1 - level) / 2 of them beyond each end."""
    tail = (1 - checks.share("level", level)) / 2
    low, high = np.quantile(counts, [tail, 1 - tail], axis=0, method="inverted_cdf")
    return Interval(low, high)


def simulate_futures(
    simulator: Simulator, horizon: float, n: int, seed: Seed, max_events: int, radius: float
) -> Forecast:
    """See `Process.forecast`. `radius` is the model's stability radius."""
    history = simulator.history
    assert history is not None
    horizon = checks.positive_number("horizon", horizon)
    limit = checks.count("max_events", max_events)
    rng = checks.generator(seed)
    grid = np.linspace(history.end, history.end + horizon, STEPS + 1)
    paths = _room(checks.count("n", n), history.d)
    total = 0
    for done, path in enumerate(paths, start=1):
        times, marks, _ = simulator.draw_until(grid[-1], limit, rng)
        _count(times, marks, grid, path)
        total += len(times)
        # Without this, an explosion that stays just under the limit would be simulated n times.
        if radius >= 1 and total > limit:
            raise ValueError(
                f"the model may be explosive: its stability radius is {radius:.3g}, and {done:,} "
                f"futures together passed the limit of max_events={limit:,} events. Shorten the "
                "horizon or, if so many events are plausible, raise max_events"
            )
    grid.flags.writeable = paths.flags.writeable = False
    return Forecast(history, grid, paths)


def futures_of_draws(
    pilot: Forecast, simulators: Iterable[Simulator], n: int, limit: int, rng: np.random.Generator
) -> Forecast:
    """See `FitResult.forecast`. The `pilot` is a small forecast by the fitted model."""
    grid = pilot.times
    limit = min(limit, int(EXPLOSION * (pilot.mean.sum() + 20)))
    paths = _room(n, pilot.history.d)
    exploded = np.zeros(n, dtype=bool)
    for first, simulator in enumerate(simulators):
        for k in range(first, n, MAX_DRAWS):
            times, marks, _ = simulator.draw(grid[-1], limit + 1, rng)
            _count(times, marks, grid, paths[k])
            exploded[k] = len(times) > limit
            if exploded[k]:
                paths[k, grid >= times[-1]] = limit
    if exploded.any():
        warn(
            f"{exploded.sum():,} of {n:,} futures exploded, passing {limit:,} events: the data do "
            "not rule out an unstable model. They count in the intervals, and not in the mean"
        )
    paths = paths[np.argsort(exploded, kind="stable")]
    paths.flags.writeable = False
    return Forecast(pilot.history, grid, paths, int(exploded.sum()))


def _room(n: int, d: int) -> Ints:
    if n * STEPS * d > MAX_COUNTS:
        raise ValueError(
            f"n={n:,} futures of {d:,} processes would take over 2 GB; give "
            f"n={MAX_COUNTS // (STEPS * d):,} at most"
        )
    return np.zeros((n, STEPS + 1, d), dtype=np.int32)


def _count(times: Floats, marks: Ints, grid: Floats, path: Ints) -> None:
    cells = np.searchsorted(grid, times) * path.shape[1] + marks
    path[:] = np.bincount(cells, minlength=path.size).reshape(path.shape).cumsum(axis=0)
