"""Families known only by an unnormalised log density, integrated numerically."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.angle_tensors import whole_turns
from pymc_torus._distributions.univariate.family import Family

# Gauss–Legendre on [0, 1]. With the stretch below, this is good to about 1e-9 for any smooth unimodal density.
_NODES, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(40))
_NODES = _NODES + 0.5
# Offsets at which the width of the peak is gauged, each half the last: down to a millionth of a radian.
_PROBES = np.pi * 0.5 ** np.arange(0.5, 22)


class QuadratureFamily(Family):
    def log_kernel(self, x: Any, *params: Any) -> TensorVariable:
        """The log density at x in [−π, π], up to a term free of x."""
        raise NotImplementedError

    def _height(self, x: Any, params: Any) -> TensorVariable:
        """The density as a share of its peak. ``x`` has one more axis than the parameters."""
        params = [pt.as_tensor(param)[..., None] for param in params]
        return pt.exp(self.log_kernel(x, *params) - self.log_kernel(pt.zeros(1), *params))

    def _width(self, params: Any) -> TensorVariable:
        probes = np.concatenate([_PROBES, -_PROBES])
        return 0.7 * (self._height(pt.constant(probes), params) * np.abs(probes)).sum(axis=-1)

    def _area(self, x: Any, params: Any, width: TensorVariable, *, both_ways: bool = False) -> TensorVariable:
        """The integral of the height from 0, or from −x, to x, in v = arsinh(t / width), which spreads the peak."""
        nodes, weights = (np.append(_NODES, -_NODES), np.tile(_WEIGHTS, 2)) if both_ways else (_NODES, _WEIGHTS)
        reach = pt.arcsinh(x / width)
        growth = pt.exp(reach[..., None] * nodes)
        heights = self._height(0.5 * width[..., None] * (growth - 1 / growth), params)
        return 0.5 * width * reach * (heights * (growth + 1 / growth) * weights).sum(axis=-1)

    def log_density(self, x: Any, *params: Any) -> TensorVariable:
        log_height = self.log_kernel(x - whole_turns(x), *params) - self.log_kernel(pt.zeros(()), *params)
        return log_height - pt.log(self._area(np.pi, params, self._width(params), both_ways=True))

    def turn(self, x: Any, *params: Any) -> TensorVariable:
        width = self._width(params)
        return 2 * np.pi * self._area(x, params, width) / self._area(np.pi, params, width, both_ways=True)
