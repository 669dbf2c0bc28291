"""Notice a rate that is locked to the trials, and that a constant baseline leaves unexplained."""

import numpy as np
from scipy.special import chdtrc

from ..events import Events
from ..fitting.baseline import baseline_pieces
from ..model.base import Process
from ..screening import Finding

FEWEST_TRIALS, LEVEL = 5, 1e-4
MOST_WORK = 20_000_000  # Events times processes. Beyond it, a sample of the trials will do.


def locked_rate(model: Process, trials: list[Events]) -> list[Finding]:
    """Compare the counts in each piece of an automatic baseline with those that `model` expects.

    Raw counts would not do: with no history, even the right model starts each trial slowly.
    """
    if len(trials) < FEWEST_TRIALS or model.pieces.count > 1:
        return []
    work = sum(map(len, trials)) * model.d
    trials = trials[:: max(min(work // MOST_WORK, len(trials) // FEWEST_TRIALS), 1)]
    edges = np.append(baseline_pieces(trials, "auto", None).edges, np.inf)
    if len(edges) == 2:
        return []
    seen, expected = np.zeros((2, len(edges) - 1, model.d))
    for trial in trials:
        cuts = np.minimum(trial.start + edges, trial.end)
        expected += np.diff(model.compensator(trial, cuts), axis=0)
        np.add.at(seen, (np.searchsorted(cuts[1:-1], trial.times), trial.marks), 1)
    ample = expected >= 5
    each = np.sum((seen - expected)[ample] ** 2 / expected[ample])
    together = np.sum((seen - expected).sum(axis=1) ** 2 / np.maximum(expected.sum(axis=1), 5))
    if min(chdtrc(max(ample.sum(), 1), each), chdtrc(len(seen), together)) > LEVEL:
        return []
    message = (
        "the rates are locked to the trials, as after a stimulus, and a constant baseline turns "
        'that into false edges; give baseline="auto"'
    )
    return [Finding("stimulus", message, "the rates are locked to the trials")]
