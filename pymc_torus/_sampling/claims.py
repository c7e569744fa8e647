"""Which variables ``TorusStep`` asks for, in a model that other step methods share."""

import inspect

import pymc as pm
from pymc.step_methods.compound import Competence
from pytensor.tensor import TensorVariable

from pymc_torus._compat import sampling_request, step_method_lists
from pymc_torus._sampling.lowering.structure import claimable

_offered: list[type] = []


def offer(step_class: type) -> None:
    """Let ``pm.sample`` choose our step, whichever packages have been imported before this one."""
    _offered.append(step_class)
    for methods in step_method_lists():
        if step_class not in methods:
            methods.append(step_class)


def _is_ideal(step_class: type, rv: TensorVariable) -> bool:
    rate = step_class.competence  # type: ignore[attr-defined]
    takes_has_grad = len(inspect.signature(rate).parameters) > 1
    return (rate(rv, True) if takes_has_grad else rate(rv)) == Competence.IDEAL


def belongs_to_another_step(rv: TensorVariable) -> bool:
    """PyMC would settle a tie between two ideal steps by the order of the imports. Ours is the general one."""
    methods = {method for methods in step_method_lists() for method in methods}
    return any(_is_ideal(method, rv) for method in methods if not issubclass(method, tuple(_offered)))


def claimed(model: pm.Model) -> list[TensorVariable]:
    """What ``TorusStep`` can take, less what another step is ideal for."""
    return [rv for rv in claimable(model) if not belongs_to_another_step(rv)]


def competence(rv: TensorVariable, has_grad: bool) -> Competence:
    request = sampling_request()
    model = request.get("model") or pm.Model.get_context(error_if_none=False)
    if model is None or request.get("nuts_sampler", "pymc") != "pymc" or not has_grad:
        return Competence.INCOMPATIBLE
    is_ours = rv in claimable(model) and not belongs_to_another_step(rv)
    return Competence.IDEAL if is_ours else Competence.INCOMPATIBLE
