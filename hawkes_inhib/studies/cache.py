"""Fits kept on disk, so that an interrupted study resumes."""

import dataclasses
import functools
import hashlib
import io
import os
import time
import zipfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from .._util.files import write_atomically
from ..events import Data, as_trials
from ..fitting import FitResult, fit
from ..model import Hawkes
from ..model.timeline import Timeline
from .run import root

NO_PART_IN_A_FIT = {"cli.py", "plots", "readers", "report", "studies"}


def cached_fit(data: Data, n_jobs: int | None = None, **options: Any) -> tuple[FitResult, float]:
    """`fit` without its warning, and the processor seconds that it took when it was computed.

    Entries live in HAWKES_INHIB_CACHE, or in `build/cache`. The key covers the data, the options,
    the source of the method and the versions of the numerical libraries.
    """
    folder = Path(os.environ.get("HAWKES_INHIB_CACHE") or root() / "build/cache")
    path = folder / f"{_key(data, options)}.npz"
    try:
        return _load(path, Timeline(data))
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        pass
    begin = time.process_time()
    result = fit(data, n_jobs=n_jobs, warn=False, progress=False, **options)
    seconds = time.process_time() - begin
    fields = vars(result) | vars(result.model) | {"seconds": seconds}
    plain = {k: v for k, v in fields.items() if isinstance(v, np.ndarray | float | str | bool)}
    np.savez_compressed(buffer := io.BytesIO(), **plain)  # type: ignore[arg-type]
    folder.mkdir(parents=True, exist_ok=True)
    write_atomically(path, buffer.getvalue())
    return result, seconds


def _load(path: Path, timeline: Timeline) -> tuple[FitResult, float]:
    with np.load(path) as file:
        saved = {name: array if array.ndim else array.item() for name, array in file.items()}
    saved["model"] = Hawkes(saved["mu"], saved["alpha"], saved["beta"], timeline.labels)
    saved = {"penalty": None, "strength": None, "timeline": timeline} | saved
    names = saved.keys() & {field.name for field in dataclasses.fields(FitResult)}
    return FitResult(**{name: saved[name] for name in names}), saved["seconds"]


def _key(data: Data, options: dict[str, Any]) -> str:
    digest = hashlib.sha256(_code())
    for trial in as_trials(data):
        digest.update(repr((len(trial), trial.start, trial.end, trial.labels)).encode())
        digest.update(trial.times.tobytes() + trial.marks.tobytes())
    for name, value in sorted(options.items()):
        arrays = [value.mu, value.alpha, value.beta] if isinstance(value, Hawkes) else [value]
        digest.update(repr((name, [np.asarray(x).tolist() for x in arrays])).encode())
    return digest.hexdigest()[:32]


@functools.cache
def _code() -> bytes:
    package = Path(__file__).parents[1]
    sources = [
        path.read_bytes()
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in NO_PART_IN_A_FIT
    ]
    return b"".join([*sources, *(version(name).encode() for name in ("numba", "numpy", "scipy"))])
