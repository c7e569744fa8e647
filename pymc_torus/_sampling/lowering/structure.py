"""Which parts of a model ``TorusStep`` can take."""

from collections.abc import Iterable

import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.checks import check_observed_angles
from pymc_torus._distributions.core import RADII_SUFFIX, TorusRV
from pymc_torus._distributions.univariate.marginal import is_circular
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._kinds.registry import likelihoods_of


def parents(model: pm.Model, graphs: Iterable[Variable]) -> set[Variable]:
    """The model's random variables that ``graphs`` use directly, or are."""
    rvs = set(model.basic_RVs)
    return rvs.intersection(ancestors(graphs, blockers=rvs))


def check_observed(model: pm.Model) -> None:
    """Check all observed angles again. PyMC tells a distribution nothing of ``pm.observe`` or ``pm.set_data``."""
    tables = {likelihood.angles for likelihood in likelihoods_of(model)}
    for rv in model.observed_RVs:
        if rv in tables or is_circular(rv):
            check_observed_angles(rv.name, model.rvs_to_values[rv])


def find_likelihoods(model: pm.Model) -> list[Likelihood]:
    """The likelihoods that the kernels can serve, and whose latent variables no other term uses."""
    used = parents(model, [*(x for rv in model.basic_RVs for x in rv.owner.inputs), *model.potentials])
    return [found for found in likelihoods_of(model) if found.can_lower() and used.isdisjoint(found.latents)]


def claimable(model: pm.Model) -> list[TensorVariable]:
    """Those likelihoods' radii and every continuous variable above them, in the model's order."""
    likelihoods = find_likelihoods(model)
    above = set(ancestors([param for likelihood in likelihoods for param in likelihood.all_params]))
    claimed = {rv for likelihood in likelihoods for rv in likelihood.latents}
    claimed |= {rv for rv in model.free_RVs if rv in above and rv.dtype.startswith("float")}
    # An unobserved TPN that serves as a prior brings its own radii.
    claimed |= {model.named_vars.get(rv.name + RADII_SUFFIX) for rv in claimed if isinstance(rv.owner.op, TorusRV)}
    return [rv for rv in model.free_RVs if rv in claimed]
