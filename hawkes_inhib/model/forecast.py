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


class Interval(NamedTuple):
    """Counts from `low` to `high`, both included."""

    low: Ints
    high: Ints


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """What a model expects after `history`.

    `paths[f, s, i]` counts the events of process i in future f, up to `times[s]`. The times run
    in equal steps from the history's end to the horizon.
    """

    history: Events
    times: Floats
    paths: Ints

    @property
    def counts(self) -> Ints:
        """The number of events over the whole horizon, with shape (n, d)."""
        return self.paths[:, -1].astype(np.int64)

    @property
    def mean(self) -> Floats:
        """The expected number of events of each process."""
        return self.counts.mean(axis=0)

    def interval(self, level: float = 0.9) -> Interval:
        """For each process, the central range of counts that holds at least `level` of the futures.

        It takes the model as exact, and so ignores the error of an estimate.
        """
        return central_interval(self.counts, level)

    def table(self, level: float = 0.9) -> "pd.DataFrame":
        """The mean and the interval of each process, and last those of all processes together."""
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
    simulator.pieces.check_size(horizon)

    grid = np.linspace(history.end, history.end + horizon, STEPS + 1)
    paths = np.zeros((checks.count("n", n), len(grid), history.d), dtype=np.int32)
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
