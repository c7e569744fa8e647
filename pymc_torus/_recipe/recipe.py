"""How ``build_model`` made a model, and how much of that still holds.

The recipe is kept on the operation of the observed variable, which every copy of the model shares. But ``pm.do``,
``pm.observe`` and additions change what a model is, so the recipe is believed only as far as the graph still agrees.
"""

import hashlib
from dataclasses import dataclass

import numpy as np
import pymc as pm
import pytensor.scalar as ps
from pytensor.compile import SharedVariable
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.traversal import toposort

from pymc_torus._distributions.radii import RadiiRV
from pymc_torus._formula.design import Design
from pymc_torus._recipe.spec import ModelSpec

OBSERVED = "theta"  # the name of a ready-made model's angles


@dataclass(frozen=True)
class Recipe:
    spec: ModelSpec
    design: Design | None
    own_priors: tuple[str, ...]  # the variables whose priors the user gave
    auxiliary: tuple[str, ...]  # those of no interest in themselves, which summaries leave out
    terms: dict[str, str]  # a fingerprint of each term of the log density, as built
    deterministics: dict[str, str]

    def has_same_posterior(self, model: pm.Model) -> bool:
        """Whether nothing but deterministic variables has been added to ``model``, and nothing in it changed."""
        return fingerprints(model)[0] == self.terms

    def is_unchanged(self, model: pm.Model) -> bool:
        return fingerprints(model) == (self.terms, self.deterministics)


def recipe_of(model: pm.Model) -> Recipe | None:
    """That of the model which ``model`` is, or was made from."""
    observed = model.named_vars.get(OBSERVED)
    return None if observed is None or observed.owner is None else getattr(observed.owner.op, "recipe", None)


def _hash(*parts: str | bytes) -> str:
    return hashlib.sha256(b"\0".join(p.encode() if isinstance(p, str) else p for p in parts)).hexdigest()


def _hash_input(var: Variable) -> str:
    """A random generator, and anything else that holds no numbers, counts by its type alone."""
    value = var.data if isinstance(var, Constant) else var.get_value() if isinstance(var, SharedVariable) else None
    if isinstance(value, np.ndarray | np.generic):
        return _hash(str(value.shape), value.tobytes())
    return type(var.type).__name__


def fingerprints(model: pm.Model) -> tuple[dict[str, str], dict[str, str]]:
    """Of the terms and of the deterministics, by name. Copies of a model differ in views, and perhaps in the radii."""
    terms = [var for var in [*model.basic_RVs, *model.potentials] if not isinstance(var.owner.op, RadiiRV)]
    data = {rv: model.rvs_to_values[rv] for rv in model.observed_RVs}
    found: dict[Variable, str] = {}

    def of(var: Variable) -> str:
        if var not in found:
            found[var] = _hash_input(var)
        return found[var]

    for node in toposort([*terms, *model.deterministics, *data.values()]):
        is_view = isinstance(node.op, TypeCastingOp) or isinstance(getattr(node.op, "scalar_op", None), ps.Identity)
        for i, output in enumerate(node.outputs):
            found[output] = of(node.inputs[0]) if is_view else _hash(str(node.op), str(i), *map(of, node.inputs))
    return (
        {var.name: of(var) + (of(data[var]) if var in data else "") for var in terms},
        {var.name: of(var) for var in model.deterministics},
    )
