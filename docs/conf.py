"""Sphinx's settings. `make html` builds the manual from the repository's root.

The sources are the same files that GitHub shows, so each relative link works in both places.
"""

import shutil
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx

import hawkes_inhib

project = html_title = "hawkes_inhib"
author = copyright = "The hawkes_inhib developers"
release = hawkes_inhib.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = [
    "README.md",
    "data/README.md",
    "docs/*.md",
    "docs/reference/*.rst",
    "figures/README.md",
    "notebooks/README.md",
    "notebooks/[0-9]*.ipynb",
]
exclude_patterns = [".*", "build", "runs"]

myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The committed notebooks hold the outputs of the full run.
nb_merge_streams = True

default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # The docstrings give the types, with shapes.
# As fields, the d of "shape (d, d)" would become an ambiguous link to a property.
napoleon_use_param = False
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]

html_theme = "furo"
html_math_renderer = "mathml"  # Browsers draw it themselves, so formulas need no network.
html_copy_source = False
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]

CONTENTS = {
    "The replication": ["notebooks/README", "figures/README", "docs/notebooks", "data/README"],
    "Using the package": [
        "docs/interface",
        "docs/command",
        "docs/formats",
        "docs/recordings",
        "docs/estimators",
        "docs/edges",
        "docs/diagnostics",
        "docs/multiscale",
        "docs/covariates",
        "docs/forecasts",
        "docs/synapses",
        "docs/from-tick",
        "docs/upgrading",
    ],
    "How it works": ["docs/method", "docs/performance", "docs/code"],
    "Reference": ["docs/reference/*"],
}


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """The menu is added here, as GitHub would show its directives as code."""

    def toctree(options: str, pages: list[str]) -> str:
        return "\n".join(["\n\n```{toctree}", ":hidden:", ":glob:", options, *pages, "```\n"])

    if page == root_doc:
        source[0] += "".join(toctree(f":caption: {c}\n", pages) for c, pages in CONTENTS.items())
    if page == "notebooks/README":
        source[0] += toctree("", ["[0-9]*"])


def write_formula(writer: Any, node: nodes.Element) -> None:
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def skip_tuple_fields(app: Sphinx, kind: str, name: str, member: Any, *_: Any) -> bool | None:
    """The class's own docstring lists them."""
    return True if str(member.__doc__).startswith("Alias for field") else None


def add_index(app: Sphinx, error: Exception | None) -> None:
    """The README is the front page."""
    if error is None:
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_formula, None), (write_formula, None))
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
    app.connect("autodoc-skip-member", skip_tuple_fields)
