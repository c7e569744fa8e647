"""From a PyTensor graph to a tape.

Whatever does not depend on the inputs is computed on the spot. An op that only moves elements about is run on
the slot numbers themselves, and so costs nothing afterwards. Arithmetic is recorded.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Apply, Constant, Variable
from pytensor.graph.traversal import io_toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor import basic, elemwise, extra_ops, math, special, subtensor
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import Reshape, Shape, Shape_i, SpecifyShape

from pymc_torus._compat import PYMC6, perform
from pymc_torus._kernels.runtime.tape import Tape
from pymc_torus._tape import array_rules
from pymc_torus._tape.recorder import Recorder, Traced, UntraceableError
from pymc_torus._tape.scalar_rules import cast, scalar_rule, switch
from pymc_torus._tape.stabilise import stabilised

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
# Bessel functions of any order, and the rules for the orders that the tape has.
_BESSEL = {"Iv": {0: "I0", 1: "I1"}, "Ive": {0: "I0e", 1: "I1e"}}


def _name(op: Any) -> str:
    return type(op).__name__


def _elementwise(recorder: Recorder, node: Apply, args: list[Any]) -> Any:
    op = getattr(node.op, "scalar_op", node.op)
    dtype = node.outputs[0].type.dtype
    if isinstance(op, ps.Second) and not isinstance(args[1], Traced):
        return np.broadcast_arrays(args[0].slots, args[1])[1]
    first, *rest = operands = [recorder.lift(arg) for arg in args]
    first_is_known = not isinstance(args[0], Traced)
    if isinstance(op, ps.Second):
        return Traced(recorder, np.broadcast_arrays(first.slots, rest[0].slots)[1])
    if isinstance(op, ps.Switch) and first_is_known:
        return Traced(recorder, np.where(args[0], rest[0].slots, rest[1].slots))
    if isinstance(op, ps.Cast):
        return cast(first, node.inputs[0].type.dtype, dtype)
    if _name(op) == "Pow" and not isinstance(args[1], Traced) and np.size(args[1]) == 1 and args[1] == 2:
        return scalar_rule("Sqr", dtype)(first)  # as in a normal density, where a power would take far longer
    if _name(op) in _BESSEL and first_is_known and np.size(args[0]) == 1:
        return scalar_rule(_BESSEL[_name(op)].get(np.ravel(args[0])[0], _name(op)), dtype)(rest[0])
    return scalar_rule(_name(op), dtype)(*operands)


def _combine_elements(recorder: Recorder, node: Apply, args: list[Any]) -> Traced | None:
    """The result of an op that does arithmetic across elements, or None if it is no such op."""
    op = getattr(node.op, "core_op", node.op)
    dtype = node.outputs[0].type.dtype

    def operand(i: int) -> Traced:
        return cast(recorder.lift(args[i]), node.inputs[i].type.dtype, dtype)

    if isinstance(op, math.Dot):
        product = array_rules.matmul(operand(0), operand(1))
        return product if dtype.startswith("float") else cast(product, "int64", dtype)
    if _name(op) == "SolveTriangular":
        options = {"lower": op.lower, "unit_diagonal": op.unit_diagonal}
        if op.b_ndim == 1:
            return array_rules.solve_triangular(operand(0), operand(1)[..., None], **options)[..., 0]
        return array_rules.solve_triangular(operand(0), operand(1), **options)
    if op is not node.op:  # the axes below would be those of one element of a batch
        return None
    if isinstance(op, elemwise.CAReduce):
        return array_rules.reduce(scalar_rule(_name(op.scalar_op), dtype), operand(0), op.axis)
    if isinstance(op, extra_ops.CumOp):
        if dtype not in ("float32", "float64", "int64"):  # whether it overflows depends on PyTensor's backend
            raise UntraceableError(f"CumOp in {dtype}")
        return array_rules.accumulate(scalar_rule(op.mode.capitalize(), dtype), operand(0), op.axis)
    if isinstance(op, special.Softmax):
        return array_rules.softmax(operand(0), op.axis)
    if isinstance(op, special.LogSoftmax):
        return array_rules.log_softmax(operand(0), op.axis)
    if _writes_at_known_indices(op, args) and not op.set_instead_of_inc:
        positions = _positions_written(node, operand(0).slots.shape, args[2:])
        return array_rules.add_at(scalar_rule("Add", dtype), operand(0), positions, operand(1))
    return None


def _writes_at_known_indices(op: Any, args: list[Any]) -> bool:
    return hasattr(op, "set_instead_of_inc") and not any(isinstance(arg, Traced) for arg in args[2:])


def _positions_written(node: Apply, shape: tuple[int, ...], indices: list[Any]) -> np.ndarray:
    """The flat positions in an array of this shape that an ``inc_subtensor`` adds to."""
    positions = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    if _name(node.op) == "AdvancedIncSubtensor1":
        return positions[indices[0]]
    if getattr(node.op, "ignore_duplicates", False):
        raise UntraceableError("inc_subtensor with ignore_duplicates")
    reader = subtensor.Subtensor if isinstance(node.op, subtensor.IncSubtensor) else subtensor.AdvancedSubtensor
    layout = [node.op.idx_list] if hasattr(node.op, "idx_list") else []  # else the inputs hold the slices too
    reading = reader(*layout).make_node(node.inputs[0], *node.inputs[2:])
    return np.asarray(perform(reading, [positions, *indices])[0])


def _move_slots(recorder: Recorder, node: Apply, args: list[Any]) -> list[np.ndarray]:
    op = node.op
    first = recorder.lift(args[0]).slots
    if isinstance(op, basic.MakeVector):
        return [np.array([recorder.lift(arg).slots for arg in args])]
    if isinstance(op, basic.Join):
        axis, parts = (op.axis, args) if hasattr(op, "axis") else (int(args[0]), args[1:])
        return [np.concatenate([recorder.lift(part).slots for part in parts], axis=axis)]
    if _writes_at_known_indices(op, args):
        written = cast(recorder.lift(args[1]), node.inputs[1].type.dtype, node.outputs[0].type.dtype)
        return perform(node, [first.copy(), written.slots, *args[2:]])
    if not any(isinstance(arg, Traced) for arg in args[1:]):
        if isinstance(op, basic.Alloc):
            return [np.broadcast_to(first, [int(length) for length in args[1:]])]
        if isinstance(op, TypeCastingOp | basic.ScalarFromTensor | basic.TensorFromScalar):
            return [first]
        if isinstance(op, CheckAndRaise) and all(args[1:]):
            return [first]
        if isinstance(op, _REARRANGING) or _name(op) == "AdvancedSubtensor1":
            return perform(node, [first, *args[1:]])
    if "Subtensor" in _name(op):
        raise UntraceableError(f"{_name(op)} (indexing by a variable)")
    raise UntraceableError(_name(getattr(op, "core_op", op)))


def _check_parameters(recorder: Recorder, logp: Any, conditions: list[Any]) -> Any:
    """PyMC compiles a failed check to a log density of −inf."""
    if not any(isinstance(condition, Traced) for condition in conditions) and all(conditions):
        return logp
    passed = scalar_rule("AND", "bool")(*map(recorder.lift, conditions))
    return switch(passed, recorder.lift(logp), recorder.lift(-np.inf))


def _trace_node(recorder: Recorder, node: Apply, args: list[Any]) -> list[Any]:
    op = node.op
    if any(isinstance(var.type, RandomType) for var in node.inputs):
        raise UntraceableError("a random draw")
    if isinstance(op, OpFromGraph):
        # PyMC 6 has rewritten the inner graph already. The subclasses are stable as they are written.
        is_stable = PYMC6 or type(op) is not OpFromGraph
        outputs = op.inner_outputs if is_stable else stabilised(op.inner_outputs)
        return _trace_graph(recorder, outputs, dict(zip(op.inner_inputs, args, strict=True)))
    if isinstance(op, CheckParameterValue):
        return [_check_parameters(recorder, args[0], args[1:])]
    if isinstance(op, basic.AllocEmpty):  # what happens to be in memory must not decide anything
        return [np.zeros([int(length) for length in args], dtype=op.dtype)]
    # An empty array has no element that could vary.
    if isinstance(op, Shape | Shape_i) or not any(isinstance(arg, Traced) and arg.slots.size for arg in args):
        return perform(node, [_placeholder(arg, var) for arg, var in zip(args, node.inputs, strict=True)])
    if isinstance(op, elemwise.Elemwise | ps.ScalarOp):
        return [_elementwise(recorder, node, args)]
    combined = _combine_elements(recorder, node, args)
    if combined is not None:
        return [combined]
    return [Traced(recorder, slots) for slots in _move_slots(recorder, node, args)]


def _placeholder(arg: Any, var: Variable) -> Any:
    return np.zeros(arg.slots.shape, dtype=var.type.dtype) if isinstance(arg, Traced) else arg


def _trace_graph(recorder: Recorder, outputs: Sequence[Variable], known: dict[Variable, Any]) -> list[Any]:
    def value(var: Variable) -> Any:
        if var in known:
            return known[var]
        return var.data if isinstance(var, Constant) else var.get_value()

    for node in io_toposort(list(known), outputs):
        try:
            results = _trace_node(recorder, node, list(map(value, node.inputs)))
        except UntraceableError:
            raise
        except Exception as error:  # if the fault is the graph's and not a rule's, PyTensor will report it
            raise UntraceableError(f"{_name(node.op)} ({type(error).__name__}: {error})") from error
        known |= zip(node.outputs, results, strict=True)
    return list(map(value, outputs))


def trace(
    inputs: dict[Variable, np.ndarray], size: int, outputs: Sequence[Variable], row_orders: Sequence[np.ndarray] = ()
) -> tuple[Tape, list[np.ndarray]]:
    """A tape for ``outputs``, and their slots. ``inputs`` gives each input's slots, all below ``size``."""
    recorder = Recorder(size, row_orders)
    with np.errstate(all="ignore"):
        results = _trace_graph(recorder, outputs, {var: Traced(recorder, slots) for var, slots in inputs.items()})
    try:
        lifted = [recorder.lift(result) for result in results]
    except TypeError as error:
        raise UntraceableError(f"a constant output ({error})") from error
    return recorder.finish(lifted)
