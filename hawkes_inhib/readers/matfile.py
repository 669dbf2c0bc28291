"""The variables of a MATLAB file of any version, by names such as `data.spikes`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, matfile_version

from .guards import optional, reading


class Gathered(np.ndarray):
    """One field of all the structs in an array."""


def variables(path: Path) -> dict[str, np.ndarray | None]:
    """Matrices and cell arrays, and None for a variable of any other type."""
    with reading("the MATLAB file"), path.open("rb") as file:
        contents = None if matfile_version(file)[0] == 2 else loadmat(file)
    if contents is None:
        contents = _hdf5(path)
    found: dict[str, np.ndarray | None] = {}
    for name, value in contents.items():
        if isinstance(value, MatlabOpaque) and name == "None":  # SciPy misplaces an object's name.
            name = value[0][0].decode()
        if not name.startswith("__"):
            found.update(_flattened(name, value))
    return found


def is_vector(value: Any) -> bool:
    return _is_array(value, "fiu") and value.size in (0, 1, *value.shape)


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (_is_array(value, "U") and value.size <= 1)


def _is_array(value: Any, kinds: str) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in kinds


def _hdf5(path: Path) -> dict[str, Any]:
    hdf5storage = optional("hdf5storage", "MATLAB's -v7.3 format", "matlab")
    import h5py

    with reading("the MATLAB file"):
        with h5py.File(path) as file:
            # A table, string or other object is stored as a handle, and a sparse matrix in parts.
            plain = {
                name: not {"MATLAB_object_decode", "MATLAB_sparse"} & set(item.attrs)
                for name, item in file.items()
                if not name.startswith("#")
            }
        wanted = [name for name in plain if plain[name]]
        return dict.fromkeys(plain) | hdf5storage.loadmat(
            str(path), appendmat=False, variable_names=wanted
        )


def _flattened(name: str, value: Any) -> Iterator[tuple[str, np.ndarray | None]]:
    """A struct's fields. Across an array or cells of structs, each field makes a cell array."""
    if isinstance(value, MatlabOpaque) or not isinstance(value, np.ndarray) or not value.size:
        yield name, None
    elif fields := _fields(value):
        for field in fields:
            across = _field(value, field)
            if value.size > 1 and all(is_vector(cell) and cell.size == 1 for cell in across.flat):
                across = np.reshape([cell.item() for cell in across.flat], (1, -1))
            yield from _flattened(
                f"{name}.{field}", across.view(Gathered) if value.size > 1 else across.item()
            )
    else:
        yield name, value if value.ndim == 2 and value.dtype.kind in "fiuO" else None


def _fields(value: Any) -> list[str]:
    """The fields of a struct, or of all the structs in a cell array."""
    if not _is_array(value, "OV") or isinstance(value, MatlabOpaque):
        return []
    if value.dtype.kind == "V":
        return list(value.dtype.names or ())
    inner = [_fields(cell) for cell in value.flat if np.size(cell)]
    return list(dict.fromkeys(f for fields in inner for f in fields)) if all(inner) else []


def _field(value: np.ndarray, field: str) -> np.ndarray:
    """A cell array of the same shape that holds this field of each struct."""
    across = np.empty(np.atleast_2d(value).shape, dtype=object)
    for k, item in enumerate(value.flat):
        if value.dtype.names:
            cell = item[field]
        elif field not in _fields(item) or not item.size:
            cell = np.empty((0, 0))
        else:
            cell = _field(item, field)
            cell = cell.item() if cell.size == 1 else cell
        across[np.unravel_index(k, across.shape)] = cell
    return across
