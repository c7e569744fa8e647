"""A formula's terms as variables of the model in context, and their sum in each row."""

from collections.abc import Callable, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._formula.design import Effect
from pymc_torus._models.plan import Plan, length
from pymc_torus._models.vector_prior import SphericalT

PLANE = "xy"  # the dim of a vector's two coordinates
# On the mean vector, whose noise has an sd of 1. With two degrees of freedom there is room for a concentration of 100,
# and a term that has little effect is still shrunk. A cycle is shrunk more: a year of weather mimics a season.
_NU, _SCALE, _CYCLE_SCALE = 2.0, 1.0, 0.5


def add_vector_effects(plan: Plan, effects: Sequence[Effect], dim: str) -> TensorVariable:
    """(rows, ``dim``, 2)."""

    def coefficients(effect: Effect, dims: tuple[str, ...]) -> TensorVariable:
        is_cycle = any(part.kind == "cycle" for part in effect.term.parts)
        start = np.zeros(tuple(map(length, dims)))
        return plan.prior(SphericalT, effect.name, _NU, _CYCLE_SCALE if is_cycle else _SCALE, start, dims=dims)

    def spread(name: str) -> TensorVariable:
        return plan.prior(pm.HalfStudentT, name, nu=_NU, sigma=_SCALE, dims=(dim,))

    return _add_effects(plan, effects, dim, (PLANE,), coefficients, spread)


def add_scalar_effects(
    plan: Plan, effects: Sequence[Effect], dim: str, sd: float, slope_sd: float | None = None
) -> TensorVariable:
    """(rows, ``dim``). Coefficients are normal, with ``slope_sd`` in place of ``sd`` for a term of plain numbers."""
    assert plan.design is not None
    design = plan.design

    def coefficients(effect: Effect, dims: tuple[str, ...]) -> TensorVariable:
        is_slope = not any(design.is_factor(part) or part.size for part in effect.term.parts)
        return plan.prior(pm.Normal, effect.name, 0, slope_sd if is_slope and slope_sd else sd, dims=dims)

    def spread(name: str) -> TensorVariable:
        return plan.prior(pm.HalfNormal, name, sd, dims=(dim,))

    return _add_effects(plan, effects, dim, (), coefficients, spread)


def _add_effects(
    plan: Plan,
    effects: Sequence[Effect],
    dim: str,
    trailing: tuple[str, ...],
    coefficients: Callable[[Effect, tuple[str, ...]], TensorVariable],
    spread: Callable[[str], TensorVariable],
) -> TensorVariable:
    """Coefficients have the dims (``dim``, the term's columns, *``trailing``), and a group's have the groups first."""
    assert plan.design is not None
    model, design = pm.modelcontext(None), plan.design
    total = pt.zeros((1, length(dim), *map(length, trailing)))
    for effect in effects:
        matrix, columns = design.matrix(effect, plan.rows), f"{effect.name}_dim"
        model.add_coord(columns, range(matrix.shape[1]))
        dims = (dim, columns, *trailing)
        shape = tuple(map(length, dims))
        if effect.term.group:
            groups = f"{effect.name}_level"
            model.add_coord(groups, design.groups(effect))
            sd = pt.specify_shape(spread(f"{effect.name}_sigma"), shape[:1])
            offset = pt.specify_shape(pm.Normal(effect.offset_name, dims=(groups, *dims)), (None, *shape))
            by_group = pm.Deterministic(
                effect.name, pt.shape_padright(sd, len(dims) - 1) * offset, dims=(groups, *dims)
            )
            by_row = by_group[pm.Data(effect.group_name, design.group_codes(effect, plan.rows), dims="row")]
        else:
            by_row = pt.specify_shape(coefficients(effect, dims), shape)[None]
        x = pt.specify_shape(pm.Data(effect.data_name, matrix, dims=("row", columns)), (None, shape[1]))
        total = total + (pt.shape_padright(x[:, None], len(trailing)) * by_row).sum(axis=2)
    return total
