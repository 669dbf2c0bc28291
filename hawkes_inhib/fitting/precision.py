"""How precisely a row is solved, for each use of the solution."""

from enum import Enum, auto
from typing import NamedTuple

from ..model.layout import Layout

# A row with fewer events is flagged. A penalised one counts as one parameter.
FEW_PER_PARAMETER = 5


class Use(Enum):
    """What a solution is for."""

    FIT = auto()  # It is returned.
    RATIO = auto()  # Its likelihood enters the test of one edge.
    COMPARISON = auto()  # It is scored, tested as a whole, or ranked among other decays.
    PILOT = auto()  # It is one of the many whose scores are added up to judge a setting.


class Precision(NamedTuple):
    """A solve ends when its next step promises to gain under `tolerance` nats."""

    tolerance: float
    panels: int  # Of the quadrature, under a soft floor. See `new_multiscale_scan`.


def precision(
    use: Use, events: int, layout: Layout, soft: bool, penalty: tuple[str | None, float]
) -> Precision:
    """For a row with so many `events` and this `layout`, under a cut or a `soft` floor."""
    kind, strength = penalty
    if use is Use.PILOT:  # A tenth of what makes two settings differ. See `scale_search`.
        return Precision(max(0.05, 1e-4 * events), 1)
    if use is Use.COMPARISON:
        return Precision(0.05, 1)
    if use is Use.RATIO:  # This moves a z of 2 by a quarter of a percent.
        return Precision(0.01, 1)
    if soft:  # The quadrature is no more precise. A penalty's bias hides that of few panels.
        return Precision(1e-5 * max(events, 1000), 2 if strength else 6)
    if (
        not kind and events < FEW_PER_PARAMETER * layout.size
    ):  # Its maximum often lies on many kinks.
        return Precision(min(1e-4 * events, 0.01), 1)
    if layout.covariates:  # So does one where covariates hold the rate at 0 for a while.
        return Precision(1e-3, 1)
    # With no penalty, a user can check that the gradient is 0.
    return Precision({"lasso": 1e-3, "ridge": 1e-4, None: 3e-7}[kind], 1)
