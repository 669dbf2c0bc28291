"""An exponential in plain arithmetic. Loops over it vectorise; loops over `math.exp` do not."""

import math

from numpy.polynomial import Chebyshev, Polynomial

from .compile import inlined
from .lanes import if_positive, least, shift_bits

LOG2_E = 1 / math.log(2)
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # log 2, split for exact products
SHORT = math.log(2) / 2  # Up to here the series needs no help.
# (exp(r) - 1 - r) / r^2, highest power first. Economised, ten terms do the work of twelve.
_TAYLOR = Polynomial([1 / math.factorial(k) for k in range(2, 18)])
_CHEBYSHEV = _TAYLOR.convert(kind=Chebyshev, domain=[-SHORT, SHORT]).truncate(10)
SERIES = tuple(_CHEBYSHEV.convert(kind=Polynomial).coef[::-1].tolist())
ROUNDER = 1.5 * 2**52 + 1023  # Adding it rounds, and leaves a float's exponent in the last bits.
NEGLIGIBLE = 300.0  # exp(-300) is taken as 0, which keeps products clear of slow subnormals.
TINY = 1e-100  # Running products are held above this, or set to 0, for the same reason.


@inlined
def expm1(r: float) -> float:
    """exp(r) - 1, for |r| up to `SHORT`."""
    square = r * r  # Two short chains finish sooner than one long one.
    odd, even = SERIES[0] * square + SERIES[2], SERIES[1] * square + SERIES[3]
    for k in range(4, len(SERIES), 2):
        odd, even = odd * square + SERIES[k], even * square + SERIES[k + 1]
    return r + square * (even + r * odd)


@inlined
def decay(x: float) -> tuple[float, float]:
    """Return exp(-x) and 1 - exp(-x), each to double precision, for x in [0, inf]."""
    x = least(x, NEGLIGIBLE)
    rounded = ROUNDER - x * LOG2_E
    n = ROUNDER - rounded
    rest = expm1(n * LN2_HIGH - x + n * LN2_LOW)  # exp(-x) = (1 + rest) / 2^n
    power = if_positive(NEGLIGIBLE - x, shift_bits(rounded, 52.0))
    return power + power * rest, (1.0 - power) - power * rest


@inlined
def decay_if(long: bool, x: float) -> tuple[float, float]:
    """`decay`, by the series alone unless x may be `long`: above `SHORT`."""
    if long:
        return decay(x)
    lost = 0.0 - expm1(0.0 - x)
    return 1.0 - lost, lost
