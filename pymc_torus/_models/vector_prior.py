"""The prior of a term's coefficients on the mean vector: a Student's t that looks the same in every direction.

Its density depends only on the length of all the term's coefficients together. So it does not change when the circle
is turned, or a factor's levels are reordered. It is a normal whose scale has been integrated out: a term with small
coefficients is shrunk as a whole, and one with large coefficients, as at a high concentration, is left alone.
"""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from pymc_torus._compat import runs_in_python


@runs_in_python
class _SphericalRV(RandomVariable):
    """``start`` gives the shape, and the place where chains begin: the angle of a vector is not defined at 0."""

    name = "spherical_t"
    signature = "(),(),(p,c)->(p,c)"
    dtype = "float64"
    _print_name = ("SphericalT", "\\operatorname{SphericalT}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, nu: Any, scale: Any, start: np.ndarray, size: Any) -> np.ndarray:
        shape = (*(start.shape[:-2] if size is None else size), *start.shape[-2:])
        spread = scale * np.sqrt(nu / rng.chisquare(nu, shape[:-2]))
        return spread[..., None, None] * rng.standard_normal(shape)


class SphericalT(Continuous):
    """Of arrays (..., columns, 2). ``nu`` and ``scale`` are plain numbers."""

    rv_op = _SphericalRV()

    @classmethod
    def dist(cls, nu: float, scale: float, start: np.ndarray, **kwargs: Any) -> TensorVariable:
        return super().dist([pt.as_tensor(np.float64(x)) for x in (nu, scale, start)], **kwargs)

    def support_point(rv: TensorVariable, size: Any, nu: Any, scale: Any, start: TensorVariable) -> TensorVariable:
        return pt.zeros_like(rv) + start

    def logp(value: TensorVariable, nu: Any, scale: Any, start: TensorVariable) -> TensorVariable:
        count, width = math.prod(start.type.shape[-2:]), nu * scale**2
        constant = pt.gammaln((nu + count) / 2) - pt.gammaln(nu / 2) - count / 2 * pt.log(np.pi * width)
        return constant - (nu + count) / 2 * pt.log1p((value**2).sum(axis=(-2, -1)) / width)
