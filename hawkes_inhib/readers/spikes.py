"""What spike sorters' outputs share: NumPy files of times and clusters."""

from pathlib import Path

import numpy as np

from .._util.checks import Floats
from .guards import limit, note, reading
from .recording import Recording


def from_npy(times_file: Path, clusters_file: Path) -> Recording:
    times = _vector(times_file)
    clusters = _vector(clusters_file)
    if len(times) != len(clusters):
        sizes = f"{len(times):,} spikes but {clusters_file.name} has {len(clusters):,}"
        raise ValueError(f"{times_file.name} has {sizes}; use the files of one sorting")
    ids, marks = np.unique(clusters, return_inverse=True)
    if not np.isfinite(ids).all() or (ids != np.floor(ids)).any():
        raise ValueError(f"{clusters_file.name} must hold whole numbers; export it again")
    limit("processes", len(ids), f"check that {clusters_file.name} holds cluster numbers")
    return Recording(_unwrapped(times), marks, [int(i) for i in ids])


def _unwrapped(times: np.ndarray) -> Floats:
    """An unsigned counter that overflows starts again from 0, on top of the earlier spikes."""
    values = np.array(times, dtype=float)
    period = 2.0 ** (8 * times.itemsize)
    if times.dtype.kind == "f" or times.itemsize > 4:
        return values
    # A smaller fall is only times out of order.
    falls = np.diff(values, prepend=values[:1]) < -0.99 * period
    if not falls.any() or (np.diff(values + period * np.cumsum(falls)) < 0).any():
        return values
    where = f"the {times.dtype} counter of the times overflows at spike {np.argmax(falls) + 1:,}"
    if times.dtype.kind == "i":
        note(f"{where}, so the later spikes come first, at negative times; save the times as int64")
        return values
    note(f"{where}; went on counting from there")
    return values + period * np.cumsum(falls)


def _vector(path: Path) -> np.ndarray:
    if not path.exists():
        raise ValueError(f"{path.name} is missing; copy it into the folder")
    with reading(path.name):
        array = np.lib.format.open_memmap(path, mode="r")  # which cannot unpickle
    if array.dtype.kind not in "fiu" or array.size not in array.shape:
        got = f"{array.dtype} of shape {array.shape}"
        raise ValueError(f"{path.name} must hold one number per spike; got {got}")
    limit("events", array.size)
    return np.asarray(array).ravel()
