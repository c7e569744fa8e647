"""netCDF, through xarray, which applies the CF conventions' fill values, packing and times.

The rows run along the angles' dimension of time, or else along their first. A variable with further dimensions,
such as stations or depths, gives a column for each, named like ``wind[north]``.
"""

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from pymc_torus._data.files import Source
from pymc_torus._data.formats import cf
from pymc_torus._data.grid import MAX_CELLS, MAX_COLUMNS, check_size
from pymc_torus._data.infer import names
from pymc_torus._data.options import Name, Options
from pymc_torus._data.records import Column, Records
from pymc_torus._data.unit_names import angle_unit

_ENGINES = {b"CDF\x01": "scipy", b"CDF\x02": "scipy", b"\x89HDF": "h5netcdf"}
_UNWRITTEN = "9.969209968386869e36"  # the library's own fill value, which a variable need not declare


def read(source: Source) -> Records | None:
    if source.content.startswith(b"CDF\x05"):
        raise ValueError("this is netCDF's 64-bit data format. Convert it with: nccopy -k netCDF-4.")
    engine = _ENGINES.get(source.content[:4])
    if engine is None:
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", xr.SerializationWarning)
        try:
            stored = xr.open_dataset(io.BytesIO(source.content), engine=engine, decode_cf=False)
        except (OSError, ValueError, TypeError, LookupError, ImportError) as error:
            raise _unreadable(error) from None
        try:
            with stored:
                return _records(_decoded(stored), source.options)
        except OSError as error:  # the values are read only as they are used
            raise _unreadable(error) from None


def _unreadable(error: Exception) -> ValueError:
    return ValueError(f"this is not a readable netCDF file ({' '.join(str(error).split())}).")


def _decoded(stored: xr.Dataset) -> xr.Dataset:
    for variable in stored.variables.values():
        if variable.dtype.kind != "S":  # ERDDAP marks even the strings that the library has already decoded
            variable.attrs.pop("_Encoding", None)
    try:
        return xr.decode_cf(stored, decode_timedelta=False)
    except (ValueError, TypeError, OverflowError, ImportError):  # a model's calendar needs cftime
        return xr.decode_cf(stored, decode_times=False, decode_timedelta=False)


def _records(dataset: xr.Dataset, options: Options) -> Records:
    along = _row_dimension(dataset, options)
    check_size(sum(array.size for array in dataset.variables.values() if along in array.dims), MAX_CELLS, "cells")
    dataset = cf.with_stations_on_rows(cf.with_one_version(dataset))
    along = _row_dimension(dataset, options)
    dataset = _with_other_times(dataset, along, options)
    if not dataset.sizes[along]:
        raise ValueError("there are no rows of data.")
    arrays = {str(name): dataset[name] for name in dataset.variables if not _is_bounds(str(name), dataset)}
    # The rows' own coordinate comes first, to become the index.
    on_rows = sorted((array for array in arrays.values() if along in array.dims), key=lambda array: array.name != along)
    check_size(sum(array.size for array in on_rows) // dataset.sizes[along], MAX_COLUMNS, "columns")

    columns = []
    left_out: dict[str, str] = {}
    flagged = {}
    for array in on_rows:
        own = _columns(array, along)
        if array.name in dataset.coords or cf.is_flag(array):
            left_out |= {column.name: "a quality flag" if cf.is_flag(array) else "a coordinate" for column in own}
        elif array.dtype.kind in "iuf" and (bad := cf.called_bad(array, dataset)).any():
            for column, rows in zip(own, _by_column(bad, along).T, strict=True):
                column.raw = np.where(rows, np.nan, column.raw)
                flagged[column.name] = int(rows.sum())
        columns += own
    unread = {
        name: f"along {array.dims[0]}, while the rows run along {along}"
        for name, array in arrays.items()
        if array.ndim and along not in array.dims and name in dataset.data_vars and _is_angle(array)
    }
    return Records(columns, left_out=left_out, flagged=flagged, unread=unread)


def _row_dimension(dataset: xr.Dataset, options: Options) -> Any:
    arrays = [array for array in dataset.data_vars.values() if array.ndim]
    if not arrays:
        raise ValueError("the netCDF file has no variable with a dimension, outside its groups.")
    wanted = _asked(dataset, options.columns, options) or [array for array in arrays if _is_angle(array)]
    array = (wanted or [max(arrays, key=lambda array: array.size)])[0]
    long = [dim for dim in array.dims if array.sizes[dim] > 1] or list(array.dims)
    times = [dim for dim in long if dataset[dim].dtype.kind == "M" or re.search("time(?!_?series)", str(dim).lower())]
    return (times or long)[0]


def _asked(dataset: xr.Dataset, asked: Sequence[Name] | None, options: Options) -> list[xr.DataArray]:
    variables = [str(name) for name, array in dataset.data_vars.items() if array.ndim]
    found = (options.find(str(name).partition("[")[0], variables) for name in asked or [])
    return [dataset[name] for name in found if name is not None]


def _with_other_times(dataset: xr.Dataset, along: Any, options: Options) -> xr.Dataset:
    """Bring the variables asked for that have dates of their own onto the rows, which gain those dates."""
    asked = _asked(dataset, [*(options.columns or []), *(options.keep or [])], options)
    others = {dim for array in asked if along not in array.dims for dim in array.dims if dataset[dim].dtype.kind == "M"}
    if not others or dataset[along].dtype.kind != "M":
        return dataset
    parts = [dataset.drop_dims(others)]
    for dim in sorted(others, key=str):
        own = [name for name, array in dataset.data_vars.items() if dim in array.dims and along not in array.dims]
        parts.append(dataset[own].reset_coords(drop=True).rename({dim: along}))
    return xr.merge(parts, join="outer", compat="override")


def _is_angle(array: xr.DataArray) -> bool:
    meaning = _meaning(array)
    if cf.is_flag(array) or names.names_coordinate(meaning) or names.names_spread(meaning):
        return False
    return angle_unit(str(array.attrs.get("units", ""))) is not None or names.names_angle(meaning)


def _is_bounds(name: str, dataset: xr.Dataset) -> bool:
    return any(variable.attrs.get("bounds") == name for variable in dataset.variables.values())


def _meaning(array: xr.DataArray) -> str:
    if names.names_remark(str(array.name)) and not names.names_speed(str(array.name)):
        return str(array.name)  # a flag or a spread often carries the standard name of what it is about
    if (standard := str(array.attrs.get("standard_name") or "unknown")) != "unknown":  # as ERA5 writes for none
        return standard
    description = str(array.attrs.get("long_name", ""))
    return description if names.names_spread(description) else str(array.name)


def _columns(array: xr.DataArray, along: Any) -> list[Column]:
    across = [dim for dim in array.dims if dim != along and array.sizes[dim] > 1]
    values = _by_column(array, along)
    if values.dtype.kind in "SU":
        values = _texts(values).astype(object)
    columns = []
    for j, labels in enumerate(itertools.product(*(_labels(array[dim].to_numpy()) for dim in across))):
        suffix = f"[{' '.join(labels)}]" if labels else ""
        meaning = " ".join([_meaning(array), *([f"at {j}"] if labels else [])])
        unit = str(array.attrs.get("units", ""))
        columns.append(Column(f"{array.name}{suffix}", values[:, j], unit, codes=[_UNWRITTEN], meaning=meaning))
    return columns


def _by_column(array: xr.DataArray, along: Any) -> np.ndarray:
    return array.transpose(along, ...).to_numpy().reshape(array.sizes[along], -1)


def _texts(values: np.ndarray) -> np.ndarray:
    return np.strings.decode(values, "utf-8", "replace") if values.dtype.kind == "S" else values.astype(str)


def _labels(values: np.ndarray) -> list[str]:
    labels = [f"{value:g}" for value in values] if values.dtype.kind == "f" else _texts(values).tolist()
    return labels if len(set(labels)) == len(labels) else [str(j) for j in range(len(labels))]
