"""The paths that modules had in release 0.2, which programs and pickles still name."""

import sys

MOVED = {
    "checks": "_util.checks",
    "convert": "events.convert",
    "files": "_util.files",
    "goodness": "diagnostics.goodness",
    "identifiability": "diagnostics.identifiability",
    "multiple_testing": "fitting.multiple_testing",
    "multiscale": "model.multiscale",
    "pieces": "model.pieces",
    "process": "model.base",
    "progress": "_util.progress",
    "resampling": "selection.resampling",
    "scoring": "model.score",
    "simulation": "model.pairwise",
    "timeline": "model.timeline",
    "warn": "_util.warn",
}


def install(package: str) -> None:
    """Make each old path import the module that took its place, once that is loaded."""
    for old, new in MOVED.items():
        module = sys.modules[f"{package}.{new}"]
        sys.modules[f"{package}.{old}"] = module
        vars(sys.modules[package]).setdefault(old, module)  # A function of that name comes first.
