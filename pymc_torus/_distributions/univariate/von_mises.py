"""What the copula needs of ``pm.VonMises``, which has no CDF and is not periodic."""

from typing import Any

import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.univariate.quadrature import QuadratureFamily


class VonMisesFamily(QuadratureFamily):
    name, parameters, requirement = "VonMises", ("mu", "kappa"), "kappa must not be negative"

    def valid(self, mu: Any, kappa: Any) -> TensorVariable:
        return kappa >= 0

    def log_kernel(self, x: Any, mu: Any, kappa: Any) -> TensorVariable:
        return -2 * kappa * pt.sin(x / 2) ** 2
