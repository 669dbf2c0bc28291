"""Imports run one way, wherever in a file they stand."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "hawkes_inhib"
# From the bottom. A part may import from earlier layers, and from nothing else but itself.
LAYERS = [
    {"_util", "_aliases", "kernels"},
    {"parallel", "events"},
    {"model", "screening", "covariates"},
    {"fitting", "readers"},
    {"diagnostics", "synaptic"},
    {"selection", "plots"},
    {"__init__"},
    {"report"},
    {"cli", "studies"},
]


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


FILES = {module_name(path): path for path in PACKAGE.rglob("*.py")}


def imported(name):
    """The package's own files that this one imports."""
    found = set()
    for node in ast.walk(ast.parse(FILES[name].read_text(encoding="utf-8"))):
        paths = []
        if isinstance(node, ast.Import):
            paths = [(alias.name, "") for alias in node.names]
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            paths = [(base, alias.name) for alias in node.names]
        for base, item in paths:
            options = [f"{base}.{item}", f"{base}.{item}.__init__", base, f"{base}.__init__"]
            found.update([option for option in options if option in FILES][:1])
    return found


def part(name):
    return name.split(".")[1]


def test_every_import_comes_from_a_lower_layer():
    height = {name: k for k, layer in enumerate(LAYERS) for name in layer}
    assert set(height) == set(map(part, FILES))
    wrong = [
        (name, other)
        for name in FILES
        for other in imported(name)
        if part(other) != part(name) and height[part(other)] >= height[part(name)]
    ]
    assert wrong == []


def test_no_files_import_each_other_in_a_cycle():
    graph = {name: imported(name) for name in FILES}
    assert "hawkes_inhib.model.hawkes" in graph["hawkes_inhib.model.__init__"]
    TopologicalSorter(graph).prepare()  # Its error names the cycle.
