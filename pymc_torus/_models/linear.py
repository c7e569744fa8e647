"""The linear columns of a ready-made model.

Priors are on the scale on which terms add, which for a positive family is the logarithm. They are set by the column's
own centre and width on that scale, so that its units do not matter.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from pymc_torus._distributions.linear.families import FAMILIES
from pymc_torus._distributions.linear.variable import Linear
from pymc_torus._formula.design import Effect
from pymc_torus._models.effects import add_scalar_effects
from pymc_torus._models.plan import Plan, length
from pymc_torus._recipe.recipe import OBSERVED
from pymc_torus._table.linear import LinearColumn

_MEAN_SD, _EFFECT_SD = 1.5, 1.0  # in widths
_SPREAD, _LOG_SPREAD_SD = 0.7, 1.0  # the median is in widths: components and terms explain some of the data's own


def add_linear(plan: Plan) -> None:
    model = pm.modelcontext(None)
    for column, values in zip(plan.rows.schema.linear, plan.rows.linear.T, strict=True):
        if column.variable in model or column.variable in [*model.coords, "chain", "draw"]:
            raise ValueError(f"The model has a use of its own for the name {column.name!r}. Rename that column.")
        _add_column(plan, column, values)


def _add_column(plan: Plan, column: LinearColumn, values: np.ndarray) -> None:
    name, family, dims = column.variable, FAMILIES[column.family], ("component",) * (plan.spec.components is not None)
    centre, width = column.centre_and_width(values)

    def sized(param: TensorVariable) -> TensorVariable:
        return pt.specify_shape(param, tuple(map(length, dims))) if dims else param

    if (mean := plan.own_prior(f"{name}_mean", dims)) is None:
        level = centre + width * pm.Normal(f"{name}_mean_raw", 0, _MEAN_SD, dims=dims)
        mean = pm.Deterministic(f"{name}_mean", pt.exp(level) if column.is_positive else level, dims=dims)
    if (second := plan.own_prior(f"{name}_{family.second}", dims)) is None:
        spread = width * _SPREAD * pt.exp(pm.Normal(f"{name}_spread_raw", 0, _LOG_SPREAD_SD, dims=dims))
        if dims:  # as the angles are blurred, so that no component gains by closing in on a repeated value
            spread = pt.sqrt(spread**2 + (0.5 * _resolution(values) / (mean if column.is_positive else 1.0)) ** 2)
        second = pm.Deterministic(f"{name}_{family.second}", spread**family.power, dims=dims)
    options = {family.second: sized(second)}
    if column.has_zeros:
        options["zero"] = sized(plan.prior(pm.Beta, f"{name}_zero", 1, 1, dims=dims))
    if plan.spec.serial and not dims:
        options["lag"] = plan.prior(pm.Beta, f"{name}_lag", 1, 1, dims=dims)
        pm.Deterministic(f"{name}_memory", -plan.rows.clock().step_length / pt.log(abs(options["lag"])))
    mean = sized(mean)
    if effects := plan.design.effects_on(column.name) if plan.design else []:
        total = width * add_scalar_effects(plan, effects, dims[0] if dims else None, _EFFECT_SD)
        mean = mean * pt.exp(total) if column.is_positive else mean + total
        _add_peaks(plan, name, effects)
    given = pm.modelcontext(None)[OBSERVED]
    Linear(name, column.family, mean, **options, given=given, observed=values, dims="row", column=column.name)


def _resolution(values: np.ndarray) -> float:
    """The distance from a typical row's value to the nearest other value. If they are not rounded, it is tiny."""
    distinct, which = np.unique(values[~np.isnan(values)], return_inverse=True)
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    return float(np.median(np.minimum(gaps[:-1], gaps[1:])[which]))


def _add_peaks(plan: Plan, name: str, effects: list[Effect]) -> None:
    """Where a direction enters by one harmonic alone, that at which the mean is highest."""
    for angle in plan.rows.schema.angles:
        own = [e for e in effects if any(part.value.column == str(angle.name) for part in e.term.parts)]
        if len(own) == 1 and not (angle.is_axis or own[0].term.group) and [p.size for p in own[0].term.parts] == [1]:
            cos, sin = (pm.modelcontext(None)[own[0].name][i] for i in range(2))
            suffix = f"_{angle.name}".replace("/", "÷") * (len(plan.rows.schema.angles) > 1)
            pm.Deterministic(f"{name}_peak{suffix}", pt.arctan2(sin, cos))
