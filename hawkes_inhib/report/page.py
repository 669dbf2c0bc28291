"""An analysis as one HTML page that needs no other file."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from .. import plots
from . import markup
from .analysis import Analysis
from .penalties import MixedResult
from .verdict import verdict

RASTER_EVENTS = 60  # The raster shows about this many events per process.
BASELINE = "<h2>Baseline</h2><p>The rate with no past events, where it varies most.</p>"
SMALL_NETWORK = 12  # Above this, arrows help to read the matrix.


def page(analysis: Analysis, title: str, notes: Sequence[str] = ()) -> str:
    """The report. `notes` are the warnings met while reading and fitting."""
    trials = analysis.trials
    raster, network, kernels, qq, misfit, *baseline = markup.images(lambda: figures(analysis))
    worst = analysis.goodness.sort_values("p_value", kind="stable")
    shown = analysis.supported.filter(regex=r"^(?!beta_\d)")
    subject = "dependence" if analysis.doubted else "connectivity"
    lead = (
        f"{sum(map(len, trials)):,} events of {trials[0].d} processes, over "
        f"{sum(trial.duration for trial in trials):,.6g} time units (seconds, for spike files and "
        f"dates) in {len(trials)} trial{'s' if len(trials) > 1 else ''}. {analysis.method}"
    )
    body = f"""<h2>Raster</h2><p>The start of the recording.</p>{raster}
<h2>Signed {subject}</h2>
<p>A weight is the number of events that one event of the source adds to the target (red), or
the most that it removes (blue). Only significant edges are drawn, or stable ones after a lasso.
The table lists edges between processes before those of a process on itself.</p>
{network}{markup.table(shown, "edges.csv")}
<h2>Kernels</h2><p>How the largest of those effects fade. Any shading is a 95% confidence band at
each lag. It comes from a fit with no penalty, so a penalised kernel may leave it.</p>{kernels}
{"".join(BASELINE + image for image in baseline)}
<h2>Where the model is off</h2>
<p>The events of the process that fits worst, over those that the model expects. Where it is right,
the line mostly stays in the band. In the table, the size is that of the misfit, as a share of the
rate, and each p-value allows for all the other tests.</p>
{misfit}{markup.table(analysis.diagnosis.table(), "diagnosis.csv")}
<h2>Goodness of fit: QQ plots</h2>
<p>A model fitted without the last fifth of the data is tested on that fifth. Where it is right,
the points follow the line and mostly stay in the band. The table starts with the worst fits.</p>
{qq}{markup.table(worst, "goodness_of_fit.csv")}"""
    return markup.document(
        f"{subject.capitalize()} in {title}", lead, verdict(analysis), notes, body
    )


def figures(analysis: Analysis) -> list[tuple[str, Figure]]:
    """Draw the figures of the report on a fit.

    Parameters
    ----------
    analysis : Analysis
        What `analyse` returned.

    Returns
    -------
    list of tuple of (str, matplotlib.figure.Figure)
        A description and a figure for the raster, the connectivity, the kernels, the QQ plots, the
        misfit and, if it varies, the baseline. The figures are not registered with pyplot.
    """
    model = analysis.result.model
    first = next(trial for trial in analysis.trials if len(trial))
    raster, network, kernels = (Figure((8, height)) for height in (min(2 + model.d / 8, 5), 6, 3.2))
    last = first.times[min(RASTER_EVENTS * model.d, len(first)) - 1]
    plots.raster(first.window(end=last) if last > first.start else first, raster.subplots())

    number = {label: i for i, label in enumerate(first.labels)}
    edges = analysis.supported
    pairs = [(number[i], number[j]) for i, j in zip(edges.target, edges.source, strict=True)]
    weights = np.zeros((model.d, model.d))
    for pair in pairs:
        weights[pair] = model.weights[pair]
    if model.d <= SMALL_NETWORK:
        network.set_size_inches(4.8, 4)
        plots.heatmap(weights, network.subplots(), labels=first.labels)
    else:
        network.set_size_inches(8, 12)
        matrix, circle = network.subplots(2, height_ratios=[6, 5])
        plots.heatmap(weights, matrix, labels=first.labels)
        plots.network(weights, np.ones_like(weights), circle, labels=first.labels, most=50)
        circle.set_title("The largest edges between processes")
    mixed = isinstance(analysis.result, MixedResult)  # Its lasso's rows would get a band at 0.
    plots.kernels(model if mixed else analysis.result, pairs[:6], kernels.subplots())

    test = analysis.test
    qq = Figure((8, 2.6))
    busiest = [i for i in np.argsort(-analysis.score.counts)[:3] if len(test.residuals[i])]
    panels = [(f"process {first.labels[i]}"[:28], test.residuals[i]) for i in busiest]
    for k, (name, residuals) in enumerate([("all merged", test.residuals_total), *panels]):
        plots.qq(residuals, qq.add_subplot(1, 4, k + 1)).set_title(name, parse_math=False)
    misfit = Figure((8, 2.8))
    plots.diagnosis(analysis.diagnosis, misfit.subplots(1, 2))
    drawn = [
        ("Raster of events", raster),
        ("Heatmap of signed weights", network),
        ("Kernels of the largest edges", kernels),
        ("QQ plots of the merged and the busiest processes", qq),
        ("Observed over expected events, by lag and by time", misfit),
    ]
    if model.pieces.count > 1:
        drawn.append(("Baselines", Figure((8, 3.2))))
        span = model.pieces.period or max(trial.end - trial.origin for trial in analysis.trials)
        plots.baseline(model, drawn[-1][1].subplots(), end=span)
    return drawn
