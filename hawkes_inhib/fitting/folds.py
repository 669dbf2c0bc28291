"""Parts of the data to fit on, each with a part to score."""

import numpy as np

from .._util.checks import Floats
from ..events import Events
from ..kernels.solver.objective import forward
from ..model.score import RowScore, row_score
from ..model.timeline import Timeline
from .precision import Use
from .problem import RowProblem, expanded, row_problem, scan_of

FOLDS = 5


class Folds:
    """For each fold, a timeline to fit on and one to score."""

    def __init__(self, splits: list[tuple[list[Events], list[Events]]], whole: Timeline) -> None:
        self.trains = [whole.of(train) for train, _ in splits]
        self.tests = [whole.of(test) for _, test in splits]

    def share_variations(self, decays: Floats) -> None:
        """Before rows are solved at these decays."""
        for train in self.trains:
            train.share_variations(decays)

    def score(self, fold: int, problem: RowProblem, theta: Floats) -> RowScore:
        """How a fit without `fold` predicts it."""
        test = self.tests[fold]
        whole = expanded(problem, theta)
        used = np.count_nonzero(problem.whole.unpack(whole)[1], axis=0) > 0
        held_out = row_problem(test, problem.i, used, problem.decays, problem.softness)
        scan = scan_of(held_out._replace(use=Use.COMPARISON))
        compensator = forward(scan, whole[held_out.columns], 0.0).compensator
        return row_score(
            scan.underlying, problem.softness, compensator, problem.rate, test.duration
        )

    def __sizeof__(self) -> int:
        return sum(part.__sizeof__() for part in (*self.trains, *self.tests))
