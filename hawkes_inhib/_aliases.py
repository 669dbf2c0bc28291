"""The paths that modules had in release 0.2, which programs and pickles still name."""

import sys

MOVED = {  # By the folder that they went to.
    "_util": ["checks", "files", "progress", "warn"],
    "diagnostics": ["goodness", "identifiability"],
    "events": ["convert"],
    "fitting": ["multiple_testing"],
    "model": ["multiscale", "pieces", "timeline"],
    "selection": ["resampling"],
}
RENAMED = {"process": "model.base", "scoring": "model.score", "simulation": "model.pairwise"}


def install(package: str) -> None:
    """Make each old path import the module that took its place, once that is loaded."""
    moved = {name: f"{folder}.{name}" for folder, names in MOVED.items() for name in names}
    for old, new in (moved | RENAMED).items():
        module = sys.modules[f"{package}.{new}"]
        sys.modules[f"{package}.{old}"] = module
        vars(sys.modules[package]).setdefault(old, module)  # A function of that name comes first.
