"""Recordings of independent processes that share a cause, and one with real edges."""

import numpy as np

import hawkes_inhib as hi

END = 2000
CHAIN = hi.Hawkes([0.8, 1, 1], [[1, 0, 0], [1.6, -1, 0], [0, -1.2, 1]], [4, 5, 4])


def poisson(rng, rate, start=0, end=END):
    return rng.uniform(start, end, rng.poisson(rate * (end - start)))


def recorded(trains, end=END):
    return hi.Events.from_trains([train[train < end] for train in trains], end, start=0)


def shocks(rng, times, sizes):
    born = [np.repeat(times, rng.poisson(sizes)) for _ in range(4)]
    return recorded([np.r_[poisson(rng, 0.5), t + rng.exponential(0.3, len(t))] for t in born])


def source(rng):
    return shocks(rng, times := poisson(rng, 1), np.full(len(times), 0.5))


def heavy_shocks(rng):
    times = poisson(rng, 1)
    return shocks(rng, times, np.minimum(0.25 / np.sqrt(rng.random(len(times))), 10))


def switch(rng):
    flips = np.cumsum(rng.exponential(2, END))
    trains = [poisson(rng, 2) for _ in range(4)]
    return recorded([t[(flips.searchsorted(t) % 2 + rng.random(len(t))) > 0.7] for t in trains])


def missed(rng):
    times = np.sort(poisson(rng, 6))
    seen = times[rng.random(len(times)) > 0.7 * np.exp(-np.diff(times, prepend=-9) / 0.1)]
    return hi.Events(seen, rng.integers(4, size=len(seen)), END, start=0)


def late_starts(rng):
    starts = rng.uniform(0, 20, 80)
    return [recorded([poisson(rng, 1, start, 30) for _ in range(4)], 30) for start in starts]


def dip(rng):
    trains = [poisson(rng, 5, end=600) for _ in range(4)]
    return recorded([t[(abs(t - 220) > 25) | (rng.random(len(t)) < 0.3)] for t in trains], 600)


def gains(rng):
    return [
        recorded([poisson(rng, g, end=70) for _ in range(4)], 70) for g in rng.gamma(8, 1 / 8, 30)
    ]


def regular_units(rng):
    times = poisson(rng, 1)
    trains = []
    for k in (1, 2, 4, 8):
        echoes = np.repeat(times, rng.poisson(k / 2, len(times)))
        inputs = np.r_[poisson(rng, k / 2), echoes + rng.exponential(0.05, len(echoes))]
        trains.append(np.sort(inputs)[::k])
    return recorded(trains)


def chain(rng):
    return CHAIN.simulate(end=END, seed=rng)
