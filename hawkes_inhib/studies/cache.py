"""Fits kept on disk, so that an interrupted study resumes."""

import dataclasses
import functools
import os
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import joblib

from ..events import Data, as_trials
from ..fitting import FitResult, fit
from .run import root

NO_PART_IN_A_FIT = {"cli.py", "plots", "readers", "report", "studies"}


def cached_fit(data: Data, n_jobs: int | None = None, **options: Any) -> tuple[FitResult, float]:
    """`fit` without its warning, and the processor seconds that it took when it was computed.

    Entries live in HAWKES_INHIB_CACHE, or in `build/cache`. The key covers the data, the options,
    the source of the method and the versions of the numerical libraries.
    """
    folder = Path(os.environ.get("HAWKES_INHIB_CACHE") or root() / "build/cache")
    trials = [dataclasses.astuple(trial) for trial in as_trials(data)]
    key = joblib.hash((_code(), trials, options))
    cached = joblib.Memory(folder, verbose=0).cache(
        _timed_fit, ignore=["data", "n_jobs", "options"]
    )
    fields, seconds = cached(key, data, n_jobs, options)
    return FitResult(**fields, timeline=fields["model"].timeline(data)), seconds


def _timed_fit(
    key: str, data: Data, n_jobs: int | None, options: dict[str, Any]
) -> tuple[dict[str, Any], float]:
    """The result's fields, but for the data's timeline, and the time taken.

    `key` stands for the other arguments.
    """
    begin = time.process_time()
    result = fit(data, n_jobs=n_jobs, warn=False, progress=False, **options)
    names = [field.name for field in dataclasses.fields(result) if field.name != "timeline"]
    return {name: getattr(result, name) for name in names}, time.process_time() - begin


@functools.cache
def _code() -> str:
    package = Path(__file__).parents[1]
    sources = [
        path.read_bytes()
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in NO_PART_IN_A_FIT
    ]
    return joblib.hash([sources, [version(name) for name in ("numba", "numpy", "scipy")]])
