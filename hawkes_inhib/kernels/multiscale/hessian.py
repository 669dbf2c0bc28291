"""The information of a multiscale row: the sum of weight x x' over points, as in the paper's model.

Each own event above the floor is a point, and so is each node or panel of the compensator. That is
exact for one decay and a hard cut. Otherwise a step's last panel is lumped at one time within it.

A sample gives half its points by weight, and half evenly. By weight alone it would miss the brief
times at which fast decays act, and bursty rows would take five times the steps.
"""

import math

import numpy as np

from ..compile import kernel
from ..counts import advance, amplitude_of, grows
from ..exp import TINY, decay
from ..hessian import Approximation
from ..linear import BLOCK, add_gram, new_gram, symmetric
from ..row import Array
from .tables import MultiscaleScan


@kernel
def information(scan: MultiscaleScan, theta: Array, approximation: Approximation) -> Array:
    """The p x p matrix, after a forward scan at `theta` that was inexact if the floor is soft."""
    row, panels, underlying, by_step = scan.row, scan.panels, scan.underlying, scan.by_step
    decays, softness, pieces, sources, terms = scan.spec
    threshold, width, points = approximation
    if softness == 0:  # The points are few, and a sample of them converges slowly.
        points = math.inf
    mass = TINY
    for weight in panels.bends:
        mass += weight
    for step in range(len(by_step)):
        mass += by_step[step]["weight"]
    by_weight = points / 2 / mass
    evenly = points / 2 / (len(panels.bends) + len(by_step))
    of_event = points / max(len(row.own), 1)

    size = len(decays)
    first = len(theta) - len(terms)  # The place of the first jump.
    mark_of = np.zeros(len(terms), dtype=np.uint32)
    scale_of = np.zeros(len(terms), dtype=np.uint32)
    for t in range(len(terms)):
        mark_of[t] = 1 + terms[t] % sources
        scale_of[t] = terms[t] // sources
    block, total = new_gram(len(theta))
    x = np.zeros((size, 1 + sources + pieces))
    scale = np.empty(size)
    for k in range(size):
        scale[k] = 1.0
    factors = np.zeros((size, BLOCK))
    multiplier = np.empty(size)
    gathered = 0.0  # The chances since the last point that was taken.
    used = q = piece = sample = trial = place = 0
    for step in range(len(row.gaps)):
        c = step % BLOCK
        if c == 0:
            ahead = row.gaps[step : step + BLOCK]
            for k in range(size):
                beta = decays[k]
                for n in range(len(ahead)):
                    factors[k, n] = decay(beta * ahead[n])[0]

        nodes = int(panels.counts[step])
        node = 0  # Those at fixed lags, then the last panel, and then any own events.
        while node <= nodes or (q < len(row.own) and row.own[q] == step):
            if node < nodes:
                weight, time = panels.bends[place + node], panels.lags[node]
            elif node == nodes:
                weight, time = by_step[step]["weight"], panels.cuts[nodes] + by_step[step]["time"]
                if softness == 0 < width and (weight > 0 or abs(by_step[step]["opening"]) < width):
                    weight = 1 / (2 * width / row.exposures[step] + (1 / weight if weight else 0.0))
            else:
                intensity = max(underlying[q], threshold)
                weight = 1 / intensity**2 if softness == 0 or intensity > softness else 0.0
                time = row.gaps[step]
                q += 1
            chance = min(of_event if node > nodes else by_weight * weight + evenly, 1.0)
            node += 1
            gathered += chance if weight > 0 else 0.0
            if gathered < 1:
                continue
            gathered -= 1
            root = math.sqrt(weight / chance)
            for k in range(size):
                multiplier[k] = root * scale[k] * decay(decays[k] * time)[0]
            for b in range(pieces):
                block[b, used] = root if b == piece else 0.0
            for j in range(first - pieces):
                block[pieces + j, used] = root * row.covariates[sample, j]
            for t in range(len(terms)):
                k = scale_of[t]
                block[first + t, used] = x[k, mark_of[t]] * multiplier[k] + TINY
            used += 1
            if used == BLOCK:
                add_gram(block, used, total)
                used = 0
        place += nodes

        mark, amplitude = row.marks[step], amplitude_of(row.amplitudes, step)
        closes = step == row.ends[trial]
        for k in range(size):
            factor = 0.0 if closes else factors[k, c]
            scale[k] = advance(x[k], scale[k], factor, mark, amplitude if grows(k, size) else 1.0)
        trial += closes
        if mark > sources:
            piece = mark - sources - 1
            sample += 1
    add_gram(block, used, total)
    return symmetric(total, len(theta))
