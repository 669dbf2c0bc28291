"""Which edges to keep: the paper's methods in `support`, and ours for a lasso in `stability`."""

from .stability import STABLE, edge_stability
from .support import (
    EPSILONS,
    StudentTest,
    aggregate,
    diagonal_support,
    empirical_support,
    mle_epsilon,
    student_support,
    threshold_support,
)

__all__ = [
    "EPSILONS", "STABLE", "StudentTest", "aggregate", "diagonal_support", "edge_stability",
    "empirical_support", "mle_epsilon", "student_support", "threshold_support",
]  # fmt: skip
