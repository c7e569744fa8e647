"""What a result remembers of the model that made it.

``TorusStep`` records a random token among its statistics, by which the latest models of this process can be
found again. ``sample`` also writes the names of the angles into the posterior's attributes, which are saved.
"""

import json
import math
import secrets
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_torus._compat import get_group, groups
from pymc_torus._distributions.radii import RadiiRV
from pymc_torus._distributions.serial.prior import LagChangeRV
from pymc_torus._recipe.recipe import OBSERVED, recipe_of
from pymc_torus._table.schema import Schema
from pymc_torus._which_angles import find_angles

TOKEN, SCHEMA = "torus_model", "torus_table"
_ANGLES, AUXILIARY, _AXES = "torus_angles", "torus_auxiliary", "torus_axes"
_DIFFERENCES = "torus_differences"
_REMEMBERED = 32  # models hold their data, so not all are kept alive
_models: dict[int, pm.Model] = {}


class Description(NamedTuple):
    angles: list[str]
    auxiliary: list[str]  # of no interest in themselves: radii, and scales that the data do not identify
    periods: dict[str, list[float]]  # of variables that hold axes, along their last dim
    differences: tuple[str, ...] = ()  # those of the angles that lie between two directions


def remember(model: pm.Model) -> int:
    token = next((token for token, known in _models.items() if known is model), secrets.randbits(52))
    _models.pop(token, None)
    _models[token] = model
    if len(_models) > _REMEMBERED:
        del _models[next(iter(_models))]
    return token


def origin(idata: Any) -> pm.Model | None:
    """The model that made ``idata``, if it is among the latest of this process."""
    token = get_group(idata, "posterior").attrs.get(TOKEN) if "posterior" in groups(idata) else None
    if token is None and "sample_stats" in groups(idata):
        statistics = get_group(idata, "sample_stats")
        token = statistics[TOKEN].values.flat[0] if TOKEN in statistics and statistics[TOKEN].size else None
    return None if token is None else _models.get(int(token))


def describe_model(model: pm.Model) -> Description:
    recipe, periods = recipe_of(model), {}
    if recipe is not None and (schema := model[OBSERVED].owner.op.rows.schema).has_axes:
        periods["mu"] = schema.periods.tolist()
    auxiliary, (angles, differences) = recipe.auxiliary if recipe else (), find_angles(model)
    variables = [*model.basic_RVs, *model.deterministics]
    return Description(
        [var.name for var in variables if var in angles or var.name in periods],
        [var.name for var in variables if isinstance(var.owner.op, RadiiRV | LagChangeRV) or var.name in auxiliary],
        periods,
        tuple(var.name for var in variables if var in differences),
    )


def _reciprocals(periods: dict[str, list[float]]) -> dict[str, list[float]]:
    """Between periods and how many of them make a turn, which is what a saved result holds."""
    return {name: [2 * math.pi / value for value in own] for name, own in periods.items()}


def stamp(idata: Any, model: pm.Model) -> Description:
    description = describe_model(model)
    idata["posterior"].attrs.update(
        {TOKEN: remember(model), _ANGLES: json.dumps(description.angles), AUXILIARY: json.dumps(description.auxiliary)}
    )
    if description.differences:
        idata["posterior"].attrs[_DIFFERENCES] = json.dumps(description.differences)
    if description.periods:
        idata["posterior"].attrs[_AXES] = json.dumps(_reciprocals(description.periods))
    return description


def describe(idata: Any, model: pm.Model | None = None) -> Description | None:
    """From ``model`` if given; else from the result itself; else from the model in context."""
    posterior = get_group(idata, "posterior") if "posterior" in groups(idata) else xr.Dataset()
    attrs = posterior.attrs
    if model is None and _ANGLES in attrs:
        periods = _reciprocals(json.loads(attrs.get(_AXES, "{}")))
        differences = tuple(json.loads(attrs.get(_DIFFERENCES, "[]")))
        description = Description(json.loads(attrs[_ANGLES]), json.loads(attrs[AUXILIARY]), periods, differences)
        names = Schema.from_json(attrs[SCHEMA]).names.tolist() if periods and SCHEMA in attrs else None
    elif model := model or origin(idata) or pm.Model.get_context(error_if_none=False):
        description, names = describe_model(model), model.coords.get("angle")
    else:
        return None
    if not (description.periods and names and "angle" in posterior.coords):
        return description
    kept = pd.Index(names).get_indexer(np.ravel(posterior["angle"]))  # the user may have selected some
    return description._replace(periods={name: [own[j] for j in kept] for name, own in description.periods.items()})
