"""Four floats that the processor works on at once, as a numba type with + - * / abs sqrt.

numba vectorises plain loops, but not several recurrences that run side by side. The functions
below take floats, lanes or a mixture, so that one formula can serve both.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 4
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_LANES = _Lanes()
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _generator(build: Callable[..., Any]) -> Callable[..., Any]:
    """Call `build` on the arguments, with each float copied into all lanes if any has lanes."""

    def generate(_context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def widened(value: Any) -> Any:
            if signature.return_type != _LANES or value.type == _VECTOR:
                return value
            first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))

        return build(builder, *map(widened, values))

    return generate


def _function(build: Callable[..., Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        a, b = (kind if kind == _LANES else types.float64 for kind in (a, b))
        return (_LANES if _LANES in (a, b) else a)(a, b), _generator(build)

    return intrinsic(typed)


def _operator(name: str, instruction: str) -> None:
    for symbol in (getattr(operator, name), getattr(operator, f"i{name}")):
        type_callable(symbol)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for pair in [(_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)]:
            lower_builtin(symbol, *pair)(
                _generator(lambda code, a, b: getattr(code, instruction)(a, b, flags=["contract"]))
            )


def _unary(function: Any, name: str) -> None:
    def build(code: Any, a: Any) -> Any:
        kind, full_name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.{name}.v{WIDTH}f64"
        return code.call(cgutils.get_or_insert_function(code.module, kind, full_name), [a])

    type_callable(function)(lambda _: lambda a: _LANES if a == _LANES else None)
    lower_builtin(function, _Lanes)(_generator(build))


def _shifted(code: Any, a: Any, by: Any) -> Any:
    whole = ir.VectorType(ir.IntType(64), WIDTH) if a.type == _VECTOR else ir.IntType(64)
    return code.bitcast(code.shl(code.bitcast(a, whole), code.fptosi(by, whole)), a.type)


for _names in [("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")]:
    _operator(*_names)
_unary(abs, "fabs")
_unary(math.sqrt, "sqrt")
least = _function(lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
most = _function(lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
if_positive = _function(  # b where a > 0, and otherwise 0.
    lambda code, a, b: code.select(code.fcmp_ordered(">", a, a.type(None)), b, b.type(None))
)
filled: Any = intrinsic(lambda _, a: (_LANES(types.float64), _generator(lambda code, a: a)))
shift_bits = _function(_shifted)  # The bits of a, moved b places to the left.


def _address(context: Any, code: Any, signature: Any, values: Any) -> Any:
    table, index = signature.args[:2]
    if isinstance(index, types.Integer):
        given = [context.cast(code, values[1], index, types.intp)]
    else:
        whole = types.UniTuple(types.intp, len(index))
        given = cgutils.unpack_tuple(code, context.cast(code, values[1], index, whole))
    place = [*given, *[given[0].type(0)] * (table.ndim - len(given))]
    array = context.make_array(table)(context, code, values[0])
    first = cgutils.get_item_pointer(context, code, table, array, place, wraparound=False)
    return code.bitcast(first, _VECTOR.as_pointer())


def _load(_: Any, table: Any, index: Any) -> Any:
    """The floats of a C-ordered table from `index` on. Indices that are left out are 0."""
    return _LANES(table, index), lambda *call: call[1].load(_address(*call), align=8)


def _store(_: Any, table: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, code: Any, signature: Any, values: Any) -> None:
        code.store(values[2], _address(context, code, signature, values), align=8)

    return types.none(table, index, lanes), generate


load: Any = intrinsic(_load)
store: Any = intrinsic(_store)
