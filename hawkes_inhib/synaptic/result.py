"""What `synapses` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import expit

from .._util.checks import Bools, Floats, Ints, Label
from ..screening import Finding

if TYPE_CHECKING:
    import pandas as pd

SILENT = -100.0  # The score of a unit on itself, or of a pair with a silent unit.
LEAST = 1.0  # The score below which no edge is found. Without it, false edges can triple.
# A synapse that doubles its target's rate for 3 ms stands five standard errors high when one
# millisecond holds this many coincidences by chance.
ENOUGH = 12
UNKNOWN: Any = None  # The default of an array that `__setstate__` fills in.


@dataclass(frozen=True, eq=False, repr=False)
class Synapses:
    """Putative synapses. Each (d, d) array is indexed [target, source]."""

    score: Floats  # The log posterior odds of a synapse of either sign.
    found: Bools  # At `fdr`.
    weight: Floats  # The spike transmission gain: target spikes added per spike of the source.
    lag: Floats  # Seconds from the source's spike to the effect's onset.
    indirect: Bools  # A clear peak that recorded third neurons explain.
    stray: Bools  # A clear peak that is unlike this network's synapses.
    fdr: float
    labels: tuple[Label, ...]
    spikes: Ints
    duration: float
    findings: list[Finding]  # Flaws of the recording.
    # The correlograms, in counts: each is (d, d, bins), with bins centred on `lags` seconds.
    lags: Floats
    counts: Ints
    background: Floats
    kernel: Floats  # What the fitted synapse adds to the background.
    weight_se: Floats = UNKNOWN  # The standard error of `weight`.
    shared: Bools = UNKNOWN  # The two units seem to share spikes, or to be one neuron.
    dead_time: Bools = UNKNOWN  # Spikes pile up as the sorter's dead time ends.
    locked: Bools = UNKNOWN  # A peak from pulses, hum or other events that many units follow.

    def __post_init__(self) -> None:
        self.__setstate__(dict(self.__dict__))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fill in the arrays that a result saved by an earlier version lacks."""
        shape = state["score"].shape
        defaults = {name: np.zeros(shape, dtype=bool) for name in ("shared", "dead_time", "locked")}
        given = {name: value for name, value in state.items() if value is not None}
        self.__dict__.update(defaults | {"weight_se": np.full(shape, np.nan)} | given)

    @property
    def testable(self) -> Bools:
        """The pairs with enough spikes to show a synapse that doubles its target's rate."""
        chance = np.outer(self.spikes, self.spikes * 1e-3 / self.duration)
        return (chance >= ENOUGH) & ~np.eye(len(chance), dtype=bool)

    @property
    def verdicts(self) -> dict[str, Bools]:
        """The pairs with each verdict. A pair has the first that applies, or none."""
        marks = {
            "putative synapse": self.found,
            "shared spikes": self.shared,
            "dead time": self.dead_time,
            "common event": self.locked,
            "indirect": self.indirect,
            "stray peak": self.stray,
        }
        free = np.ones_like(self.found)
        for name in marks:
            marks[name] = marks[name] & free
            free &= ~marks[name]
        return marks

    def edges(self, everything: bool = False) -> "pd.DataFrame":
        """A row for each putative synapse, surest first; or for `everything` that was tested.

        `probability` is the posterior probability that the synapse exists.
        """
        import pandas as pd

        targets, sources = pairs = np.nonzero(self.score != SILENT if everything else self.found)
        labels = np.array(self.labels, dtype=object)
        verdict = np.full(len(targets), "none", dtype=object)
        for name, marks in self.verdicts.items():
            verdict[marks[pairs]] = name
        columns = {
            "source": labels[sources],
            "target": labels[targets],
            "weight": self.weight[pairs],
            "lag": self.lag[pairs],
            "score": self.score[pairs],
            "probability": expit(self.score[pairs]),
            "found": self.found[pairs],
            "verdict": verdict,
            "weight_se": self.weight_se[pairs],
        }
        table = pd.DataFrame(columns)
        return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)

    def __repr__(self) -> str:
        weights = self.weight[self.found]
        return (
            f"<Synapses: {len(weights)} putative among {len(self.labels)} units, "
            f"{np.sum(weights > 0)} exciting and {np.sum(weights < 0)} inhibiting>"
        )


def discoveries(score: Floats, fdr: float) -> Bools:
    """The most edges whose mean posterior chance of being false is at most `fdr`.

    None scores under `LEAST`, or sure edges would carry doubtful ones in with them.
    """
    ranked = -np.sort(-score)
    false_share = np.cumsum(expit(-ranked)) / np.arange(1, len(ranked) + 1)
    return score >= ranked[(false_share <= fdr) & (ranked > LEAST)].min(initial=np.inf)
