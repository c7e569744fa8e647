"""From a PyTensor graph to a tape.

Whatever does not depend on the inputs is computed on the spot. An op that only moves elements about is run on
the slot numbers themselves, and so costs nothing afterwards. Arithmetic is recorded.
"""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import io_toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import basic, elemwise, extra_ops, math, subtensor
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from pymc_torus._compat import perform
from pymc_torus._kernels.runtime.tape import Code, Tape
from pymc_torus._sampling.tape.recorder import Recorder, Traced, UntraceableError


def _direct(code: Code) -> Callable[..., Traced]:
    return lambda a, b=None: a.apply(code, b)


def _fold(code: Code) -> Callable[..., Traced]:
    return lambda *terms: functools.reduce(_direct(code), terms)


def _not(a: Traced) -> Traced:
    return a.apply(Code.EQUAL, 0.0)


def _switch(condition: Traced, a: Traced, b: Traced) -> Traced:
    return a.apply(Code.KEEP_IF, condition) + b.apply(Code.KEEP_IF, _not(condition))


def _minimum(a: Traced, b: Traced) -> Traced:
    return (a * -1.0).apply(Code.MAXIMUM, b * -1.0) * -1.0


def _sign(a: Traced) -> Traced:
    return (a * -1.0).apply(Code.LESS, 0.0) - a.apply(Code.LESS, 0.0)


# Keyed by class name: the classes move between modules from one PyTensor version to the next.
_SCALAR: dict[str, Callable[..., Traced]] = {
    "Add": _fold(Code.ADD),
    "Mul": _fold(Code.MULTIPLY),
    "Sub": operator.sub,
    "TrueDiv": operator.truediv,
    "Neg": lambda a: a * -1.0,
    "Sqr": lambda a: a * a,
    "Reciprocal": lambda a: 1.0 / a,
    "Pow": _direct(Code.POWER),
    "Sqrt": _direct(Code.SQRT),
    "Exp": _direct(Code.EXP),
    "Expm1": _direct(Code.EXPM1),
    "Log": _direct(Code.LOG),
    "Log1p": _direct(Code.LOG1P),
    "Sin": _direct(Code.SIN),
    "Cos": _direct(Code.COS),
    "Tan": lambda a: a.apply(Code.SIN) / a.apply(Code.COS),
    "ArcTan": lambda a: a.apply(Code.ARCTAN2, 1.0),
    "ArcTan2": _direct(Code.ARCTAN2),
    "ArcSinh": _direct(Code.ARCSINH),
    "Tanh": _direct(Code.TANH),
    "Sigmoid": _direct(Code.SIGMOID),
    "Softplus": _direct(Code.SOFTPLUS),
    "Erf": _direct(Code.ERF),
    "Erfc": _direct(Code.ERFC),
    "Floor": _direct(Code.FLOOR),
    "Mod": lambda a, b: a - (a / b).apply(Code.FLOOR) * b,
    "Sign": _sign,
    "Abs": lambda a: a * _sign(a),
    "Maximum": _fold(Code.MAXIMUM),
    "ScalarMaximum": _fold(Code.MAXIMUM),
    "Minimum": _minimum,
    "ScalarMinimum": _minimum,
    "Clip": lambda a, low, high: _minimum(a.apply(Code.MAXIMUM, low), high),
    "LT": _direct(Code.LESS),
    "LE": _direct(Code.LESS_EQUAL),
    "GT": lambda a, b: b.apply(Code.LESS, a),
    "GE": lambda a, b: b.apply(Code.LESS_EQUAL, a),
    "EQ": _direct(Code.EQUAL),
    "NEQ": lambda a, b: _not(a.apply(Code.EQUAL, b)),
    "IsNan": lambda a: _not(a.apply(Code.EQUAL, a)),
    "IsInf": lambda a: (a * _sign(a)).apply(Code.EQUAL, np.inf),
    "Switch": _switch,
    "Identity": lambda a: a,
}
# On integers these are bitwise.
_BOOLEAN: dict[str, Callable[..., Traced]] = {
    "AND": lambda a, b: _not(_not(a * b)),
    "OR": lambda a, b: _not(_not(a) * _not(b)),
    "Invert": _not,
}
_REARRANGING = (
    elemwise.DimShuffle,
    basic.ExtractDiag,
    basic.Split,
    extra_ops.Repeat,
    Reshape,
    SpecifyShape,
    subtensor.Subtensor,
    subtensor.AdvancedSubtensor,
)


def _scalar_rule(op: Any, node: Apply) -> Callable[..., Traced]:
    name, dtype = type(op).__name__, node.outputs[0].type.dtype
    if isinstance(op, ps.Cast) and np.can_cast(node.inputs[0].type.dtype, dtype):
        return _SCALAR["Identity"]
    if name in _BOOLEAN and dtype == "bool":
        return _BOOLEAN[name]
    if name not in _SCALAR:
        raise UntraceableError(name)
    return _SCALAR[name]


def _reduce(rule: Callable[..., Traced], x: Traced, axes: Sequence[int]) -> Traced:
    """Combine in pairs, which takes a logarithmic number of array operations."""
    kept = [length for axis, length in enumerate(x.slots.shape) if axis not in axes]
    slots = np.moveaxis(x.slots, list(axes), range(len(axes))).reshape(-1, *kept)
    while len(slots) > 1:
        half = len(slots) // 2
        combined = rule(Traced(x.recorder, slots[:half]), Traced(x.recorder, slots[half : 2 * half]))
        slots = np.concatenate([combined.slots, slots[2 * half :]])
    return Traced(x.recorder, slots[0])


def _elementwise(recorder: Recorder, node: Apply, args: list[Any]) -> Traced:
    op = getattr(node.op, "scalar_op", node.op)
    first, *rest = operands = [recorder.lift(arg) for arg in args]
    if isinstance(op, ps.Second):
        return Traced(recorder, np.broadcast_arrays(first.slots, rest[0].slots)[1])
    if isinstance(op, ps.Switch) and not isinstance(args[0], Traced):
        return Traced(recorder, np.where(args[0], rest[0].slots, rest[1].slots))
    return _scalar_rule(op, node)(*operands)


def _shape_only(x: Any) -> Any:
    return np.zeros(x.slots.shape) if isinstance(x, Traced) else x


def _trace_node(recorder: Recorder, node: Apply, args: list[Any]) -> list[Any]:
    op = node.op
    first: Any = args[0] if args else None
    traced = [isinstance(arg, Traced) for arg in args]
    if any(isinstance(var.type, RandomType) for var in node.inputs):
        raise UntraceableError("a random draw")
    if isinstance(op, OpFromGraph):
        return _trace_graph(recorder, op.inner_outputs, dict(zip(op.inner_inputs, args, strict=True)))
    if isinstance(op, CheckParameterValue):
        conditions = functools.reduce(_BOOLEAN["AND"], map(recorder.lift, args[1:]))
        if not any(traced[1:]) and all(args[1:]):
            return [first]
        return [_switch(conditions, recorder.lift(first), recorder.lift(-np.inf))]
    if not any(traced) or isinstance(op, Shape | Shape_i):
        return perform(node, [_shape_only(arg) for arg in args])
    if isinstance(op, elemwise.Elemwise | ps.ScalarOp):
        if isinstance(getattr(op, "scalar_op", None), ps.Second) and not traced[1]:
            return [np.broadcast_arrays(first.slots, args[1])[1]]
        return [_elementwise(recorder, node, args)]
    if isinstance(op, elemwise.CAReduce):
        if not first.slots.size:
            return perform(node, [_shape_only(first).astype(node.inputs[0].type.dtype)])
        axes = range(first.slots.ndim) if op.axis is None else op.axis
        return [_reduce(_scalar_rule(op.scalar_op, node), first, axes)]
    if isinstance(op.core_op if isinstance(op, Blockwise) else op, math.Dot):
        a, b = map(recorder.lift, args)
        product = a[..., None] * b[..., None, :, :]
        return [_reduce(operator.add, product, [product.slots.ndim - 2])]
    if isinstance(op, extra_ops.CumOp):
        x = first.slots.ravel() if op.axis is None else np.moveaxis(first.slots, op.axis, 0)
        rule, sums = _SCALAR["Add" if op.mode == "add" else "Mul"], [Traced(recorder, x[0])]
        for row in x[1:]:
            sums.append(rule(sums[-1], Traced(recorder, row)))
        return [Traced(recorder, np.stack([total.slots for total in sums], axis=op.axis or 0))]
    return [Traced(recorder, slots) for slots in _move_slots(recorder, node, args, not any(traced[1:]))]


def _move_slots(recorder: Recorder, node: Apply, args: list[Any], only_first: bool) -> list[np.ndarray]:
    op, first = node.op, recorder.lift(args[0]).slots
    if isinstance(op, basic.MakeVector):
        return [np.array([recorder.lift(arg).slots for arg in args])]
    if isinstance(op, basic.Join):
        axis, parts = (op.axis, args) if hasattr(op, "axis") else (int(args[0]), args[1:])
        return [np.concatenate([recorder.lift(part).slots for part in parts], axis=axis)]
    if only_first and isinstance(op, basic.Alloc):
        return [np.broadcast_to(first, [int(length) for length in args[1:]])]
    if only_first and isinstance(op, TypeCastingOp | basic.ScalarFromTensor | basic.TensorFromScalar):
        return [first]
    if only_first and isinstance(op, CheckAndRaise) and all(args[1:]):
        return [first]
    if only_first and (isinstance(op, _REARRANGING) or type(op).__name__ == "AdvancedSubtensor1"):
        return perform(node, [first, *args[1:]])
    if getattr(op, "set_instead_of_inc", False) and not any(isinstance(arg, Traced) for arg in args[2:]):
        return perform(node, [first.copy(), recorder.lift(args[1]).slots, *args[2:]])
    raise UntraceableError(str(op))


def _trace_graph(recorder: Recorder, outputs: Sequence[Variable], known: dict[Variable, Any]) -> list[Any]:
    def value(var: Variable) -> Any:
        if var in known:
            return known[var]
        return var.data if isinstance(var, Constant) else var.get_value()

    for node in io_toposort(list(known), outputs):
        known |= zip(node.outputs, _trace_node(recorder, node, list(map(value, node.inputs))), strict=True)
    return list(map(value, outputs))


def trace(inputs: dict[Variable, np.ndarray], size: int, outputs: Sequence[Variable]) -> tuple[Tape, list[np.ndarray]]:
    """A tape for ``outputs``, and their slots. ``inputs`` gives each input's slots, all below ``size``."""
    recorder = Recorder(size)
    with np.errstate(all="ignore"):
        results = _trace_graph(recorder, outputs, {var: Traced(recorder, slots) for var, slots in inputs.items()})
    return recorder.finish([recorder.lift(result) for result in results])
