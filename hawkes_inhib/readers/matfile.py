"""The variables of a MATLAB file of any version, by names such as `data.spikes`."""

import zlib
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from scipy.io import loadmat
from scipy.io.matlab import MatlabOpaque, matfile_version, varmats_from_mat

from .guards import limit, optional, reading

HANDLE = 0xDD000000  # An object is stored as whole numbers that begin with this, not as its values.
COMPRESSED = 15  # The type of a compressed variable, up to version 7.
SMALLER = "save the events in a file of their own"


class Gathered(np.ndarray):
    """One field of all the structs in an array."""


def variables(path: Path) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """The matrices and cell arrays, the names of the objects, and the names of all variables.

    Objects are tables, durations, strings and the like, which only MATLAB can decode.
    """
    with reading("the MATLAB file"), path.open("rb") as file:
        version = matfile_version(file)[0]
        if version < 2:
            size = _unpacked_size(file) if version == 1 else path.stat().st_size
            limit("bytes of arrays", size, SMALLER)
            # SciPy before 1.18 names every object "None", so together they overwrite each other.
            parts = [part for _, part in varmats_from_mat(file)] if version == 1 else [file]
            contents = [item for part in parts for item in loadmat(part).items()]
    unread: dict[str, bool] = {}
    if version == 2:
        contents, unread = _hdf5(path)

    found: dict[str, np.ndarray | None] = {}
    for name, value in contents:
        if isinstance(value, MatlabOpaque) and name == "None":  # SciPy misplaces an object's name.
            name = value[0][0].decode()
        if not name.startswith("__"):
            found.update(_flattened(name, value, unread))
    objects = [name for name, value in found.items() if unread.get(name) or _holds_objects(value)]
    arrays = {name: a for name, a in found.items() if a is not None and name not in objects}
    return arrays, objects, list(found)


def _unpacked_size(file: BinaryIO) -> int:
    """The bytes of all variables, from the tag that opens each, compressed or not."""
    file.seek(126)
    order: Literal["little", "big"] = "little" if file.read(2) == b"IM" else "big"
    total = 0
    while len(tag := file.read(8)) == 8:
        following = file.tell() + int.from_bytes(tag[4:], order)
        if int.from_bytes(tag[:4], order) == COMPRESSED:
            tag = zlib.decompressobj().decompress(file.read(1000), 8)
        total += int.from_bytes(tag[4:], order)
        file.seek(following)
    file.seek(0)
    return total


def _holds_objects(value: Any) -> bool:
    if isinstance(value, MatlabOpaque):
        return True
    if _is_array(value, "O"):
        return any(map(_holds_objects, value.flat))
    return _is_array(value, "u") and value.size > 0 and value.flat[0] == HANDLE


def is_vector(value: Any) -> bool:
    return _is_array(value, "fiu") and value.size in (0, 1, *value.shape)


def is_text(value: Any) -> bool:
    return isinstance(value, str) or (_is_array(value, "U") and value.size <= 1)


def _is_array(value: Any, kinds: str) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in kinds


def _hdf5(path: Path) -> tuple[list[tuple[str, Any]], dict[str, bool]]:
    """The variables, and for each name that is not to be read whether it is an object."""
    hdf5storage = optional("hdf5storage", "MATLAB's -v7.3 format", "matlab")
    import h5py

    sizes = []
    unread = {}

    def survey(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            sizes.append(item.nbytes)
        if "MATLAB_object_decode" in item.attrs or "MATLAB_sparse" in item.attrs:
            unread[name.replace("/", ".")] = "MATLAB_object_decode" in item.attrs

    with reading("the MATLAB file"):
        with h5py.File(path) as file:
            file.visititems(survey)
            names = [name for name in file if not name.startswith("#")]
        limit("bytes of arrays", sum(sizes), SMALLER)
        wanted = [name for name in names if name not in unread]
        contents = hdf5storage.loadmat(str(path), appendmat=False, variable_names=wanted)
    return list((dict.fromkeys(names) | contents).items()), unread


def _flattened(name: str, value: Any, unread: Container[str]) -> Iterator[tuple[str, Any]]:
    """A struct's fields. Across an array or cells of structs, each field makes a cell array.

    Whatever is no matrix, cell array or object is None.
    """
    if name in unread or not isinstance(value, np.ndarray) or not value.size:
        yield name, None
    elif isinstance(value, MatlabOpaque):
        yield name, value
    elif fields := _fields(value):
        for field in fields:
            across = _field(value, field)
            if value.size > 1 and all(is_vector(cell) and cell.size == 1 for cell in across.flat):
                across = np.reshape([cell.item() for cell in across.flat], (1, -1))
            inner = across.view(Gathered) if value.size > 1 else across.item()
            yield from _flattened(f"{name}.{field}", inner, unread)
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
