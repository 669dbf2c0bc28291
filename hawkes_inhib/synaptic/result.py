"""What `synapses` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import expit

from .._util.checks import Bools, Floats, Ints, Label
from ..screening import Finding
from .pairs import Pairs, Verdicts

if TYPE_CHECKING:
    import pandas as pd

SILENT = -100.0  # The score of a unit on itself, or of a pair with a silent unit.
LEAST = 1.0  # The score below which no edge is found.
CLEAR = 3.0  # The log odds from which a peak is plainly there.
# A synapse that doubles its target's rate for 3 ms stands five standard errors high when one
# millisecond holds this many coincidences by chance.
ENOUGH = 12


@dataclass(frozen=True, eq=False, repr=False)
class Synapses:
    """Putative synapses. Each (d, d) array is indexed [target, source]."""

    score: Floats  # The log posterior odds of a synapse of either sign.
    found: Bools  # At `fdr`.
    weight: Floats  # Spikes added to the target by one spike of the source; negative if removed.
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

    @classmethod
    def collect(
        cls,
        pairs: Pairs,
        alone: Verdicts,
        verdicts: Verdicts,
        curves: list[Floats],
        labels: tuple[Label, ...],
        fdr: float,
        findings: list[Finding],
    ) -> "Synapses":
        """Lay out the `verdicts`, given those reached on each pair `alone`."""
        data = pairs.data

        def matrix(values: np.ndarray, fill: float = 0) -> np.ndarray:
            out = np.full((len(labels), len(labels), *values.shape[1:]), fill, dtype=values.dtype)
            out[pairs.targets, pairs.sources] = values
            return out

        weight = curves[1].sum(axis=1, dtype=float) / data.spikes[pairs.sources]
        # A peak that shows only after whitening is no synapse that a reader could check.
        score = np.where(weight == 0, np.minimum(verdicts.score, 0), verdicts.score)
        found = discoveries(score, fdr)
        stray = ~found & (verdicts.peak > CLEAR)
        return cls(
            score=matrix(score, SILENT),
            found=matrix(found),
            weight=matrix(weight),
            lag=matrix(verdicts.delay / 1e3),
            indirect=matrix(
                ~found & ~stray & (alone.peak > CLEAR) & (verdicts.peak < alone.peak - CLEAR)
            ),
            stray=matrix(stray),
            fdr=fdr,
            labels=labels,
            spikes=data.spikes,
            duration=data.duration,
            findings=findings,
            lags=data.lags,
            counts=data.window(data.counts),
            background=matrix(curves[0]),
            kernel=matrix(curves[1]),
        )

    @property
    def testable(self) -> Bools:
        """The pairs with enough spikes to show a synapse that doubles its target's rate."""
        chance = np.outer(self.spikes, self.spikes * 1e-3 / self.duration)
        return (chance >= ENOUGH) & ~np.eye(len(chance), dtype=bool)

    def edges(self, everything: bool = False) -> "pd.DataFrame":
        """A row for each putative synapse, surest first; or for `everything` that was tested."""
        import pandas as pd

        target, source = np.nonzero(self.score != SILENT if everything else self.found)
        marks = [self.found, self.indirect, self.stray]
        columns = {
            "weight": self.weight,
            "lag": self.lag,
            "score": self.score,
            "probability": expit(self.score),
            "found": self.found,
            "verdict": np.select(marks, ["putative synapse", "indirect", "stray peak"], "none"),
        }
        labels = np.array(self.labels, dtype=object)
        ends = {"source": labels[source], "target": labels[target]}
        table = pd.DataFrame(ends | {name: m[target, source] for name, m in columns.items()})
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
