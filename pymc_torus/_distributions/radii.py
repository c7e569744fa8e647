"""The latent radii, as a child of the angles.

As a parent they would leak into predictive draws and into the log likelihood. As a child, whose density is
the one given the angles, they complete the joint for samplers and are ignored by everything else.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import LogTransform
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat import runs_in_python
from pymc_torus._distributions.density import LogDensity
from pymc_torus._kernels.conditional import draw_radii
from pymc_torus._kernels.random import new_stream
from pymc_torus._kernels.row import as_rows


@runs_in_python
class RadiiRV(RandomVariable):
    """Radii given the latent angles, κ and R."""

    name = "radii"
    signature = "(d),(d),(d,d)->(d)"
    dtype = "float64"
    _print_name = ("Radii", "\\operatorname{Radii}")

    @classmethod
    def rng_fn(
        cls, rng: np.random.Generator, angles: np.ndarray, kappa: np.ndarray, corr: np.ndarray, size: Any
    ) -> np.ndarray:
        if size is not None:
            angles = np.broadcast_to(angles, (*size, angles.shape[-1]))
        return draw_radii(new_stream(rng), as_rows(angles, kappa, corr)).reshape(angles.shape)


class LogRadii(LogTransform):
    """The log transform with its Jacobian summed over a row, as a multivariate variable needs."""

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value.sum(axis=-1)


@_logprob.register(RadiiRV)
def _radii_logp(op: RadiiRV, values: Any, rng: Any, size: Any, *params: Any, **_: Any) -> TensorVariable:
    return LogDensity("conditional")(*params, *values)


@_support_point.register(RadiiRV)
def _radii_support_point(op: RadiiRV, rv: TensorVariable, rng: Any, size: Any, *_: Any) -> TensorVariable:
    return pt.ones((*size, rv.type.shape[-1]))


@_default_transform.register(RadiiRV)
def _radii_transform(op: RadiiRV, rv: TensorVariable) -> LogRadii:
    return LogRadii()
