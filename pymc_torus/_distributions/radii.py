"""The latent radii, as a child of the angles.

As a parent they would leak into predictive draws and into the log likelihood. As a child, whose density is
the one given the angles, they complete the joint for samplers and are ignored by everything else.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import LogTransform
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat import draw, normalize_rng, runs_in_python
from pymc_torus._distributions.density import LogDensity
from pymc_torus._kernels.density.conditional import draw_radii
from pymc_torus._kernels.density.row import as_rows
from pymc_torus._kernels.runtime.random import new_stream


@runs_in_python
class _GivenLatentAngles(RandomVariable):
    name = "radii_given_latent_angles"
    signature = "(d),(d),(d),(d,d)->(d)"
    dtype = "float64"

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, *args: Any) -> np.ndarray:
        *rows, _size = args
        return draw_radii(new_stream(rng), as_rows(*rows)).reshape(rows[0].shape)


class RadiiRV(SymbolicRandomVariable):
    """Radii given the angles and their parameters.

    Its log density is built from the same inputs, by the same code, as that of the angles. That is how the
    two are recognised as a pair.
    """

    name = "radii"
    _print_name = ("Radii", "\\operatorname{Radii}")
    angles_op: Any

    @classmethod
    def given(cls, angles: TensorVariable) -> TensorVariable:
        angles_op = angles.owner.op
        inputs = [normalize_rng(None), angles, *angles_op.dist_params(angles.owner)]
        rng, *inner = (x.type() for x in inputs)
        next_rng, radii = draw(_GivenLatentAngles(), *angles_op.latent(*inner).rows, rng=rng, size=None)
        signature = angles_op.extended_signature.replace("[size]", "(d)")
        op = cls(inputs=[rng, *inner], outputs=[next_rng, radii], extended_signature=signature)
        op.angles_op = angles_op
        return op(*inputs)


class LogRadii(LogTransform):
    """The log transform with its Jacobian summed over a row, as a multivariate variable needs."""

    def log_jac_det(self, value: TensorVariable, *inputs: Any) -> TensorVariable:
        return value.sum(axis=-1)


@_logprob.register(RadiiRV)
def _radii_logp(op: RadiiRV, values: Any, rng: Any, *inputs: Any, **_: Any) -> TensorVariable:
    return LogDensity("conditional")(*op.angles_op.latent(*inputs).rows, *values)


@_support_point.register(RadiiRV)
def _radii_support_point(op: RadiiRV, rv: TensorVariable, rng: Any, angles: Any, *_: Any) -> TensorVariable:
    return pt.ones_like(angles)


@_default_transform.register(RadiiRV)
def _radii_transform(op: RadiiRV, rv: TensorVariable) -> LogRadii:
    return LogRadii()
