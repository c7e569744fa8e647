"""Applying and running PyTensor's ops, on either stack."""

import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import normalize_rng_param as normalize_rng
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.link.numba.dispatch.basic import generate_fallback_impl, register_funcify_and_cache_key
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat.version import PYMC6


def draw(op: Any, *params: Any, rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    """Apply a PyTensor random op: the generator's next state, and the draws."""
    if PYMC6:
        return op(*params, size=size, rng=normalize_rng(rng), return_next_rng=True)
    next_rng, draws = op(*params, size=size, rng=normalize_rng(rng)).owner.outputs
    return next_rng, draws


def standard_uniform(rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    return draw(pt.random.uniform, 0.0, 1.0, rng=rng, size=size)


def standard_normal(rng: Any, size: Any) -> tuple[Any, TensorVariable]:
    return draw(pt.random.normal, 0.0, 1.0, rng=rng, size=size)


def runs_in_python(op_class: Any) -> Any:
    """Let the numba backend call an op's ``perform`` without warning of it: the work inside is compiled."""
    if issubclass(op_class, RandomVariable):  # PyTensor offers no hook on the path that these take
        warnings.filterwarnings("ignore", f"Numba will use object mode to run {op_class.name}_rv")
        return op_class

    @register_funcify_and_cache_key(op_class)
    def funcify(op: Op, node: Apply, **_: Any) -> tuple[Any, None]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Numba will use object mode")
            return generate_fallback_impl(op, node), None

    return op_class


def without_c() -> AbstractContextManager[Any]:
    """For graphs that are evaluated once. PyTensor would compile C to fold their constants, for seconds at first."""
    return pytensor.config.change_flags(cxx="")


def perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    """Evaluate one node on arrays, compiling nothing."""
    storage = {v: [value] for v, value in zip(node.inputs, inputs, strict=True)}
    storage |= {v: [None] for v in node.outputs}
    node.op.make_thunk(node, storage, {v: [v in node.inputs] for v in storage}, [], impl="py")()
    return [storage[v][0] for v in node.outputs]
