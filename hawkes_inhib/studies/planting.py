"""Known synapses and sorting errors, put into spike trains that may be real."""

import numpy as np
import pandas as pd
from scipy.ndimage import convolve1d
from scipy.stats import poisson

from .._util.checks import Bools, Floats
from ..events import Events
from ..synaptic import Synapses
from .wiring import Network, shifted

# If positive, the chance that a source's spike adds one to the target. If negative, the share of
# the target's spikes that are removed while the inhibition lasts.
STRENGTHS = (0.005, 0.01, 0.02, 0.05, -0.2, -0.4, -0.8)
DELAYS = (1e-3, 2.5e-3)  # Seconds, as are the next three.
JITTER = 0.4e-3  # The standard deviation of an added spike's lag.
INHIBITION = 3e-3
REFRACTORY = 1e-3
MIN_SPIKES = 1000  # Spikes, of a unit that takes part in a synapse.


def plant(events: Events, seed: int, each: int = 10) -> tuple[Network, Floats]:
    """Plant `each` synapses of every strength. Also returns their spike transmission gains.

    The trains are first shifted against each other, which removes their own synapses and keeps
    their bursts. The busiest quarter of the units play interneurons: they inhibit, and are excited.
    """
    rng = np.random.default_rng(seed)
    trains = list(shifted(events, rng.uniform(0.15, 0.25)).trains)
    usable = events.counts >= MIN_SPIKES
    busy = usable & (events.counts >= np.quantile(events.counts, 0.75))
    truth = np.zeros((events.d, events.d))
    for allowed, strengths in [
        (np.outer(busy, usable & ~busy), [s for s in STRENGTHS if s > 0]),
        (np.outer(usable, busy), [s for s in STRENGTHS if s < 0]),
    ]:
        np.fill_diagonal(allowed, False)
        chosen = rng.permutation(np.flatnonzero(allowed))[: each * len(strengths)]
        truth.flat[chosen] = np.resize(strengths, len(chosen))

    gains = np.zeros(truth.shape)
    for i, j in np.argwhere(truth):
        arrivals = trains[j] + rng.uniform(*DELAYS)
        if truth[i, j] > 0:
            added = arrivals + rng.gamma(4, JITTER / 2, len(arrivals))
            refractory = _follows(added + REFRACTORY, trains[i], 2 * REFRACTORY)
            exposed = ~refractory & (added < events.end)
            sent = exposed & (rng.random(len(added)) < truth[i, j])
            trains[i] = np.sort(np.append(trains[i], added[sent]))
        else:
            exposed = _follows(trains[i], arrivals, INHIBITION)
            trains[i] = trains[i][~(exposed & (rng.random(len(exposed)) < -truth[i, j]))]
        gains[i, j] = truth[i, j] * exposed.sum() / len(arrivals)
    return Network(_like(events, trains), truth), gains


def swap_spikes(events: Events, seed: int, share: float = 0.08) -> Events:
    """Pair the units at random, and let each give its partner a `share` of the fewer spikes."""
    rng = np.random.default_rng(seed)
    trains = list(events.trains)
    order = rng.permutation(events.d)
    for a, b in zip(order[::2], order[1::2], strict=False):
        moved = round(share * min(len(trains[a]), len(trains[b])))
        first = rng.permutation(trains[a])
        second = rng.permutation(trains[b])
        trains[a] = np.append(first[moved:], second[:moved])
        trains[b] = np.append(second[moved:], first[:moved])
    return _like(events, trains)


def hollow_gaussian(result: Synapses, level: float = 0.001) -> Floats:
    """The convolution test of Stark and Abeles (2009) on the same counts: +1, -1, or 0 for none.

    A bin's expected count is the correlogram smoothed by a Gaussian of 10 ms, with 60% of its
    centre removed. Each bin from 1 to 4 ms has a Poisson test, with Bonferroni's correction.
    """
    window = np.exp(-((result.lags / 0.01) ** 2) / 2)
    window[len(window) // 2] *= 0.4
    tested = (result.lags > 0.5e-3) & (result.lags < 4.5e-3)
    expected = convolve1d(result.counts, window / window.sum(), output=float)[..., tested]
    counts = result.counts[..., tested]
    above = (poisson.sf(counts, expected) + poisson.pmf(counts, expected) / 2).min(axis=2)
    below = (poisson.cdf(counts, expected) - poisson.pmf(counts, expected) / 2).min(axis=2)
    signs = np.where(above <= below, 1.0, -1.0)
    signs[np.minimum(above, below) > level / tested.sum()] = 0
    np.fill_diagonal(signs, 0)
    return signs


def tally(truth: Floats, signs: Floats) -> pd.Series:
    """The synapses of each strength that are found with the right sign, and all other edges."""
    right = np.sign(signs) * np.sign(truth) > 0
    counts = {f"{100 * s:+g}%": np.sum(right & (truth == s)) for s in STRENGTHS}
    return pd.Series(counts | {"false edges": np.count_nonzero(signs) - right.sum()})


def _follows(times: Floats, others: Floats, within: float) -> Bools:
    """Whether each time is at most `within` after one of the sorted `others`."""
    return np.searchsorted(others, times) > np.searchsorted(others, times - within)


def _like(events: Events, trains: list[Floats]) -> Events:
    return Events.from_trains(trains, events.end, start=events.start, labels=events.labels)
