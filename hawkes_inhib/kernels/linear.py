"""The two dense operations of a Newton step."""

import ctypes
from typing import Any

import numba
import numpy as np
from llvmlite.binding import add_symbol
from numba.extending import get_cython_function_address

from .compile import helper, reassociating
from .row import Array

Four = tuple[float, float, float, float]
BLOCK = 256  # Outer products added at a time.
LOWER = ord("L")


def _lapack(name: str, arguments: int) -> Any:
    """A routine of SciPy's. Compiled code calls it by name, since an address cannot be cached."""
    address = get_cython_function_address("scipy.linalg.cython_lapack", name)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(address)
    add_symbol(f"hawkes_{name}", address)
    signature = numba.types.void(*[numba.types.voidptr] * arguments)
    return numba.types.ExternalFunction(f"hawkes_{name}", signature)


_dposv = _lapack("dposv", 8)


@helper
def solve_in_place(matrix: Array, side: Array) -> bool:
    """Solve by Cholesky, overwriting both. False if `matrix` is not positive definite."""
    words = np.zeros(4, dtype=np.uint32)  # Fortran takes every argument by its address.
    words[0] = LOWER  # Read as one byte: numba runs on little-endian processors only.
    words[1] = len(side)
    words[2] = 1
    p = words[1:].ctypes
    _dposv(words.ctypes, p, words[2:].ctypes, matrix.ctypes, p, side.ctypes, p, words[3:].ctypes)
    return words[3] == 0


@helper
def new_gram(p: int) -> tuple[Array, Array]:
    """Zeros for `add_gram`: a block of columns, and their total. Rows are padded to fours."""
    rows = (p + 3) // 4 * 4
    # A width that is a power of 2 would put all rows in the same few lines of the cache.
    return np.zeros((rows, BLOCK + 8)), np.zeros((rows, rows))


@reassociating
def _add(total: Four, a: float, b: Four) -> Four:
    return total[0] + a * b[0], total[1] + a * b[1], total[2] + a * b[2], total[3] + a * b[3]


@reassociating
def add_gram(x: Array, used: int, total: Array) -> None:
    """Add x x', over the first `used` columns, to the lower triangle of `total`.

    Eight sums stay in registers, which up to a hundred rows is about twice as fast as BLAS.
    """
    for i in range(0, len(x), 2):
        for j in range(0, i + 2, 4):
            upper = lower = (0.0, 0.0, 0.0, 0.0)
            for q in range(used):
                b = x[j, q], x[j + 1, q], x[j + 2, q], x[j + 3, q]
                upper = _add(upper, x[i, q], b)
                lower = _add(lower, x[i + 1, q], b)
            for c in range(4):
                total[i, j + c] += upper[c]
                total[i + 1, j + c] += lower[c]


@helper
def symmetric(total: Array, p: int) -> Array:
    """The p x p matrix whose lower triangle is that of `total`."""
    out = np.empty((p, p))
    for i in range(p):
        for j in range(i + 1):
            out[i, j] = out[j, i] = total[i, j]
    return out
