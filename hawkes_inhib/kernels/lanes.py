"""Eight floats as one value, which LLVM maps to whatever vector registers the processor has.

A row's scan is a recurrence, so only several rows side by side can fill a vector. Written as plain
loops over the rows, their running sums stay in memory, and a pass takes several times as long.

Each function here is defined in NumPy, as which it runs when compilation is switched off. Its
decorator gives the instructions that compiled code uses instead.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import lower_builtin, models, register_model, type_callable

from .compile import F, inlined
from .exp import NEGLIGIBLE, ROUNDER, economised
from .row import Array

WIDTH = 8
FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
BITS = ir.VectorType(ir.IntType(64), WIDTH)
_BYTE = ir.IntType(WIDTH)
_NO_EXPONENT = FLOATS(2.0**52 + 1023)
_FIRST_LANE = ir.VectorType(ir.IntType(32), WIDTH)(0)
SERIES = economised([math.log(2) ** k / math.factorial(k) for k in range(18)], 0.5, 11)  # Of 2^r.
Lanes = Any  # Eight floats, or one that stands for all eight.


class Vector(numba.types.Type):
    """numba's name for eight floats, or for the eight bools that compare them."""


LANES, MASK = Vector("lanes"), Vector("mask")
_IN_LLVM = {LANES: FLOATS, MASK: ir.VectorType(ir.IntType(1), WIDTH)}
register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _IN_LLVM[kind]))


def _compiled_as(result: Any, emit: Callable[..., Any]) -> Callable[[F], F]:
    """Make `emit(builder, *arguments)` the code of a function, with each lone float spread out."""

    def code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = []
        for kind, value in zip(signature.args, values, strict=True):
            if isinstance(kind, numba.types.Float):
                value = builder.insert_element(FLOATS(None), value, ir.IntType(32)(0))
                value = builder.shuffle_vector(value, value, _FIRST_LANE)
            elif isinstance(kind, numba.types.Array):
                data = context.make_array(kind)(context, builder, value).data
                value = builder.bitcast(data, FLOATS.as_pointer())
            elif isinstance(kind, numba.types.Integer):
                value = context.cast(builder, value, kind, numba.intp)
            arguments.append(value)
        return emit(builder, *arguments)

    def register(function: F) -> F:
        if function.__module__ != "_operator":
            type_callable(function)(lambda _: functools.wraps(function)(lambda *_: result))
            lower_builtin(function, numba.types.VarArg(numba.types.Any))(code)
            return function
        type_callable(function)(lambda _: lambda a, b: result if LANES in (a, b) else None)
        for pair in (LANES, LANES), (LANES, numba.float64), (numba.float64, LANES):
            lower_builtin(function, *pair)(code)
        return function

    return register


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _emit = functools.partial(getattr(ir.IRBuilder, _instruction), flags=["contract"])
    _compiled_as(LANES, _emit)(getattr(operator, _name))
_compiled_as(MASK, lambda b, x, y: b.fcmp_ordered("<", x, y))(operator.lt)
_compiled_as(MASK, lambda b, x, y: b.fcmp_ordered("==", x, y))(operator.eq)


def aligned(lines: int) -> Array:
    """Zeros in lines of `WIDTH`, none of which straddles two lines of the processor's cache."""
    block = np.zeros((lines + 1) * WIDTH)
    first = -block.ctypes.data % 64 // 8
    return block[first : first + lines * WIDTH].reshape(lines, WIDTH)


@_compiled_as(LANES, lambda b, lines, k: b.load(b.gep(lines, [k]), align=8))
def load(lines: Array, k: Any) -> Lanes:
    """Line k. Compiled code does not check that there is one."""
    return lines[k].copy()


@_compiled_as(numba.void, lambda b, lines, k, x: b.store(x, b.gep(lines, [k]), align=8))
def store(lines: Array, k: Any, x: Lanes) -> None:
    """Write line k."""
    lines[k] = x


def _add(b: Any, lines: Any, k: Any, x: Any) -> None:
    line = b.gep(lines, [k])
    b.store(b.fadd(b.load(line, align=8), x), line, align=8)


@_compiled_as(numba.void, _add)
def add(lines: Array, k: Any, x: Lanes) -> None:
    """Add to line k."""
    lines[k] += x


@_compiled_as(LANES, ir.IRBuilder.select)
def where(mask: Any, yes: Lanes, no: Lanes) -> Lanes:
    """Choose in each lane."""
    return np.where(mask, yes, no)


@_compiled_as(numba.boolean, lambda b, x: b.icmp_unsigned("!=", b.bitcast(x, _BYTE), _BYTE(0)))
def any_lane(mask: Any) -> bool:
    """Whether a comparison holds in some lane."""
    return bool(mask.any())


@_compiled_as(LANES, lambda b, x: b.bitcast(b.shl(b.bitcast(x, BITS), BITS(52)), FLOATS))
def _power_of_two(shifted: Lanes) -> Lanes:
    """2^n, for a whole number n that is given as n + `ROUNDER`."""
    return 2.0 ** (shifted - ROUNDER)


@inlined
def exp2(power: Lanes) -> Lanes:
    """2^power, for a power that is not positive. It stays clear of slow subnormals."""
    power = where(power < -NEGLIGIBLE, -NEGLIGIBLE, power)
    rounded = power + ROUNDER
    rest = power - (rounded - ROUNDER)
    series = rest * SERIES[0] + SERIES[1]
    for coefficient in SERIES[2:]:
        series = series * rest + coefficient
    return series * _power_of_two(rounded)


def _masked(b: Any, x: Any, shift: int, kept: int, added: int) -> Any:
    bits = b.and_(b.lshr(b.bitcast(x, BITS), BITS(shift)), BITS(kept))
    return b.bitcast(b.or_(bits, BITS(added)), FLOATS)


@_compiled_as(LANES, lambda b, x: _masked(b, x, 0, 2**52 - 1, 1023 << 52))
def mantissa(x: Lanes) -> Lanes:
    """The m from 1 to 2 in x = m 2^n, for a positive x."""
    return 2 * np.frexp(x)[0]


@_compiled_as(LANES, lambda b, x: b.fsub(_masked(b, x, 52, 2047, 1075 << 52), _NO_EXPONENT))
def exponent(x: Lanes) -> Lanes:
    """The n in x = m 2^n."""
    return np.frexp(x)[1] - 1.0
