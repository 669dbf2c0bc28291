"""The two dense operations of a Newton step."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from .compile import kernel, summing
from .row import Array

Four = tuple[float, float, float, float]

# Linked by name: numba cannot cache a function that holds an address.
add_symbol("hawkes_dposv", get_cython_function_address("scipy.linalg.cython_lapack", "dposv"))
_dposv: Any = types.ExternalFunction("hawkes_dposv", types.void(*[types.voidptr] * 8))
UPPER = ord("U")  # Fortran reads a C-ordered array as its transpose.


@kernel
def solve_in_place(matrix: Array, sides: Array) -> bool:
    """Solve for each row of `sides` by Cholesky. False if `matrix` is not positive definite."""
    uplo, info = np.full(1, UPPER, dtype=np.uint8), np.zeros(1, dtype=np.int32)
    p, m = np.full(1, len(matrix), dtype=np.int32), np.full(1, len(sides), dtype=np.int32)
    a, b = matrix.ctypes, sides.ctypes
    _dposv(uplo.ctypes, p.ctypes, m.ctypes, a, p.ctypes, b, p.ctypes, info.ctypes)
    return info[0] == 0


@summing
def _add(total: Four, a: float, b: Four) -> Four:
    return total[0] + a * b[0], total[1] + a * b[1], total[2] + a * b[2], total[3] + a * b[3]


@summing
def add_gram(x: Array, used: int, total: Array) -> None:
    """Add x x', over the first `used` columns, to the lower triangle of `total`.

    `x` has a multiple of 4 rows. Sixteen sums stay in registers, which at these sizes is two to
    four times faster than BLAS.
    """
    for i in range(0, len(x), 4):
        for j in range(0, i + 4, 4):
            s0 = s1 = s2 = s3 = (0.0, 0.0, 0.0, 0.0)
            for q in range(used):
                b = x[j, q], x[j + 1, q], x[j + 2, q], x[j + 3, q]
                s0, s1 = _add(s0, x[i, q], b), _add(s1, x[i + 1, q], b)
                s2, s3 = _add(s2, x[i + 2, q], b), _add(s3, x[i + 3, q], b)
            for c in range(4):
                total[i, j + c] += s0[c]
                total[i + 1, j + c] += s1[c]
                total[i + 2, j + c] += s2[c]
                total[i + 3, j + c] += s3[c]
