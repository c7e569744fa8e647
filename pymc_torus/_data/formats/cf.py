"""What a netCDF file means beyond its arrays: quality flags, stations stored one after another, and ERA5's versions."""

import re
from typing import Any

import numpy as np
import xarray as xr

_BAD = re.compile(r"(?<![a-z])(?<!not_)(?<!no_)(?:bad|fail(?:ed|ure)?|invalid|erroneous)(?![a-z])")


def is_flag(array: xr.DataArray) -> bool:
    return "flag_meanings" in array.attrs or str(array.attrs.get("standard_name", "")).endswith("_flag")


def called_bad(array: xr.DataArray, dataset: xr.Dataset) -> xr.DataArray:
    """The values of a variable that one of its flags calls bad."""
    listed = re.split(r"[ ,]+", str(array.attrs.get("ancillary_variables", "")))
    own = {name.lower() for name in [*listed, f"{array.name}_qc"]}
    bad = xr.zeros_like(array, dtype=bool)
    for name, flags in dataset.data_vars.items():
        if str(name).lower() in own and set(flags.dims) <= set(array.dims):
            bad = bad | _says_bad(flags)
    return bad & array.notnull()


def _says_bad(flags: xr.DataArray) -> Any:
    meanings = flags.attrs.get("flag_meanings", "")
    meanings = re.split(r"[ ,]+", (meanings if isinstance(meanings, str) else " ".join(meanings)).strip().lower())
    values, masks = (_codes(flags.attrs.get(name, [])) for name in ("flag_values", "flag_masks"))
    if flags.dtype.kind not in "iuf" or len(meanings) not in (len(values), len(masks)):
        return False
    codes = flags.fillna(0).astype(np.int64)
    bad = xr.zeros_like(flags, dtype=bool)
    for k in (k for k, meaning in enumerate(meanings) if _BAD.search(meaning)):
        bits = codes & masks[k] if len(masks) == len(meanings) else codes
        bad = bad | (bits == values[k] if len(values) == len(meanings) else bits != 0)
    return bad & flags.notnull()


def _codes(attribute: Any) -> list[int]:
    """Some writers store the list as text."""
    if isinstance(attribute, str):
        return [int(code) for code in re.findall(r"-?\d+", attribute)]
    return [int(code) for code in np.ravel(attribute) if not isinstance(code, str | bytes)]


def with_one_version(dataset: xr.Dataset) -> xr.Dataset:
    """ERA5 gives each time in one ``expver``: 1 once it is final, and 5 until then."""
    if "expver" not in dataset.dims:
        return dataset.drop_vars("expver", errors="ignore")
    first, *others = (dataset.isel(expver=k, drop=True) for k in np.argsort(dataset["expver"].to_numpy()))
    for other in others:
        first = first.fillna(other[[name for name in dataset.data_vars if "expver" in dataset[name].dims]])
    return first


def with_stations_on_rows(dataset: xr.Dataset) -> xr.Dataset:
    """Where each station has times of its own, put their rows one after another, each with its station's name."""
    for name, counts in list(dataset.data_vars.items()):
        rows = counts.attrs.get("sample_dimension")
        if rows in dataset.dims and counts.ndim == 1 and counts.sum() == dataset.sizes[rows]:
            own = np.repeat(np.arange(counts.size), counts.to_numpy().astype(int))
            return dataset.drop_vars(name).isel({counts.dims[0]: xr.Variable(rows, own)})
        stations = counts.attrs.get("instance_dimension")
        if stations in dataset.dims and counts.ndim == 1 and counts.notnull().all():
            return dataset.drop_vars(name).isel({stations: counts.variable.astype(int)})
    for name, times in list(dataset.variables.items()):
        is_time = times.dtype.kind == "M" and (times.attrs.get("standard_name") or name) == "time"
        if is_time and times.ndim == 2 and min(times.shape) > 1 and "time" not in dataset.dims:
            cells = np.nonzero(~np.isnat(times.to_numpy()))
            return dataset.isel({dim: xr.Variable("row", at) for dim, at in zip(times.dims, cells, strict=True)})
    return dataset
