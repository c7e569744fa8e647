"""A ready-made model inside its result: its options, its table's schema and its index, from which it is built again.

The angles and the linear columns are in ``observed_data``. docs/command.md has the layout.
"""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_torus._compat import get_group, groups, set_group
from pymc_torus._formula.design import Design
from pymc_torus._kinds.likelihood import Likelihood
from pymc_torus._models.build import build
from pymc_torus._models.plan import Plan
from pymc_torus._provenance import SCHEMA
from pymc_torus._recipe.recipe import OBSERVED, Recipe, recipe_of
from pymc_torus._recipe.spec import ModelSpec
from pymc_torus._table.labels import is_plain
from pymc_torus._table.observations import Observations
from pymc_torus._table.route import with_resolutions
from pymc_torus._table.schema import Column, Schema, Source, as_label
from pymc_torus._table.storage import decode_covariates, decode_level, encode_covariates, encode_level

SPEC, _INDEX = "torus_spec", "torus_index"
_COVARIATE = "torus_covariate"
_SOURCE_UNITS, _READING = "torus_source_units", "torus_reading"
_BY_HAND = "null"


def spec_as_json(spec: ModelSpec, schema: Schema | None = None, recipe: Recipe | None = None) -> str:
    """The link, the design and the names of the user's own priors are left out where there are none."""
    axes = [j for j, column in enumerate(schema.angles if schema else ()) if column.is_axis]
    fields = asdict(spec) | {"axial": axes}
    if recipe is None or recipe.design is None:
        del fields["link"]
    else:
        fields["design"] = recipe.design.to_fields()
    return json.dumps(fields | ({"priors": recipe.own_priors} if recipe and recipe.own_priors else {}))


def store_model(idata: Any, model: pm.Model) -> None:
    """Describe ``model`` in its result. If it has been changed since it was built, only its table is described."""
    attrs, recipe = idata["posterior"].attrs, recipe_of(model)
    attrs[SPEC] = _BY_HAND
    if recipe is None or model[OBSERVED] not in model.observed_RVs:
        return
    rows = Likelihood(model, model[OBSERVED]).table
    # No analysis needs the priors, except to tell whether a mixture's labels may be renumbered.
    if recipe.is_unchanged(model) and not (recipe.own_priors and recipe.spec.components):
        attrs[SPEC] = spec_as_json(recipe.spec, rows.schema, recipe)
    if source := rows.schema.source:
        attrs.update({_SOURCE_UNITS: source.units, _READING: json.dumps(source.reading)})
    encoded = [encode_level(rows.index.get_level_values(i)) for i in range(rows.index.nlevels)]
    index = {"levels": [about for _, about in encoded], "attrs": rows.time_attrs}
    attrs.update({SCHEMA: rows.schema.to_json(), _INDEX: json.dumps(index)})
    arrays = {f"{_COVARIATE}_{i}": ("row", values) for i, values in enumerate(encode_covariates(rows))}
    if not is_plain(rows.index):  # a plain one is the coordinate ``row``
        arrays |= {f"{_INDEX}_{i}": ("row", values) for i, (values, _) in enumerate(encoded)}
    if arrays:
        constants = get_group(idata, "constant_data") if "constant_data" in groups(idata) else xr.Dataset()
        set_group(idata, "constant_data", constants.assign(arrays))


def _stored_index(idata: Any, coordinate: pd.Index, levels: list[dict[str, Any]]) -> pd.Index:
    constants = get_group(idata, "constant_data") if "constant_data" in groups(idata) else {}
    if f"{_INDEX}_0" not in constants:
        return coordinate.rename(levels[0]["name"] if levels else None)
    decoded = [decode_level(constants[f"{_INDEX}_{i}"].values, about) for i, about in enumerate(levels)]
    return pd.MultiIndex.from_arrays(decoded) if len(decoded) > 1 else decoded[0]


def _older_schema(attrs: dict[str, Any], names: list[Any], index: pd.Index) -> Schema:
    """Older files have its parts in other attributes."""
    axes = json.loads(attrs[SPEC])["axial"]
    columns = tuple(Column(as_label(name), "axis" if j in axes else "angle") for j, name in enumerate(names))
    source = Source(attrs[_SOURCE_UNITS], json.loads(attrs.get(_READING, "{}"))) if _SOURCE_UNITS in attrs else None
    return Schema(columns, series=index.names[0] if index.nlevels > 1 else None, time=index.names[-1], source=source)


def _stored_rows(idata: Any) -> Observations | None:
    """None if some of the angles have been cut from the result."""
    attrs = get_group(idata, "posterior").attrs
    about = json.loads(attrs.get(_INDEX, '{"levels": [], "attrs": {}}'))
    theta = get_group(idata, "observed_data")[OBSERVED]
    if theta.ndim != 2:
        return None
    theta = theta.transpose("row", "angle")
    index = _stored_index(idata, theta.get_index("row"), about["levels"])
    if SCHEMA not in attrs:
        schema = _older_schema(attrs, theta["angle"].values.tolist(), index)
        return with_resolutions(Observations(schema, index, theta.values, about["attrs"]))
    schema = Schema.from_json(attrs[SCHEMA])
    if theta.sizes["angle"] != len(schema.angles):
        return None
    theta = theta.sel(angle=schema.names.tolist())
    stored = [get_group(idata, "constant_data")[f"{_COVARIATE}_{i}"].values for i in range(len(schema.covariates))]
    linear = np.array([get_group(idata, "observed_data")[column.variable].values for column in schema.linear]).T
    return Observations(schema, index, theta.values, about["attrs"], decode_covariates(schema, stored), linear)


def rebuild_model(idata: Any) -> pm.Model | None:
    """The model that ``idata`` describes, if it describes one and still has its data."""
    attrs = get_group(idata, "posterior").attrs
    if attrs.get(SPEC, _BY_HAND) == _BY_HAND or "observed_data" not in groups(idata):
        return None
    options = json.loads(attrs[SPEC])
    del options["axial"]
    design = Design.from_fields(options.pop("design")) if "design" in options else None
    priors = dict.fromkeys(options.pop("priors", ()), pm.Flat)  # they are not stored, and their draws are
    rows = _stored_rows(idata)
    return None if rows is None else build(Plan(ModelSpec(**options), rows, design, priors))
