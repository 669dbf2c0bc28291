"""Executed notebooks as pages: python -m hawkes_inhib.studies.site FOLDER NOTEBOOK..."""

import sys
from html import escape
from pathlib import Path

import nbformat
from nbconvert import HTMLExporter

from ..report.markup import CSS


def render(folder: Path, notebooks: list[Path]) -> None:
    """Write a page for each notebook, and an index of their titles and opening paragraphs."""
    folder.mkdir(parents=True, exist_ok=True)
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    entries = []
    for path in notebooks:
        notebook = nbformat.read(path, as_version=4)
        heading, opening, *_ = notebook.cells[0].source.split("\n\n")
        title = heading.lstrip("# ")
        page, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": title}})
        (folder / f"{path.stem}.html").write_text(page, encoding="utf-8")
        link = f'<a href="{path.stem}.html">{escape(title)}</a>'
        entries.append(f"<h2>{link}</h2><p>{escape(opening.replace('`', ''))}</p>")
    head = f'<meta charset="utf-8"><title>hawkes_inhib</title><style>{CSS}</style>'
    body = "<h1>hawkes_inhib: the notebooks</h1>" + "\n".join(entries)
    (folder / "index.html").write_text(f'<!DOCTYPE html><html lang="en">{head}{body}', "utf-8")


if __name__ == "__main__":
    render(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
    print(f"Open {Path(sys.argv[1], 'index.html')}")
