"""Our methods, changed as the authors' public repository suggests, to explain where we differ."""

from collections.abc import Sequence

import numpy as np

from .._util.checks import Floats
from ..events import Events
from ..model import Hawkes
from ..model.timeline import Timeline
from .comparison import MIN_POSITIVE, approx_loss, lbfgsb


def early_approx(events: Events, stops: Sequence[int]) -> list[Hawkes]:
    """Approx after each of `stops` iterations, climbing all rows at once from all ones."""
    timeline = Timeline(events)
    d = events.d
    losses = [approx_loss(timeline, i) for i in range(d)]

    def loss(x: Floats) -> tuple[float, Floats]:
        parts = [row_loss(row) for row_loss, row in zip(losses, x.reshape(d, -1), strict=True)]
        return sum(value for value, _ in parts), np.concatenate([slope for _, slope in parts])

    path = [np.ones(d * (d + 2))]
    bounds = [(MIN_POSITIVE, None), *[(None, None)] * d, (MIN_POSITIVE, None)] * d
    options = {"maxiter": max(stops)}
    lbfgsb(loss, path[0], bounds=bounds, options=options, callback=lambda x: path.append(x.copy()))
    reached = [path[min(stop, len(path) - 1)].reshape(d, -1) for stop in stops]
    return [Hawkes(x[:, 0], x[:, 1:-1], x[:, -1]) for x in reached]


def misread_decays(beta: Floats, beyond: Floats | float) -> Floats:
    """The decay that tick takes for each pair, if given each receiver's twice and not d times.

    It reads that (d, 2) table as one line, so pair (i, j) gets the decay of process i + j // 2.
    Past the table's end it gets whatever memory holds: here `beyond`, a number or one per receiver.
    """
    i, j = np.indices((len(beta), len(beta)))
    return np.where(i + j // 2 < len(beta), beta.take(i + j // 2, mode="clip"), np.c_[beyond])
