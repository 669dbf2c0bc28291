"""From a recording to a folder of results. The command line is a thin layer over this."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from .._util.files import write_atomically
from ..synaptic import Synapses
from . import synapse_page
from .analysis import Analysis, analyse
from .page import figures, page
from .verdict import advice, verdict

__all__ = ["Analysis", "analyse", "check_folder", "figures", "summary", "verdict", "write"]

FILES = ("model.json", "edges.csv", "goodness_of_fit.csv", "diagnosis.csv", "report.html")
SYNAPSE_FILES = ("edges.csv", "pairs.csv", "report.html")


def check_folder(out: str | os.PathLike[str], force: bool = False) -> None:
    """Refuse, before any work is done, a folder that cannot take the results.

    Parameters
    ----------
    out : str or path-like
        The folder. It need not exist, and is not created.
    force : bool, default False
        Whether to accept a folder that holds earlier results.

    Raises
    ------
    ValueError
        If the folder cannot be written to, or holds earlier results and `force` is false.
    """
    folder = Path(out)
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise ValueError(f"cannot write to {folder}: {nearest} is not a writable folder")
    taken = [name for name in (*FILES, *SYNAPSE_FILES) if (folder / name).exists()]
    if taken and not force:
        raise ValueError(f"{folder} already holds {taken[0]}; to replace it, give force=True")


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
) -> None:
    """Write an HTML report, its tables and any model to a folder.

    Both kinds of analysis give `report.html` and `edges.csv`. A fit adds `model.json`,
    `goodness_of_fit.csv` and `diagnosis.csv`, and synapses add `pairs.csv`. Each file is written
    atomically, and only once all are ready.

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

    Raises
    ------
    ValueError
        If the folder cannot be written to, or holds earlier results and `force` is false.
    """
    check_folder(out, force)
    if isinstance(analysis, Synapses):
        contents = {
            "edges.csv": _csv(analysis.edges()),
            "pairs.csv": _csv(analysis.edges(everything=True)),
            "report.html": synapse_page.page(analysis, title, notes),
        }
    else:
        contents = {
            "edges.csv": _csv(analysis.edges),
            "goodness_of_fit.csv": _csv(analysis.goodness),
            "diagnosis.csv": _csv(analysis.diagnosis.table()),
            "report.html": page(analysis, title, notes),
        }
    Path(out).mkdir(parents=True, exist_ok=True)
    if isinstance(analysis, Analysis):
        analysis.result.model.save(Path(out, "model.json"))
    for name, content in contents.items():
        write_atomically(Path(out, name), content)
    written = SYNAPSE_FILES if isinstance(analysis, Synapses) else FILES
    for name in {*FILES, *SYNAPSE_FILES} - set(written):
        Path(out, name).unlink(missing_ok=True)


def _csv(table: pd.DataFrame) -> str:
    """A spreadsheet needs an apostrophe before a formula, and a byte-order mark to see UTF-8."""

    def as_text(cell: Any) -> Any:
        formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if formula else cell

    text = table.map(as_text).to_csv(index=False)
    return text if text.isascii() else "\ufeff" + text
