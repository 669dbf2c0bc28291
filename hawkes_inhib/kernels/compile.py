"""The one set of numba options."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def _compiler(*fastmath: str, **options: Any) -> Callable[[F], F]:
    """Neither `nnan` nor `ninf` is ever set, so infinities keep their meaning."""
    options |= {"nogil": True, "error_model": "numpy", "fastmath": set(fastmath)}

    def decorate(function: F) -> F:
        try:
            return cast(F, numba.njit(function, cache=True, **options))
        except RuntimeError:  # No folder is writable: compile in every process instead.
            return cast(F, numba.njit(function, **options))

    return decorate


kernel = _compiler("contract")
unfused = _compiler()  # A running sum waits half as long for an add as for a fused multiply-add.
inlined = _compiler("contract", forceinline=True)
summing = _compiler("contract", "reassoc", "nsz")  # May reorder a sum, to vectorise it.
