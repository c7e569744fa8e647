"""An observed distribution of one angle, such as ``ProjectedNormal`` or ``pm.VonMises``.

PyMC's own steps sample its model. To the analyses it is a table of independent angles with that marginal.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import known_value
from pymc_torus._distributions.core import as_cov, per_column
from pymc_torus._distributions.ctpn import CTPNRV, Copula
from pymc_torus._distributions.tpn import TPNRV, Rotation
from pymc_torus._distributions.univariate.marginal import is_circular, split_marginal
from pymc_torus._kinds.independent.likelihood import IndependentRows


class OneAngle(IndependentRows):
    @staticmethod
    def matches(model: pm.Model, rv: TensorVariable) -> bool:
        return is_circular(rv) and rv.ndim in (1, 2) and known_value(model.rvs_to_values[rv]) is not None

    def observed(self) -> np.ndarray:
        angles = super().observed()
        return angles.reshape(len(angles), -1)

    @property
    def dims(self) -> Sequence[str]:
        named = self.model.named_vars_to_dims.get(self.name, ())
        return (*named, *("row", "angle")[len(named) :])

    def _labels(self, d: int) -> Sequence[Any]:
        return [self.name] if self.angles.ndim == 1 else super()._labels(d)

    @cached_property
    def row(self) -> TensorVariable:
        (family, params), d = split_marginal(self.angles), self.observed().shape[1]
        params = [per_column("A parameter", pt.shape_padright(p, 2 - self.angles.ndim), d) for p in params]
        if family.name == "ProjectedNormal":  # which the kernels know
            return TPNRV.build(Rotation(), [*params, as_cov(np.eye(d))], None, None)
        return CTPNRV.build(Copula([family], [len(params)], d, shared=True), [*params, as_cov(np.eye(d))], None, None)
