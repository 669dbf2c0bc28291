"""The parts of an HTML page that needs no other file."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from html import escape

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

from .. import __version__, plots

Files = dict[str, bytes]  # By name.
TABLE_ROWS, DPI = 20, 300
CSS = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem;
       color: #222; background: white; overflow-wrap: break-word }
h2 { margin-top: 2rem } img { max-width: 100% } li { margin: .3rem 0 }
.verdict { background: #f2f6fa; border-left: 4px solid #0072B2; padding: .3rem 1.2rem }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-size: 14px }
th, td { padding: .15rem .7rem; text-align: right; border-bottom: 1px solid #ddd }
"""


def document(title: str, lead: str, verdict: Sequence[str], notes: Sequence[str], body: str) -> str:
    """A page that opens with the `verdict`, headline first, and the warnings. `body` is HTML."""
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title><style>{CSS}</style></head><body>
<h1>{escape(title)}</h1>
<p>{escape(lead)}</p>
<div class="verdict"><h2 style="margin-top: .8rem">How far to trust it</h2>
<p><strong>{escape(verdict[0])}</strong></p>{_list(verdict[1:])}</div>
<h2>Warnings</h2>{_list(notes) if notes else "<p>None.</p>"}
{body}
<p><small>Made by hawkes_inhib {__version__}.</small></p></body></html>
"""


def images(draw: Callable[[], list[tuple[str, Figure]]], files: Files | None) -> list[str]:
    """Draw figures, each with its description, in the project's style.

    Each is also put in `files` as PNG and PDF, under its label.
    """
    # A glyph that matplotlib's font lacks is still shown in the tables.
    with matplotlib.rc_context(plots.STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return [_image(figure, alt, {} if files is None else files) for alt, figure in draw()]


def _image(figure: Figure, alt: str, files: Files) -> str:
    for kind, metadata in {"pdf": {"CreationDate": None}, "png": {"Software": None}}.items():
        figure.savefig(buffer := io.BytesIO(), format=kind, dpi=DPI, metadata=metadata)
        files[f"{figure.get_label()}.{kind}"] = buffer.getvalue()
    source = f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return f'<img alt="{alt}" width="{figure.get_figwidth() * 110:.0f}" src="{source}">'


def _list(items: Sequence[str]) -> str:
    return "<ul>" + "".join(f"<li>{escape(item)}</li>" for item in items) + "</ul>"


def table(table: pd.DataFrame, file: str) -> str:
    """The first rows, and the `file` that has the rest."""
    if table.empty:
        return f"<p>None. Every estimate is in {file}.</p>"
    html = table.head(TABLE_ROWS).to_html(
        index=False, border=0, na_rep="", float_format="{:.3g}".format, escape=True
    )
    shown = f"{min(len(table), TABLE_ROWS)} of {len(table):,} rows"
    return f'<div class="scroll">{html}</div><p><small>{shown}. See {file}.</small></p>'
