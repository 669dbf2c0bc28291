"""Putative synapses as one HTML page, and how far to trust them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from ..synaptic import Synapses
from . import markup
from .verdict import flawed

ACROSS, MOST = 3, 9  # Correlograms in a row, and of each sign.
ALL_UNITS = 25  # A larger matrix leaves out the units with no edge.


def verdict(result: Synapses) -> list[str]:
    """A headline, then a sentence or two for each thing that a reader should weigh."""
    d, weights = len(result.labels), result.weight[result.found]
    testable = result.testable.sum() / (d * (d - 1))
    count = f"{len(weights):,} putative synapse{'s' * (len(weights) != 1)}"
    if result.findings:
        headline = flawed(result.findings)
    elif testable < 0.5:
        headline = f"At these firing rates, the recording is too short to find much: {count}."
    else:
        headline = f"Found {count} among {d} units."
    return [
        headline,
        f"Of {count}, {np.sum(weights > 0):,} excite and {np.sum(weights < 0):,} inhibit. The "
        f"nominal false discovery rate is {100 * result.fdr:g}%. It has been checked on simulated "
        "networks only, and can be several times higher where neurons burst together.",
        f"{testable:.0%} of pairs have enough spikes to show a synapse that doubles its target's "
        "rate for 3 ms. Inhibition needs more. A missing edge is no evidence of a missing synapse.",
        f"Other clear peaks were set aside: {result.indirect.sum():,} that a recorded third unit "
        f"explains, and {result.stray.sum():,} that are unlike this network's synapses.",
        "An unrecorded neuron, or a sorter that splits or merges units, can leave the same peak as "
        "a synapse. Judge each edge by its correlogram.",
    ]


def page(result: Synapses, title: str, notes: Sequence[str] = ()) -> str:
    """The report. `notes` are the warnings met on the way."""
    d = len(result.labels)
    lead = f"{result.spikes.sum():,} spikes of {d} units, over {result.duration:,.6g} s."
    matrix, *grids = markup.images(lambda: figures(result))
    edges = result.edges().drop(columns=["found", "verdict"])
    edges = edges.assign(lag=1e3 * edges.lag).rename(columns={"lag": "lag (ms)"})
    body = f"""<h2>Signed matrix</h2>
<p>A weight is the number of spikes that one spike of the source adds to the target (red), or
removes (blue). Only putative synapses are drawn; above {ALL_UNITS} units, only the units that have
one.</p>{matrix}
<h2>Correlograms</h2>
<p>Grey bars count the target's spikes around the source's. The black line is the fitted
background, and the coloured area the fitted kernel. A synapse starts sharply, just after lag 0.</p>
{"".join(grids) or "<p>None.</p>"}
<h2>Putative synapses</h2>
<p>The lag runs from the source's spike to the effect's onset. The score is the log odds of a
synapse.</p>{markup.table(edges, "pairs.csv" if edges.empty else "edges.csv")}"""
    return markup.document(f"Putative synapses in {title}", lead, verdict(result), notes, body)


def figures(result: Synapses) -> list[tuple[str, Figure]]:
    """The signed matrix, then the surest correlograms of each sign, each with a description."""
    units = np.arange(len(result.labels))
    if len(units) > ALL_UNITS and result.found.any():
        units = units[result.found.any(axis=0) | result.found.any(axis=1)]
    matrix = Figure((5.4, 4.6) if len(units) <= ALL_UNITS else (8, 7))
    plots.heatmap(
        (result.weight * result.found)[np.ix_(units, units)],
        matrix.subplots(),
        labels=[result.labels[k] for k in units],
        colorbar="spikes added per source spike",
    )
    drawn = [("Heatmap of signed weights", matrix)]
    groups = {
        "surest exciting edges": (result.found & (result.weight > 0), MOST),
        "surest inhibiting edges": (result.found & (result.weight < 0), MOST),
        "nearest misses": (result.weight != 0, 0 if result.found.any() else ACROSS),
    }
    for name, (chosen, most) in groups.items():
        pairs = np.argwhere(chosen)[np.argsort(-result.score[chosen])[:most]]
        if rows := -(-len(pairs) // ACROSS):
            grid = Figure((8, 2.1 * rows + 0.3))
            grid.suptitle(f"The {name}", weight="bold")
            for k, (target, source) in enumerate(pairs, 1):
                plots.correlogram(result, target, source, grid.add_subplot(rows, ACROSS, k))
            drawn.append((f"Correlograms of the {name}", grid))
    return drawn
