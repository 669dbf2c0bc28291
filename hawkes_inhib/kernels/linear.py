"""The two dense operations of a Newton step."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from .compile import kernel, summing
from .exp import TINY
from .row import Array

Four = tuple[float, float, float, float]
LARGE = 40  # From so many rows, BLAS in single precision is faster than our own sums.
UPPER, LOWER, TRANSPOSED = map(ord, "ULT")  # Fortran reads a C-ordered array as its transpose.


def _linked(library: str, name: str, arguments: int) -> Any:
    """A routine of SciPy's, by name: numba cannot cache a function that holds an address."""
    add_symbol(f"hawkes_{name}", get_cython_function_address(f"scipy.linalg.{library}", name))
    return types.ExternalFunction(f"hawkes_{name}", types.void(*[types.voidptr] * arguments))


_dposv, _ssyrk = _linked("cython_lapack", "dposv", 8), _linked("cython_blas", "ssyrk", 10)


@kernel
def solve_in_place(matrix: Array, sides: Array) -> bool:
    """Solve for each row of `sides` by Cholesky. False if `matrix` is not positive definite."""
    uplo, sizes = np.full(1, LOWER, dtype=np.uint8), np.zeros(3, dtype=np.int32)
    sizes[0], sizes[1] = len(matrix), len(sides)
    p, m, info = sizes.ctypes, sizes[1:].ctypes, sizes[2:].ctypes
    _dposv(uplo.ctypes, p, m, matrix.ctypes, p, sides.ctypes, p, info)
    return sizes[2] == 0


@kernel
def new_gram(p: int) -> Array:
    """Zeros for `add_gram`, padded to a multiple of 4."""
    return np.zeros(((p + 3) // 4 * 4, (p + 3) // 4 * 4))


@summing
def _add(total: Four, a: float, b: Four) -> Four:
    return total[0] + a * b[0], total[1] + a * b[1], total[2] + a * b[2], total[3] + a * b[3]


@summing
def add_gram(x: Array, used: int, rough: bool, total: Array) -> None:
    """Add x x', over the first `used` columns, to the lower triangle of `total`.

    Eight sums stay in registers, which on small matrices is two to four times faster than BLAS.
    """
    if rough and len(x) >= LARGE and used:
        _add_in_single_precision(x, used, total)
        return
    for i in range(0, len(x), 2):
        for j in range(0, i + 2, 4):
            s0 = s1 = (0.0, 0.0, 0.0, 0.0)
            for q in range(used):
                b = x[j, q], x[j + 1, q], x[j + 2, q], x[j + 3, q]
                s0, s1 = _add(s0, x[i, q], b), _add(s1, x[i + 1, q], b)
            for c in range(4):
                total[i, j + c] += s0[c]
                total[i + 1, j + c] += s1[c]


@summing
def _add_in_single_precision(x: Array, used: int, total: Array) -> None:
    """Each row is scaled to a sum of 1, so that no product overflows or turns subnormal."""
    p, sums = len(x), np.empty(len(x))
    scaled, gram = np.empty((p, used), dtype=np.float32), np.empty((p, p), dtype=np.float32)
    for j in range(p):
        size = TINY
        for q in range(used):
            size += x[j, q]
        sums[j], reach = size, 1 / size
        for q in range(used):
            scaled[j, q] = x[j, q] * reach + 1e-15
    form, sizes = np.full(2, UPPER, dtype=np.uint8), np.full(2, p, dtype=np.int32)
    factors = np.zeros(2, dtype=np.float32)
    form[1], sizes[1], factors[0] = TRANSPOSED, used, 1.0
    n, k, one, zero = sizes.ctypes, sizes[1:].ctypes, factors.ctypes, factors[1:].ctypes
    _ssyrk(form.ctypes, form[1:].ctypes, n, k, one, scaled.ctypes, k, zero, gram.ctypes, n)
    for i in range(p):
        for j in range(i + 1):
            total[i, j] += gram[i, j] * sums[i] * sums[j]
