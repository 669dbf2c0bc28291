"""An exponential in plain arithmetic. Loops over it vectorise; loops over `math.exp` do not."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .compile import inlined

LOG2_E = 1 / math.log(2)
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # log 2, split for exact products
SHORT = math.log(2) / 2  # The series covers exponents up to here.
ROUNDER = 1.5 * 2**52 + 1023  # Adding it rounds, and leaves a float's exponent in the last bits.
NEGLIGIBLE = 300.0  # exp(-300) is taken as 0, which keeps products clear of slow subnormals.
TINY = 1e-100  # Running products are held above this, or set to 0, for the same reason.


def economised(taylor: list[float], radius: float, terms: int) -> tuple[float, ...]:
    """A shorter series that is as good within this `radius`, with its highest power first."""
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=[-radius, radius]).truncate(terms)
    return tuple(series.convert(kind=Polynomial).coef[::-1].tolist())


# Of (exp(r) - 1 - r) / r^2.
SERIES = economised([1 / math.factorial(k) for k in range(2, 18)], SHORT, 10)


@inlined
def decay(x: float) -> tuple[float, float]:
    """Return exp(-x) and 1 - exp(-x), each to double precision, for x in [0, inf].

    With n the whole number nearest x / log 2, exp(-x) = exp(r) / 2^n for some |r| <= `SHORT`.
    """
    x = x if x < NEGLIGIBLE else NEGLIGIBLE
    rounded = ROUNDER - x * LOG2_E
    n = ROUNDER - rounded
    r = n * LN2_HIGH - x + n * LN2_LOW

    square = r * r  # Two short chains of products finish sooner than one long one.
    odd = SERIES[0]
    even = SERIES[1]
    for k in range(2, len(SERIES), 2):
        odd = odd * square + SERIES[k]
        even = even * square + SERIES[k + 1]
    expm1 = r + square * (even + r * odd)

    bits = np.int64(np.float64(rounded).view(np.int64) << 52)
    power = bits.view(np.float64) if x < NEGLIGIBLE else 0.0  # 2^-n
    return power + power * expm1, (1.0 - power) - power * expm1
