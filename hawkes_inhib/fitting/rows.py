"""Fit every row at settings that are already chosen, and put the rows together as a model."""

from typing import NamedTuple

import numpy as np

from .._util.checks import Bools, Floats
from ..model import Hawkes, MultiscaleHawkes, Process, as_model
from ..model.layout import Layout
from ..model.timeline import Timeline
from .jobs import Job, solve_jobs
from .precision import Use
from .problem import Penalty


class Settings(NamedTuple):
    """What a fit holds fixed. A search by held-out score fills in those that are not given."""

    support: Bools
    penalty: str | None
    strengths: Floats | None  # By row, or None with no penalty.
    decays: Floats | None  # (K, d), or None to search for one decay in each row.
    softness: Floats | None  # (d,) for a `MultiscaleHawkes`, and None for a `Hawkes`.
    starts: dict[int, Floats] | None = None  # For some rows, a theta that a search has found.
    at_end: Bools | bool = False  # Which decays a search left at an end of their grid.

    def job(self, i: int, use: Use, start: Floats | None) -> Job:
        """That of row i. A search for its decay needs no `start`, and does not use it."""
        penalty = Penalty(self.penalty, 0.0 if self.strengths is None else float(self.strengths[i]))
        decays = None if self.decays is None else tuple(self.decays[:, i].tolist())
        softness = 0.0 if self.softness is None else float(self.softness[i])
        return Job(i, self.support[i], decays, softness, penalty, use, start if decays else None)


class Fitted(NamedTuple):
    """A model, and by row how its fit went."""

    model: Process
    log_likelihoods: Floats
    converged: Bools
    on_bound: Bools
    decay_at_end: Bools


def fit_rows(
    timeline: Timeline,
    settings: Settings,
    start: Process | None,
    n_jobs: int | None,
    bar: str | None,
    use: Use = Use.FIT,
) -> Fitted:
    """Climb from `start`, if any, or else from the settings' own starts."""
    d = len(timeline.labels)
    scales = 1 if settings.decays is None else len(settings.decays)
    layout = Layout(timeline.pieces.count, scales, d, len(timeline.inputs.covariates))
    if start is not None and as_model(start)._layout != layout:
        raise ValueError(
            f"start must have the processes, decays and pieces of the fit; got {start}"
        )
    if settings.decays is not None and settings.strengths is not None and settings.strengths.any():
        timeline.share_variations(settings.decays)
    start_of = (settings.starts or {}).get if start is None else start.theta
    rows = solve_jobs([settings.job(i, use, start_of(i)) for i in range(d)], timeline, n_jobs, bar)
    theta, decays, *outcomes = map(np.array, zip(*rows, strict=True))
    levels, jumps = layout.unpack(theta)
    mu, alpha = levels.T, jumps.swapaxes(0, 1)
    extras = {"labels": timeline.labels, **timeline.pieces._asdict()}
    extras |= timeline.inputs.arguments(theta[:, layout.coefficients])
    if settings.softness is None:
        return Fitted(Hawkes(mu, alpha[0], decays[:, 0], **extras), *outcomes)
    return Fitted(MultiscaleHawkes(mu, alpha, decays.T, settings.softness, **extras), *outcomes)
