"""MATLAB files: a matrix with a row per event, a cell array of trains, or a padded matrix."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat
from scipy.io.matlab import matfile_version

from . import padded, table
from .guards import limit, listed, note, reading
from .options import Options
from .recording import Recording


def load(path: Path, options: Options) -> Recording:
    with reading("the MATLAB file"), path.open("rb") as file:
        contents = None if matfile_version(file)[0] == 2 else loadmat(file)
    if contents is None:
        raise ValueError("MATLAB's -v7.3 format is not supported; save the file with -v7")
    arrays = {k: a for name, value in contents.items() for k, a in _arrays(name, value)}
    name = _choose(arrays, options)
    array = arrays[name]

    if array.dtype == object:
        if not _is_trains(array):
            raise ValueError(f"the cell array {name!r} must be one row or column of time vectors")
        trains = [cell.ravel() for cell in array.flat]
        return Recording.from_trains(trains, range(1, len(trains) + 1))
    if options.padded:
        limit("processes", len(array), "leave out padded= if each row is one event")
        return padded.from_rows(list(array), range(1, len(array) + 1))
    if len(array) <= 2 < array.shape[1]:
        array = array.T
    frame = pd.DataFrame(array.astype(float), index=range(1, len(array) + 1))
    return table.from_frame(frame.rename(columns=lambda j: str(j + 1)), options)


def _arrays(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The matrices and cell arrays in a variable. A struct's are named as in `data.spikes`."""
    if not isinstance(value, np.ndarray) or name.startswith("__"):
        return
    if value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _arrays(f"{name}.{field}", value[field].item())
    elif value.ndim == 2 and value.size and value.dtype.kind in "fiuO":
        yield name, value


def _choose(arrays: dict[str, np.ndarray], options: Options) -> str:
    if not arrays:
        raise ValueError("there is no matrix or cell array; save the events as one")
    if options.variable is not None:
        if options.variable not in arrays:
            raise ValueError(
                f"no matrix is named {options.variable!r}; give variable= from {listed(arrays)}"
            )
        return options.variable

    def suits(array: np.ndarray) -> bool:
        if array.dtype == object:
            return _is_trains(array)
        return min(array.shape) > 1 and (options.padded or 2 in array.shape)

    found = [name for name, array in arrays.items() if suits(array)]
    found = found or [name for name, array in arrays.items() if array.size > 1]
    if len(found) != 1:
        raise ValueError(f"cannot tell which of {listed(arrays)} holds the events; give variable=")
    if len(arrays) > 1:
        note(f"read only the variable {found[0]!r}; give variable= to choose")
    return found[0]


def _is_trains(array: np.ndarray) -> bool:
    return 1 in array.shape and all(
        isinstance(cell, np.ndarray) and cell.dtype.kind in "fiu" and cell.size in (0, *cell.shape)
        for cell in array.flat
    )
