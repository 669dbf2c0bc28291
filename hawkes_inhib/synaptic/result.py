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
MIN_SCORE = 1.0  # The score below which no edge is found. Without it, false edges can triple.
# A synapse that doubles its target's rate for 3 ms stands five standard errors high when one
# millisecond holds this many coincidences by chance.
MIN_CHANCE_COUNT = 12
UNKNOWN: Any = None  # The default of an array that `__setstate__` fills in.


@dataclass(frozen=True, eq=False, repr=False)
class Synapses:
    """This result holds the putative synapses among d units, and the evidence for every pair.

    `synapses` returns it. Each array of pairs is indexed `[target, source]`.

    Attributes
    ----------
    score : ndarray of shape (d, d)
        The log posterior odds of a synapse of either sign. It is -100 on the diagonal, and for a
        pair with a unit that has no spikes.
    found : ndarray of bool of shape (d, d)
        The putative synapses, at the false discovery rate `fdr`. Each has a score above 1.
    weight : ndarray of shape (d, d)
        The spike transmission gain, which is the number of target spikes added per spike of the
        source. It is negative for inhibition.
    weight_se : ndarray of shape (d, d)
        The standard error of `weight`.
    lag : ndarray of shape (d, d)
        Seconds from the source's spike to the effect's onset.
    indirect : ndarray of bool of shape (d, d)
        Whether the pair has a clear peak that recorded third neurons explain.
    stray : ndarray of bool of shape (d, d)
        Whether it has a clear peak that is unlike this network's synapses.
    shared : ndarray of bool of shape (d, d)
        Whether the two units seem to share spikes, or to be one neuron.
    dead_time : ndarray of bool of shape (d, d)
        Whether spikes pile up as the sorter's dead time ends.
    locked : ndarray of bool of shape (d, d)
        Whether the pair has a peak from pulses, hum or other events that many units follow.
    fdr : float
        The false discovery rate that was asked for.
    labels : tuple of int or str
        The names of the units.
    spikes : ndarray of int of shape (d,)
        The number of spikes of each unit.
    duration : float
        The total length of the trials, in seconds.
    findings : list of Finding
        The flaws of the recording.
    lags : ndarray of shape (bins,)
        The centres of the correlograms' bins, in seconds after the source's spike.
    counts : ndarray of int of shape (d, d, bins)
        The correlograms, which count the target's spikes at each lag from the source's.
    background : ndarray of shape (d, d, bins)
        The fitted background of each correlogram, in counts.
    kernel : ndarray of shape (d, d, bins)
        What the fitted synapse adds to the background, in counts.
    """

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
        """Whether each pair has enough spikes to show a synapse, as bools of shape (d, d).

        A pair needs 12 coincidences by chance per millisecond of lag, which is enough to show a
        synapse that doubles its target's rate. The diagonal is false.
        """
        chance = np.outer(self.spikes, self.spikes * 1e-3 / self.duration)
        return (chance >= MIN_CHANCE_COUNT) & ~np.eye(len(chance), dtype=bool)

    @property
    def verdicts(self) -> dict[str, Bools]:
        """A dict from each verdict to the pairs that have it, as bools of shape (d, d).

        The verdicts are "putative synapse", "shared spikes", "dead time", "common event",
        "indirect" and "stray peak". A pair has the first that applies, or none.
        """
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
        """Tabulate the putative synapses, surest first.

        Parameters
        ----------
        everything : bool, default False
            Whether to list every pair that was tested, and not only those that were found.

        Returns
        -------
        pandas.DataFrame
            One line per ordered pair, with the labels of its `source` and `target`, and its
            `weight`, `lag`, `score`, `probability`, `found`, `verdict` and `weight_se`.
            `probability` is the posterior probability that the synapse exists. It is not the spike
            transmission probability, which is `weight`.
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

    None scores under `MIN_SCORE`, or sure edges would carry doubtful ones in with them.
    """
    ranked = -np.sort(-score)
    false_share = np.cumsum(expit(-ranked)) / np.arange(1, len(ranked) + 1)
    return score >= ranked[(false_share <= fdr) & (ranked > MIN_SCORE)].min(initial=np.inf)
