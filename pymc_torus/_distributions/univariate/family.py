"""The mathematics that a circular family supplies, and what follows from it."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor import TensorVariable

from pymc_torus._compat import runs_in_python
from pymc_torus._distributions.angle_tensors import whole_turns


class Family:
    """A family of densities on the circle, in terms of the offset x from the mode.

    A subclass gives ``name``, ``parameters``, ``requirement``, ``valid``, ``log_density`` and ``turn``. Every
    method broadcasts elementwise.
    """

    name: str
    parameters: tuple[str, ...]
    requirement = "its parameters must be finite"  # what ``valid`` asks, in words

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def valid(self, *params: Any) -> TensorVariable:
        return pt.as_tensor(np.array(True))

    def mode(self, *params: Any) -> TensorVariable:
        return params[0]

    def locations(self, *params: Any) -> Sequence[TensorVariable]:
        """The parameters that are angles."""
        return params[:1]

    def log_density(self, x: Any, *params: Any) -> TensorVariable:
        """Normalised, and periodic in x."""
        raise NotImplementedError

    def turn(self, x: Any, *params: Any) -> TensorVariable:
        """2π times the integral of the density from 0 to x, for x in [−π, π]."""
        raise NotImplementedError

    def inverse_turn(self, u: Any, *params: Any) -> TensorVariable:
        return _InverseTurn(self)(*pt.broadcast_arrays(u, *params))

    def to_uniform(self, x: Any, *params: Any) -> TensorVariable:
        """``turn``, continued to any x."""
        return self.turn(x - whole_turns(x), *params) + whole_turns(x)

    def from_uniform(self, u: Any, *params: Any) -> TensorVariable:
        turns = whole_turns(u, self.turn(pt.constant(-np.pi), *params))
        return self.inverse_turn(u - turns, *params) + turns


@cache
def _turn_and_slope(family: Family, count: int) -> Any:
    inputs = [pt.dvector() for _ in range(count)]
    outputs = [family.turn(*inputs), 2 * np.pi * pt.exp(family.log_density(*inputs))]
    # Unrewritten, each operation is one NumPy call. Rewriting would make products that have no such call.
    return pytensor.function(inputs, outputs, mode=pytensor.Mode("py", None), on_unused_input="ignore")


@runs_in_python
class _InverseTurn(Op):
    """Newton's method from the mode, with bisection wherever it would leave the bracket."""

    __props__ = ("family",)
    _AT_ONCE = 20_000  # a quadrature inside ``turn`` multiplies the memory needed

    def __init__(self, family: Family) -> None:
        self.family = family

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x).astype("float64") for x in inputs]
        return Apply(self, tensors, [tensors[0].type()])

    def infer_shape(self, *args: Any) -> list[Any]:
        return [args[-1][0]]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        flat = np.array([np.ravel(x) for x in np.broadcast_arrays(*inputs)])
        with np.errstate(all="ignore"):
            parts = [self._solve(*part) for part in np.array_split(flat, 1 + flat.shape[1] // self._AT_ONCE, axis=1)]
        outputs[0][0] = np.concatenate(parts).reshape(np.shape(inputs[0]))

    def _solve(self, u: np.ndarray, *params: np.ndarray) -> np.ndarray:
        evaluate = _turn_and_slope(self.family, 1 + len(params))
        x, low, high = np.where(np.isnan(u), np.nan, 0.0), np.full(u.shape, -np.pi), np.full(u.shape, np.pi)
        todo = np.flatnonzero(np.abs(u) > 0)
        for _ in range(100):
            if not todo.size:
                break
            value, slope = evaluate(x[todo], *(param[todo] for param in params))
            excess = value - u[todo]
            low[todo], high[todo] = (
                np.where(excess < 0, x[todo], low[todo]),
                np.where(excess > 0, x[todo], high[todo]),
            )
            newton, close = x[todo] - excess / slope, np.abs(excess) < 1e-12
            inside = (low[todo] <= newton) & (newton <= high[todo])
            x[todo] = np.where(inside, newton, np.where(close, x[todo], 0.5 * (low[todo] + high[todo]) + 0 * excess))
            todo = todo[~close & (high[todo] - low[todo] > 1e-14) & ~np.isnan(excess)]
        return x
