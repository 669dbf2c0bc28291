"""Forecasts of counts, from many simulated futures of one recording."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util import checks
from .._util.checks import Floats, Ints
from ..events import Events
from .simulation import Seed, Simulator

if TYPE_CHECKING:
    import pandas as pd

STEPS = 100  # Futures are kept as counts at so many times: their events could fill the memory.
MAX_COUNTS = 500_000_000  # Of four bytes each.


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

    A model's method `forecast` returns it.

    Attributes
    ----------
    history : Events
        The recording from whose end the futures go on.
    times : ndarray of shape (101,)
        Times in equal steps, from the history's end to one horizon later.
    paths : ndarray of int of shape (n, 101, d)
        `paths[f, s, i]` counts the new events of process i in future f, up to `times[s]`.
    """

    history: Events
    times: Floats
    paths: Ints

    @property
    def counts(self) -> Ints:
        """The number of events in each future over the whole horizon, with shape (n, d)."""
        return self.paths[:, -1].astype(np.int64)

    @property
    def mean(self) -> Floats:
        """The expected number of events of each process over the horizon, with shape (d,)."""
        return self.counts.mean(axis=0)

    def interval(self, level: float = 0.9) -> Interval:
        """Find the central range of each process's count over the whole horizon.

        It takes the model as exact, and so ignores the error of an estimate.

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
        columns = {"mean": counts.mean(axis=0), **central_interval(counts, level)._asdict()}
        return pd.DataFrame(columns, pd.Index([*self.history.labels, "all"], name="process"))

    def __repr__(self) -> str:
        window = f"({self.times[0]:.12g}, {self.times[-1]:.12g}]"
        futures = f"{len(self.paths):,} futures"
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
    n = checks.count("n", n)
    if n * STEPS * history.d > MAX_COUNTS:
        raise ValueError(
            f"n={n:,} futures of {history.d:,} processes would take over 2 GB; give "
            f"n={MAX_COUNTS // (STEPS * history.d):,} at most"
        )

    grid = np.linspace(history.end, history.end + horizon, STEPS + 1)
    paths = np.zeros((n, len(grid), history.d), dtype=np.int32)
    total = 0
    for done, path in enumerate(paths, start=1):
        times, marks = simulator.draw_until(grid[-1], limit, rng)
        cells = np.searchsorted(grid, times) * history.d + marks
        path[:] = np.bincount(cells, minlength=path.size).reshape(path.shape).cumsum(axis=0)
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
