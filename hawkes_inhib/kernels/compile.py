"""The one set of numba options, and the cache of compiled code."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])
SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _Cache(FunctionCache):
    """A kernel holds the code of those it calls, but numba watches only the kernel's own file.

    This cache is out of date whenever any file of this folder is.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        index: Any = self._cache_file
        index._version += SOURCES  # Checked before anything of an old release is unpickled.


def _compiler(*fastmath: str, **options: Any) -> Callable[[F], F]:
    """Neither `nnan` nor `ninf` is ever set, so infinities keep their meaning."""
    options |= {"nogil": True, "error_model": "numpy", "fastmath": set(fastmath)}

    def decorate(function: F) -> F:
        compiled: Any = numba.njit(function, **options)
        with suppress(RuntimeError):  # No folder is writable: compile in every process instead.
            compiled._cache = _Cache(function)
        return cast(F, compiled)

    return decorate


kernel = _compiler("contract")
inlined = _compiler("contract", forceinline=True)
summing = _compiler("contract", "reassoc", "nsz")  # May reorder a sum, to vectorise it.
