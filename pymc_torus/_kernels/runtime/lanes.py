"""Eight doubles as one value, for the sums that must stay in registers.

LLVM vectorises a long loop over rows by itself, but not a short sum over columns inside one, and the rows of a
pattern of missing cells are often few. ``load`` and ``store`` touch eight consecutive elements and check no
bounds: arrays used with them are padded.
"""

import math
import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _Lanes()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    given = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, i, kind, types.intp) for i, kind in given]
    return builder.bitcast(cgutils.get_item_pointer(context, builder, array_type, array, index), _VECTOR.as_pointer())


def _spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(
        _VECTOR(ir.Undefined), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH))


@intrinsic
def spread(_: Any, x: Any) -> Any:
    """The same number in each lane."""
    return _LANES(x), lambda context, builder, signature, args: _spread(context, builder, args[0], x)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    return _LANES(array, index), lambda *call: call[1].load(_address(*call), align=8, typ=_VECTOR)


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(_spread(context, builder, args[2], value), _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def total(_: Any, x: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector, width = args[0], WIDTH
        while (width := width // 2) > 0:
            halves = (ir.VectorType(ir.IntType(32), width)(list(range(at, at + width))) for at in (0, width))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, half) for half in halves))
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float64(x), generate


def _choose(comparison: str, context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The second argument in the lanes whose numbers compare so with the first, and the third in the others."""
    kinds = zip(args, signature.args, strict=True)
    lane, chosen, others = (_spread(context, builder, x, kind) for x, kind in kinds)
    numbers = _VECTOR([float(number) for number in range(WIDTH)])
    return builder.select(builder.fcmp_ordered(comparison, numbers, lane), chosen, others)


@intrinsic
def in_lane(_: Any, lane: Any, chosen: Any, others: Any) -> Any:
    """``chosen`` in that lane, if there is such a one, and ``others`` in the rest."""
    return _LANES(lane, chosen, others), partial(_choose, "==")


@intrinsic
def in_first(_: Any, count: Any, chosen: Any, others: Any) -> Any:
    """``chosen`` in the first so many lanes, and ``others`` in the rest."""
    return _LANES(count, chosen, others), partial(_choose, "<")


def _define(instruction: str, *operators: Any) -> None:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [_spread(context, builder, x, kind) for x, kind in zip(args, signature.args, strict=True)]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    for function in operators:
        type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for kinds in [(_LANES, _LANES), (types.Float, _LANES), (_LANES, types.Float)]:
            lower_builtin(function, *kinds)(generate)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)


def padded(length: int, multiple: int = WIDTH) -> int:
    return -(-length // multiple) * multiple


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros that start a cache line. NumPy's may not, and then every second load of four of them spans two lines."""
    size = math.prod(shape)
    memory = np.zeros(size + WIDTH)
    start = -memory.ctypes.data // memory.itemsize % WIDTH
    return memory[start : start + size].reshape(shape)
