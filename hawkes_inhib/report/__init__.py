"""From a recording to a folder of results. The command line is a thin layer over this."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..synaptic import Synapses
from . import synapse_page
from .analysis import Analysis, analyse
from .page import figures, page
from .verdict import advice, verdict

__all__ = ["Analysis", "analyse", "check_folder", "figures", "summary", "verdict", "write"]


def _figures(*names: str) -> list[str]:
    return [f"{name}.{kind}" for name in names for kind in ("pdf", "png")]


_TABLES = "edges.csv", "goodness_of_fit.csv", "diagnosis.csv"
_DRAWN = _figures("raster", "network", "kernels", "qq", "misfit")
FILES = ("model.json", *_TABLES, *_DRAWN, "summary.txt", "report.html")  # What a fit always writes.
SYNAPSE_FILES = ("edges.csv", "pairs.csv", "report.html", *_figures("network"))
_CORRELOGRAMS = _figures("exciting_edges", "inhibiting_edges", "nearest_misses")
_ALL = (*FILES, *SYNAPSE_FILES, *_figures("baseline", "covariates"), *_CORRELOGRAMS)


def check_folder(
    out: str | os.PathLike[str], force: bool = False, inputs: Sequence[str | os.PathLike[str]] = ()
) -> None:
    """Refuse, before any work is done, a folder that cannot take the results.

    Parameters
    ----------
    out : str or path-like
        The folder. It need not exist, and is not created.
    force : bool, default False
        Whether to accept a folder that holds earlier results.
    inputs : sequence of str or path-like, optional
        The files or folders that are analysed, which no result may replace.

    Raises
    ------
    ValueError
        If the folder cannot be written to, or holds earlier results and `force` is false.
    """
    folder = Path(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"cannot write to {folder}: {nearest} is not a writable folder")
    taken = [folder / name for name in _ALL if (folder / name).exists()]
    if clash := next((path for path in taken if _is_input(path, inputs)), None):
        remedy = "write to another folder"
        raise ValueError(f"{clash} is an input, and a result has the same name; {remedy}")
    if taken and not force:
        raise ValueError(f"{folder} already holds {taken[0].name}; to replace it, give force=True")


def _is_input(path: Path, inputs: Sequence[str | os.PathLike[str]]) -> bool:
    """A file in a folder of inputs counts as one, unless a report shows that a run put it there."""
    names = [path] if path.with_name("report.html").exists() else [path, path.parent]
    return any(name.samefile(given) for name in names for given in inputs if os.path.exists(given))


def summary(analysis: Analysis | Synapses) -> list[str]:
    """Sum up an analysis in the few lines that the command prints.

    Parameters
    ----------
    analysis : Analysis or Synapses
        What `analyse` or `synapses` returned.

    Returns
    -------
    list of str
        For a fit, the method, the headline and any advice. For synapses, the first three paragraphs
        of the report's verdict.
    """
    if isinstance(analysis, Synapses):
        return synapse_page.verdict(analysis)[:3]
    return [analysis.method, verdict(analysis)[0], *advice(analysis)]


def write(
    analysis: Analysis | Synapses,
    out: str | os.PathLike[str],
    *,
    title: str = "the recording",
    notes: Sequence[str] = (),
    force: bool = False,
    inputs: Sequence[str | os.PathLike[str]] = (),
) -> None:
    """Write an HTML report, its tables and any model to a folder.

    Both kinds of analysis give `report.html`, `edges.csv`, and each figure as PDF and PNG. A fit
    adds `model.json`, `summary.txt`, `goodness_of_fit.csv` and `diagnosis.csv`, and synapses add
    `pairs.csv`. All are written in a temporary folder and then moved, so a full disk
    leaves earlier results whole.

    Parameters
    ----------
    analysis : Analysis or Synapses
        What `analyse` or `synapses` returned.
    out : str or path-like
        The folder, which is created if need be.
    title : str, default "the recording"
        What the report's heading calls the data.
    notes : sequence of str, optional
        Messages to list in the report, such as the warnings met while reading and fitting. By
        default there are none.
    force : bool, default False
        Whether to replace earlier results. What the other kind of analysis wrote there is then
        removed, so that the folder agrees with itself.
    inputs : sequence of str or path-like, optional
        The files or folders that were analysed. They are never replaced or removed.

    Raises
    ------
    ValueError
        If the folder cannot be written to, or holds earlier results and `force` is false.
    """
    check_folder(out, force, inputs)
    files: dict[str, bytes] = {}
    if isinstance(analysis, Synapses):
        tables = {"edges.csv": analysis.edges(), "pairs.csv": analysis.edges(everything=True)}
        html = synapse_page.page(analysis, title, notes, files)
    else:
        parts = analysis.edges, analysis.goodness, analysis.diagnosis.table()
        tables = dict(zip(_TABLES, parts, strict=True))
        files["summary.txt"] = f"{analysis.result.summary(fdr=analysis.fdr)}\n".encode()
        html = page(analysis, title, notes, files)
    files |= {name: _csv(table).encode() for name, table in tables.items()}
    files["report.html"] = html.encode()
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".unfinished-", dir=folder) as drafts:
        if isinstance(analysis, Analysis):
            analysis.result.model.save(Path(drafts, "model.json"))
        for name, content in files.items():
            Path(drafts, name).write_bytes(content)
        # The report goes first and comes last, so that it never lies beside another run's tables.
        for name in ("report.html", *_ALL):
            (folder / name).unlink(missing_ok=True)
        for draft in sorted(Path(drafts).iterdir(), key=lambda path: path.name == "report.html"):
            draft.replace(folder / draft.name)


def _csv(table: pd.DataFrame) -> str:
    """A spreadsheet needs an apostrophe before a formula, and a byte-order mark to see UTF-8."""

    def as_text(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    text = table.map(as_text).to_csv(index=False)
    return text if text.isascii() else "\ufeff" + text
