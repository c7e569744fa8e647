"""PyMC's view of a circular family: draws, log density, CDF and quantile."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable, _support_point
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _icdf, _logcdf, _logprob
from pytensor.graph.basic import Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.utils import normalize_size_param

from pymc_torus._compat import normalize_rng, standard_uniform
from pymc_torus._data.carried import in_radians
from pymc_torus._distributions.angle_tensors import Tethered, wrap_tensor
from pymc_torus._distributions.checks import check_observed_angles, known_value
from pymc_torus._distributions.univariate.family import Family


class CircularRV(SymbolicRandomVariable):
    family: Family
    _ndim_supp = 0

    @classmethod
    def rv_op(cls, *params: Any, family: Family, size: Any = None, rng: Any = None) -> TensorVariable:
        rng, size = normalize_rng(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = (
                implicit_size_from_params(*params, ndims_params=[0] * len(params))
                if params
                else normalize_size_param(())
            )
        inner_rng, inner_size, *inner = (x.type() for x in (rng, size, *params))
        next_rng, share = standard_uniform(inner_rng, inner_size)
        draws = wrap_tensor(family.mode(*inner) + family.from_uniform(2 * np.pi * share, *inner))
        op = cls(
            inputs=[inner_rng, inner_size, *inner],
            outputs=[next_rng, pt.where(family.valid(*inner), draws, np.nan)],
            extended_signature=f"[rng],[size]{',()' * len(params)}->[rng],()",
            name=family.name,
        )
        op.family, op._print_name = family, (family.name, f"\\operatorname{{{family.name}}}")
        return op(rng, size, *params)

    def rebuild_rv(self, *params: Any, size: Any = None, rng: Any = None) -> TensorVariable:
        return self.rv_op(*params, family=self.family, size=size, rng=rng)


@_logprob.register(CircularRV)
def _circular_logp(op: CircularRV, values: Any, rng: Any, size: Any, *params: Any, **_: Any) -> TensorVariable:
    logp = op.family.log_density(values[0] - op.family.mode(*params), *params)
    return check_parameters(logp, op.family.valid(*params), msg=op.family.requirement)


@_logcdf.register(CircularRV)
def _circular_logcdf(op: CircularRV, value: Any, rng: Any, size: Any, *params: Any, **_: Any) -> TensorVariable:
    family, mode = op.family, op.family.mode(*params)
    mass = (family.to_uniform(value - mode, *params) - family.to_uniform(-np.pi - mode, *params)) / (2 * np.pi)
    logcdf = pt.where(value >= np.pi, 0.0, pt.log(pt.clip(mass, 0.0, 1.0)))
    return check_parameters(logcdf, family.valid(*params), msg=family.requirement)


@_icdf.register(CircularRV)
def _circular_icdf(op: CircularRV, value: Any, rng: Any, size: Any, *params: Any, **_: Any) -> TensorVariable:
    family, mode = op.family, op.family.mode(*params)
    u = family.to_uniform(-np.pi - mode, *params) + 2 * np.pi * value
    angle = check_icdf_value(pt.clip(mode + family.from_uniform(u, *params), -np.pi, np.pi), value)
    return check_icdf_parameters(angle, family.valid(*params), msg=family.requirement)


@_support_point.register(CircularRV)
def _circular_support_point(op: CircularRV, rv: TensorVariable, rng: Any, size: Any, *params: Any) -> TensorVariable:
    return pt.full(tuple(size), wrap_tensor(op.family.mode(*params)))


@_default_transform.register(CircularRV)
def _circular_transform(op: CircularRV, rv: TensorVariable) -> Tethered:
    return Tethered()


def check_constant_parameters(family: Family, params: list[TensorVariable]) -> None:
    values = [known_value(param) for param in params]
    for label, value in zip(family.parameters, values, strict=False):
        if value is not None and not np.isfinite(value).all():
            raise ValueError(f"{family.name}: {label} holds NaN or infinite values.")
    valid = known_value(family.valid(*params))
    if valid is not None and not valid.all():
        raise ValueError(f"{family.name}: {family.requirement}.")


class Circular(Continuous):
    """A distribution of one angle. Any real value is an angle, and draws lie in [−π, π)."""

    rv_type = CircularRV
    rv_op = CircularRV.rv_op

    def __new__(cls, name: str, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        if observed is not None:
            check_observed_angles(name, observed)
            observed = observed if isinstance(observed, Variable) else in_radians(observed)
        return super().__new__(cls, name, *args, observed=observed, **kwargs)

    @staticmethod
    def from_family(family: Family, params: list[Any], **kwargs: Any) -> TensorVariable:
        tensors = [pt.as_tensor(p if isinstance(p, Variable) else known_value(p)).astype("float64") for p in params]
        check_constant_parameters(family, tensors)
        # PyMC gives each subclass an empty rv_op of its own, so this class must be the one to ask.
        return super(Circular, Circular).dist(tensors, family=family, **kwargs)
