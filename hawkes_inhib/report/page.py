"""An analysis as one HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Sequence
from html import escape

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from .. import __version__, plots
from .analysis import Analysis
from .verdict import verdict

TABLE_ROWS, RASTER_EVENTS = 20, 60  # The raster shows about this many events per process.
SMALL_NETWORK = 12  # Above this, arrows help to read the matrix.
CSS = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem;
       color: #222; background: white; overflow-wrap: break-word }
h2 { margin-top: 2rem } img { max-width: 100% } li { margin: .3rem 0 }
.verdict { background: #f2f6fa; border-left: 4px solid #0072B2; padding: .3rem 1.2rem }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: 14px }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
"""


def page(analysis: Analysis, title: str, notes: Sequence[str] = ()) -> str:
    """The report. `notes` are the warnings met while reading and fitting."""
    trials, (headline, *points) = analysis.trials, verdict(analysis)
    # A glyph that matplotlib's font lacks is still shown in the tables.
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        raster, network, kernels, qq = (_image(figure, alt) for alt, figure in figures(analysis))
    worst = analysis.goodness.sort_values("p_value", kind="stable")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Connectivity of {escape(title)}</title><style>{CSS}</style></head><body>
<h1>Connectivity of {escape(title)}</h1>
<p>{sum(map(len, trials)):,} events of {trials[0].d} processes, over
{sum(trial.duration for trial in trials):,.6g} time units (seconds, for spike files and dates) in
{len(trials)} trial{"s" * (len(trials) > 1)}. {escape(analysis.method)}</p>
<div class="verdict"><h2 style="margin-top: .8rem">How far to trust it</h2>
<p><strong>{escape(headline)}</strong></p>{_list(points)}</div>
<h2>Warnings</h2>{_list(notes) if notes else "<p>None.</p>"}
<h2>Raster</h2><p>The start of the recording.</p>{raster}
<h2>Signed connectivity</h2>
<p>A weight is the number of events that one event of the source adds to the target (red), or
the most that it removes (blue). Only significant edges are drawn, or stable ones after a lasso.
The table lists edges between processes before those of a process on itself.</p>
{network}{_table(analysis.supported, "edges.csv")}
<h2>Kernels</h2><p>How the largest of those effects fade. Each lasts about 1 / beta.</p>{kernels}
<h2>Goodness of fit: QQ plots</h2>
<p>A model fitted without the last fifth of the data is tested on that fifth. Where it is right,
the points follow the line and mostly stay in the band. The table starts with the worst fits.</p>
{qq}{_table(worst, "goodness_of_fit.csv")}
<p><small>Made by hawkes_inhib {__version__}.</small></p></body></html>
"""


def figures(analysis: Analysis) -> list[tuple[str, Figure]]:
    """The raster, the connectivity, the kernels and the QQ plots, each with a description."""
    model, first = analysis.result.model, next(trial for trial in analysis.trials if len(trial))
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
    plots.kernels(model, pairs[:6], kernels.subplots())

    test, qq = analysis.test, Figure((8, 2.6))
    busiest = [i for i in np.argsort(-analysis.score.counts)[:3] if len(test.residuals[i])]
    panels = [(f"process {first.labels[i]}"[:28], test.residuals[i]) for i in busiest]
    for k, (name, residuals) in enumerate([("all merged", test.residuals_total), *panels]):
        plots.qq(residuals, qq.add_subplot(1, 4, k + 1)).set_title(name, parse_math=False)
    return [
        ("Raster of events", raster),
        ("Heatmap of signed weights", network),
        ("Kernels of the largest edges", kernels),
        ("QQ plots of the merged and the busiest processes", qq),
    ]


def _image(figure: Figure, alt: str) -> str:
    figure.savefig(buffer := io.BytesIO(), format="png", dpi=170, metadata={"Software": None})
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<img alt="{alt}" width="{figure.get_figwidth() * 110:.0f}" src="{source}">'


def _list(items: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def _table(table: pd.DataFrame, file: str) -> str:
    if table.empty:
        return f"<p>None. Every estimate is in {file}.</p>"
    html = table.head(TABLE_ROWS).to_html(
        index=False, border=0, na_rep="", float_format="{:.3g}".format, escape=True
    )
    shown = f"{min(len(table), TABLE_ROWS)} of {len(table):,} rows"
    return f'<div class="scroll">{html}</div><p><small>{shown}. See {file}.</small></p>'
