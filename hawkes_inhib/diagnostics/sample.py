"""One process's events, mixed with control points at which its fitted model is also read.

Controls fall at a known rate rho that depends only on the past. If the intensity is lambda, each
point of the mixture is then an event with chance lambda / (lambda + rho), whatever came before.
So sums over the points stand in for integrals over time, with an error whose variance is known.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats, Ints
from ..fitting import FitResult
from ..kernels.controls import Place, Points, Receiver, Steps, draw
from ..kernels.counts import grows
from ..kernels.lanes import WIDTH
from ..model.timeline import Timeline

SEED = 0x5EED_C0DE  # Not one that users type, or the controls would echo their simulations.
CHUNK = 4096  # Points in memory at a time.
WATCHED = 4  # Sources that are examined one by one. The cost grows as the square of it.
RUNGS = 6  # Other decays, a factor of 4 apart.
MIN_SPANS = 30  # Of a time constant in the data. A slower sum acts like a random walk.
MIN_PAIRS = 10  # Of events within a time constant, by chance. A faster sum is nearly always 0.
NUDGE = 1.1  # The sum at a slightly faster decay stands for the derivative in the decay.
ALL, OTHERS = -1, -2  # The groups of sources that are not a single one.
Chunks = Iterator[Points]


class Design(NamedTuple):
    """The regressors of one receiver: a decayed count for each group of sources, at each decay.

    The groups are `ALL` sources by their fitted weights, each watched source, and any `OTHERS`.
    """

    groups: list[int]
    loadings: Floats  # (groups, d): what an event of each source adds.
    decays: Floats  # They rise, except that the last is a fitted one times `NUDGE`.
    fitted: Ints  # The places of the model's own decays.
    others: Ints  # The places of the rungs, from the nearest to a fitted decay.
    in_support: Bools  # By group.


def steps_of(timeline: Timeline) -> Steps:
    """The timeline as `draw` reads it."""
    gaps, marks = timeline.gaps, timeline.marks
    closing = np.zeros(len(gaps), dtype=bool)
    closing[timeline.ends] = True
    is_switch = marks > len(timeline.counts)
    switches = np.cumsum(is_switch, dtype=np.int32) - is_switch
    return Steps(gaps, marks, timeline.exposures == gaps, closing, switches, timeline.amplitudes)


def design_of(result: FitResult, weights: Floats, i: int) -> Design:
    """Watch process i itself and its strongest sources, at the decays that the data can resolve."""
    timeline = result.timeline
    fitted = result.model.decays[:, i]
    strength = np.abs(weights) * np.sqrt(timeline.counts)
    strength[i] = np.inf
    groups = [ALL, *np.argsort(-strength, kind="stable")[:WATCHED].tolist()]
    loadings = [weights, *(np.arange(len(weights)) == j for j in groups[1:])]
    if len(weights) > WATCHED:
        groups.append(OTHERS)
        loadings.append(~np.any(loadings[1:], axis=0))
    in_support = np.array([result.support[i, loading != 0].any() for loading in loadings])

    slowest = max(MIN_SPANS / timeline.duration, 0.3 / timeline.longest)
    fastest = timeline.counts[i] * timeline.counts.max() / timeline.duration / MIN_PAIRS
    ladder = fitted.min() * 4.0 ** np.arange(-20, 21)
    ladder = ladder[(slowest <= ladder) & (ladder <= fastest)]
    distances = np.abs(np.log2(np.divide.outer(ladder, fitted))).min(axis=1)
    nearest = np.argsort(distances.round(6), kind="stable")
    rungs = ladder[nearest[distances[nearest] >= 1][:RUNGS]]
    rising = np.union1d(fitted, rungs)
    decays = np.append(rising, NUDGE * fitted[0])
    places = np.searchsorted(rising, fitted), np.searchsorted(rising, rungs)
    return Design(groups, np.array(loadings, dtype=float), decays, *places, in_support)


def sample(result: FitResult, steps: Steps, design: Design, i: int, controls: float) -> Chunks:
    """Yield the points of process i, with about so many `controls` for each event.

    Half of the controls follow the intensity and half are spread evenly. Each chunk is valid until
    the next is asked for.
    """
    model, timeline = result.model, result.timeline
    size = len(design.decays)
    decays = np.pad(design.decays, (0, -size % WIDTH))
    shape = len(design.groups), len(decays)
    jumps = np.zeros((2, 1 + model.d + model.pieces.count, *shape))  # Plain, then growing.
    by_source = jumps[:, 1 : 1 + model.d]
    scales = len(model.decays)
    kinds = 1 * (grows(np.arange(scales), scales) & bool(model.inputs.sizes))
    by_source[kinds[0]] = design.loadings.T[..., None]
    by_source[:, :, 0, design.fitted] = 0
    for kind, a, jump in zip(kinds, design.fitted, model.jumps[:, i], strict=True):
        by_source[kind, :, 0, a] += jump
    baselines = model.levels[timeline.piece_after, i] + timeline.covariates @ model.coefficients[i]
    plain, growing, decays = (array.reshape(-1, WIDTH) for array in (*jumps, decays))
    fitted = np.unique(design.fitted).astype(np.int64)
    least = controls / 2 * timeline.counts[i] / timeline.duration
    row = Receiver(timeline.own(i), baselines, plain, growing, decays, fitted, controls / 2, least)

    step, is_event = np.empty(CHUNK, dtype=np.int64), np.empty(CHUNK, dtype=bool)
    lag, underlying, density = np.empty((3, CHUNK))
    room = np.empty((CHUNK, *shape))
    out = Points(step, lag, is_event, underlying, density, room.reshape(-1, WIDTH))
    points = out._replace(sums=room[..., :size])
    rng = np.random.default_rng([SEED, i])
    sums = np.zeros(shape).reshape(-1, WIDTH)
    place = Place()
    while place.step < len(steps.gaps):
        n, place = draw(steps, row, rng.standard_exponential(CHUNK + 1), sums, place, out)
        if n:  # The last chunk may be empty.
            yield Points._make(field[:n] for field in points)
