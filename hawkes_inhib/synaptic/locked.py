"""Peaks that come from something that many units follow: pulses, artefacts, or mains hum.

Two units that follow one event at different latencies have a peak just like a synapse's. So do
synchronous units on two probes whose clocks disagree. It takes more than that peak to tell: its
repeats, if the events are periodic, or else the other units that fire with it.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from .._util.checks import Bools, Floats, Ints
from .correlograms import Correlograms, smoothed, stabilised

# Seconds. A shorter period has an odd multiple among these. A longer one is out of reach.
PERIODS = np.arange(11.5e-3, 35e-3, 0.25e-3)
CYCLES = np.array([-2, -1, 1, 2])
REPEATED = 0.4  # The share of its height at which a periodic peak comes back, at least.
REPEAT_HEIGHT = 1.0  # The mean `sharp` height of the repeats: four standard errors.
ERRORS = 2.5  # Standard errors by which a crowd must exceed chance.
LINK = 1.4  # The `sharp` height from which a pair's top is noted. Lower ones only take time.
WITHIN = 1.5  # Bins. Spikes this near to a peak's top belong to it.
BESIDE = (4, 10)  # Bins from the top, of the coincidences that a peak's are compared with.
MAX_COINCIDENCES = 800  # Coincidences of each kind. More would only take time.
CROWDED = 3.0  # Network bursts crowd a true synapse's coincidences too, but by a smaller factor.


def sharp(counts: Floats) -> Floats:
    """The features of about a synapse's width. The noise has a standard deviation near 1/2."""
    roots = stabilised(counts)
    return gaussian_filter1d(roots, 0.7, axis=1) - smoothed(roots)


def tops(data: Correlograms, counts: Floats) -> Floats:
    """The lag of each correlogram's highest sharp peak, or NaN if it has none."""
    heights = data.window(sharp(counts))
    return np.where(heights.max(axis=1) > LINK, data.lags[heights.argmax(axis=1)], np.nan)


def periodic(data: Correlograms, counts: Floats, lags: Floats) -> Bools:
    """Whether the peak or trough at each of these `lags` comes back in every cycle of a period."""
    heights = sharp(counts)
    rows = np.arange(len(counts))[:, None, None]

    def at(lags: Floats) -> Floats:
        bins = (lags - data.padded_lags[0]) / data.step
        return heights[rows, np.rint(bins).astype(int).clip(0, heights.shape[1] - 1)]

    lags = lags[:, None, None]
    height = at(lags)
    copies = np.sign(height) * at(lags + np.outer(PERIODS, CYCLES))
    between = np.sign(height) * at(lags + np.outer(PERIODS, CYCLES - np.sign(CYCLES) / 2))
    repeated = np.all(copies > REPEATED * np.abs(height), axis=2)
    clear = copies.mean(axis=2) > REPEAT_HEIGHT
    # The neurons' own rhythms are waves, with troughs as deep as their crests are high.
    spiky = np.abs(between.mean(axis=2)) < REPEATED * copies.mean(axis=2)
    return np.any(repeated & clear & spiky, axis=1)


def crowded(data: Correlograms, links: Floats, i: int, j: int, lag: float) -> bool:
    """Whether the coincidences in the peak at this `lag` come with spikes of other units.

    `links` has the `tops` by target and source. A *witness* is a third unit whose peaks with i
    and with j are at lags that agree with one event. The *crowd* of a coincidence is the number of
    witnesses that fire on cue. What a synapse adds has about the crowd of chance coincidences.
    What a common event adds has a far larger one.
    """
    near = WITHIN * data.step
    witnesses = np.flatnonzero(np.abs(links[:, j] - links[:, i] - lag) <= near)
    if len(witnesses) < 2:
        return False
    inner, outer = np.multiply(BESIDE, data.step)
    sent, received = _coincidences(data.trains[j], data.trains[i] - lag, outer)
    inside = np.flatnonzero(np.abs(received - sent) <= near)
    beside = np.flatnonzero(np.abs(received - sent) > inner)
    by_chance = len(beside) * near / (outer - inner)
    if len(inside) <= by_chance or not len(beside):
        return False
    added = 1 - by_chance / len(inside)  # The share of the peak's coincidences.
    inside = inside[:: len(inside) // MAX_COINCIDENCES + 1]
    beside = beside[:: len(beside) // MAX_COINCIDENCES + 1]
    kept = np.append(inside, beside)
    n = len(inside)

    # A witness may well follow one unit alone, so chance is the likelier of the two cues.
    crowds = []
    for cue, offsets in ((sent[kept], links[:, j]), (received[kept], links[:, i] + lag)):
        fired = np.array([_any_within(data.trains[k], cue + offsets[k], near) for k in witnesses])
        # The witness that adds most is left out, as one third unit can be a path.
        gains = fired[:, :n].mean(axis=1) - fired[:, n:].mean(axis=1)
        crowds.append(np.delete(fired, gains.argmax(), axis=0).sum(axis=0))
    crowd = max(crowds, key=lambda crowd: crowd[n:].mean())
    chance = crowd[n:].mean()
    excess = crowd[:n].mean() - chance
    error = np.sqrt(crowd.var() * (1 / len(inside) + 1 / len(beside)))
    return bool(excess > max(ERRORS * error, (CROWDED - 1) * chance * added))


def _coincidences(first: Floats, second: Floats, reach: float) -> tuple[Floats, Floats]:
    """The times of each two spikes, one from each sorted train, that are within `reach`."""
    if len(first) > len(second):  # Searching for the fewer is faster.
        return _coincidences(second, first, reach)[::-1]
    starts = np.searchsorted(second, first - reach)
    sizes = np.searchsorted(second, first + reach) - starts
    which: Ints = np.repeat(np.arange(len(first)), sizes)
    return first[which], second[np.arange(len(which)) + (starts + sizes - np.cumsum(sizes))[which]]


def _any_within(train: Floats, moments: Floats, reach: float) -> Bools:
    following = train.take(np.searchsorted(train, moments - reach), mode="clip")
    return np.abs(following - moments) <= reach
