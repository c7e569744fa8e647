"""The part of a model's log density that the kernels do not compute, and the parameters they need from it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.basic import transformed_conditional_logp
from pymc.logprob.utils import replace_rvs_by_values
from pymc.pytensorf import rewrite_pregrad
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.angle_tensors import Tethered
from pymc_torus._distributions.checks import value_of
from pymc_torus._distributions.ctpn import Copula
from pymc_torus._distributions.matrices import PartialCorrelations
from pymc_torus._distributions.table_checks import check_table
from pymc_torus._distributions.truncated import TruncatedMatrixRV
from pymc_torus._kernels.table.block import Column
from pymc_torus._sampling.lowering.structure import Likelihood


class Columns(NamedTuple):
    """Adjacent columns of one likelihood that the kernels treat alike."""

    at: slice
    kind: Column
    angles: np.ndarray  # (..., columns), NaN where missing
    location: TensorVariable  # both broadcast against the angles
    concentration: TensorVariable
    log_density: TensorVariable | float = 0.0  # the marginals' term, if the kernels do not know the family


class Graph(NamedTuple):
    matrices: dict[TensorVariable, Variable]  # matrix variables that the kernels build, and their stand-ins
    columns: list[list[Columns]]  # for each likelihood
    # The log prior; then, for each likelihood, cov and each group of columns' location and concentration.
    outputs: list[TensorVariable]


def _columns(link: object, params: Sequence[TensorVariable], angles: np.ndarray) -> Iterator[Columns]:
    if not isinstance(link, Copula):
        yield Columns(slice(None), Column.PROJECTED, angles, *params)
        return
    for family, at, own in link.groups(params):
        values = angles[..., at]
        if family.name == "WrappedCauchy":
            yield Columns(at, Column.WRAPPED_CAUCHY, values, *own)
        elif family.name == "VonMises" and all(own[1].type.broadcastable[:-1]):
            yield Columns(at, Column.VON_MISES, values, *own)
        else:  # the graph supplies the latent angle u, as the angle 0 seen from the location −u
            offset = np.nan_to_num(values) - family.mode(*own)
            log_density = pt.where(np.isnan(values), 0.0, family.log_density(offset, *own)).sum()
            log_density += pt.where(pt.all(family.valid(*own)), 0.0, -np.inf)
            location = pt.where(np.isnan(values), 0.0, -family.to_uniform(offset, *own))
            yield Columns(at, Column.PROJECTED, 0.0 * values, location, pt.zeros(()), log_density)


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
    moving, native = set(variables), {*matrices, *(rv for likelihood in likelihoods for rv in likelihood)}
    rvs = [rv for rv in model.basic_RVs if rv not in native and moving & {rv, *ancestors(rv.owner.inputs)}]
    potentials = [term for term in model.potentials if moving & {*ancestors([term])}]
    above = set(ancestors(rvs))  # PyMC would otherwise derive the density of every variable, and discard most
    needed = {key: {rv: x for rv, x in own.items() if rv in above} for key, own in mapping.items()}
    terms = transformed_conditional_logp(rvs, **needed) if rvs else []
    terms += replace_rvs_by_values(potentials, **mapping)

    columns, outputs = [], []
    for likelihood in likelihoods:
        observed = value_of(model.rvs_to_values[likelihood.angles])
        *params, cov = replace_rvs_by_values(likelihood.params, **mapping)
        check_table(likelihood.angles.name, observed, cov.type.shape[-1])
        columns.append(list(_columns(likelihood.angles.owner.op.link, params, observed)))
        terms += [group.log_density for group in columns[-1]]
        outputs += [cov, *(x for group in columns[-1] for x in (group.location, group.concentration))]
    outputs = [pt.as_tensor(x).astype("float64") for x in [pt.sum([pt.sum(term) for term in terms]), *outputs]]
    return Graph(matrices, columns, rewrite_pregrad(outputs))
