"""An exponential in plain arithmetic. Loops over it vectorise; loops over `math.exp` do not."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compile import inlined

LOG2_E = 1 / math.log(2)
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # log 2, split for exact products
TAYLOR = tuple(1 / math.factorial(k) for k in range(13, 1, -1))
NEGLIGIBLE = 300.0  # exp(-300) is taken as 0, which keeps products clear of slow subnormals


@intrinsic
def _from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@inlined
def decay(x: float) -> tuple[float, float]:
    """Return exp(-x) and 1 - exp(-x), each to double precision, for x in [0, inf]."""
    y = -min(x, NEGLIGIBLE)
    n = np.floor(y * LOG2_E + 0.5)
    r = y - n * LN2_HIGH - n * LN2_LOW  # exp(y) = 2^n exp(r), with |r| <= log(2) / 2
    square, even, odd = r * r, 0.0, 0.0  # Two short chains finish sooner than one long one.
    for k in range(0, len(TAYLOR), 2):
        odd, even = odd * square + TAYLOR[k], even * square + TAYLOR[k + 1]
    expm1 = r + square * (even + r * odd)
    bits = (np.int64(np.int32(n)) + 1023) << 52 if x < NEGLIGIBLE else 0
    power: float = _from_bits(bits)  # type: ignore[call-arg]
    return power + power * expm1, (1 - power) - power * expm1
