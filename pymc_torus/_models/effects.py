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

    return _add_effects(plan, effects, (dim,), (PLANE,), coefficients, spread)


def add_scalar_effects(
    plan: Plan, effects: Sequence[Effect], dim: str | None, sd: float, slope_sd: float | None = None
) -> TensorVariable:
    """(rows, any ``dim``). Coefficients are normal, with ``slope_sd`` for ``sd`` in a term of plain numbers."""
    assert plan.design is not None
    design, leading = plan.design, (dim,) if dim else ()

    def coefficients(effect: Effect, dims: tuple[str, ...]) -> TensorVariable:
        is_slope = not any(design.is_factor(part) or part.size for part in effect.term.parts)
        return plan.prior(pm.Normal, effect.name, 0, slope_sd if is_slope and slope_sd else sd, dims=dims)

    def spread(name: str) -> TensorVariable:
        return plan.prior(pm.HalfNormal, name, sd, dims=leading)

    return _add_effects(plan, effects, leading, (), coefficients, spread)


def add_transition_effects(plan: Plan, effects: Sequence[Effect], sd: float) -> TensorVariable:
    """(rows, states, next states), on the log odds of each move against staying. So those on staying are 0."""
    stays = np.eye(length("component"), dtype=bool)

    def coefficients(effect: Effect, dims: tuple[str, ...]) -> TensorVariable:
        raw = plan.prior(pm.Normal, f"{effect.name}_raw", 0, sd, dims=dims)
        return pm.Deterministic(effect.name, pt.where(stays[:, None], 0.0, raw), dims=dims)

    def spread(name: str) -> TensorVariable:
        return plan.prior(pm.HalfNormal, name, sd, dims=("component",))

    total = _add_effects(plan, effects, ("component",), ("next_component",), coefficients, spread, stays[:, None])
    return pt.where(stays, 0.0, total)  # which spares the tape the work


def _add_effects(
    plan: Plan,
    effects: Sequence[Effect],
    leading: tuple[str, ...],
    trailing: tuple[str, ...],
    coefficients: Callable[[Effect, tuple[str, ...]], TensorVariable],
    spread: Callable[[str], TensorVariable],
    is_held: np.ndarray | None = None,
) -> TensorVariable:
    """Coefficients have the dims (*``leading``, the term's columns, *``trailing``); a group's have the groups first.

    ``is_held`` marks those of a group's that are 0.
    """
    assert plan.design is not None
    model, design = pm.modelcontext(None), plan.design
    total = pt.zeros((1, *map(length, leading), *map(length, trailing)))
    for effect in effects:
        matrix, columns = design.matrix(effect, plan.rows), f"{effect.name}_dim"
        model.add_coord(columns, range(matrix.shape[1]))
        dims = (*leading, columns, *trailing)
        shape = tuple(map(length, dims))
        if effect.term.group:
            groups = f"{effect.name}_level"
            model.add_coord(groups, design.groups(effect))
            sd = spread(f"{effect.name}_sigma")
            sd = pt.specify_shape(sd, shape[:1]) if leading else sd
            offset = pt.specify_shape(pm.Normal(effect.offset_name, dims=(groups, *dims)), (None, *shape))
            scaled = pt.shape_padright(sd, len(dims) - 1) * offset
            scaled = scaled if is_held is None else pt.where(is_held, 0.0, scaled)
            by_group = pm.Deterministic(effect.name, scaled, dims=(groups, *dims))
            by_row = by_group[pm.Data(effect.group_name, design.group_codes(effect, plan.rows), dims="row")]
        else:
            by_row = pt.specify_shape(coefficients(effect, dims), shape)[None]
        x = pt.specify_shape(pm.Data(effect.data_name, matrix, dims=("row", columns)), (None, matrix.shape[1]))
        total = total + (pt.shape_padright(x[:, None] if leading else x, len(trailing)) * by_row).sum(
            axis=1 + len(leading)
        )
    return total
