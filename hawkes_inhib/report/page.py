"""An analysis as one HTML page that needs no other file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import plots
from .._util.checks import Ints, Label
from .._util.words import n_processes
from ..diagnostics.clocks import is_dated
from . import markup
from .analysis import Analysis
from .penalties import MixedResult
from .remedies import are_spikes
from .verdict import verdict

RASTER_EVENTS = 60  # The raster shows about this many events per process.
BASELINE = "<h2>Baseline</h2><p>The rate with no past events, where it varies most.</p>"
COVARIATES = """<h2>Covariates</h2><p>What one unit of each adds to the underlying intensity, with
95% intervals. All the values are in summary.txt.</p>"""
SMALL_NETWORK = 12  # Above this, arrows help to read the matrix.


def page(
    analysis: Analysis, title: str, notes: Sequence[str] = (), files: markup.Files | None = None
) -> str:
    """The report. `notes` are the warnings met on the way, and `files` gets the figures."""
    trials = analysis.trials
    raster, network, kernels, qq, misfit, *others = markup.images(lambda: figures(analysis), files)
    model = analysis.result.model
    heads = [BASELINE] * (model.pieces.count > 1) + [COVARIATES] * bool(model.inputs.covariates)
    worst = analysis.goodness.sort_values("p_value", kind="stable")
    shown = analysis.supported.filter(regex=r"^(?!beta_\d)")
    lags = f" within a lag of {analysis.result.max_lag:.4g}" if "max_lag" in shown else ""
    lead = (
        f"{sum(map(len, trials)):,} events of {n_processes(trials[0].d)}, over "
        f"{sum(trial.duration for trial in trials):,.6g} time units (seconds, for spike files and "
        f"dates) in {len(trials)} trial{'s' if len(trials) > 1 else ''}. {analysis.method}"
    )
    body = f"""<h2>Raster</h2><p>The start of the recording.</p>{raster}
<h2>Signed dependence</h2>
<p>A weight is the number of events that one event of the source adds to the target (red), or
the most that it removes (blue){lags}. Only significant edges are drawn, or stable ones after a
lasso. A dot marks a directed edge, which is clearly stronger than the edge back. A shared cause
could explain the others.
The table lists edges between processes before those of a process on itself.</p>
{network}{markup.table(shown, "edges.csv")}
<h2>Kernels</h2><p>How the largest of those effects fade. Any shading is a 95% confidence band at
each lag. It comes from a fit with no penalty, so a penalised kernel may leave it.</p>{kernels}
{"".join(head + image for head, image in zip(heads, others, strict=True))}
<h2>Where the model is off</h2>
<p>The events of the process that fits worst, over those that the model expects. Where it is right,
the line mostly stays in the band. In the table, the size is that of the misfit, as a share of the
rate, and each p-value allows for all the other tests.</p>
{misfit}{markup.table(analysis.diagnosis.table(), "diagnosis.csv")}
<h2>Goodness of fit: QQ plots</h2>
<p>A model fitted without the last fifth of the data is tested on that fifth. Where it is right,
the points follow the line and mostly stay in the band. The table starts with the worst fits.</p>
{qq}{markup.table(worst, "goodness_of_fit.csv")}"""
    return markup.document(f"Dependence in {title}", lead, verdict(analysis), notes, body)


def figures(analysis: Analysis) -> list[tuple[str, Figure]]:
    """Draw the figures of the report on a fit.

    Parameters
    ----------
    analysis : Analysis
        What `analyse` returned.

    Returns
    -------
    list of tuple of (str, matplotlib.figure.Figure)
        A description and a figure for the raster, the network, the kernels, the QQ plots, the
        misfit, any varying baseline and any covariates. Each figure's label is the name of its
        file. None is registered with pyplot.
    """
    model, result = analysis.result.model, analysis.result
    first = next(trial for trial in analysis.trials if len(trial))
    drawn: list[tuple[str, Figure]] = []

    def add(label: str, description: str, height: float) -> Figure:
        drawn.append((description, figure := Figure((8, height), label=label)))
        return figure

    last = first.times[min(RASTER_EVENTS * model.d, len(first)) - 1]
    ax = add("raster", "Raster of events", min(2 + model.d / 8, 5)).subplots()
    plots.raster(first.window(end=last) if last > first.start else first, ax)

    edges = analysis.supported
    labels = pd.Index(first.labels, dtype=object)
    pairs = labels.get_indexer(edges.target), labels.get_indexer(edges.source)
    drawn.append(("Heatmap of signed weights", _network(edges, pairs, first.labels)))
    ax = add("kernels", "Kernels of the largest edges", 3.2).subplots()
    mixed = isinstance(result, MixedResult)  # Its lasso's rows would get a band at 0.
    plots.kernels(model if mixed else result, np.transpose(pairs)[:6].tolist(), ax)

    test = analysis.test
    qq = add("qq", "QQ plots of the merged and the busiest processes", 2.6)
    busiest = [i for i in np.argsort(-analysis.score.counts)[:3] if len(test.residuals[i])]
    panels = [(f"process {first.labels[i]}"[:28], test.residuals[i]) for i in busiest]
    for k, (name, residuals) in enumerate([("all merged", test.residuals_total), *panels]):
        plots.qq(residuals, qq.add_subplot(1, 4, k + 1)).set_title(name, parse_math=False)
    misfit = add("misfit", "Observed over expected events, by lag and by time", 2.8)
    plots.diagnosis(analysis.diagnosis, misfit.subplots(1, 2))
    if model.pieces.count > 1:
        span = model.pieces.period or max(trial.end - trial.origin for trial in analysis.trials)
        plots.baseline(model, add("baseline", "Baselines", 3.2).subplots(), end=span)
    if model.inputs.covariates:
        plots.coefficients(result, add("covariates", "Effects of the covariates", 4).subplots())
    in_seconds = is_dated(first) or are_spikes(analysis.trials)
    for ax in (ax for _, figure in drawn for ax in figure.axes):
        if ax.get_xlabel().startswith(("time", "lag")) and "(hours)" not in ax.get_xlabel():
            ax.xaxis.label.set_text(f"{ax.get_xlabel()} ({'s' if in_seconds else 'data units'})")
        if in_seconds:
            ax.yaxis.label.set_text(ax.get_ylabel().replace("unit time", "second"))
    return drawn


def _network(edges: pd.DataFrame, pairs: tuple[Ints, Ints], labels: Sequence[Label]) -> Figure:
    weights, directed = np.zeros((2, len(labels), len(labels)))
    weights[pairs] = edges.weight
    directed[pairs] = edges.get("directed", False)
    is_small = len(labels) <= SMALL_NETWORK
    figure = Figure((4.8, 4) if is_small else (8, 12), label="network")
    axes = [figure.subplots()] if is_small else figure.subplots(2, height_ratios=[6, 5])
    how: dict[str, Any] = {"labels": labels, "directed": directed}
    plots.heatmap(weights, axes[0], colorbar="weight (events per event of the source)", **how)
    axes[0].set_title("A dot marks a directed edge")
    if not is_small:
        plots.network(weights, np.ones_like(weights), axes[1], most=50, **how)
        axes[1].set_title("The largest edges between processes, dashed if they have no direction")
    return figure
