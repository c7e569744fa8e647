"""The columns that stand for each part of a term.

They are chosen so that equal, independent priors on their coefficients favour no units, no first level, and no origin
of a cycle. Each basis is scaled so that a row of it has a length of about 1.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import BSpline
from scipy.linalg import helmert

from pymc_torus._data.messages import warn
from pymc_torus._formula.parse import Part
from pymc_torus._table.covariates import level_keys, listing
from pymc_torus._table.observations import Observations
from pymc_torus._table.schema import Schema

# What the fitted rows settled about a part, fit for JSON: a factor's ``levels``; a number's ``centre`` and ``spread``;
# a spline's ``knots``, ``centre`` and ``spread``; nothing for a cycle; and the ``centre`` of the harmonics of one of
# the model's own angles, which stands in for them where the angle is missing.
Learnt = dict[str, Any]


def is_own_angle(part: Part, schema: Schema) -> bool:
    """Whether it is one of the angles that the model explains, on which only a linear column can depend."""
    return part.kind == "angle" and schema.find(part.value.column) is not None


def values_of(part: Part, rows: Observations) -> np.ndarray:
    if is_own_angle(part, rows.schema):
        return rows.angles[:, rows.schema.position(part.value.column)]
    try:
        values = np.broadcast_to(part.value.evaluate(rows.covariates), len(rows))
    except (TypeError, ValueError) as error:
        raise ValueError(f"{part.name} cannot be computed ({error}). Does it do arithmetic on text?") from None
    if values.dtype.kind == "f" and not (finite := np.isfinite(values)).all():
        raise ValueError(
            f"{part.name} is not a finite number in {np.count_nonzero(~finite):,} row(s), the first being "
            f"{rows.index[finite.argmin()]}. Change the formula, or drop those rows."
        )
    return values


def contrasts(count: int) -> np.ndarray:
    """(count, count − 1): columns that sum to 0 and are orthogonal, so that all levels are alike a priori."""
    return -helmert(count).T * np.sqrt(count / (count - 1))


def learn(part: Part, rows: Observations) -> Learnt:
    values = values_of(part, rows)
    if is_own_angle(part, rows.schema):
        known = values[~np.isnan(values)]
        return {"centre": (_harmonics(part, known).sum(axis=0) / max(known.size, 1)).tolist()}
    is_factor = part.kind == "factor" or (part.kind == "plain" and values.dtype.kind not in "iuf")
    if not is_factor and values.dtype.kind not in "iuf":
        raise ValueError(f"{part.name} needs numbers, but its column holds values such as {values[0]!r}.")
    distinct = (
        sorted(set(level_keys(values)))
        if is_factor
        else np.unique(_on_cycle(part, values).round(9) if part.period else values)
    )
    if len(distinct) < 2:
        raise ValueError(f"{part.name} is the same in every row, so it can explain nothing. Leave it out.")
    if is_factor:
        return {"levels": distinct}
    if part.period:
        return {}
    if part.kind != "spline":
        return {"centre": float(values.mean()), "spread": float(values.std())}
    if len(distinct) <= part.size:
        raise ValueError(
            f"{part.name} has only {len(distinct)} distinct values. Lower df, or make it a factor with C()."
        )
    inner = np.quantile(distinct, np.linspace(0, 1, part.size - part.degree + 2))
    knots = np.pad(inner, part.degree, mode="edge").tolist()
    columns = _spline(part, knots, values)
    return {
        "knots": knots,
        "centre": columns.mean(axis=0).tolist(),
        "spread": float(np.sqrt(columns.var(axis=0).sum())),
    }


def level_codes(name: str, keys: np.ndarray, levels: list[str]) -> np.ndarray:
    codes = pd.Index(levels).get_indexer(keys)
    if (codes < 0).any():
        raise ValueError(
            f"{name} has the level {keys[codes.argmin()]!r}, which the model was not fitted to. Its levels are: "
            f"{listing(levels)}. Only a group effect, such as (1 | subject), allows for new ones."
        )
    return codes


def basis(part: Part, learnt: Learnt, rows: Observations, centred: bool) -> np.ndarray:
    """(rows, columns). Unless it is ``centred``, a number keeps its own 0."""
    values = values_of(part, rows)
    if "levels" in learnt:
        return contrasts(len(learnt["levels"]))[level_codes(part.name, level_keys(values), learnt["levels"])]
    values = values.astype(float)
    if part.period:
        columns, centre = _harmonics(part, values), np.array(learnt.get("centre", 0.0))
        return np.where(np.isnan(columns), centre, columns) - centre * centred
    if "knots" in learnt:
        low, high = learnt["knots"][0], learnt["knots"][-1]
        if outside := np.count_nonzero((values < low) | (values > high)):
            warn(
                f"{part.name} was fitted from {low:g} to {high:g}. In {outside:,} row(s) it is held at the nearer end."
            )
        return (_spline(part, learnt["knots"], values.clip(low, high)) - learnt["centre"]) / learnt["spread"]
    if centred or part.kind == "centred":
        return (values[:, None] - learnt["centre"]) / learnt["spread"]
    return values[:, None] / np.hypot(learnt["centre"], learnt["spread"])


def _on_cycle(part: Part, values: np.ndarray) -> np.ndarray:
    return values / part.period % 1


def _harmonics(part: Part, values: np.ndarray) -> np.ndarray:
    harmonics = np.arange(1, part.size + 1)
    turns = np.exp(2j * np.pi * _on_cycle(part, values)[:, None] * harmonics) / harmonics  # shrinks the higher
    return np.stack([turns.real, turns.imag], axis=-1).reshape(len(values), 2 * part.size)


def _spline(part: Part, knots: list[float], values: np.ndarray) -> np.ndarray:
    """B-splines sum to 1, as the indicators of a factor do, and are freed of the intercept in the same way."""
    return BSpline.design_matrix(values.astype(float), knots, part.degree).toarray() @ contrasts(part.size + 1)
