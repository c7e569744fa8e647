"""What a question can divide the fitted rows by, and what it can set in them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pytensor.graph.traversal import graph_inputs
from pytensor.tensor.sharedvar import TensorSharedVariable

from pymc_torus._analysis.fitted import Fitted
from pymc_torus._circle import TURN, wrap
from pymc_torus._kinds.draws import Draws
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._table.covariates import (
    DAILY,
    PERIODS,
    YEARLY,
    as_dates,
    as_numbers,
    dates_of,
    listing,
    ordered_levels,
)
from pymc_torus._table.observations import Observations

_DAYS_A_MONTH = PERIODS[YEARLY] / 12


@dataclass(frozen=True)
class Variable:
    name: str
    values: np.ndarray  # in each fitted row, as the user has them
    levels: tuple[Any, ...] | None = None  # in their order, unless it is a number
    target: str | None = None  # the covariate or ``pm.Data`` that setting it changes, if the model has a use for it
    scale: float = 1.0  # the target is this times the value, plus the offset
    offset: float = 0.0
    period: float | None = None  # if it runs round a cycle
    is_date: bool = False  # its values are then days since 1970

    def as_target(self, value: Any) -> Any:
        if self.target is None:
            raise ValueError(
                f"The model does not depend on {self.name!r}, so it cannot say what {self.name!r} changes. "
                "Name a covariate of its formula, or a pm.Data of a model written by hand."
            )
        if self.values.dtype.kind == "O":
            return value
        given = pd.Series([value])
        number = as_numbers(
            self.name, as_dates(self.name, given) if self.is_date and isinstance(value, str) else given
        )[0]
        if not np.isfinite(number):
            raise ValueError(f"{self.name!r} must be set to a finite number, not {value!r}.")
        self._warn_if_far(number, value)
        return self.scale * number + self.offset

    def _warn_if_far(self, number: float, value: Any) -> None:
        low, high = self.values.min(), self.values.max()
        if self.period == TURN["radians"] and abs(number) > self.period:
            warnings.warn(f"{self.name!r} is set to {value} radians. If it is in degrees, pass units.", stacklevel=6)
        elif not self.period and self.target not in PERIODS and abs(number - (low + high) / 2) > high - low:
            message = f"{self.name!r} is set to {value}, far outside its fitted values, so the answer is a guess."
            warnings.warn(message, stacklevel=6)


def labels_as_variable(name: str, labels: Any) -> Variable:
    column = pd.Series(labels)
    if column.isna().any():
        raise ValueError(f"{name!r} has no value in some rows. Give each row a label.")
    return Variable(name, column.to_numpy(object), ordered_levels(column))


def find_variables(fitted: Fitted, likelihood: Likelihood, units: str) -> dict[str, Variable]:
    """By name. Later ones take the place of earlier ones, so a column of the user's beats a name of ours."""
    rows = likelihood.table
    found = [*_of_the_dates(rows)]
    if rows.index.nlevels > 1:
        found.append(labels_as_variable(str(rows.index.names[0] or "series"), rows.index.get_level_values(0)))
    if fitted.design(likelihood) is None:
        for data in graph_inputs(likelihood.all_params):
            is_data = isinstance(data, TensorSharedVariable) and data in fitted.model.data_vars and data.ndim
            if is_data and len(values := data.get_value()) == values.size == len(rows):
                found.append(Variable(data.name, values.ravel(), target=data.name))
    else:
        found += _of_own_angles(fitted, likelihood, units)
    for covariate in rows.schema.covariates:
        name, values = covariate.name, rows.covariates[covariate.name].to_numpy()
        if covariate.role == "angle":
            found.append(_of_an_angle(name, values, units))
        elif covariate.role == "group":
            found.append(Variable(name, values.astype(object), covariate.levels, name))
        else:
            found.append(Variable(name, values, target=name, period=PERIODS.get(name), is_date=covariate.is_date))
    return {variable.name: variable for variable in found}


def _of_an_angle(name: str, on_circle: np.ndarray, units: str, period: float = 2 * np.pi) -> Variable:
    turn, start = TURN[units] * period / (2 * np.pi), -np.pi if units == "radians" else 0.0
    values = ((wrap(on_circle - start - np.pi) + start + np.pi) * turn / (2 * np.pi)).round(9)
    return Variable(name, values, target=name, scale=2 * np.pi / turn, period=turn)


def _of_own_angles(fitted: Fitted, likelihood: Likelihood, units: str) -> list[Variable]:
    """Those of the model's angles on which a linear column depends."""
    rows, design = likelihood.table, fitted.design(likelihood)
    effects = design.effects_of_angles(rows.schema) if design else []
    names = {part.value.column for effect in effects for part in effect.term.parts}
    columns = zip(rows.schema.angles, rows.angles.T, strict=True)
    return [_of_an_angle(str(own.name), x, units, own.period) for own, x in columns if str(own.name) in names]


def _of_the_dates(rows: Observations) -> list[Variable]:
    """``month`` and ``hour``, which set a cycle to their middle; and the cycles under their names with no brackets."""
    if (dates := dates_of(rows.index)) is None or dates.hasnans:
        return []
    yearly, daily = (name if name in rows.covariates else None for name in (YEARLY, DAILY))
    found = [
        Variable("month", dates.month.to_numpy(), None, yearly, _DAYS_A_MONTH, -_DAYS_A_MONTH / 2),
        Variable("hour", dates.hour.to_numpy(), None, daily, 1.0, float(np.mean(dates.minute)) / 60),
    ]
    for name in filter(None, (yearly, daily)):
        found.append(
            Variable(name.removesuffix("()"), rows.covariates[name].to_numpy(), None, name, period=PERIODS[name])
        )
    return found


def require(variables: Mapping[str, Variable], name: Any, likelihood: Likelihood) -> Variable:
    if str(name) in variables:
        return variables[str(name)]
    known = [own for own in variables if own not in PERIODS] + ["component"] * likelihood.has_components
    has = f"It knows: {listing(known)}." if known else "It has no covariates, series or dates."
    mend = (
        f"Put {name!r} in a formula, or pass its values themselves as by=."
        if str(name) in likelihood.schema.ignored
        else ""
    )
    raise ValueError(f"The model has no covariate {name!r}. {has} {mend}".strip())


def draws_with(fitted: Fitted, setting: Mapping[str, Any]) -> Draws:
    """The draws of a model written by hand, with each ``pm.Data`` of ``setting`` at its value in every row."""
    now = {name: fitted.model[name].get_value() for name in setting}
    for name, value in setting.items():
        if now[name].dtype.kind in "iu" and value % 1:
            raise ValueError(f"{name!r} holds whole numbers, and cannot be set to {value}.")
    return fitted.draws.with_data({name: np.full_like(now[name], value) for name, value in setting.items()})
