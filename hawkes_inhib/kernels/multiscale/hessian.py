"""The information of a multiscale row: the sum of weight x x' over points, as in the paper's model.

Each own event above the floor is a point, and so is each step's share of the compensator. That is
exact for one decay and a hard cut. Otherwise a step's share is lumped at one time within it.
"""

import math

import numpy as np

from ..compile import kernel
from ..counts import advance
from ..exp import TINY, decay
from ..hessian import Approximation
from ..linear import BLOCK, add_gram, new_gram, symmetric
from ..row import Array
from .tables import MultiscaleScan


@kernel
def information(scan: MultiscaleScan, theta: Array, approximation: Approximation) -> Array:
    """The p x p matrix, after a forward scan at `theta` that was inexact if the floor is soft."""
    row, underlying, by_step = scan.row, scan.underlying, scan.by_step
    decays, softness, pieces, sources, terms = scan.spec
    threshold, width, min_weight = approximation
    if softness == 0:  # The points are few, and a sample of them converges slowly.
        min_weight = 0.0
    size = len(decays)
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
    gathered = np.zeros(2)  # The weights since the last point, of steps and of events.
    used = q = piece = trial = 0
    for step in range(len(row.gaps)):
        c = step % BLOCK
        if c == 0:
            ahead = row.gaps[step : step + BLOCK]
            for k in range(size):
                beta = decays[k]
                for n in range(len(ahead)):
                    factors[k, n] = decay(beta * ahead[n])[0]

        weight = by_step[step]["weight"]
        if softness == 0 and width > 0 and (weight > 0 or abs(by_step[step]["opening"]) < width):
            weight = 1 / (2 * width / row.exposures[step] + (1 / weight if weight > 0 else 0.0))
        gathered[0] += weight
        while q < len(row.own) and row.own[q] == step:
            if softness == 0 or underlying[q] > softness:
                gathered[1] += 1 / (underlying[q] if underlying[q] > threshold else threshold) ** 2
            q += 1
        for kind in range(2):
            if gathered[kind] > min_weight:
                root = math.sqrt(gathered[kind])
                gathered[kind] = 0.0
                time = row.gaps[step] if kind else by_step[step]["time"]
                for k in range(size):
                    multiplier[k] = root * scale[k] * decay(decays[k] * time)[0]
                for b in range(pieces):
                    block[b, used] = root if b == piece else 0.0
                for t in range(len(terms)):
                    k = scale_of[t]
                    block[pieces + t, used] = x[k, mark_of[t]] * multiplier[k] + TINY
                used += 1
        if used >= BLOCK:
            add_gram(block, used, total)
            used = 0

        mark = row.marks[step]
        closes = step == row.ends[trial]
        for k in range(size):
            scale[k] = advance(x[k], scale[k], 0.0 if closes else factors[k, c], mark)
        if closes:
            trial += 1
        if mark > sources:
            piece = mark - sources - 1
    add_gram(block, used, total)
    return symmetric(total, len(theta))
