"""The labels of rows and the schema, put on the arrays that analyses return, and found again in those."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pymc_torus._table.schema import Schema

_LEVEL = "label_{}"  # the coordinate that holds one level of an index
_SCHEMA, _ANGLE_DIM = "torus_table", "torus_angle_dim"  # attributes
SERIES = "series"  # the attribute that says which one a forecast is of


def with_schema(draws: xr.DataArray, schema: Schema) -> xr.DataArray:
    """So that the true angles can later be matched to the draws as the fitted rows were."""
    return draws.assign_attrs({_SCHEMA: schema.to_json(), _ANGLE_DIM: str(draws.dims[-1])})


def schema_on(draws: Any) -> tuple[Schema, str] | tuple[None, None]:
    """The schema that draws came with, and the name of their dim of angles."""
    if not isinstance(draws, xr.DataArray) or _SCHEMA not in draws.attrs:
        return None, None
    return Schema.from_json(draws.attrs[_SCHEMA]), draws.attrs[_ANGLE_DIM]


def is_plain(index: pd.Index) -> bool:
    """Whether netCDF and xarray can label rows by it: distinct whole numbers, times with no zone, or strings."""
    kinds = ("integer", "datetime64", "string")
    return index.is_unique and index.inferred_type in kinds and getattr(index, "tz", None) is None


def _comparable(level: pd.Index) -> np.ndarray:
    """Numbers, text, or times in UTC: equal wherever the labels mean the same."""
    level = pd.Index(np.asarray(level)).infer_objects() if level.dtype.kind == "O" else level
    if isinstance(level, pd.PeriodIndex):
        level = level.to_timestamp()
    if level.inferred_type in ("date", "datetime", "datetime64"):
        return pd.to_datetime(level, utc=True).tz_localize(None).to_numpy()
    values = np.asarray(level)
    return values if values.dtype.kind in "iufm" else values.astype(str)


def levels_of(index: pd.Index) -> list[np.ndarray]:
    return [_comparable(index.get_level_values(i)) for i in range(index.nlevels)]


def label_coords(dim: str, index: pd.Index, own: pd.Index) -> dict[str, Any]:
    """Unless the dim's ``own`` coordinate holds the index, a coordinate for each of its levels."""
    if is_plain(index) and own.equals(index):
        return {}
    return {_LEVEL.format(i): (dim, level) for i, level in enumerate(levels_of(index))}


def levels_along(array: xr.DataArray, dim: Any) -> list[np.ndarray]:
    """The labels of its rows. Those of a forecast are its times."""
    levels: list[np.ndarray] = []
    while (name := _LEVEL.format(len(levels))) in array.coords and array[name].dims == (dim,):
        levels.append(array[name].values)
    if dim == "step" and "time" in array.coords:
        return [_comparable(pd.Index(array["time"].data))]
    return levels or levels_of(array.get_index(dim))


def find_rows(wanted: list[np.ndarray], among: list[np.ndarray]) -> np.ndarray | None:
    """The position of each wanted label, −1 where it is absent; or None if repeated labels leave that open."""
    if len(wanted) != len(among):
        return np.full(len(wanted[0]), -1)
    first, second = (pd.MultiIndex.from_arrays([_rounded(level) for level in levels]) for levels in (wanted, among))
    if first.equals(second):
        return np.arange(len(first))
    return second.get_indexer(first) if second.is_unique else None


def _rounded(level: np.ndarray) -> np.ndarray:
    """Times that are sums of steps, such as 0.1 + 0.2, differ in their last digits from those written down."""
    return level.round(9) if level.dtype.kind == "f" else level
