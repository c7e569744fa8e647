"""Which of a model's variables are angles, and so must be summarised on the circle."""

from collections.abc import Iterator

import numpy as np
import pymc as pm
import pytensor.scalar as ps
from pymc.logprob.transforms import CircularTransform
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.basic import Join, MakeVector
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.math import Sum
from pytensor.tensor.shape import SpecifyShape

from pymc_torus._distributions.checks import known_value
from pymc_torus._distributions.core import TorusRV
from pymc_torus._distributions.univariate.marginal import is_circular, split_marginal
from pymc_torus._kinds.registry import likelihoods_of

_PLAIN_PRIORS = (
    "normal",
    "t",
    "studentt",
    "cauchy",
    "laplace",
    "logistic",
    "uniform",
)  # whose last parameter is a reach
_WIDE = np.pi / 2  # radians; under such a prior, values a whole turn apart are both within reach


def _scalar_op(var: Variable) -> object:
    return getattr(var.owner.op, "scalar_op", None) if var.owner else None


def _rearranges(var: Variable) -> bool:
    """Whether it only copies, reshapes or indexes its first input."""
    op = var.owner.op if var.owner else None
    return (
        isinstance(op, DimShuffle | SpecifyShape | TypeCastingOp)
        or type(op).__name__ in ("Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1")
        or isinstance(_scalar_op(var), ps.Cast | ps.Identity)
    )


def _terms(var: Variable) -> list[Variable]:
    """What it adds or subtracts, if it is a sum or a difference."""
    is_sum = var.owner is not None and isinstance(var.owner.op, Sum)
    return var.owner.inputs if is_sum or isinstance(_scalar_op(var), ps.Add | ps.Sub | ps.Neg) else []


def _joined(var: Variable, model: pm.Model) -> list[Variable]:
    """The random parts of a concatenation or a stack."""
    parts = var.owner.inputs if var.owner and isinstance(var.owner.op, Join | MakeVector) else []
    return [part for part in parts if not set(model.free_RVs).isdisjoint(ancestors([part]))]


def _behind(location: Variable, *, is_whole: bool = True) -> Iterator[Variable]:
    """A location and whatever it copies or shifts by a constant; and any term of it that has a wide prior."""
    if is_whole or _has_wide_prior(location):
        yield location
    if _rearranges(location):
        yield from _behind(location.owner.inputs[0], is_whole=is_whole)
    varying = [term for term in _terms(location) if not isinstance(term, Constant)]
    for term in varying:
        yield from _behind(term, is_whole=is_whole and len(varying) == 1)


def _has_wide_prior(var: Variable) -> bool:
    """As an intercept has that is ``pm.Normal(0, 10)``. Its draws a whole turn apart are one direction."""
    name = getattr(var.owner.op, "name", None) if var.owner and hasattr(var.owner.op, "dist_params") else None
    if name not in _PLAIN_PRIORS:
        return name == "flat"
    reach = known_value(var.owner.op.dist_params(var.owner)[-1])
    return reach is not None and bool((reach >= _WIDE).all())


def find_angles(model: pm.Model) -> tuple[set[Variable], set[Variable]]:
    """Those with a circular distribution or used as a location, arctangents, and their sums, differences and stacks.

    Also those among them that are differences.
    """
    angles = {rv for rv in model.free_RVs if isinstance(model.rvs_to_transforms[rv], CircularTransform)}
    locations = []
    for var in ancestors(model.basic_RVs):
        op = var.owner.op if var.owner else None
        if isinstance(op, TorusRV):
            locations += [var, *op.link.locations(*op.dist_params(var.owner)[:-1])]
        elif is_circular(var):
            family, params = split_marginal(var)
            locations += [var, *family.locations(*params)]
    for likelihood in likelihoods_of(model):
        locations += [likelihood.angles, *likelihood.locations()]
    angles |= {var for location in locations for var in _behind(location)}

    differences: set[Variable] = set()
    for var in (output for node in toposort(model.deterministics) for output in node.outputs):
        passed_on = var.owner.inputs[:1] if _rearranges(var) else _terms(var)
        joins_angles = bool(parts := _joined(var, model)) and angles.issuperset(parts)
        if isinstance(_scalar_op(var), ps.ArcTan2) or joins_angles or not angles.isdisjoint(passed_on):
            angles.add(var)
        subtracts = isinstance(_scalar_op(var), ps.Sub) and angles.issuperset(passed_on)
        if subtracts or (_rearranges(var) and not differences.isdisjoint(passed_on)):
            differences.add(var)
    return angles, differences
