"""The part of a model's log density that the kernels do not compute, and the parameters they need from it."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.angle_tensors import Tethered
from pymc_torus._distributions.matrices import PartialCorrelations
from pymc_torus._distributions.truncated import TruncatedMatrixRV
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.term import Lowering
from pymc_torus._tape.stabilise import stabilised


class Graph(NamedTuple):
    matrices: dict[TensorVariable, Variable]  # matrix variables that the kernels build, and their stand-ins
    lowerings: list[Lowering]  # of each likelihood
    outputs: list[TensorVariable]  # the log prior, then the outputs of each lowering


def build_graph(model: pm.Model, variables: Sequence[TensorVariable], likelihoods: Sequence[Likelihood]) -> Graph:
    """Every term that depends on ``variables`` is in the result, or belongs to a likelihood or a matrix."""
    matrices = {
        rv: rv.type(name=rv.name)
        for rv in variables
        if isinstance(rv.owner.op, TruncatedMatrixRV) and type(model.rvs_to_transforms[rv]) is PartialCorrelations
    }
    # The kernels wrap the angles they move, which must see a strictly periodic density.
    untethered = {
        rv: Tethered(transform.ndim_supp, tether=False)
        for rv in variables
        if isinstance(transform := model.rvs_to_transforms[rv], Tethered)
    }
    mapping = {
        "rvs_to_values": dict(model.rvs_to_values) | matrices,
        "rvs_to_transforms": dict(model.rvs_to_transforms) | dict.fromkeys(matrices) | untethered,
    }
    moving = set(variables)
    native = {*matrices, *(rv for likelihood in likelihoods for rv in likelihood.in_kernels)}
    # The observed and the imputed part of a multivariate variable are outputs of one node, and have one density.
    rvs = [rv for rv in model.basic_RVs if rv not in native and moving & {*ancestors(rv.owner.outputs)}]
    potentials = [term for term in model.potentials if moving & {*ancestors([term])}]
    above = set(ancestors(rvs))  # PyMC would otherwise derive the density of every variable, and discard most
    needed = {key: {rv: x for rv, x in own.items() if rv in above} for key, own in mapping.items()}
    terms = transformed_conditional_logp(rvs, **needed) if rvs else []
    terms += replace_rvs_by_values(potentials, **mapping)

    lowerings = [likelihood.lower(partial(replace_rvs_by_values, **mapping)) for likelihood in likelihoods]
    terms += [lowering.log_density for lowering in lowerings]
    log_prior = pt.sum([_as_doubles(term).sum() for term in terms])
    outputs = [log_prior, *(x for lowering in lowerings for x in lowering.outputs)]
    return Graph(matrices, lowerings, stabilised([_as_doubles(x) for x in outputs]))


def _as_doubles(x: Variable | float) -> TensorVariable:
    """A plain tensor, also from one with the named dims of ``pymc.dims``."""
    return pt.as_tensor(x, allow_xtensor_conversion=True).astype("float64")
