"""The palette and style of every figure, and what the plots share."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from .._util.checks import Label

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = PALETTE = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#777777",
)  # fmt: skip
STYLE: Any = {
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "font.size": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "pdf.fonttype": 42,
}
MAX_TICKS, LONGEST_LABEL = 25, 20


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots()[1]


def short_label(label: Any) -> str:
    text = str(label)
    return text if len(text) <= LONGEST_LABEL else f"{text[:10]}…{text[-9:]}"


def plain_legend(ax: Axes) -> None:
    """A legend in which a dollar sign in a label is no mathematics."""
    for text in ax.legend().get_texts() if ax.get_legend_handles_labels()[1] else []:
        text.set_parse_math(False)


def name_ticks(axis: Any, labels: Sequence[Label], **style: Any) -> None:
    shown = range(0, len(labels), 1 if len(labels) <= MAX_TICKS else -(-len(labels) // 12))
    axis.set_ticks(shown, [short_label(labels[k]) for k in shown], parse_math=False, **style)
