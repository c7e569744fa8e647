"""The log density of a series of latent angles, as a PyTensor op."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph.basic import Apply
from pytensor.graph.op import Op
from pytensor.tensor import TensorVariable

from pymc_torus._compat import runs_in_python
from pymc_torus._distributions.serial.law import by_column, directions, is_valid
from pymc_torus._kernels.serial.dynamics import LAGGED, NOISE, STATE, new_dynamics
from pymc_torus._kernels.serial.marginal import log_marginal
from pymc_torus._kernels.serial.propagation import new_propagation
from pymc_torus._kernels.serial.series import apply_precision, new_series

Kind = Literal["support", "marginal", "joint"]
Result = tuple[float, list[np.ndarray]]


def _marginal(steps: np.ndarray, angles: np.ndarray, centre: np.ndarray, law: np.ndarray) -> Result:
    dynamics, power = new_dynamics(angles.shape[1], steps)
    dynamics.law[:] = law
    by_angle, by_centre = np.zeros(angles.shape[::-1]), np.zeros(centre.shape)
    fit = new_propagation(power, angles.shape[1])
    logp = log_marginal(dynamics, fit, directions(angles), centre, by_angle, by_centre)
    return logp, [by_angle.T, by_centre[0].T, by_centre[1].T, dynamics.by_law]


def _joint(steps: np.ndarray, angles: np.ndarray, centre: np.ndarray, law: np.ndarray, radii: np.ndarray) -> Result:
    """A missing cell's radius is a placeholder with a Rayleigh distribution."""
    seen, direction = ~np.isnan(angles), directions(angles)
    series = new_series(seen, steps)
    series.gains.dynamics.law[:] = law
    residual = np.ascontiguousarray((radii.T * direction - centre) * seen.T)
    pull = np.zeros(residual.shape)
    logp = -0.5 * (apply_precision(series, residual, pull) + (residual * pull).sum()) - seen.sum() * np.log(2 * np.pi)
    with np.errstate(divide="ignore", invalid="ignore"):
        logp += np.log(radii).sum() - 0.5 * (radii[~seen] ** 2).sum()
        by_radii = 1 / radii - np.where(seen, (pull * direction).sum(axis=0).T, radii)
    by_angle = radii * (pull[0] * direction[1] - pull[1] * direction[0]).T
    return logp, [by_angle, pull[0].T, pull[1].T, series.gains.dynamics.by_law, by_radii]


@runs_in_python
class SerialLogDensity(Op):
    """One number for a whole series. With ``gradient``, the derivatives in each input but the first follow.

    The inputs are the steps before each row, then the angles and the two means, (rows, d) in time order, then the law
    and, for "joint", the radii. "support" is 0 for valid parameters and −inf for others, for which "marginal" is 0. So
    the angles' marginal + support and the radii's joint − marginal are never NaN, and their sum simplifies to the
    joint.
    """

    __props__ = ("kind", "gradient")

    def __init__(self, kind: Kind, gradient: bool = False) -> None:
        self.kind, self.gradient = kind, gradient

    def make_node(self, steps: Any, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor(x).astype("float64") for x in inputs]
        outputs = [pt.dscalar(), *(x.type() for x in tensors if self.gradient)]
        return Apply(self, [pt.as_tensor(steps).astype("int64"), *tensors], outputs)

    def infer_shape(self, *args: Any) -> list[tuple[Any, ...]]:
        return [(), *(shape for shape in args[-1][1:] if self.gradient)]

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        steps, angles, cos_mean, sin_mean, law, *radii = inputs
        if len(steps) != len(angles):
            raise ValueError(f"There are {len(angles)} rows of angles, but {len(steps)} times.")
        centre = by_column(cos_mean, sin_mean)
        valid = np.isfinite(centre).all() and (law[NOISE] >= 0).all() and is_valid(law[STATE], law[LAGGED])
        logp = 0.0 if valid else -np.inf
        gradients: list[np.ndarray] = []
        if valid and self.kind != "support":
            logp, gradients = (_joint if radii else _marginal)(steps, angles, centre, law, *radii)
        if not np.isfinite(logp):
            logp, gradients = 0.0 if self.kind == "marginal" else -np.inf, []
        for out, result in zip(outputs, [logp, *(gradients or map(np.zeros_like, inputs[1:]))], strict=False):
            out[0] = np.array(result, dtype=float, order="C")

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[i > 0] * len(node.outputs) for i in range(len(node.inputs))]

    def L_op(self, inputs: Any, outputs: Any, cotangents: Any) -> list[TensorVariable]:
        if self.gradient:
            gradients = [grad_not_implemented(self, i, x, "no second derivatives") for i, x in enumerate(inputs)][1:]
        elif self.kind == "support":
            gradients = [pt.zeros_like(x) for x in inputs[1:]]
        else:
            gradients = [cotangents[0] * x for x in SerialLogDensity(self.kind, gradient=True)(*inputs)[1:]]
        return [DisconnectedType()(), *gradients]

    pullback = L_op
