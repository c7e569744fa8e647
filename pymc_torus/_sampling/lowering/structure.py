"""Which parts of a model ``TorusStep`` can take."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import pymc as pm
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.core import RADII_SUFFIX, TorusRV
from pymc_torus._distributions.radii import LogRadii, RadiiRV


class Likelihood(NamedTuple):
    """An observed TPN or CTPN and its radii."""

    angles: TensorVariable
    radii: TensorVariable

    @property
    def params(self) -> Sequence[TensorVariable]:
        return self.angles.owner.op.dist_params(self.angles.owner)


def parents(model: pm.Model, graphs: Iterable[Variable]) -> set[Variable]:
    """The model's random variables that ``graphs`` use directly, or are."""
    rvs = set(model.basic_RVs)
    return rvs.intersection(ancestors(graphs, blockers=rvs))


def find_likelihoods(model: pm.Model) -> list[Likelihood]:
    """The likelihoods that the kernels can serve: all rows share ``cov``, and no other term uses the radii."""
    used = parents(model, [*(x for rv in model.basic_RVs for x in rv.owner.inputs), *model.potentials])
    found = []
    for angles in model.observed_RVs:
        radii = model.named_vars.get(angles.name + RADII_SUFFIX)
        if (
            isinstance(angles.owner.op, TorusRV)
            and radii in model.free_RVs
            and radii not in used
            and isinstance(radii.owner.op, RadiiRV)
            and isinstance(model.rvs_to_transforms[radii], LogRadii)
            and all(Likelihood(angles, radii).params[-1].type.broadcastable[:-2])
        ):
            found.append(Likelihood(angles, radii))
    return found


def claimable(model: pm.Model) -> list[TensorVariable]:
    """Those likelihoods' radii and every continuous variable above them, in the model's order."""
    likelihoods = find_likelihoods(model)
    above = set(ancestors([param for likelihood in likelihoods for param in likelihood.params]))
    claimed = {likelihood.radii for likelihood in likelihoods}
    claimed |= {rv for rv in model.free_RVs if rv in above and rv.dtype.startswith("float")}
    # An unobserved TPN that serves as a prior brings its own radii.
    claimed |= {model.named_vars.get(rv.name + RADII_SUFFIX) for rv in claimed if isinstance(rv.owner.op, TorusRV)}
    return [rv for rv in model.free_RVs if rv in claimed]
