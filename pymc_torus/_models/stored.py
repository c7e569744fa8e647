"""A ready-made model inside its result: a description and the table's index, from which it is built again.

The angles themselves are in ``observed_data``. docs/command.md has the layout.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from pymc_torus._compat import get_group, groups, set_group
from pymc_torus._models.build import build, ready_made
from pymc_torus._models.parameters import multiples
from pymc_torus._models.spec import ModelSpec
from pymc_torus._models.table import is_plain

SPEC, _INDEX = "torus_spec", "torus_index"
_BY_HAND = "null"


def _encode(level: pd.Index) -> tuple[np.ndarray, dict[str, Any]]:
    """One level of an index as numbers or strings, and what it takes to get it back."""
    about: dict[str, Any] = {"name": None if level.name is None else str(level.name)}
    if isinstance(level, pd.PeriodIndex):
        return level.asi8, about | {"period": level.freqstr}
    if isinstance(level, pd.DatetimeIndex | pd.TimedeltaIndex):
        zone = getattr(level, "tz", None)
        return level.asi8, about | {"dtype": str(level.values.dtype), "zone": None if zone is None else str(zone)}
    values = np.asarray(level)
    return values if values.dtype.kind in "iuf" else values.astype(str), about


def _decode(values: np.ndarray, about: dict[str, Any]) -> pd.Index:
    if "period" in about:
        return pd.PeriodIndex.from_ordinals(values, freq=about["period"], name=about["name"])
    level = pd.Index(values.astype(np.int64).view(about["dtype"]) if "dtype" in about else values, name=about["name"])
    return level.tz_localize("UTC").tz_convert(about["zone"]) if about.get("zone") else level


def store_model(idata: Any, model: pm.Model) -> None:
    """Describe ``model`` in its result, or say that it cannot be described."""
    record = ready_made(model)
    if record is None:
        idata["posterior"].attrs[SPEC] = _BY_HAND
        return
    # Dates as Python objects are times to a clock, and must not come back as text.
    levels = [record.rows.get_level_values(i) for i in range(record.rows.nlevels)]
    levels = [pd.to_datetime(level) if level.inferred_type == "date" else level for level in levels]
    encoded = [_encode(level) for level in levels]
    index = {"levels": [about for _, about in encoded], "attrs": record.attrs}
    idata["posterior"].attrs.update({SPEC: record.spec.to_json(), _INDEX: json.dumps(index)})
    if not is_plain(record.rows):  # a plain one is the coordinate ``row``
        constants = get_group(idata, "constant_data") if "constant_data" in groups(idata) else xr.Dataset()
        arrays = {f"{_INDEX}_{i}": ("row", values) for i, (values, _) in enumerate(encoded)}
        set_group(idata, "constant_data", constants.assign(arrays))


def _stored_index(idata: Any, coordinate: pd.Index, levels: list[dict[str, Any]]) -> pd.Index:
    constants = get_group(idata, "constant_data") if "constant_data" in groups(idata) else {}
    if f"{_INDEX}_0" not in constants:
        return coordinate.rename(levels[0]["name"] if levels else None)
    decoded = [_decode(constants[f"{_INDEX}_{i}"].values, about) for i, about in enumerate(levels)]
    return pd.MultiIndex.from_arrays(decoded) if len(decoded) > 1 else decoded[0]


def rebuild_model(idata: Any) -> pm.Model | None:
    """The model that ``idata`` describes, if it describes one and still has its data."""
    attrs = get_group(idata, "posterior").attrs
    if attrs.get(SPEC, _BY_HAND) == _BY_HAND or "observed_data" not in groups(idata):
        return None
    spec, index = ModelSpec.from_json(attrs[SPEC]), json.loads(attrs.get(_INDEX, '{"levels": [], "attrs": {}}'))
    theta = get_group(idata, "observed_data")["theta"].transpose("row", "angle")
    rows = _stored_index(idata, theta.get_index("row"), index["levels"])
    table = pd.DataFrame(theta.values / multiples(spec, theta.shape[1]), rows, theta["angle"].values.tolist())
    table.attrs.update(index["attrs"])
    return build(spec, table)
