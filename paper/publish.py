"""Refresh the executed notebooks: python paper/publish.py EXECUTED.ipynb...

Each `notebooks/NAME.ipynb` gets the cells of its script and the outputs of the run. So an edit to a
notebook's text needs no new run.
"""

import sys
from pathlib import Path
from typing import Any

import jupytext
import nbformat

from hawkes_inhib.studies.downloads import NOT_DOWNLOADED, outside_file
from hawkes_inhib.studies.run import OTHER_DESIGN, STAND_IN, root


def publish(executed: Path, script: Path) -> str:
    """Write the notebook beside `script`, unless the run does not stand for it. Say which."""
    notebook = jupytext.read(script)
    cells = _code(notebook)
    ran = _code(nbformat.read(executed, as_version=4))
    if [cell.source for cell in cells] != [cell.source for cell in ran]:
        raise ValueError(f"the code of {script.name} has changed since {executed} ran")
    target = script.with_suffix(".ipynb")
    printed = "".join(output.get("text", "") for cell in ran for output in cell.outputs)
    if any(notice in printed for notice in (STAND_IN, OTHER_DESIGN, NOT_DOWNLOADED)):
        return f"{target.name} is kept as it was: this run was not the full one on all the data"
    for count, (cell, done) in enumerate(zip(cells, ran, strict=True), 1):
        cell.execution_count = count
        cell.outputs = [
            _tidied(output, count) for output in done.outputs if not _is_progress(output)
        ]
    for k, cell in enumerate(notebook.cells):  # Random ids would change every cell at each run.
        cell.id = f"cell-{k}"
    notebook.metadata.jupytext = {"formats": "ipynb,py:percent"}
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    nbformat.write(notebook, target)
    return f"{target.name} is refreshed"


def _code(notebook: Any) -> list[Any]:
    """The cells of code, without the one in which papermill sets the parameters."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [cell for cell in cells if "injected-parameters" not in cell.metadata.get("tags", [])]


def _is_progress(output: Any) -> bool:
    """Bars and notices of a wait share a stream with warnings, which a reader should see."""
    return output.get("name") == "stderr" and "Warning" not in output.text


def _tidied(output: Any, count: int) -> Any:
    """The output, numbered as its cell is, and with paths as a clone would have them."""
    if "execution_count" in output:
        output.execution_count = count
    if "text" in output:
        output.text = output.text.replace(str(outside_file("")), "data").replace(f"{root()}/", "")
    return output


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        print(publish(path, root() / "notebooks" / f"{path.stem}.py"))
