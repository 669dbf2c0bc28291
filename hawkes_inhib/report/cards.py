"""Small correlograms as inline SVG. Hundreds would take matplotlib a minute, and megabytes."""

from html import escape

import numpy as np

from .._util.checks import Floats, Ints
from ..plots.style import BLUE, GREY, VERMILION, short_label
from ..synaptic import Synapses

WIDTH, HEIGHT = 190, 84  # Of the correlogram, in pixels.
SMALL_WIDTH, SMALL_HEIGHT = 72, 38  # Of each autocorrelogram.
STYLE = """<style>
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(17rem, 1fr)); gap: 1rem }
.cards figure { margin: 0; font-size: 12px; content-visibility: auto; contain-intrinsic-size: 9rem }
.cards text { font-size: 9px; fill: #555 } .cards polygon { fill: #c7c7c7 }
.cards polyline { fill: none; stroke: black; stroke-width: .8 }
.cards line { stroke: black; stroke-width: .5; stroke-dasharray: 1 2 }
</style>"""


def grid(result: Synapses, pairs: Ints) -> str:
    """A card for each (target, source)."""
    return f'<div class="cards">{"".join(_card(result, *pair) for pair in pairs)}</div>'


def _card(result: Synapses, target: int, source: int) -> str:
    """A pair's correlogram and fit, with both autocorrelograms."""
    pair = target, source
    reach = 5 * int(np.ceil(max(15, 1e3 * result.lag[pair] + 10) / 5))
    shown = np.abs(1e3 * result.lags) < reach + 0.01
    counts = result.counts[pair][shown]
    background = result.background[pair][shown]
    fitted = background + result.kernel[pair][shown]
    top = max(counts.max(), fitted.max(), 1)
    x = (np.arange(len(counts)) + 0.5) * WIDTH / len(counts)
    lower = _points(x, HEIGHT * (1 - background / top))
    upper = _points(x[::-1], HEIGHT * (1 - fitted[::-1] / top))

    names = escape(f"{short_label(result.labels[source])} → {short_label(result.labels[target])}")
    colour = GREY
    score = details = ""
    if result.found[pair]:
        colour = VERMILION if result.weight[pair] > 0 else BLUE
        score = f"score {result.score[pair]:.1f}"
        weight = f"{result.weight[pair]:+.2g} ± {result.weight_se[pair]:.2g}"
        details = f"{weight} at {1e3 * result.lag[pair]:.1f} ms"
    own = [_bars(result.counts[k, k][shown], SMALL_WIDTH, SMALL_HEIGHT) for k in (source, target)]
    under = HEIGHT + 11
    return f"""<figure><figcaption><strong>{names}</strong> {details}</figcaption>
<svg viewBox="0 0 {WIDTH + SMALL_WIDTH + 10} {under + 2}" role="img"
aria-label="Correlogram of {names}">{_bars(counts, WIDTH, HEIGHT, top)}
<polygon points="{lower} {upper}" style="fill: {colour}; opacity: .6"/><polyline points="{lower}"/>
<line x1="{WIDTH / 2}" x2="{WIDTH / 2}" y2="{HEIGHT}"/><text y="8">{counts.max():,}</text>
<text x="{WIDTH}" y="8" text-anchor="end">{score}</text>
<text y="{under}">-{reach}</text><text x="{WIDTH / 2}" y="{under}" text-anchor="middle">0</text>
<text x="{WIDTH}" y="{under}" text-anchor="end">{reach} ms</text>
<g transform="translate({WIDTH + 10})">{own[0]}</g>
<g transform="translate({WIDTH + 10} {HEIGHT - SMALL_HEIGHT})">{own[1]}</g></svg></figure>"""


def _bars(counts: Ints, width: float, height: float, top: float = 1) -> str:
    """A histogram whose full `height` is `top`, or its highest count if that is more."""
    x = np.repeat(np.linspace(0, width, len(counts) + 1), 2)
    y = height * (1 - np.r_[0, np.repeat(counts, 2), 0] / max(top, counts.max()))
    return f'<polygon points="{_points(x, y)}"/>'


def _points(x: Floats, y: Floats) -> str:
    return " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
