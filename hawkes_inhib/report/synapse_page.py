"""Putative synapses as one HTML page, and how far to trust them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from .._util.checks import Bools, Ints
from ..synaptic import Synapses
from . import cards, markup
from .verdict import flawed

ACROSS = 3  # Large correlograms of each sign.
MAX_CARDS = 600  # Edges that get a small one.
EXAMPLES = 6  # Of each kind of peak that was set aside.
ALL_UNITS = 25  # A larger matrix leaves out the units with no edge.
SET_ASIDE = {
    "shared spikes": "The two units seem to share spikes, or to be one neuron. Look for a needle "
    "at lag 0, for a refractory gap, or for a copy of either autocorrelogram.",
    "dead time": "The counts pile up just as the sorter's dead time ends.",
    "common event": "The peak comes back periodically, or with spikes of other units, as it does "
    "with hum, pulses, or probes whose clocks disagree.",
    "indirect": "A recorded third unit explains the peak.",
    "stray peak": "The peak is clear, but its delay, width or sign is unlike this network's "
    "synapses.",
}


def verdict(result: Synapses) -> list[str]:
    """A headline, then a sentence or two for each thing that a reader should weigh."""
    d = len(result.labels)
    weights = result.weight[result.found]
    aside = ", ".join(f"{name} {result.verdicts[name].sum():,}" for name in SET_ASIDE)
    testable = result.testable.sum() / (d * (d - 1))
    count = "1 putative synapse" if len(weights) == 1 else f"{len(weights):,} putative synapses"
    if result.findings:
        headline = flawed(result.findings)
    elif testable >= 0.5:
        headline = f"Found {count} among {d} units."
    elif len(weights):
        headline = f"Found {count} among {d} units. Most pairs have too few spikes to show one."
    else:
        headline = "Found no synapse, but at these firing rates the recording is too short to tell."
    return [
        headline,
        f"Of {count}, {np.sum(weights > 0):,} excite and {np.sum(weights < 0):,} inhibit. The "
        f"nominal false discovery rate is {100 * result.fdr:g}%. It has been checked on simulated "
        "and planted synapses only, and can be several times higher where neurons burst together.",
        f"{testable:.0%} of pairs have enough spikes to show a synapse that doubles its target's "
        "rate for 3 ms. Inhibition needs more. A missing edge is no evidence of a missing synapse.",
        f"Pairs that were set aside, by verdict: {aside}.",
        "An unrecorded neuron can leave the same peak as a synapse, and a unit that holds another "
        "neuron's spikes inherits its synapses. Judge each edge by its correlogram.",
    ]


def page(
    result: Synapses, title: str, notes: Sequence[str] = (), files: markup.Files | None = None
) -> str:
    """The report. `notes` are the warnings met on the way, and `files` gets the figures."""
    d = len(result.labels)
    lead = f"{result.spikes.sum():,} spikes of {d} units, over {result.duration:,.6g} s."
    matrix, *grids = markup.images(lambda: figures(result), files)
    columns = ["source", "target", "weight", "weight_se", "lag", "score", "probability"]
    edges = result.edges()[columns]
    edges = edges.assign(lag=1e3 * edges.lag).rename(columns={"lag": "lag (ms)"})
    body = f"""{cards.STYLE}<h2>Signed matrix</h2>
<p>A weight is the <em>spike transmission gain</em>: the number of spikes that one spike of the
source adds to the target (red), or removes (blue). Only putative synapses are drawn; above
{ALL_UNITS} units, only the units that have one.</p>{matrix}
<h2>Putative synapses</h2>
<p><code>weight_se</code> is the weight's standard error. The lag runs from the source's spike to
the effect's onset. <code>probability</code> is the probability, under the model, that the synapse
exists, and the score is its log odds. It is not the probability that a spike is transmitted.</p>
{markup.table(edges, "pairs.csv" if edges.empty else "edges.csv")}
<h2>Correlograms</h2>
<p>Grey bars count the target's spikes around the source's. The black line is the fitted
background, and the coloured area the fitted kernel. A synapse starts sharply, just after lag 0.</p>
{"".join(grids)}{_every_edge(result)}
<h2>What was set aside</h2>{_set_aside(result) or "<p>Nothing.</p>"}"""
    return markup.document(f"Putative synapses in {title}", lead, verdict(result), notes, body)


def _every_edge(result: Synapses) -> str:
    pairs = _surest_first(result, result.found)
    if not len(pairs):
        return "<p>There is no edge.</p>"
    shown = "Every edge"
    if len(pairs) > MAX_CARDS:  # The doubtful ones need a reader's eye as much as the sure ones.
        shown = f"{MAX_CARDS} of the {len(pairs):,} edges, evenly spread by rank"
        pairs = pairs[np.linspace(0, len(pairs) - 1, MAX_CARDS).astype(int)]
    return f"""<h3>{shown}, surest first</h3>
<p>Beside each correlogram are the autocorrelograms of its source (above) and target (below), over
the same lags. A peak that looks like one of those may be a sorting error. The number at the top
left is the highest count, and a weight is given with its standard error.</p>
{cards.grid(result, pairs)}"""


def _set_aside(result: Synapses) -> str:
    """The pairs of each verdict whose peaks are the highest above their correlogram's mean."""
    sections = []
    for name, reason in SET_ASIDE.items():
        pairs = np.argwhere(result.verdicts[name])
        if not len(pairs):
            continue
        roots = np.sqrt(result.counts[result.verdicts[name]])
        heights = roots[:, result.lags >= 0].max(axis=1) - roots.mean(axis=1)
        pairs = pairs[np.argsort(-heights, kind="stable")]
        first = np.unique(np.sort(pairs, axis=1), axis=0, return_index=True)[1]  # One direction.
        examples = pairs[np.sort(first)[:EXAMPLES]]
        heading = f"<h3>{name.capitalize()}: {len(examples)} of {len(pairs):,} ordered pairs</h3>"
        sections.append(f"{heading}<p>{reason}</p>{cards.grid(result, examples)}")
    return "".join(sections)


def _surest_first(result: Synapses, chosen: Bools) -> Ints:
    return np.argwhere(chosen)[np.argsort(-result.score[chosen], kind="stable")]


def figures(result: Synapses) -> list[tuple[str, Figure]]:
    """The signed matrix, then the surest correlograms of each sign, each with a description."""
    units = np.arange(len(result.labels))
    if len(units) > ALL_UNITS and result.found.any():
        units = units[result.found.any(axis=0) | result.found.any(axis=1)]
    matrix = Figure((5.4, 4.6) if len(units) <= ALL_UNITS else (8, 7), label="network")
    weights = (result.weight * result.found)[np.ix_(units, units)]
    labels = [result.labels[k] for k in units]
    unit = "spikes added per source spike"
    plots.heatmap(weights, matrix.subplots(), labels=labels, colorbar=unit)
    drawn = [("Heatmap of signed weights", matrix)]
    groups = {
        "surest exciting edges": result.found & (result.weight > 0),
        "surest inhibiting edges": result.found & (result.weight < 0),
    }
    if not result.found.any():
        groups = {"nearest misses": result.weight != 0}
    for name, chosen in groups.items():
        if chosen.any():
            row = Figure((8, 2.4), label=name.replace("surest ", "").replace(" ", "_"))
            row.suptitle(f"The {name}", weight="bold")
            for k, (target, source) in enumerate(_surest_first(result, chosen)[:ACROSS], 1):
                plots.correlogram(result, target, source, row.add_subplot(1, ACROSS, k))
            drawn.append((f"Correlograms of the {name}", row))
    return drawn
