"""The density kernels as a PyTensor op."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.op import Op
from pytensor.graph.rewriting.basic import node_rewriter
from pytensor.tensor import TensorVariable
from pytensor.tensor.rewriting.basic import register_specialize

from pymc_torus._compat import runs_in_python
from pymc_torus._kernels.density.log_density import log_density
from pymc_torus._kernels.density.row import as_rows

Kind = Literal["marginal", "joint", "conditional"]


@runs_in_python
class LogDensity(Op):
    """The log density of rows of latent angles ("marginal"), of angles and radii, or of radii given angles.

    The inputs are the angles, the means of the cosines and of the sines, R and, unless marginal, the radii. All but R
    have the same shape. With ``gradient`` the derivatives in each input follow as further outputs, row by row.
    """

    __props__ = ("kind", "gradient")

    def __init__(self, kind: Kind, gradient: bool = False) -> None:
        self.kind, self.gradient = kind, gradient

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x).astype("float64") for x in inputs]
        shapes = self._shapes(tensors[0].type.shape, len(inputs) + 1 if self.gradient else 1)
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=s) for s in shapes])

    def _shapes(self, angles_shape: Sequence[Any], count: int) -> list[tuple[Any, ...]]:
        shape = tuple(angles_shape)
        return [shape[:-1], shape, shape, shape, (*shape, shape[-1]), shape][:count]

    def infer_shape(self, *args: Any) -> list[tuple[Any, ...]]:
        node, input_shapes = args[-2:]
        return self._shapes(input_shapes[0], len(node.outputs))

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        rows = as_rows(*inputs[:4])
        no_radii = np.empty((0, rows.angles.shape[1]))
        radii: np.ndarray = no_radii
        if self.kind != "marginal":
            radii = np.array(np.broadcast_to(inputs[4], inputs[0].shape), order="C").reshape(rows.angles.shape)
        results = list(log_density(rows, radii, self.gradient))
        if self.kind == "conditional":
            marginal = log_density(rows, no_radii, self.gradient)
            marginal.logp[np.isinf(marginal.logp)] = 0.0  # the joint is −inf there too
            results = [joint - part for joint, part in zip(results, marginal, strict=True)]
        for out, result, shape in zip(outputs, results, self._shapes(inputs[0].shape, len(outputs)), strict=False):
            out[0] = result.reshape(shape)

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[TensorVariable]:
        if self.gradient:
            return [grad_not_implemented(self, i, x, "no second derivatives") for i, x in enumerate(inputs)]
        weight = cotangents[0][..., None]
        _, by_angles, by_cos_mean, by_sin_mean, by_corr, *by_radii = LogDensity(self.kind, gradient=True)(*inputs)
        shared_axes = tuple(axis for axis, shared in enumerate(inputs[3].type.broadcastable[:-2]) if shared)
        by_corr = (weight[..., None] * by_corr).sum(axis=shared_axes, keepdims=True)
        return [
            weight * by_angles,
            weight * by_cos_mean,
            weight * by_sin_mean,
            by_corr,
            *(weight * x for x in by_radii),
        ]

    pullback = L_op


@register_specialize
@node_rewriter([LogDensity])
def _reuse_value_of_gradient(fgraph: FunctionGraph, node: Apply) -> list[TensorVariable] | None:
    """The op with the gradient gives the value for free."""
    if not node.op.gradient:
        for other, _ in fgraph.clients[node.inputs[0]]:
            if other.op == LogDensity(node.op.kind, gradient=True) and other.inputs == node.inputs:
                return [other.outputs[0]]
    return None
